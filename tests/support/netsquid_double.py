"""A small, strict stand-in for NetSquid. It is not NetSquid, and proves nothing about NetSquid.

It offers only calls that open projects are known to make, and refuses whatever is not known to
work. The environment variable NETSQUID_DOUBLE lists other readings of the uncertain facts.
tests/netsim/test_netsquid_records.py holds it to outputs that others have recorded with NetSquid.
"""

import math
import os
import sys
from types import ModuleType, SimpleNamespace

import numpy as np

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H, CNOT = (X + Z) / math.sqrt(2), np.eye(4)[[0, 1, 3, 2]]
world = SimpleNamespace(time=0.0, protocols=[], formalism="KET", rng=None, qubits=0)


def reading(name):
    return name in os.environ.get("NETSQUID_DOUBLE", "").split(",")


def sim_reset():
    world.time, world.protocols, world.qubits = 0.0, [], 0


def sim_time():
    return world.time


def sim_run():
    for protocol in world.protocols:
        for timer in protocol.run():
            world.time += timer.duration
            if reading("run_ends_early"):
                return


def set_qstate_formalism(formalism):
    world.formalism = formalism


def set_random_state(*, seed):
    assert type(seed) is int and 0 <= seed < 2**32
    world.rng = np.random.default_rng(seed)


class Qubit:
    def __init__(self):
        self.state = SimpleNamespace(qubits=[self], rho=np.diag([1.0 + 0j, 0]))
        self.position = None


def _arrange(qubits):
    """Join the states, with these qubits first. Returns it as (them, rest, them, rest)."""
    assert len(set(qubits)) == len(qubits), "a qubit is listed twice"
    states = list({id(q.state): q.state for q in qubits}.values())
    members, rho = [q for s in states for q in s.qubits], states[0].rho
    for state in states[1:]:
        size = len(rho) * len(state.rho)
        rho = (rho[:, None, :, None] * state.rho[:, None]).reshape(size, size)
    order = [*qubits, *(q for q in members if q not in qubits)]
    axes, n = [members.index(q) for q in order], len(members)
    rho = rho.reshape((2,) * 2 * n).transpose(axes + [n + a for a in axes])
    state = SimpleNamespace(qubits=order, rho=rho.reshape(2**n, 2**n))
    for qubit in order:
        qubit.state = state
    return state.rho.reshape((2 ** len(qubits), 2 ** (n - len(qubits))) * 2)


def _mix(qubits, weighted):
    rho = _arrange(qubits)
    size, rest = rho.shape[:2]
    rows = rho.reshape(size, -1)
    mixed = sum(w * u.conj() @ (u @ rows).reshape(-1, size, rest) for w, u in weighted)
    qubits[0].state.rho = mixed.reshape(qubits[0].state.rho.shape)


def create_qubits(count):
    assert world.formalism == "DM", "kets would sample the noise"
    world.qubits += count
    return [Qubit() for _ in range(count)]


def assign_qstate(qubits, rho):
    assert isinstance(qubits, list) and rho.shape == (2 ** len(qubits),) * 2
    assert all(q in qubits for qubit in qubits for q in qubit.state.qubits), "part of a state"
    if reading("assign_only_when_new") and len(qubits[0].state.qubits) > 1:
        raise RuntimeError("the qubits already have a state")
    state = SimpleNamespace(qubits=list(qubits), rho=np.array(rho, dtype=complex))
    for qubit in qubits:
        qubit.state = state


def operate(qubits, operator):
    qubits = qubits if isinstance(qubits, list) else [qubits]
    assert len(operator) == 2 ** len(qubits)
    assert not any(q.position for q in qubits), "a gate on a stored qubit skips its pending noise"
    _mix(qubits[::-1] if reading("target_first") else qubits, [(1, operator)])


def depolarize(qubit, *, prob):
    assert 0 <= prob <= 1
    each = prob / 3 if reading("three_paulis") else prob / 4
    _mix([qubit], [(1 - 3 * each, np.eye(2)), (each, X), (each, Y), (each, Z)])


