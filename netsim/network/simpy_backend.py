"""The back end `simpy`: SimPy's clock and NumPy density matrices."""

import math
from collections.abc import Generator, Sequence
from fractions import Fraction

import numpy as np
import simpy

from netsim.network import qubits
from netsim.network.channels import decay_while_idle, memory_channel
from netsim.network.qubits import Qubit
from netsim.network.router import Router
from netsim.network.waiting import Process, durations
from qmux import Repeater
from qmux.nodes import Memory
from qmux.states import Complexes


class SimpyBackend:
    def __init__(self, repeater: Repeater, rng: np.random.Generator) -> None:
        self.environment = simpy.Environment()
        self._rng = rng
        # The clock counts ticks that divide every duration, in Python's unbounded integers.
        self._ticks_per_second = math.lcm(*(d.denominator for d in durations(repeater)))
        self._step_ticks, self._attempt_ticks = (
            int(Fraction(seconds) * self._ticks_per_second)
            for seconds in (repeater.t_long, repeater.t_local)
        )
        self._origin: float = 0

    def node(self, name: str) -> str:
        return name

    def processor(self, node: str, name: str, memories: Sequence[Memory]) -> "_Processor":
        return _Processor(self, memories)

    def router(self, node: str, router: Router) -> Router:
        return router

    def run(self, protocol: Process) -> None:
        def process() -> Generator[simpy.Event, None, None]:
            for steps, attempts, seconds in protocol:
                ticks = steps * self._step_ticks + attempts * self._attempt_ticks
                ticks += int(seconds * self._ticks_per_second)
                yield self.environment.timeout(max(0, ticks))

        self.environment.process(process())
        self.environment.run()

    def start_clock(self) -> None:
        self._origin = self.environment.now

    def now(self) -> float:
        return self.seconds_since(self._origin)

    def seconds_since(self, tick: float) -> float:
        return (self.environment.now - tick) / self._ticks_per_second

    def idle(self, qubit: Qubit, memory: Memory, coherence_times: float) -> None:
        if coherence_times:
            due = decay_while_idle(memory.exponent, qubit.idled, coherence_times)
            self.decohere(qubit, memory, due)
            qubit.idled += coherence_times

    def entangle(self, state: Complexes) -> tuple[Qubit, Qubit]:
        first, second = qubits.Register(state).qubits
        return first, second

    def gate(self, name: str, *targets: Qubit) -> None:
        qubits.gate(name, targets)

    def apply(self, channel: Complexes, *targets: Qubit) -> None:
        qubits.apply(channel, targets)

    def decohere(self, qubit: Qubit, memory: Memory, coherence_times: float) -> None:
        if coherence_times:
            self.apply(memory_channel(memory.noise)(coherence_times), qubit)

    def measure(self, qubit: Qubit, draw: float | None = None) -> tuple[int, float]:
        return qubits.measure(qubit, self._rng.random() if draw is None else draw)

    def peek(self, left: Qubit, right: Qubit) -> Complexes:
        return qubits.peek(left, right)

    def read(self, left: Qubit, right: Qubit) -> Complexes:
        return qubits.read(left, right)

    def discard(self, *targets: Qubit) -> None:
        for qubit in targets:
            qubits.discard(qubit)


class _Processor:
    def __init__(self, backend: SimpyBackend, memories: Sequence[Memory]) -> None:
        self._backend, self._memories = backend, memories
        self._held: dict[int, tuple[Qubit, float]] = {}

    def put(self, position: int, qubit: Qubit) -> None:
        if position in self._held:
            raise RuntimeError(f"position {position} already holds a qubit")
        self._held[position] = qubit, self._backend.environment.now

    def take(self, position: int) -> Qubit:
        qubit, since = self._held.pop(position)
        backend, memory = self._backend, self._memories[position]
        backend.idle(qubit, memory, backend.seconds_since(since) / memory.coherence_time)
        return qubit
