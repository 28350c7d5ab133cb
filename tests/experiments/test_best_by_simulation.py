"""The value "best" on lines that the exact analysis cannot tune."""

import re
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

import markov
from experiments import sweep
from experiments.running import runner
from experiments.running.executors import on_threads
from experiments.running.point import Point
from experiments.running.summary import lacks_best_cutoff
from experiments.searching.best import SEED, by_simulation
from netsim.interface import Job
from tests.support.notes import about

CHAIN = {"repeaters": 2, "m": 2, "p": 0.1, "t_coh_idle": 0.05}
FLAGS = "--repeaters 2 --m 2 --p 0.1 --t-coh-idle 50ms"


def chosen(values):
    return by_simulation(Point.of(values), on_threads(1))


@pytest.mark.parametrize(("lambda_static", "most_with_key"), [(1, 1), (0.83, 0.1)])
def test_it_finds_the_peak_of_an_exact_grid(lambda_static, most_with_key):
    """Messages of a picosecond force a simulation, of a line whose figures are known."""
    hardware = {"m": 1, "p": 0.2, "t_coh_idle": 0.08, "p_local": 0.2, "n_coh_active": 100}
    hardware |= {"lambda_static": lambda_static, "timing": "asynchronous", "t_local": 0}
    line = chosen(hardware | {"t_message": 1e-12, "c_local": "best", "c_memory": "best"}).repeater
    grid = {
        (a, b): markov.exact(replace(line, t_message=0, c_local=a, c_memory=b)).key_rate
        for a, b in product(range(1, 21), range(16))
    }
    assert 0 < sum(key > 0 for key in grid.values()) <= most_with_key * len(grid)
    assert grid[line.c_local, line.c_memory] > 0.98 * max(grid.values())


def test_the_reported_runs_are_not_those_that_chose(qmux, monkeypatch):
    seeds, run = [], Job.run
    monkeypatch.setattr(
        Job, "run", lambda job, *a, **k: seeds.append(job.seed) or run(job, *a, **k)
    )
    flags = f"simulate --json {FLAGS} --runs 4 --links 200 --workers 1"
    result = qmux(f"{flags} --c-memory best")
    assert seeds[0] == SEED not in seeds[seeds.index(1) :]
    assert "choosing the best values" in result.err
    assert about("chosen-by-simulation", result.json)
    again = qmux(f"{flags} --c-memory {result.json['repeater']['c_memory']}")
    assert again.json["simulation"] == result.json["simulation"]


@pytest.mark.parametrize(
    "line",
    [
        {"repeaters": 1, "policy": "fxdmux"},
        {"repeaters": 1, "distill": 1},
        {"timing": "asynchronous", "t_message": 1e-4, "nodes": {1: {"m": 3}}},
    ],
)
def test_every_kind_of_line_gets_a_cutoff_that_gives_key(line):
    axes = {"c_memory": ["best", "inf"], "p": 0.05, "t_coh_idle": 0.03}
    best, without = sweep(CHAIN | line | axes, runs=8, links=200, workers=1).itertuples()
    assert best.key_rate_sim - without.key_rate_sim > 5 * best.key_rate_sem


def test_alpha_is_chosen_with_the_cutoffs():
    hardware = {"distance": 50, "heralding": "single_click", "m": 2, "t_coh_idle": 0.05}
    line = chosen(hardware | {"policy": "fxdmux", "alpha": "best", "c_memory": "best"})
    table = sweep(
        [line.repeater], alpha=[line.repeater.optics.alpha * x for x in (0.5, 1, 2)], runs=10
    )
    assert table["key_rate_sim"].idxmax() == 1


def test_a_study_resumes_with_the_same_choice_under_other_code(tmp_path, monkeypatch):
    study = CHAIN | {"t_local": 0, "c_memory": "best", "runs": 4, "links": 50, "seed": [1, 2]}
    monkeypatch.setattr("experiments.workflows.sweeping._write", lambda *arguments: None)
    first = sweep(study, tmp_path)
    assert first["c_memory"].nunique() == 1
    monkeypatch.setattr(runner, "source_digest", lambda: "a later release")
    monkeypatch.setattr(Job, "run", None)
    pd.testing.assert_frame_equal(sweep(study, tmp_path), first)


@pytest.mark.parametrize("line", [{"lambda_static": 0.7}, {"t_store": 0.05, "p": 0.5}])
def test_a_note_says_that_there_is_no_key(line):
    table = sweep(CHAIN | line, c_memory="best", runs=4, links=50)
    assert "nothing-gives-key" in table["note_codes"][0]
    assert "try-cutoff" not in table["note_codes"][0]
    assert lacks_best_cutoff(table).all()


def test_a_note_says_that_the_search_was_cut_short():
    [note] = chosen(CHAIN | {"p": 1e-6, "c_memory": "best"}).notes
    assert "too rarely to simulate" in note


def test_the_flags_that_a_note_names_give_key(qmux):
    flags = f"simulate --json {FLAGS} --p 0.05 --p-local 0.5 --n-coh-active 100 --runs 4"
    before = qmux(flags).json
    [remedy] = re.findall(r"give (--[^']*)", str(before["notes"]))
    assert remedy == "--c-local best --c-memory best"
    assert qmux(f"{flags} {remedy}").json["simulation"]["key_rate"] > 0
    assert before["simulation"]["key_rate"] == 0


def test_sensitivity_gives_up_the_exact_analysis_only_if_asked(qmux, monkeypatch):
    monkeypatch.setattr("experiments.presenting.gains.draw_gains", lambda *arguments: None)
    flags = "sensitivity --json --policy fxdmux --m 2 --p 0.05 --t-coh-idle 40ms --t-local 0"
    held, free = (qmux(f"{flags} {more}").json for more in ("", "--c-memory best"))
    assert held["baseline"]["method"] == "exact"
    assert "--c-memory best" in about("c-memory-kept", held)[0]
    assert free["baseline"]["key_rate"] > 2 * held["baseline"]["key_rate"]
    assert free["baseline"]["repeater"]["c_memory"] < 20