def reduced_dm(qubits):
    return np.einsum("arbr->ab", _arrange(qubits))


def _remove(qubit, rest):
    qubit.state.qubits.remove(qubit)
    qubit.state.rho = rest / rest.trace()
    del qubit.state
    world.qubits -= 1


def measure(qubit, *, discard):
    assert discard is True
    rho = _arrange([qubit])
    one = rho[1, :, 1].trace().real
    bit = int(world.rng.random() < one)
    _remove(qubit, rho[bit, :, bit])
    return bit, one if bit else 1 - one


def discard(qubit):
    assert qubit.position is None
    _remove(qubit, np.einsum("aras->rs", _arrange([qubit])))


class QuantumErrorModel:
    def __init__(self):
        self.constructed = True


class DepolarNoiseModel(QuantumErrorModel):
    def __init__(self, depolar_rate, time_independent=False):
        super().__init__()
        self.rate, self.time_independent = depolar_rate, time_independent

    def error_operation(self, qubits, delta_time=0, **kwargs):
        seconds = delta_time * (1 if reading("rates_per_nanosecond") else 1e-9)
        chance = self.rate if self.time_independent else -math.expm1(-self.rate * seconds)
        for qubit in filter(None, qubits):
            depolarize(qubit, prob=chance)


class Component:
    def __init__(self, name):
        self.name, self.ports, self.subcomponents = name, {}, {}

    def add_ports(self, names):
        self.ports |= dict.fromkeys(names)

    def add_subcomponent(self, component):
        assert isinstance(component, Component) and component.name not in self.subcomponents
        self.subcomponents[component.name] = component


class Node(Component):
    pass


class QuantumProcessor(Component):
    def __init__(self, name, *, num_positions, mem_noise_models):
        super().__init__(name)
        assert len(mem_noise_models) == num_positions
        assert all(model.constructed for model in mem_noise_models), "None is not known to work"
        self.slots = [SimpleNamespace(qubit=None, model=m, since=0.0) for m in mem_noise_models]

    def put(self, qubit, *, positions):
        slot = self.slots[positions]
        assert slot.qubit is None and qubit.position is None, "overwriting is not known to work"
        slot.qubit, qubit.position = qubit, slot
        if not reading("put_keeps_timer"):
            slot.since = world.time

    def peek(self, position):
        slot = self.slots[position]
        assert slot.qubit, "what an empty position gives is not known"
        slot.model.error_operation([slot.qubit, None], delta_time=world.time - slot.since)
        slot.since = world.time
        return [slot.qubit]

    def pop(self, position):
        slot = self.slots[position]
        qubits = [slot.qubit] if reading("pop_skips_noise") else self.peek(position)
        slot.qubit = qubits[0].position = None
        return qubits


class Protocol:
    def __init__(self):
        self.constructed = True

    def start(self):
        assert self.constructed
        world.protocols.append(self)

    def await_timer(self, duration):
        assert duration > 0, "a zero wait is not known to work"
        return SimpleNamespace(duration=float(duration))


_MODULES = {
    "netsquid": "X Z H CNOT sim_reset sim_time sim_run set_qstate_formalism set_random_state",
    "netsquid.components": "QuantumProcessor",
    "netsquid.components.component": "Component",
    "netsquid.components.models": "",
    "netsquid.components.models.qerrormodels": "DepolarNoiseModel QuantumErrorModel",
    "netsquid.nodes": "Node",
    "netsquid.protocols": "Protocol",
    "netsquid.qubits": "",
    "netsquid.qubits.qubitapi": "create_qubits assign_qstate operate depolarize reduced_dm "
    "measure discard",
}


def install(spec):
    for name, exports in _MODULES.items():
        module = sys.modules[name] = ModuleType(name)
        vars(module).update({export: globals()[export] for export in exports.split()})
        if "." in name:
            parent, _, child = name.rpartition(".")
            setattr(sys.modules[parent], child, module)
    sys.modules["netsquid"].QFormalism = SimpleNamespace(DM="DM")
    sys.modules["netsquid"].__spec__ = spec
