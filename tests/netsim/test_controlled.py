"""The controlled estimator, and a target precision."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import markov
import netsim
from netsim import luck
from netsim.execution.job import Job
from netsim.execution.threads import never
from netsim.run import GENERATED
from qmux import Repeater, bell_diagonal
from tests.support.agreement import assert_same_luck

DYNMUX = Repeater(p=0.003, t_coh_idle=0.2)
CHAIN = Repeater(repeaters=2, m=2, p=0.02, t_local=0, t_coh_idle=1)
FAILING = {"p": 0.05, "p_local": 0.3, "c_local": 6, "n_coh_active": 200}
NOISY = {"remote_state": bell_diagonal(psi_minus=0.85, phi_plus=0.15), "t_coh_idle": np.inf}
SOLVED = {
    "one repeater": DYNMUX,
    "asynchronous": replace(DYNMUX, timing="asynchronous", t_local=0, t_message=0),
    "failing swaps": Repeater(policy="fxdmux", t_coh_idle=0.1, **FAILING),
    "distillation": Repeater(m=4, distill=1, **FAILING, **NOISY),
    "chain": CHAIN,
}
BUSY = Repeater(repeaters=3, m=4, t_coh_idle=0.1, c_memory=30, distill=1, **FAILING)

# Half of its swaps fail, and it loses 19 links in 20.
LOSSY = Repeater(repeaters=3, m=8, p=4e-3, c_memory=40, t_coh_idle=1, n_coh_active=500)
LOSSY = replace(LOSSY, p_local=0.05, c_local=14)


def controlled(line, **settings):
    return netsim.simulate(line, estimator="controlled", workers=1, **settings)


@pytest.mark.parametrize("name", SOLVED)
def test_it_finds_the_exact_figures_with_smaller_errors(name):
    line = SOLVED[name]
    exact, steady, result = markov.exact(line), netsim.simulate(line), controlled(line)
    assert result.estimator == "controlled"
    assert result.generated == steady.generated  # They are the same runs.
    assert result.rate_sem < steady.rate_sem / 2
    assert result.werner_sem < steady.werner_sem
    for figure in ("rate", "werner", "key_rate"):
        error = getattr(result, f"{figure}_sem")
        assert getattr(result, figure) == pytest.approx(getattr(exact, figure), abs=4 * error)


def test_one_dynmux_repeater_needs_a_thirtieth_of_the_links():
    assert 30 * controlled(DYNMUX).key_rate_sem ** 2 < netsim.simulate(DYNMUX).key_rate_sem ** 2


@pytest.mark.parametrize("timing", ["slotted", "asynchronous"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"distillation": "epl", "memory_noise": "damping", "matching": "lifo", "policy": "fxdmux"},
    ],
)
def test_every_sum_of_luck_has_a_mean_of_zero(timing, changes):
    """A sum that missed one attempt in a hundred would be off by more than four errors."""
    job = Job(repeater=replace(BUSY, timing=timing, **changes), links=200, estimator="controlled")
    sums = job.run(range(60), never()).batches[..., luck.FIRST :].astype(float)
    sums = sums.reshape(-1, sums.shape[2])
    sums = sums[:, sums.any(axis=0)]
    assert sums.shape[1] == 4 + 4 + 3 * 5  # Of the line, of each segment and of each repeater.
    assert np.abs(sums.sum(axis=0) / np.sqrt((sums**2).sum(axis=0))).max() < 4


@pytest.mark.parametrize("timing", ["slotted", "asynchronous"])
def test_a_chain_that_loses_most_links_gains_too_and_keeps_its_figures(timing):
    line, size = replace(LOSSY, timing=timing), {"runs": 160, "links": 300}
    result, steady = controlled(line, **size), netsim.simulate(line, **size)
    for figure in ("rate", "werner"):
        ours, theirs = (getattr(each, f"{figure}_sem") for each in (result, steady))
        assert 2.5 * ours**2 < theirs**2
        assert getattr(result, figure) == pytest.approx(getattr(steady, figure), abs=4 * theirs)


@pytest.mark.parametrize(("p_local", "c_local"), [(0.05, 14), (0.6, 1), (1e-3, 3), (0.2, np.inf)])
def test_the_luck_of_a_swap_averages_to_zero_over_all_its_outcomes(p_local, c_local):
    odds = luck.odds_of(replace(LOSSY, p_local=p_local, c_local=c_local))[1]
    needed = np.arange(1, 50_000)
    chances, linked = stats.geom.pmf(needed, p_local), needed <= c_local
    assert chances @ linked == pytest.approx(odds[luck.LINKING], rel=1e-10)
    assert chances @ luck.of_wear(odds, 0.7, needed, linked)[1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("line", [replace(DYNMUX, p=1e-5, t_coh_idle=100), CHAIN])
def test_the_error_bars_of_ten_short_runs_are_true(line):
    """Coefficients from the same runs would narrow them. benchmarks/controls.py has more seeds."""
    exact = markov.exact(line)
    results = [controlled(line, runs=10, links=200, seed=seed) for seed in range(200)]
    for figure in ("rate", "werner"):
        off = np.array([getattr(each, figure) - getattr(exact, figure) for each in results])
        error = np.sqrt(np.mean([getattr(each, f"{figure}_sem") ** 2 for each in results]))
        assert off.std() == pytest.approx(error, rel=0.2)
        assert abs(off.mean()) < 0.25 * error


@pytest.mark.parametrize("settings", [{"runs": 1}, {"runs": 2}, {"runs": 5, "links": 3}])
def test_with_too_few_runs_or_links_it_is_the_steady_estimator(settings):
    result, steady = controlled(CHAIN, **settings), netsim.simulate(CHAIN, **settings)
    assert (result.rate, result.werner) == (steady.rate, steady.werner)


def test_without_luck_there_is_nothing_to_take_out():
    line = Repeater(m=2, p=1, t_coh_idle=1)
    result, exact = controlled(line), markov.exact(line)
    assert (result.rate, result.werner) == pytest.approx((exact.rate, exact.werner), rel=1e-12)


def test_luck_that_explains_nothing_does_no_harm():
    """The sums of each run are given to another one."""
    job = Job(repeater=CHAIN, links=200, estimator="controlled")
    block = job.run(range(1000), never())
    block.batches[..., luck.FIRST :] = block.batches[::-1, :, luck.FIRST :].copy()
    tens = [block._make(part[i : i + 10] for part in block) for i in range(0, 1000, 10)]
    plain, corrected = (
        np.std([job.figures(each.totals)["rate"] for each in blocks])
        for blocks in (tens, [each.corrected() for each in tens])
    )
    assert corrected < 1.02 * plain


def test_the_mean_state_stays_a_state():
    line = replace(DYNMUX, memory_noise="damping")
    result = controlled(line)
    assert np.linalg.eigvalsh(result.state).min() > -1e-9
    assert np.abs(result.state - markov.exact(line).state).max() < 6 * result.werner_sem


def test_workers_and_kept_links_change_nothing():
    alone = controlled(CHAIN, links=300)
    shared = netsim.simulate(CHAIN, links=300, estimator="controlled", workers=2, keep="deliveries")
    assert (shared.rate, shared.werner_sem) == (alone.rate, alone.werner_sem)
    assert shared.rate_above(0).value == pytest.approx(alone.rate, rel=1e-12)


@pytest.mark.parametrize("timing", ["slotted", "asynchronous"])
def test_the_network_counts_the_luck_of_a_busy_chain_as_the_compiled_engine_does(timing):
    line = replace(BUSY, timing=timing, p=0.2, policy="fxdmux", matching="lifo")
    assert_same_luck("simpy", line, links=24)
    assert_same_luck("simpy", replace(line, distill=0, c_local=3, t_gate=4e-4), links=24)


def test_it_discards_no_links():
    with pytest.raises(ValueError, match="0 with the controlled estimator"):
        controlled(DYNMUX, discard=5)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", [None, "steady"])
def test_runs_are_added_until_a_precision_is_reached(estimator):
    result = netsim.simulate(CHAIN, precision=5e-4, links=200, estimator=estimator)
    assert result.estimator == (estimator or "controlled")
    assert 2.5e-4 < max(result.rate_sem / result.rate, result.werner_sem) <= 5e-4
    same = netsim.simulate(CHAIN, runs=result.runs, links=200, estimator=result.estimator)
    assert result.runs > 32
    assert same.rate == result.rate


def test_a_precision_out_of_reach_gets_a_note():
    assert "precision-missed" in [note.code for note in controlled(CHAIN, precision=1e-9).notes]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"precision": 0.01, "runs": 5}, "in place of runs"), ({"precision": 0}, "precision")],
)
def test_a_bad_precision_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        netsim.simulate(DYNMUX, **settings)


@pytest.mark.parametrize("timing", [{}, {"timing": "asynchronous", "t_message": 0}])
def test_runs_that_share_a_warm_up_are_unbiased_and_their_error_bars_hold(timing):
    """As the trials of a search are. Their mean would show a bias of 1% at five errors or more."""
    line, exact = replace(CHAIN, **timing), markov.exact(CHAIN)
    job = Job(repeater=line, links=200, estimator="controlled", is_hasty=True, parts=5)
    blocks = [job.run(range(run, run + 1), never()) for run in range(200)]
    results = [netsim.Result.of(job, each.corrected(job.parts).totals) for each in blocks]
    assert {each.runs for each in results} == {5}
    assert results[0].generated == blocks[0].totals[0, GENERATED]
    for figure in ("rate", "werner"):
        truth, values = getattr(exact, figure), [getattr(each, figure) for each in results]
        assert 5 * stats.sem(values) < 0.01 * truth
        assert np.mean(values) == pytest.approx(truth, abs=4 * stats.sem(values))
        covered = [low < truth < high for low, high in (each.interval(figure) for each in results)]
        assert np.mean(covered) > 0.9
