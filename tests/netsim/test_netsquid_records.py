"""The test double gives the outputs that others have recorded with NetSquid itself.

The first two are from 1.tutorial-qubits.md in junior-jl/netsquid-pt-br on GitHub. The fidelities
are from fig6_jobs.csv in ExistenceOne/study-simqn, which was made with NetSquid 1.1.8.
"""

from functools import reduce

import numpy as np
import pytest

from qmux import bell_diagonal
from tests.support import netsquid_double as ns

PHI_PLUS = bell_diagonal(phi_plus=1)


@pytest.fixture(autouse=True)
def fresh_world():
    ns.sim_reset()
    ns.set_qstate_formalism("DM")
    ns.set_random_state(seed=1)


def store(qubits, hertz, nanoseconds):
    """In a processor while a timer runs, as the back end does it."""

    class Waiting(ns.Protocol):
        def run(self):
            yield self.await_timer(nanoseconds)

    models = [ns.DepolarNoiseModel(hertz) for _ in qubits]
    memory = ns.QuantumProcessor("memory", num_positions=len(qubits), mem_noise_models=models)
    for position, qubit in enumerate(qubits):
        memory.put(qubit, positions=position)
    Waiting().start()
    ns.sim_run()
    ns.world.protocols.clear()
    for position in range(len(qubits)):
        memory.pop(position)


def swapped(left, right):
    """One Phi+ link from two."""
    ns.operate([left[1], right[0]], ns.CNOT)
    ns.operate(left[1], ns.H)
    for qubit, correction in ((right[0], ns.X), (left[1], ns.Z)):
        if ns.measure(qubit, discard=True)[0]:
            ns.operate(right[1], correction)
    return [left[0], right[1]]


def test_depolarize():
    [qubit] = ns.create_qubits(1)
    ns.depolarize(qubit, prob=0.8)
    np.testing.assert_allclose(ns.reduced_dm([qubit]), np.diag([0.6, 0.4]), atol=1e-15)


def test_a_depolarizing_memory():
    qubits = ns.create_qubits(1)
    store(qubits, hertz=1e7, nanoseconds=20)
    assert round(ns.reduced_dm(qubits)[0, 0].real, 3) == 0.909


@pytest.mark.parametrize(("nodes", "fidelity"), [(2, 0.9851490049800661), (5, 0.9020186765491043)])
def test_a_chain_of_swaps(nodes, fidelity):
    links = [ns.create_qubits(2) for _ in range(nodes - 1)]
    for link in links:
        ns.assign_qstate(link, PHI_PLUS)
    store([qubit for link in links for qubit in link], hertz=200, nanoseconds=50_000)
    ends = reduce(swapped, links)
    for _ in range(nodes - 2):
        store(ends, hertz=200, nanoseconds=50_000)
    assert np.vdot(PHI_PLUS, ns.reduced_dm(ends)).real == pytest.approx(fidelity, abs=1e-14)
