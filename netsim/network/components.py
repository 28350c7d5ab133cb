"""The hardware: two end nodes, repeaters with 2m chips and a router, and links between them."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from netsim.network.backend import Backend, Node, Processor, Qubit
from netsim.network.router import Port, Router
from qmux import Repeater, nodes
from qmux.router import transmission
from qmux.segments import Segment

SIDES = Port.LEFT, Port.RIGHT
COMMUNICATION, MEMORY = 0, 1
_IDEAL = nodes.Memory()


class Chip:
    """A communication qubit, and a memory qubit that decoheres."""

    def __init__(
        self,
        backend: Backend,
        node: Node,
        repeater: int,
        number: int,
        home: Port,
        memory: nodes.Memory,
    ) -> None:
        self.repeater, self.number, self.home = repeater, number, home
        self.qubits: Processor = backend.processor(node, f"chip_{number}", [_IDEAL, memory])

    def receive(self, qubit: Qubit) -> None:
        self.qubits.put(COMMUNICATION, qubit)

    def move_to_memory(self) -> None:
        self.qubits.put(MEMORY, self.qubits.take(COMMUNICATION))


@dataclass(eq=False)
class Half:
    """One qubit of a link, and the place that holds it."""

    node: "EndNode | RepeaterNode"
    side: Port
    """Where the link leads from there."""
    memory: Processor
    position: int
    qubit: Qubit
    chip: Chip | None = None
    link: "Link" = field(init=False, repr=False)
    in_use: bool = False
    """Whether the qubit is out of memory, and so does not idle."""
    # An asynchronous node cannot look at `link`. This is all that it knows about it.
    stretch: int = 0
    """The number of the stretch whose link it is half of. At first that is a segment."""
    serial: int = 0
    """The number of the link on that stretch."""
    born: int = 0
    """The tick at which it got that number. In slotted timing, the step that made it."""
    heralded: int = 0
    """The tick at which the qubit arrived."""
    is_outer: bool = False
    """Whether it is finished, and waits to become half of a longer link."""
    level: int = 0
    """Of distillation."""

    def take(self) -> Qubit:
        if not self.in_use:
            self.qubit, self.in_use = self.memory.take(self.position), True
        return self.qubit

    def put_back(self) -> None:
        self.memory.put(self.position, self.qubit)
        self.in_use = False


class Correction(NamedTuple):
    """The Pauli gates that the right end of a link is due, because of the swaps along it."""

    x: bool = False
    z: bool = False

    def then(self, other: "Correction") -> "Correction":
        return Correction(self.x ^ other.x, self.z ^ other.z)


_NO_CORRECTION = Correction()


@dataclass(eq=False)
class Link:
    """Two entangled halves, as someone would see them who sees the whole line at once."""

    left: Half
    right: Half
    born: int
    """The time step, or the tick, that made its oldest part."""
    level: int = 0
    """Of distillation."""
    correction: Correction = _NO_CORRECTION
    """In slotted timing. Otherwise it travels in messages."""
    doomed: bool = False
    """Whether it is lost, although nodes still hold halves of it."""
    span: int = 1
    """With the next, what weights its luck: see netsim/luck.py."""
    wear: float = 0.0

    def __post_init__(self) -> None:
        self.left.link = self.right.link = self

    @property
    def parts(self) -> int:
        """The remote links that it is made of, one for each segment."""
        return self.right.node.index - self.left.node.index

    def joined(self, right: "Link", *, failed: bool) -> "Link":
        """What a swap makes of this link and the one to its right."""
        doomed = failed or self.doomed or right.doomed
        link = Link(self.left, right.right, min(self.born, right.born), self.level, doomed=doomed)
        link.span, link.wear = 0 if doomed else link.parts, max(self.wear, right.wear)
        return link


def heralded_qubits(
    backend: Backend, segment: Segment, left: nodes.Node, right: nodes.Node
) -> tuple[Qubit, Qubit]:
    """The left and the right node's qubit of a new link, at the moment that its herald arrives."""
    qubits = backend.entangle(segment.state)
    if not right.chips:  # A state is given with the end node's qubit first.
        qubits = qubits[1], qubits[0]
    for qubit, node in zip(qubits, (left, right), strict=True):
        if node.awaits_herald_in_memory:
            backend.idle(qubit, node.memory, segment.flight / node.memory.coherence_time)
    return qubits


class EndNode:
    """Storage for its half of each link. Memories are built as needed, `bank` at a time.

    If its record has a local link, it also has a local interface of two communication qubits.
    """

    def __init__(self, backend: Backend, index: int, record: nodes.Node, bank: int) -> None:
        self.index, self.record, self.held = index, record, 0
        self.queues: dict[Port, deque[Half]] = {side: deque() for side in SIDES}
        self._backend, self._node = backend, backend.node("RIGHT" if index else "LEFT")
        if record.local_link:
            self._interface = backend.processor(self._node, "interface", [_IDEAL] * 2)
        self._bank = int(min(record.room, bank))
        self._free: list[tuple[Processor, int]] = []
        self._add_bank()

    @property
    def local_chance(self) -> float:
        """Of one local attempt. Its interface has the losses of the repeater beside it."""
        assert self.record.local_link
        return self.record.local_link.chance

    def communication_qubits(self, first: Half, second: Half) -> list[tuple[Processor, int]]:
        """The positions that a local link between these two halves arrives in."""
        return [(self._interface, 0), (self._interface, 1)]

    def attempting(self, side: Port, attempt: int) -> None:
        """It has no chips."""

    def receive(self, side: Port, chip: None, qubit: Qubit) -> Half:
        if not self._free:
            self._add_bank()
        half = Half(self, side, *self._free.pop(), qubit)
        half.memory.put(half.position, qubit)
        self.held += 1
        return half

    def release(self, half: Half) -> None:
        self._free.append((half.memory, half.position))
        self.held -= 1

    def _add_bank(self) -> None:
        memories = [self.record.memory] * self._bank
        bank = self._backend.processor(self._node, f"memory_from_{self.held}", memories)
        self._free = [(bank, position) for position in range(self._bank)]


