import math
from fractions import Fraction

import numpy as np
import pytest

import markov
import netsim
from qmux import Noise, Repeater, bell_diagonal
from tests.support.notes import about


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
    key = session(Repeater(m=64), 100_000)
    assert key.qber is key.qber_interval is key.aborted is key.key_rate is None
    assert about("bb84-few-rounds", key)


def with_errors(x, z, links=100_000, **settings):
    """A session on links with these error rates in the two bases."""
    state = bell_diagonal(
        psi_minus=(1 - x) * (1 - z), psi_plus=x * (1 - z), phi_minus=(1 - x) * z, phi_plus=x * z
    )
    return session(Repeater(t_coh_idle=math.inf, local_state=state), links, **settings)


def test_each_basis_has_its_own_estimate():
    key = with_errors(0.3, 0.05, 1_000_000, p_z=0.2)
    assert key.qber_x == key.key_errors / key.key_rounds == pytest.approx(0.3, rel=0.007)
    half = 1.96 * math.sqrt(0.3 * 0.7 / 640_000)
    assert 0.99 * half < (key.qber_x_interval[1] - key.qber_x_interval[0]) / 2 < 1.5 * half
    assert key.qber_interval[0] < key.qber < key.qber_interval[1] < 0.06


@pytest.mark.parametrize(
    ("x", "z", "threshold", "aborted", "reasons"),
    [
        (0.99, 0.01, 0.11, True, {"bb84-relabelling": "in X,"}),
        (0.01, 0.99, 0.11, True, {"bb84-relabelling": "in Z,"}),
        (0.2, 0, 0.11, True, {"bb84-threshold": "0.11"}),
        (0, 0.2, 0.11, True, {"bb84-threshold": "0.11"}),
        (0.8, 0, 0.11, True, {"bb84-relabelling": "in X,", "bb84-threshold": "0.11"}),
        (0.05, 0.05, 0.02, True, {"bb84-threshold": "0.02"}),
        (0.3, 0.3, 0.11, True, {}),
        (0.2, 0.2, 0.3, False, {"bb84-no-key": ""}),
        (0, 0, 0.11, False, {"bb84-sifting": "0.25"}),
    ],
)
def test_either_basis_aborts_and_a_disagreement_is_explained(x, z, threshold, aborted, reasons):
    key = with_errors(x, z, p_z=0.5, threshold=threshold)
    assert (key.aborted, key.key_rate > 0) == (aborted, x == z == 0)
    assert [note.code for note in key.notes] == list(reasons)
    assert all(reasons[note.code] in note for note in key.notes)
    assert key.note == "; ".join(key.notes)


def test_an_abort_by_bad_luck_says_so():
    keys = [with_errors(0.1, 0.1, 1000, seed=seed, p_z=0.5) for seed in range(20)]
    assert {key.aborted for key in keys} == {True, False}
    assert all(bool(about("bb84-chance-abort", key)) == key.aborted for key in keys)


@pytest.mark.parametrize(
    ("x", "z", "p_z", "links"), [(0.2, 0, None, 20_000), (0, 0.2, 0.99, 20_000), (1, 0, 0.5, 60)]
)
def test_a_plain_failure_aborts_however_few_rounds_a_basis_has(x, z, p_z, links):
    key = with_errors(x, z, links, p_z=p_z)
    assert min(key.test_rounds, key.key_rounds) < 100
    assert (key.aborted, key.key_rate) == (True, 0)
    assert about("bb84-few-rounds", key)


def test_dephasing_aborts_like_bit_flips():
    for noise in (Noise(x=0.5), Noise(z=0.5)):
        assert session(Repeater(m=64, memory_noise=noise, t_coh_idle=1), 20_000, p_z=0.5).aborted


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


@pytest.mark.slow
def test_the_interval_allows_for_correlated_links():
    repeater = Repeater(policy="fxdmux", m=128)
    exact = markov.exact(repeater).qber
    intervals = [session(repeater, 40_000, 40, seed, p_z=0.9).qber_interval for seed in range(200)]
    assert np.mean([low < exact < high for low, high in intervals]) > 0.9


def test_it_needs_the_states():
    with pytest.raises(ValueError, match="keep"):
        netsim.bb84(netsim.simulate(Repeater(), keep="deliveries"))


def test_settings_may_be_numbers_of_any_type():
    result = netsim.simulate(Repeater(m=64), links=100, keep="states")
    assert netsim.bb84(result, p_z=np.array([0.5])) == netsim.bb84(result, p_z=0.5)
    assert result.interval("rate", Fraction(9, 10)) == result.interval("rate", 0.9)
