"""The back end `netsquid`.

It has been run only against a test double, never on NetSquid itself. The conformance checks test
each assumption about the library before any simulation.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import netsquid as ns
import numpy as np
from netsquid.components import QuantumProcessor
from netsquid.components.component import Component
from netsquid.components.models.qerrormodels import DepolarNoiseModel, QuantumErrorModel
from netsquid.nodes import Node
from netsquid.protocols import Protocol
from netsquid.qubits import qubitapi as qapi

from netsim.network import nanoseconds
from netsim.network.backend import Qubit
from netsim.network.channels import decay_while_idle, memory_channel
from netsim.network.qubits import transformed
from netsim.network.router import Connection, Port, Router
from netsim.network.waiting import Process
from qmux import Repeater
from qmux.nodes import Memory
from qmux.noise import NAMED
from qmux.states import Complexes

_DEPOLARIZING = NAMED["depolarizing"]  # The one kind of noise that NetSquid applies by itself.


class NetsquidBackend:
    def __init__(self, repeater: Repeater, rng: np.random.Generator) -> None:
        ns.sim_reset()
        ns.set_qstate_formalism(ns.QFormalism.DM)
        ns.set_random_state(seed=int(rng.integers(2**31)))
        self.repeater, self._origin = repeater, 0.0
        # The qubits that share each qubit's state, by id, for channels that NetSquid lacks.
        self._groups: dict[int, list[Qubit]] = {}
        self._idled: dict[int, float] = {}  # Each qubit's coherence times so far, by id.

    def node(self, name: str) -> Any:
        return Node(name)

    def processor(self, node: Any, name: str, memories: Sequence[Memory]) -> "_Processor":
        models = [self._noise_model(memory) for memory in memories]
        processor = QuantumProcessor(name, num_positions=len(models), mem_noise_models=models)
        node.add_subcomponent(processor)
        return _Processor(processor)

    def _noise_model(self, memory: Memory) -> Any:
        if memory.coherence_time == math.inf:
            return DepolarNoiseModel(0, time_independent=True)
        if memory.noise == _DEPOLARIZING and memory.exponent == 1:
            return DepolarNoiseModel(1 / memory.coherence_time)
        return _LindbladNoise(self, memory)

    def router(self, node: Any, router: Router) -> "_RouterComponent":
        component = _RouterComponent(router)
        node.add_subcomponent(component)
        return component

    def run(self, protocol: Process) -> None:
        driver = _Driver(self.repeater, protocol)
        driver.start()
        ns.sim_run()
        if driver.outcome != "finished":
            raise ValueError(driver.outcome)

    def start_clock(self) -> None:
        self._origin = ns.sim_time()

    def now(self) -> float:
        return float(ns.sim_time() - self._origin) / nanoseconds.PER_SECOND

    def entangle(self, state: Complexes) -> tuple[Qubit, Qubit]:
        first, second = pair = qapi.create_qubits(2)
        qapi.assign_qstate(pair, state.copy())
        self._join([first, second])
        return first, second

    def gate(self, name: str, *qubits: Qubit) -> None:
        if len(qubits) == 1:
            qapi.operate(qubits[0], getattr(ns, name))
        else:
            qapi.operate(list(qubits), getattr(ns, name))
            self._merge(qubits)

    def apply(self, channel: Complexes, *qubits: Qubit) -> None:
        group = self._merge(qubits)
        positions = tuple(list(map(id, group)).index(id(qubit)) for qubit in qubits)
        rho = transformed(np.array(qapi.reduced_dm(list(group))), channel, positions)
        qapi.assign_qstate(list(group), rho)

    def decohere(self, qubit: Qubit, memory: Memory, coherence_times: float) -> None:
        if coherence_times and memory.noise == _DEPOLARIZING:
            qapi.depolarize(qubit, prob=-math.expm1(-coherence_times))
        elif coherence_times:
            self.apply(memory_channel(memory.noise)(coherence_times), qubit)

    def idle(self, qubit: Qubit, memory: Memory, coherence_times: float) -> None:
        idled = self._idled.get(id(qubit), 0.0)
        self.decohere(qubit, memory, decay_while_idle(memory.exponent, idled, coherence_times))
        self._idled[id(qubit)] = idled + coherence_times

    def measure(self, qubit: Qubit, draw: float | None = None) -> tuple[int, float]:
        self._leave(qubit)
        bit, chance = qapi.measure(qubit, discard=True)
        return int(bit), float(chance)

    def peek(self, left: Qubit, right: Qubit) -> Complexes:
        return np.array(qapi.reduced_dm([left, right]), dtype=complex)

    def read(self, left: Qubit, right: Qubit) -> Complexes:
        rho = self.peek(left, right)
        self.discard(left, right)
        return rho

    def discard(self, *qubits: Qubit) -> None:
        for qubit in qubits:
            self._leave(qubit)
            qapi.discard(qubit)

    def _merge(self, qubits: Sequence[Qubit]) -> list[Qubit]:
        """Make one group of the groups of these qubits, which may be one already."""
        members = {id(member): member for qubit in qubits for member in self._groups[id(qubit)]}
        self._join(group := list(members.values()))
        return group

    def _leave(self, qubit: Qubit) -> None:
        self._idled.pop(id(qubit), None)
        self._join([other for other in self._groups.pop(id(qubit)) if other is not qubit])

    def _join(self, group: list[Qubit]) -> None:
        self._groups.update(dict.fromkeys(map(id, group), group))


class _Processor:
    def __init__(self, processor: Any) -> None:
        self._processor = processor

    def put(self, position: int, qubit: Qubit) -> None:
        self._processor.put(qubit, positions=position)

    def take(self, position: int) -> Qubit:
        self._processor.peek(position)  # A peek is known to apply the pending noise; a pop is not.
        return self._processor.pop(position)[0]


class _LindbladNoise(QuantumErrorModel):  # type: ignore[misc]
    def __init__(self, backend: NetsquidBackend, memory: Memory) -> None:
        super().__init__()
        self._qmux_backend, self._qmux_memory = backend, memory

    def error_operation(self, qubits: list[Qubit], delta_time: float = 0, **kwargs: Any) -> None:
        memory, seconds = self._qmux_memory, delta_time / nanoseconds.PER_SECOND
        for qubit in qubits:
            if qubit is not None:
                self._qmux_backend.idle(qubit, memory, seconds / memory.coherence_time)


class _RouterComponent(Component):  # type: ignore[misc]
    def __init__(self, router: Router) -> None:
        super().__init__("router")
        self.add_ports([*(port.name for port in Port), *map("chip_{}".format, range(2 * router.m))])
        self._qmux_router = router

    def connect(self, wanted: Mapping[int, Port]) -> Connection:
        return self._qmux_router.connect(wanted)


class _Driver(Protocol):  # type: ignore[misc]
    """Turns the protocol's waits into timers. It does not count on exceptions leaving sim_run."""

    def __init__(self, repeater: Repeater, protocol: Process) -> None:
        super().__init__()
        self._qmux_repeater, self._qmux_protocol = repeater, protocol
        self.outcome = "NetSquid stopped before the protocol had finished"

    def run(self) -> Iterator[Any]:
        repeater = self._qmux_repeater
        step, attempt = map(nanoseconds.duration, (repeater.t_long, repeater.t_local))
        limit = nanoseconds.clock_limit(repeater)
        try:
            for steps, attempts, seconds in self._qmux_protocol:
                wait = steps * step + attempts * attempt + nanoseconds.duration(float(seconds))
                if wait > 0:
                    if (until := (ns.sim_time() + wait) / nanoseconds.PER_SECOND) > limit:
                        nanoseconds.check_clock(repeater, until)
                    yield self.await_timer(wait)
            self.outcome = "finished"
        except ValueError as error:
            self.outcome = str(error)
