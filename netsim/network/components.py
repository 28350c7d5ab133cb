"""The hardware: two end nodes, and a repeater node with 2m chips and a router."""

from collections import deque
from typing import NamedTuple

from netsim.network.backend import Backend, Node, Processor, Qubit
from netsim.network.router import Port, Router

SIDES = Port.LEFT, Port.RIGHT
COMMUNICATION, MEMORY = 0, 1


class EndNode:
    """Ideal storage for its half of every link, one position for each chip of the repeater."""

    def __init__(self, backend: Backend, name: str, chips: int) -> None:
        self.memory = backend.processor(backend.node(name), f"{name}_memory", [False] * chips)


class Chip:
    """A communication qubit, and a memory qubit that decoheres."""

    def __init__(self, backend: Backend, node: Node, number: int, home: Port) -> None:
        self.number, self.home = number, home
        self.qubits: Processor = backend.processor(node, f"chip_{number}", [False, True])

    def receive(self, qubit: Qubit) -> None:
        self.qubits.put(COMMUNICATION, qubit)

    def move_to_memory(self) -> None:
        self.qubits.put(MEMORY, self.qubits.take(COMMUNICATION))


class Link(NamedTuple):
    """A stored link between a chip and an end node."""

    chip: Chip
    side: Port
    step: int
    """The time step that made it."""


class RepeaterNode:
    def __init__(self, backend: Backend, router: Router) -> None:
        node, m = backend.node("repeater"), router.m
        self.router = backend.router(node, router)
        self.chips = [Chip(backend, node, number, SIDES[number // m]) for number in range(2 * m)]
        self.queues: dict[Port, deque[Link]] = {side: deque() for side in SIDES}
        self._free = {Port.LEFT: self.chips[:m], Port.RIGHT: self.chips[m:]}

    @property
    def queue_length(self) -> int:
        """Stored links to the right, minus those to the left."""
        return len(self.queues[Port.RIGHT]) - len(self.queues[Port.LEFT])

    def attempting(self, side: Port, attempt: int) -> Chip:
        """The chip that makes a side's n-th attempt: its own free chips, then borrowed ones."""
        own = self._free[side]
        if attempt < len(own):
            return own[attempt]
        other = Port.RIGHT if side is Port.LEFT else Port.LEFT
        return self._free[other][len(own) - attempt - 1]

    def enqueue(self, link: Link) -> None:
        self._free[link.chip.home].remove(link.chip)
        self.queues[link.side].append(link)

    def release(self, chip: Chip) -> None:
        self._free[chip.home].append(chip)
