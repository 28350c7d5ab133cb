"""States as other tools give them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import qutip

import markov
from qmux import Repeater, bell_diagonal


def taken(state):
    return np.array(Repeater(remote_state=state).remote_state)


def random_states(rank):
    rng = np.random.default_rng(rank)
    for _ in range(40):
        root = rng.normal(size=(4, rank)) + 1j * rng.normal(size=(4, rank))
        yield root @ root.conj().T / np.linalg.norm(root) ** 2


@pytest.mark.parametrize("rank", [1, 2, 4])
@pytest.mark.parametrize(
    ("blur", "error"),
    [
        (lambda rho: rho.astype(np.complex64), 2e-7),
        (lambda rho: rho.round(4), 2e-4),
        (lambda rho: rho.round(3), 2e-3),
    ],
    ids=["single", "4 digits", "3 digits"],
)
def test_a_rounded_state_becomes_a_true_one_nearby_and_stays_that(rank, blur, error):
    for rho in random_states(rank):
        repeater = Repeater(remote_state=blur(rho))
        state = np.array(repeater.remote_state)
        assert np.abs(state - rho).max() < error
        assert state.trace() == pytest.approx(1, abs=1e-9)
        assert np.linalg.eigvalsh(state)[0] > -1e-9
        assert replace(pickle.loads(pickle.dumps(repeater))).fingerprint == repeater.fingerprint


def test_a_negative_weight_is_taken_evenly_from_the_others():
    rounded = bell_diagonal(psi_minus=0.701, psi_plus=0.2, phi_minus=0.1, phi_plus=-0.001)
    third = 0.001 / 3
    nearest = bell_diagonal(psi_minus=0.701 - third, psi_plus=0.2 - third, phi_minus=0.1 - third)
    assert taken(rounded) == pytest.approx(nearest, abs=1e-14)


def test_a_state_that_needs_no_repair_keeps_every_bit():
    rho = next(random_states(1)) * (1 + 1e-10)
    assert (taken(rho) == rho).all()


def test_a_rounded_werner_state_still_has_an_exact_analysis():
    rho = bell_diagonal(psi_minus=0.95, psi_plus=0.05 / 3, phi_minus=0.05 / 3, phi_plus=0.05 / 3)
    noisy = (rho + 3e-8 * np.random.default_rng(1).normal(size=(4, 4))).astype(np.complex64)
    expected = markov.exact(Repeater(remote_state=rho)).fidelity
    for state, error in ((noisy, 1e-6), (rho.round(3), 2e-3)):
        found = markov.exact(Repeater(remote_state=state)).fidelity
        assert found == pytest.approx(expected, abs=error)


KET = qutip.Qobj([0, 0.6, 0.8j, 0], dims=[[2, 2], [1]])


@pytest.mark.parametrize(
    "ket", [KET, KET.dag(), KET.full(), KET.full().ravel(), [0, 0.6003, 0.8004j, 0]]
)
def test_a_ket_is_its_projector(ket):
    assert taken(ket) == pytest.approx(qutip.ket2dm(KET).full(), abs=1e-15)


def test_the_singlet_as_a_ket_is_the_default():
    for ket in (qutip.singlet_state(), [0, 0.707, -0.707, 0]):
        assert Repeater(local_state=ket) == Repeater()


@pytest.mark.parametrize(
    ("state", "fault"),
    [
        ([0, 1, -1, 0], "norm is 1.41421"),
        ([0, 0, 0, 0], "norm is 0"),
        ([0.9997, 1e-4, 1e-4, 1e-4], "weights of Bell states"),
        (bell_diagonal(psi_minus=0.999), "trace is 0.999"),
        (bell_diagonal(psi_minus=0.97, psi_plus=0.028), "trace is 0.998"),
        (bell_diagonal(psi_minus=1.01, psi_plus=-0.01), "negative eigenvalue"),
        (np.diag([1.002, -0.002, 0, 0]), "negative eigenvalue"),
    ],
)
def test_a_mistake_is_not_taken_for_rounding(state, fault):
    with pytest.raises(ValueError, match=f"^remote_state .*{fault}"):
        taken(state)
