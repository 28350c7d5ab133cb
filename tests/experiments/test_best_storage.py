"""`c_memory = "best"` in every way in, and the note that recommends a cutoff."""

import re

import pandas as pd
import pytest

import markov
from experiments import sweep
from experiments.running import runner
from qmux import Repeater
from tests.support.notes import about

POOR = "--m 2 --p 0.02 --t-coh-idle 20ms"
HARDWARE = {"m": 2, "p": 0.02, "t_coh_idle": 0.02}
SLOW_SWAPS = "--p-local 0.05 --n-coh-active 50"


def advice(content):
    return about("try-cutoff", content)


@pytest.mark.parametrize("command", ["predict", "simulate --links 20 --runs 2"])
def test_as_a_flag(qmux, command):
    best = markov.best_storage_cutoff(Repeater(**HARDWARE))
    content = qmux(f"{command} --json {POOR} --c-memory best").json
    assert content["repeater"]["c_memory"] == best.c_memory
    assert content["exact"]["key_rate"] == best.key_rate > 0


def test_a_sweep_stores_it(tmp_path, monkeypatch):
    axes = {"c_memory": ["best", "inf"], "c_local": "best", "p_local": 0.05, "n_coh_active": 50}
    table = sweep(HARDWARE | axes, tmp_path, policy="dynmux")
    tuned = table[table["optimized"] == "c_local; c_memory"].squeeze()
    hardware = Repeater(**HARDWARE, p_local=0.05, n_coh_active=50)
    best = markov.best_storage_cutoff(hardware, with_cutoff=True)
    assert tuned["key_rate_exact"] == best.key_rate > 0
    assert (tuned["c_local"], tuned["c_memory"]) == (best.c_local, best.c_memory)
    assert table["key"].is_unique
    monkeypatch.setattr(runner, "predict", None)
    again = sweep(HARDWARE | axes, tmp_path, policy="dynmux")
    assert set(again["c_memory"]) == {best.c_memory, float("inf")}


def test_in_a_table(qmux, tmp_path):
    (tmp_path / "a.csv").write_text("m,p,t_coh_idle,c_memory\n2,0.02,0.02,Best\n2,0.02,0.02,9\n")
    assert qmux("sweep a.csv --out a --json").status == 0
    best = markov.best_storage_cutoff(Repeater(**HARDWARE))
    assert list(pd.read_csv("a/summary.csv")["c_memory"]) == [best.c_memory, 9]


def test_a_search_takes_it_as_free(qmux):
    flags = f"--json {POOR} --c-memory best --policy dynmux --matching fifo --distill 0"
    best = markov.best_storage_cutoff(Repeater(**HARDWARE)).key_rate
    assert qmux(f"design {flags}").json["best"]["key_rate"] == pytest.approx(best)
    assert qmux(f"sensitivity {flags}").json["baseline"]["key_rate"] == pytest.approx(best)


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (POOR, "--c-memory best"),
        (f"--m 2 --p 0.5 {SLOW_SWAPS}", "--c-local best"),
        (f"{POOR} {SLOW_SWAPS}", "--c-local best --c-memory best"),
        (f"{POOR} {SLOW_SWAPS} --c-local best", "--c-memory best"),
        (f"{POOR} {SLOW_SWAPS} --c-memory best", "--c-local best"),
        (f"{POOR} --policy fxdmux", "--c-memory 0"),
        (f"{POOR} {SLOW_SWAPS} --policy fxdmux", "--c-local best --c-memory 0"),
    ],
)
def test_the_flag_that_a_note_names_gives_key(qmux, flags, remedy):
    before = qmux(f"predict --json {flags}").json
    [note] = advice(before)
    assert re.search(r"Try ([^.]*)", note)[1] == remedy
    after = qmux(f"predict --json {flags} {remedy}").json
    assert after["exact"]["key_rate"] > before["exact"]["key_rate"] == 0
    assert not advice(after)


@pytest.mark.parametrize("line", ["--policy fxdmux --c-memory 200", "--repeaters 2"])
def test_a_simulated_result_gets_the_note_too(qmux, line):
    flags = f"simulate --json {POOR} --runs 4 --links 100 {line}"
    assert len(advice(qmux(flags).json)) == 1
    assert qmux(f"{flags} --c-memory 1").json["simulation"]["key_rate"] > 0


def test_no_cutoff_is_recommended_where_none_gives_key(qmux):
    assert not advice(qmux(f"predict --json {POOR} --lambda-static 0.7").json)
