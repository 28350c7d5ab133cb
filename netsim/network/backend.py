"""All that the components and the protocol ask of a simulation library."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from netsim.network.router import Connection, Port, Router
from netsim.network.waiting import Process
from qmux.nodes import Memory
from qmux.states import Complexes

Qubit = Any
Node = Any


class Processor(Protocol):
    """Positions for qubits. A qubit decays as its position's memory does, from `put` to `take`."""

    def put(self, position: int, qubit: Qubit) -> None: ...

    def take(self, position: int) -> Qubit: ...


class Switchboard(Protocol):
    def connect(self, wanted: Mapping[int, Port]) -> Connection: ...


class Backend(Protocol):
    """The clock and the qubits of one run. Gates act at once, and the caller waits for them."""

    def node(self, name: str) -> Node: ...

    def processor(self, node: Node, name: str, memories: Sequence[Memory]) -> Processor: ...

    def router(self, node: Node, router: Router) -> Switchboard: ...

    def run(self, protocol: Process) -> None:
        """Drive the protocol to its end."""

    def start_clock(self) -> None:
        """Count `now` from this moment."""

    def now(self) -> float:
        """Seconds."""

    def entangle(self, state: Complexes) -> tuple[Qubit, Qubit]:
        """Two new qubits in this state."""

    def gate(self, name: str, *qubits: Qubit) -> None:
        """Apply "X", "Z", "H" or "CNOT", the last with its control first."""

    def apply(self, channel: Complexes, *qubits: Qubit) -> None:
        """Apply a superoperator from channels.py."""

    def decohere(self, qubit: Qubit, memory: Memory, coherence_times: float) -> None:
        """Apply a memory's noise to a qubit that is outside any position."""

    def idle(self, qubit: Qubit, memory: Memory, coherence_times: float) -> None:
        """The same for a qubit that idles, whose decay can depend on how long it has done so."""

    def measure(self, qubit: Qubit, draw: float | None = None) -> tuple[int, float]:
        """Measure Z, which uses up the qubit. Returns the bit, and the chance that it had.

        A back end may use a uniform `draw` made earlier.
        """

    def peek(self, left: Qubit, right: Qubit) -> Complexes:
        """The density matrix of a link as it stands, without the decay that it is due."""

    def read(self, left: Qubit, right: Qubit) -> Complexes:
        """The density matrix of a link, which uses it up."""

    def discard(self, *qubits: Qubit) -> None:
        """Throw qubits away, whatever they are entangled with."""
