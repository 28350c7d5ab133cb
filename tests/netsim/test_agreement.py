"""The simulation against the exact analysis, with error bars small enough to show 1%."""

from dataclasses import replace

import numpy as np
import pytest

import markov
import netsim
from experiments.paper.points import further_checks
from netsim.execution import job
from netsim.execution.planning import outlook
from qmux import Noise, Repeater
from tests.support import cases
from tests.support.notes import about


def assert_agreement(repeater, figures=("rate", "werner"), **settings):
    exact = markov.exact(repeater)
    result = netsim.simulate(repeater, **{"runs": 100, "links": 20_000} | settings)
    for name in figures:
        expected, error = getattr(exact, name), getattr(result, f"{name}_sem")
        assert abs(getattr(result, name) - expected) <= 4 * error + 1e-11 * expected, name
        assert error < 0.0017 * expected, "too noisy to show an error of 1%"
    return result


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
@pytest.mark.parametrize("p", [1e-15, 1e-9, 1e-5, 1e-2, 0.2, 0.6, 0.97, 1])
@pytest.mark.parametrize("slow", [False, True])
def test_every_p(policy, p, slow):
    local = cases.SLOW | {"t_local": 2e-4 / p} if slow else {}
    assert_agreement(Repeater(policy=policy, m=5, p=p, **local | {"t_coh_idle": 0.005 / p}))


def test_microseconds_are_not_lost_after_ages():
    # The only decay is 1 us of waiting for another pair's swap, on a clock of 1e19 s.
    repeater = Repeater(m=2, p=0.5, t_long=1e15, t_coh_idle=2e-6, c_memory=0)
    assert assert_agreement(repeater).werner < 0.95


@pytest.mark.long
@pytest.mark.parametrize("repeater", [r for group in further_checks().values() for r in group])
def test_every_point_that_validate_adds(repeater):
    links = 5000 if repeater.p_local < 0.1 or repeater.distill else 30_000
    links //= repeater.repeaters
    assert_agreement(repeater, links=links * (2 if repeater.policy == "fxdmux" else 1))


def test_each_pauli_correlation():
    noise = Noise(x=0.1, y=0.2, z=0.6)
    options = {"memory_noise": noise, "gate_error": 0.02, "readout_error": 0.03, **cases.SLOW}
    repeater = Repeater(policy=cases.lopsided, m=4, p=0.2, matching="lifo", **options)
    result = assert_agreement(repeater, ("rate", "werner", "qber_x", "qber_z", "fidelity"))
    assert np.abs(result.state - markov.exact(repeater).state).max() < 5e-4


def test_the_key_rate():
    assert_agreement(Repeater(m=64, memory_noise="dephasing", readout_error=0.002), ["key_rate"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "repeater",
    [
        Repeater(policy="fxdmux", m=64, p_right=4e-5, t_coh_idle=100),
        Repeater(policy="fxdmux", m=64, p_right=4e-5, t_coh_idle=100, matching="lifo"),
        Repeater(policy="fxdmux", m=12, p=1, p_right=0.1, t_coh_idle=0.02),
        Repeater(policy="dynmux", m=200, p=0.3, t_coh_idle=0.003),
        Repeater(policy=cases.hoarder, m=3, p=0.6, p_right=0.3, t_coh_idle=0.02),
    ],
)
def test_steady_has_no_bias_when_the_queue_is_rarely_empty(repeater):
    assert not outlook(repeater, repeater.fingerprint).empties
    # Runs this short would show any trace of the empty start.
    assert_agreement(repeater, runs=3000, links=300)


def test_a_run_that_does_not_empty_as_foreseen_starts_over(monkeypatch):
    wrong = lambda *r: outlook(*r)._replace(empties=True, to_empty=1, warm_up=100)  # noqa: E731
    monkeypatch.setattr(job, "outlook", wrong)
    repeater = Repeater(policy=cases.hoarder, m=3, p=0.6, p_right=0.3, t_coh_idle=0.02)
    assert assert_agreement(repeater, runs=200, links=5000).delivered == 200 * 5000


def test_a_key_rate_just_below_the_threshold_is_not_certainly_zero():
    repeater = Repeater(m=18)
    at_threshold = replace(
        repeater, lambda_static=0.7799 / markov.exact(replace(repeater, m=19)).werner, m=19
    )
    assert netsim.simulate(at_threshold).key_rate_sem > 0
    assert netsim.simulate(Repeater(m=2)).key_rate_sem == 0


def greedy(m, queue):
    """Adds to a queue until it is m long, so the queue lingers on either side."""
    free = 2 * m - abs(queue)
    adding = (3 * free // 4 if queue else m) * (abs(queue) < m)
    return (adding, free - adding) if queue < 0 else (free - adding, adding)


@pytest.mark.long
def test_the_warm_up_outlasts_a_lingering_queue_or_says_that_it_cannot():
    hardware = {"policy": greedy, "p_right": 1.5e-5, "t_coh_idle": 1000}
    assert assert_agreement(Repeater(m=12, **hardware), runs=400, links=5000).notes == ()
    assert about("short-warm-up", netsim.simulate(Repeater(m=32, **hardware)))


def test_rare_links_from_the_bottom_of_a_stack_come_with_a_bound():
    repeater = Repeater(
        policy="fxdmux", m=256, p=0.01, p_right=0.015, matching="lifo", t_coh_idle=100
    )
    result = netsim.simulate(repeater)
    assert "4e-05" in about("deep-stack", result)[0]
    low, high = result.interval("werner")
    assert low < markov.exact(repeater).werner < high
    assert abs(result.werner - markov.exact(repeater).werner) < 4e-5


@pytest.mark.long
@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
def test_close_to_certain_success_the_warm_up_grows_or_says_that_it_cannot(policy):
    repeater = Repeater(policy=policy, m=5, p=0.998, t_coh_idle=0.005)
    [only_note] = assert_agreement(repeater, links=200_000).notes
    assert only_note.code == "herald-decay"
    assert about("short-warm-up", netsim.simulate(replace(repeater, p=0.999999)))