class RepeaterNode:
    def __init__(self, backend: Backend, index: int, record: nodes.Node) -> None:
        assert record.chips
        self.index, self.record, self.policy = index, record, record.chips.attempts
        node, m, on_left = backend.node(f"repeater_{index}"), record.chips.m, record.chips.shares[0]
        self.router = backend.router(node, Router(record.chips.router, m, on_left))
        self.switches = self.router.connect({0: Port.LEFT}).switches  # In each photon's path.
        # The dead chips are the last ones of each side. The router has their ports all the same.
        self._free = {
            side: [Chip(backend, node, index, first + n, side, record.memory) for n in range(count)]
            for side, first, count in zip(SIDES, (0, on_left), record.chips.working, strict=True)
        }
        self.chips = self._free[Port.LEFT] + self._free[Port.RIGHT]
        self.queues: dict[Port, deque[Half]] = {side: deque() for side in SIDES}

    @property
    def queue_length(self) -> int:
        """Stored links to the right, minus those to the left."""
        return len(self.queues[Port.RIGHT]) - len(self.queues[Port.LEFT])

    @property
    def free_chips(self) -> int:
        return len(self._free[Port.LEFT]) + len(self._free[Port.RIGHT])

    @property
    def local_chance(self) -> float:
        """The loss follows from the switches that were built, which checks `LocalLink.chance`."""
        assert self.record.local_link and self.record.chips
        if self.record.local_link.p_local is None:
            return self.record.local_link.chance
        eta_switch = self.record.chips.eta_switch
        passing = transmission(eta_switch=eta_switch, switches=self.switches)
        return self.record.local_link.p_local * passing

    def offers(self, busy_left: int, busy_right: int) -> tuple[int, int]:
        """The chips for a round to the left and for one to the right.

        The policy allows for the queue, but not for the chips of each side that are busy with
        other halves. If too few chips are free, the excess comes off the larger offer.
        """
        left, right = self.policy(self.policy.m, self.queue_length)
        left, right = max(0, left - busy_left), max(0, right - busy_right)
        excess = max(0, left + right - self.free_chips)
        return (left - excess, right) if left >= right else (left, right - excess)

    def next_half(self, matching: str) -> Half | None:
        """The one that the next link from the other side would be swapped with."""
        queue = self.queues[Port.LEFT] or self.queues[Port.RIGHT]
        return queue[-1 if matching == "lifo" else 0] if queue else None

    def take_pair(self, matching: str) -> tuple[Half, Half]:
        """The left and the right half that are next to be swapped, out of their queues."""
        left, right = (self.queues[side] for side in SIDES)
        if matching == "lifo":
            return left.pop(), right.pop()
        return left.popleft(), right.popleft()

    def communication_qubits(self, first: Half, second: Half) -> list[tuple[Processor, int]]:
        """Those of the two chips that hold these halves."""
        return [(half.memory, COMMUNICATION) for half in (first, second)]

    def connect_locally(self, left: Half, right: Half) -> None:
        """Lead the two chips of a swap to the local interface."""
        assert left.chip and right.chip
        self.router.connect({left.chip.number: Port.LOCAL_1, right.chip.number: Port.LOCAL_2})

    def attempting(self, side: Port, attempt: int) -> Chip:
        """The chip that makes a side's n-th attempt: its own free chips, then borrowed ones."""
        own = self._free[side]
        if attempt < len(own):
            return own[attempt]
        other = Port.RIGHT if side is Port.LEFT else Port.LEFT
        return self._free[other][len(own) - attempt - 1]

    def receive(self, side: Port, chip: Chip, qubit: Qubit) -> Half:
        """Take in a heralded qubit, and move it from the communication to the memory qubit.

        It ages during `t_store` as an idle one does, so it is in the memory from the start.
        """
        self.router.connect({chip.number: side})
        chip.receive(qubit)
        chip.move_to_memory()
        self._free[chip.home].remove(chip)
        return Half(self, side, chip.qubits, MEMORY, qubit, chip)

    def release(self, half: Half) -> None:
        assert half.chip
        self._free[half.chip.home].append(half.chip)


def build_nodes(backend: Backend, line: Repeater) -> tuple[EndNode, list[RepeaterNode], EndNode]:
    """The hardware of the left end node, of the repeaters from the left, and of the right one."""
    left, *inner, right = nodes.nodes_of(line)
    repeaters = [RepeaterNode(backend, index, each) for index, each in enumerate(inner, start=1)]
    # An end node needs more memories than this only for links that wait for messages.
    chips = sum(len(node.chips) for node in repeaters)
    return (
        EndNode(backend, 0, left, chips),
        repeaters,
        EndNode(backend, len(inner) + 1, right, chips),
    )
