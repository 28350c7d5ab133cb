"""The kernel's algebra against QuTiP, on states that are neither Werner nor Bell-diagonal."""

import math
from itertools import product

import numpy as np
import pytest

import netsim
from netsim.kernel import algebra, rows
from netsim.kernel.hardware import as_state
from netsim.kernel.single.hardware import describe
from qmux import Repeater
from qmux.states import from_pauli, to_pauli
from tests.support.cases import random_state
from tests.support.circuits import MEMORIES, evolve, memory_of, qutip_swap


def matrix(state):
    return from_pauli(np.array(state))


def stored(state, noise, seconds):
    hardware = describe(Repeater(**memory_of(noise)))
    return algebra.store(
        state, algebra.memory_channel(hardware.memory, seconds * hardware.idle_rate)
    )


@pytest.mark.parametrize(("noise", "jumps"), MEMORIES)
def test_memory_channels(noise, jumps):
    rho = random_state(np.random.default_rng(1))
    state = as_state(to_pauli(rho))
    at_once = matrix(stored(state, noise, 1.7))
    assert np.abs(at_once - evolve(rho, jumps, 1.7)).max() < 1e-12
    for _ in range(10):
        state = stored(state, noise, 0.17)
    assert np.abs(at_once - matrix(state)).max() < 1e-12


def test_static_noise():
    rho = random_state(np.random.default_rng(2))
    for keep in (0.0, 0.7):
        result = matrix(algebra.depolarize(as_state(to_pauli(rho)), keep))
        assert np.abs(result - keep * rho - (1 - keep) * np.eye(4) / 4).max() < 1e-12


@pytest.mark.parametrize("errors", [{}, {"gate_error": 0.2, "readout_error": 0.1}])
def test_every_outcome_of_a_swap_and_its_probability(errors):
    rng = np.random.default_rng(3)
    left, local, right = (random_state(rng) for _ in range(3))
    hardware = describe(Repeater(local_state=local, **errors))
    outcomes = {b: qutip_swap(left, local, right, b, **errors) for b in product((0, 1), repeat=4)}

    def chance(prefix):
        return sum(rho.trace().real for b, rho in outcomes.items() if b[: len(prefix)] == prefix)

    for bits, expected in outcomes.items():
        # Each draw lies just on its side of the boundary that QuTiP's probabilities give.
        draws = tuple(
            chance((*bits[:i], 0)) / chance(bits[:i]) + (1e-12 if bit else -1e-12)
            for i, bit in enumerate(bits)
        )
        links = as_state(to_pauli(left)), hardware.local, as_state(to_pauli(right))
        result = matrix(algebra.correct(*algebra.join(*links, hardware.contrast, draws)))
        assert np.abs(result - expected / expected.trace()).max() < 1e-12


@pytest.mark.parametrize("seed", range(8))
def test_whole_rows_give_the_same_bits(seed):
    rng = np.random.default_rng(seed)
    a, b = (as_state(to_pauli(random_state(rng))) for _ in range(2))
    first, second, contrast = map(tuple, rng.random((3, 4)))
    draws, signs = rng.random(2), rng.choice([-1.0, 1.0], 2)
    both = rows.store_second(rows.store_first(a, first), second)
    assert both == algebra.store_both(a, first, second)
    assert rows.corrected(a, first, *signs) == algebra.correct(algebra.store(a, first), *signs)
    assert rows.depolarize(a, 0.7) == algebra.depolarize(a, 0.7)
    measured = rows.bell_measure(a, algebra.mirrored(b), contrast, *draws)
    assert measured == algebra.bell_measure(a, b, contrast, *draws)


@pytest.mark.parametrize("engine", ["fast", "simpy"])
@pytest.mark.parametrize(("noise", "jumps"), MEMORIES[2:])
def test_a_whole_run_delivers_qutips_states(engine, noise, jumps):
    rng = np.random.default_rng(4)
    remote, local = random_state(rng), random_state(rng)
    repeater = Repeater(
        policy=lambda m, queue: (0, 1) if queue else (1, 0),  # The left link waits one step.
        m=1,
        p=1,
        t_long=0.5,
        n_coh_active=10,
        remote_state=remote,
        local_state=local,
        **memory_of(noise),
    )
    left, right = evolve(remote, jumps, 0.5 + 0.2), evolve(remote, jumps, 0.2)
    outcomes = np.array([qutip_swap(left, local, right, b) for b in product((0, 1), repeat=4)])
    outcomes /= np.einsum("kii->k", outcomes)[:, None, None]
    result = netsim.simulate(repeater, runs=1, links=400, keep="states", engine=engine)
    distances = np.abs(result.states[:, None] - outcomes).max(axis=(2, 3))
    assert distances.min(axis=1).max() < 1e-12
    assert len(set(distances.argmin(axis=1))) == 16
    singlet = np.array([0, 1, -1, 0]) / math.sqrt(2)
    assert result.deliveries["fidelity"].to_numpy() == pytest.approx(
        singlet @ result.states @ singlet
    )
