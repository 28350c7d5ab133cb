import math

import numpy as np
import pytest

import markov
import netsim
from qmux import Repeater


def session(repeater, links, runs=20, seed=1, **settings):
    result = netsim.simulate(repeater, runs=runs, links=links // runs, seed=seed, keep="states")
    return netsim.bb84(result, **settings)


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
def test_the_estimate_converges_to_the_papers_limit(policy):
    repeater = Repeater(policy=policy, m=4)
    key, expected = session(repeater, 2_000_000, p_z=0.9), (1 - markov.exact(repeater).werner) / 2
    error = (key.qber_interval[1] - key.qber_interval[0]) / 3.92
    assert abs(key.qber - expected) < 4 * error < 0.007 * expected
    assert key.test_rounds / key.rounds == pytest.approx(0.81, abs=0.002)
    assert (key.aborted, key.key_rate) == (True, 0)
    assert key.convergence["qber"].iloc[-1] == key.qber


def test_the_decaying_schedule_counts_time_steps_across_runs():
    key = session(Repeater(m=100, p=1, lambda_static=0.9), 1_000_000)
    expected = sum(100 / (2 * math.sqrt(n)) for n in range(1, 10_001))
    assert abs(key.test_rounds - expected) < 4 * math.sqrt(expected)
    assert abs(key.qber - 0.05) < 4 * math.sqrt(0.05 * 0.95 / expected)


def test_too_few_test_rounds_give_a_note_and_no_estimate():
    key = session(Repeater(), 100_000)
    assert key.qber is key.qber_interval is key.aborted is key.key_rate is None
    assert "too few" in key.note


def test_the_key_rate_pays_for_sifting_and_for_errors_in_both_bases():
    repeater = Repeater(m=64, memory_noise="dephasing")
    key = session(repeater, 1_000_000, p_z=0.2)
    assert key.qber == 0
    assert key.key_rate == pytest.approx(0.64 * markov.exact(repeater).key_rate, rel=0.007)


def test_outcomes_come_from_each_state_and_not_from_its_fidelity():
    # Only classical anticorrelation: perfect in Z and random in X, at F = 1/2.
    key = session(
        Repeater(t_coh_idle=math.inf, remote_state=np.diag([0, 1, 0, 0])), 200_000, p_z=0.5
    )
    assert key.test_errors == 0
    assert key.key_errors / key.key_rounds == pytest.approx(0.5, abs=0.009)


def test_the_interval_allows_for_correlated_links():
    repeater = Repeater(policy="fxdmux", m=128)
    exact = markov.exact(repeater).qber
    intervals = [session(repeater, 40_000, 40, seed, p_z=0.9).qber_interval for seed in range(200)]
    assert np.mean([low < exact < high for low, high in intervals]) > 0.9


def test_it_needs_the_states():
    with pytest.raises(ValueError, match="keep"):
        netsim.bb84(netsim.simulate(Repeater(), keep="deliveries"))
