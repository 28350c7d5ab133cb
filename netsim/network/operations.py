"""What a repeater's chips do to qubits, with all of their errors."""

from collections.abc import Sequence

import numpy as np

from netsim.network import channels
from netsim.network.backend import Backend, Qubit
from netsim.network.components import COMMUNICATION, Half, Link
from qmux import Repeater
from qmux.states import SINGLET


class Operations:
    def __init__(self, repeater: Repeater, backend: Backend) -> None:
        self._repeater, self._backend = repeater, backend
        self._local_state = np.array(repeater.local_state or SINGLET)
        self._gate_noise = channels.depolarize_pair(1 - repeater.gate_error)
        self._readout_noise = channels.bit_flip(repeater.readout_error)
        self._static_noise = channels.depolarize_pair(repeater.lambda_static)

    def link_locally(self, first: Half, second: Half, attempts: int) -> tuple[Qubit, Qubit]:
        """The communication qubits of two chips, linked after attempts that aged both memories."""
        qubits = []
        for half, qubit in zip(
            (first, second), self._backend.entangle(self._local_state), strict=True
        ):
            assert half.chip
            self._backend.decohere(half.take(), attempts / self._repeater.n_coh_active)
            half.chip.receive(qubit)
            qubits.append(half.chip.qubits.take(COMMUNICATION))
        return qubits[0], qubits[1]

    def cnot(self, control: Qubit, target: Qubit) -> None:
        self._backend.gate("CNOT", control, target)
        if self._repeater.gate_error:
            self._backend.apply(self._gate_noise, control, target)

    def read_out(self, qubit: Qubit, draw: float | None = None) -> int:
        # The qubit is not used again, so flipping it is the same as misreporting its bit.
        if self._repeater.readout_error:
            self._backend.apply(self._readout_noise, qubit)
        return self._backend.measure(qubit, draw)

    def bell_measure(self, memory: Qubit, communication: Qubit) -> tuple[int, int]:
        """The bits that call for a Z and for an X."""
        self.cnot(memory, communication)
        self._backend.gate("H", memory)
        return self.read_out(memory), self.read_out(communication)

    def teleported_cnot(
        self, control: Qubit, target: Qubit, local: tuple[Qubit, Qubit], draws: Sequence[float]
    ) -> None:
        """A CNOT between two chips' memories, which uses up their local link.

        That link is a singlet, so it is the bits 0 that call for a correction.
        """
        self.cnot(control, local[0])
        if not self.read_out(local[0], draws[0]):
            self._backend.gate("X", local[1])
        self.cnot(local[1], target)
        self._backend.gate("H", local[1])
        if not self.read_out(local[1], draws[1]):
            self._backend.gate("Z", control)

    def add_static_noise(self, link: Link) -> None:
        if self._repeater.lambda_static == 1:
            return
        idle = [half for half in (link.left, link.right) if not half.in_use]
        self._backend.apply(self._static_noise, link.left.take(), link.right.take())
        for half in idle:
            half.put_back()
