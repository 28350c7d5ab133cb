"""A simulation tests its own drift. The long-run values are from runs of a million links."""

import math
from dataclasses import replace

import numpy as np
import pytest

import markov
import netsim
from experiments import sweep
from netsim.execution import job
from netsim.execution.engines import Undeliverable
from netsim.execution.job import Job
from netsim.execution.planning import outlook
from netsim.execution.settling import served, settled
from netsim.execution.threads import never
from netsim.statistics import drift
from qmux import Repeater
from tests.support.notes import about

APART = {"timing": "asynchronous"}
MANY_IN_STEP = Repeater(**APART, m=64, p=0.1, t_long=1e-5, t_readout=5e-3, t_coh_idle=1e-3)
FEW_IN_STEP = Repeater(**APART, m=4, p=0.5, t_long=1e-6, t_readout=1.5e-3, t_coh_idle=1e-3)
# It drifts as the first does, and settles ten times sooner.
QUICKER = replace(MANY_IN_STEP, m=32, p=0.2, t_readout=1.5e-3)


def make(order):
    return order.job.run(range(order.runs), never())


@pytest.mark.long
@pytest.mark.parametrize(("line", "key_rate"), [(MANY_IN_STEP, 8984), (FEW_IN_STEP, 2608.5)])
def test_chips_that_start_in_step_get_the_time_to_drift_apart(line, key_rate):
    result = netsim.simulate(line)
    assert result.key_rate == pytest.approx(key_rate, abs=4 * result.key_rate_sem)
    assert result.key_rate_sem < 0.002 * key_rate


@pytest.mark.slow
def test_a_run_spans_several_bursts():
    """All chips make a link in one round, and rest in the next while the swaps take their turns."""
    result = netsim.simulate(Repeater(**APART, m=1000, p=1, t_local=1e-9), runs=10, links=50)
    assert result.rate == pytest.approx(5e5, abs=4 * result.rate_sem)
    assert result.rate_sem < 0.03 * result.rate
    assert not about("not-settled", result)


def test_a_warm_up_that_is_too_short_for_a_reason_that_no_formula_knows_is_lengthened(monkeypatch):
    line = Repeater(policy="fxdmux", m=200, p=1e-5, p_right=2e-5, t_coh_idle=100)
    monkeypatch.setattr(job, "outlook", lambda *line: outlook(*line)._replace(warm_up=10))
    asked = Job(repeater=line, links=300)
    planned, exact = asked.figures(asked.run(range(50), never()).totals), markov.exact(line)
    assert abs(planned["werner"] - exact.werner) > 10 * planned["werner_sem"]
    result = netsim.simulate(line, links=300)
    assert result.werner == pytest.approx(exact.werner, abs=4 * result.werner_sem)
    assert result.rate == pytest.approx(exact.rate, abs=4 * result.rate_sem)


@pytest.mark.slow
def test_a_line_that_drifts_for_longer_than_any_run_says_so():
    result = netsim.simulate(replace(MANY_IN_STEP, t_long=1e-7, t_coh_idle=1e-5), runs=10)
    assert about("not-settled", result)


@pytest.mark.slow
def test_an_engine_that_cannot_afford_the_warm_up_is_told_where_the_line_goes():
    """The compiled engine stands in for the slow one here, but at the slow one's price."""

    def quickly(order):
        return make(order._replace(job=replace(order.job, engine="fast")))

    sample = served(settled(Job(repeater=FEW_IN_STEP, engine="simpy", links=200), 50), quickly)
    assert sample.job.engine == "simpy"
    assert sample.doubts[0].code == "not-settled"
    assert "links/s" in sample.doubts[0]


def test_runs_that_were_right_stand_although_the_chips_are_in_step():
    line = Repeater(**APART, policy="fxdmux", m=2, p=0.9, t_long=1e-5, t_readout=1e-3)
    asked, orders = Job(repeater=line, links=200), []
    sample = served(settled(asked, 10), lambda order: orders.append(order) or make(order))
    assert len(orders) > 1
    assert sample.job == asked
    assert not sample.doubts


def test_an_ordinary_line_is_seldom_simulated_twice():
    line, orders = Repeater(repeaters=2, m=4, p=0.01, t_coh_idle=1), []
    for seed in range(100):
        asked = Job(repeater=line, links=200, seed=seed)
        sample = served(settled(asked, 20), lambda order: orders.append(order) or make(order))
        assert sample.job == asked
    assert len(orders) < 115


def test_a_line_that_jams_only_in_longer_runs_keeps_its_figures_with_a_note():
    def jamming(order):
        if order.job.warm_up:
            raise Undeliverable("this line gets stuck")
        return make(order)

    asked = Job(repeater=QUICKER, links=100)
    sample = served(settled(asked, 10), jamming)
    assert sample.job == asked
    assert sample.doubts[0].code == "not-settled"
    assert "gets stuck" in sample.doubts[0]


def test_a_study_settles_as_a_simulation_does_and_keeps_all_that_work(tmp_path):
    alone = netsim.simulate(QUICKER, runs=10, links=200, workers=1)
    planned = Job(repeater=QUICKER, links=200)
    assert alone.rate != planned.figures(planned.run(range(10), never()).totals)["rate"]
    row = sweep([QUICKER], tmp_path, runs=10, links=200, workers=2).iloc[0]
    assert (row["rate_sim"], row["werner_sim"]) == (alone.rate, alone.werner)
    stored = (tmp_path / "records.jsonl").read_bytes()
    assert sweep([QUICKER], tmp_path, runs=10, links=200)["rate_sim"].item() == alone.rate
    assert (tmp_path / "records.jsonl").read_bytes() == stored


@pytest.mark.parametrize("engine", ["fast", "simpy"])
@pytest.mark.parametrize("changes", [{"p_right": 0.1}, {"repeaters": 2}, APART])
def test_a_beginning_is_the_first_half_of_what_is_counted(engine, changes):
    line = Repeater(policy="fxdmux", m=8, p=0.9, t_coh_idle=0.05, **changes)
    asked = Job(repeater=line, links=10, engine=engine, warm_up=5)
    [log] = replace(asked, keep="deliveries").run(range(1), never()).logs
    expected = [5, log[4, 0], log[:5, 2].sum()]
    assert asked.run(range(1), never()).beginnings[0] == pytest.approx(expected)


def test_two_estimates_of_one_line_disagree_as_seldom_as_the_test_says():
    rng = np.random.default_rng(1)

    def estimate(runs, scatter):
        means = 1 + scatter * rng.normal(size=(2, runs))
        figures = dict(zip(("rate", "fidelity"), means, strict=True))
        errors = {f"{name}_sem": x.std(ddof=1) / math.sqrt(runs) for name, x in figures.items()}
        return {name: x.mean() for name, x in figures.items()} | errors | {"runs": runs}

    chances = [drift.chance_of_agreement(estimate(5, 0.1), estimate(10, 0.02)) for _ in range(4000)]
    assert np.mean(np.array(chances) < 0.05) == pytest.approx(0.05, abs=0.012)


def test_runs_that_an_earlier_release_has_stored_keep_their_figures_and_get_a_note():
    asked = Job(repeater=QUICKER, links=200)
    block = asked.run(range(10), never())
    orders = [block._replace(beginnings=0 * block.beginnings)]
    sample = served(settled(asked, 10), lambda order: orders.pop())
    assert sample.figures["rate"] == asked.figures(block.totals)["rate"]
    assert sample.doubts[0].code == "drift-untested"
