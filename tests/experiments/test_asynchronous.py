"""Asynchronous timing in the commands, the studies and the searches."""

import subprocess
import sys

import pandas as pd
import pytest

import netsim
from experiments import design, plot, sensitivity, sweep
from experiments.running import runner
from experiments.searching.space.imperfections import imperfections
from qmux import Repeater

SHARES = ["attempting", "holding", "operating", "waiting", "resting"]
LOSSY = {"repeaters": 2, "m": 4, "p": 0.2, "p_local": 0.5, "c_local": 2}
ROUTE = "--timing asynchronous --repeaters 2 --distance 60 --positions 10,30 --runs 10 --links 50"


def test_the_command_shows_each_period_and_the_chips_time(qmux):
    text, content = qmux(f"simulate {ROUTE}").out, qmux(f"simulate --json {ROUTE}").json
    assert all(f" {period} us" in text for period in (50, 100, 150))
    periods = [segment["period"] for segment in content["derived"]["segments"]]
    assert periods == pytest.approx([5e-5, 1e-4, 1.5e-4])
    assert content["derived"]["uses_per_second"] == pytest.approx(32 / 5e-5)
    shares = content["simulation"]["chip_time"]
    [row] = [line for line in text.splitlines() if line.startswith("repeater 2")]
    assert row.split()[2:] == [f"{shares[name][1]:.1%}" for name in SHARES]
    assert f"{content['simulation']['wasted']} were wasted" in text
    slotted = qmux(f"simulate {ROUTE.replace('asynchronous', 'slotted')}").out
    assert " 50 us" not in slotted
    assert "wasted" not in slotted


def test_a_study_compares_the_timings_and_its_accounts_survive_the_store(tmp_path, monkeypatch):
    axes = {"timing": ["slotted", "asynchronous"], "distill": [0, 1]}
    study = LOSSY | {"t_message": "2 ms", "runs": 10, "links": 50}
    first = sweep(axes, tmp_path, **study)
    monkeypatch.delattr(runner, "_simulate")
    pd.testing.assert_frame_equal(sweep(axes, tmp_path, **study), first)

    line = Repeater(**LOSSY, timing="asynchronous", t_message=2e-3, distill=1)
    result, row = netsim.simulate(line, runs=10, links=50), first.iloc[-1]
    assert row["wasted"] == result.wasted > 0
    assert [row[f"chips_{name}"] for name in SHARES] == list(result.chip_time.mean())
    assert first["chips_waiting"].isna().equals(first["timing"] == "slotted")
    assert plot(first, "rate").axes


def test_a_best_value_is_exact_where_the_timings_agree(qmux):
    flags = "predict --json --m 2 --p 0.05 --t-coh-idle 0.02 --t-local 0 --c-memory best"
    slotted, limit = qmux(flags), qmux(f"{flags} --timing asynchronous --t-message 0")
    assert limit.json["repeater"]["c_memory"] == slotted.json["repeater"]["c_memory"] != "inf"
    assert limit.json["repeater"]["timing"] == "asynchronous"
    assert set(limit.json["note_codes"]) <= {*slotted.json["note_codes"], "faster-than-light"}


def test_design_keeps_the_timing():
    hardware = Repeater(timing="asynchronous", t_message=2e-3, m=2, p=0.1, t_coh_idle=0.02)
    found = design(hardware, hold=["policy", "matching"])
    kept = {(each.repeater.timing, each.repeater.t_message) for each in found.ranking}
    assert kept == {("asynchronous", 2e-3)}
    assert found.best.at_least("key_rate") > netsim.simulate(hardware).interval("key_rate").high


def test_sensitivity_finds_that_messages_limit_a_line_with_few_end_memories():
    """Each end memory makes an attempt, and then waits nine periods for the swap's outcome."""
    line = Repeater(timing="asynchronous", m=1, p=1, t_local=0, end_memories=1, t_message=9e-3)
    top = sensitivity(line, hold=["c_local", "c_memory"]).table.iloc[0]
    assert (top["parameter"], top["improved"], top["of_the_fibre"]) == ("t_message", 4.5e-3, False)
    assert top["gain"] == pytest.approx(1000 / 6 - 1000 / 10)


@pytest.mark.parametrize(
    ("hardware", "of_the_fibre"),
    [
        ({"repeaters": 2}, [True]),
        ({"repeaters": 2, "t_message": 0.01}, [False]),
        ({"repeaters": 2, "t_message": 0}, []),
        ({"repeaters": 1}, []),
        ({"repeaters": 0}, []),
    ],
)
def test_messages_are_ranked_where_they_matter(hardware, of_the_fibre):
    found = imperfections(Repeater(timing="asynchronous", distance=60, **hardware))
    assert [each.of_the_fibre for each in found if each.name == "t_message"] == of_the_fibre


def test_a_slotted_user_never_loads_the_asynchronous_kernel():
    program = (
        "import sys, netsim, qmux\n"
        "netsim.simulate(qmux.Repeater(repeaters=2), runs=2, links=5)\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert "netsim.kernel.line" in loaded
    assert "netsim.kernel.asynchronous" not in loaded
