"""What a node does to qubits, with all of its errors and in the time that it takes.

An operation is a swap, or one node's part in a round of distillation. It has two stages: the
attempts at a local link, and then the gate and the readout. A protocol decides when each starts.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from netsim.network import channels
from netsim.network.backend import Backend, Qubit
from netsim.network.components import Correction, EndNode, Half, RepeaterNode
from netsim.network.draws import Dice, local_attempts_needed
from netsim.network.luck import Swapping
from netsim.network.recorder import Recorder
from netsim.network.waiting import Process, Wait

BITS_PER_SWAP = 4  # Each of its two chips makes a Bell measurement.


class Operation(NamedTuple):
    """How one operation goes, which is drawn before it starts."""

    attempts: int
    linked: bool
    """Whether the local link is made within `c_local`."""
    seconds: Fraction | int
    """For the gate and the readout, which only follow a local link that is made."""

    @property
    def duration(self) -> Wait:
        return Wait(local_attempts=self.attempts, seconds=self.seconds)


class Operations:
    """Those of one node."""

    def __init__(self, node: EndNode | RepeaterNode, backend: Backend, recorder: Recorder) -> None:
        record, self._node, self._backend, self._recorder = node.record, node, backend, recorder
        self._memory, self._gates, self._local_link = record.memory, record.gates, record.local_link
        self._local_chance = node.local_chance if record.local_link else 1.0
        self._t_operation = Fraction(record.durations.t_operation) or 0  # Integers add faster.
        self._gate_noise = channels.depolarize_pair(1 - record.gates.gate_error)
        self._readout_noise = channels.bit_flip(record.gates.readout_error)
        self._static_noise = channels.depolarize_pair(record.gates.lambda_static)

    def draw(self, rng: Dice, swap: Swapping | None = None) -> Operation:
        """For a `swap`, or else for a round of distillation."""
        if not self._local_link:
            return Operation(0, True, self._t_operation)
        needed = local_attempts_needed(rng, self._local_chance)
        attempts = int(min(needed, self._local_link.c_local))
        linked = needed == attempts
        if (accounts := self._recorder.accounts) and self._local_chance < 1:
            accounts.local_link(self._node.index, self._local_chance, attempts, linked, swap)
        return Operation(attempts, linked, self._t_operation if linked else 0)

    def begin(self, activity: str, *halves: Half) -> None:
        self._recorder.mark(activity, *halves)
        for half in halves:
            half.take()  # Idle decay ends here: an active memory decays per attempt instead.

    def attempt(self, operation: Operation, activity: str, *halves: Half) -> Process:
        """The first stage, which is the only one that needs the node's local interface."""
        self.begin(activity, *halves)
        yield Wait(local_attempts=operation.attempts)

    def gate_and_readout(self, operation: Operation, *halves: Half) -> Process:
        """The second stage. A half decays meanwhile only if it has been put back in its memory."""
        if operation.seconds:
            self._recorder.mark("gate and readout", *halves)
            yield Wait(seconds=operation.seconds)

    def link_locally(self, first: Half, second: Half, attempts: int) -> tuple[Qubit, Qubit]:
        """Two communication qubits, linked after attempts that aged both memories."""
        assert self._local_link
        qubits = []
        for half, (processor, position), qubit in zip(
            (first, second),
            self._node.communication_qubits(first, second),
            self._backend.entangle(self._local_link.state),
            strict=True,
        ):
            self._backend.decohere(half.take(), self._memory, attempts / self._memory.n_coh_active)
            processor.put(position, qubit)
            qubits.append(processor.take(position))
        return qubits[0], qubits[1]

    def swap(
        self,
        operation: Operation,
        left: Half,
        right: Half,
        draws: Sequence[float | None] = (None,) * BITS_PER_SWAP,
    ) -> Correction:
        """End a swap: measure both halves, or throw them away if the local link was not made."""
        if not operation.linked:
            self._backend.discard(left.take(), right.take())
            self._recorder.mark("swap failed", left, right)
            return Correction()
        local = self.link_locally(left, right, operation.attempts)
        z_left, x_left = self.bell_measure(left.take(), local[0], draws[:2])
        z_right, x_right = self.bell_measure(right.take(), local[1], draws[2:])
        if not (left.link.doomed or right.link.doomed):  # An outer half of those may be gone.
            self.add_static_noise(left.link.left, right.link.right)
        return Correction(x_left != x_right, z_left != z_right)

    def correct(self, half: Half, correction: Correction) -> None:
        for gate, due in (("X", correction.x), ("Z", correction.z)):
            if due:
                self._backend.gate(gate, half.take())

    def cnot(self, control: Qubit, target: Qubit) -> None:
        self._backend.gate("CNOT", control, target)
        if self._gates.gate_error:
            self._backend.apply(self._gate_noise, control, target)

    def read_out(self, qubit: Qubit, draw: float | None = None) -> int:
        return self._measure(qubit, draw)[0]

    def vouch(self, qubit: Qubit, draw: float, kept: Half) -> int:
        """The readout that decides a round of distillation."""
        bit, chance = self._measure(qubit, draw)
        if self._recorder.accounts:
            self._recorder.accounts.reading(kept.link, bit, chance if bit else 1 - chance)
        return bit

    def _measure(self, qubit: Qubit, draw: float | None) -> tuple[int, float]:
        # The qubit is not used again, so flipping it is the same as misreporting its bit.
        if self._gates.readout_error:
            self._backend.apply(self._readout_noise, qubit)
        return self._backend.measure(qubit, draw)

    def bell_measure(
        self, memory: Qubit, communication: Qubit, draws: Sequence[float | None]
    ) -> tuple[int, int]:
        """The bits that call for a Z and for an X."""
        self.cnot(memory, communication)
        self._backend.gate("H", memory)
        return self.read_out(memory, draws[0]), self.read_out(communication, draws[1])

    def teleported_cnot(
        self, control: Qubit, target: Qubit, local: tuple[Qubit, Qubit], draws: Sequence[float]
    ) -> None:
        """A CNOT between two of the node's memories, which uses up their local link.

        That link is a singlet, so it is the bits 0 that call for a correction.
        """
        self.cnot(control, local[0])
        if not self.read_out(local[0], draws[0]):
            self._backend.gate("X", local[1])
        self.cnot(local[1], target)
        self._backend.gate("H", local[1])
        if not self.read_out(local[1], draws[1]):
            self._backend.gate("Z", control)

    def add_static_noise(self, left: Half, right: Half) -> None:
        if self._gates.lambda_static == 1:
            return
        idle = [half for half in (left, right) if not half.in_use]
        self._backend.apply(self._static_noise, left.take(), right.take())
        for half in idle:
            half.put_back()
