"""One node's part in a round of distillation, gate by gate, and whether the round is good."""

from collections.abc import Sequence
from typing import NamedTuple

from netsim.network import channels
from netsim.network.backend import Backend
from netsim.network.components import Half
from netsim.network.operations import Operation, Operations
from netsim.network.router import Port
from qmux import nodes


class Part(NamedTuple):
    """One node's share of a round, in which the older link is measured to vouch for the newer."""

    operation: Operation
    control: Half
    """Of the newer link."""
    target: Half
    """Of the older link."""
    draws: Sequence[float]
    """A uniform one for each bit that is measured."""


def measured_bits(node: nodes.Node) -> int:
    """A part measures the older link's half, and two more qubits if it teleports its CNOT."""
    return 3 if node.local_link else 1


class Distillation(NamedTuple):
    protocol: str
    """Either "dejmps" or "epl"."""
    backend: Backend

    def act(self, operations: Operations, part: Part) -> int:
        """A node's gates. Returns the bit that it measures on the older link."""
        control, target = part.control.take(), part.target.take()
        dejmps, local = self.protocol == "dejmps", None
        if part.control.node.record.local_link:
            local = operations.link_locally(part.control, part.target, part.operation.attempts)
        is_right_node = part.control.side is Port.LEFT
        if dejmps:
            turn = channels.RIGHT_TURN if is_right_node else channels.LEFT_TURN
            for qubit in (control, target):
                self.backend.apply(turn, qubit)
        if local:
            operations.teleported_cnot(control, target, local, part.draws[:2])
        else:
            operations.cnot(control, target)
        bit = operations.vouch(target, part.draws[-1], part.control)
        if is_right_node:  # It makes the ideal result Psi- again: by Y, or under EPL by Z.
            for gate in ("Z", "X") if dejmps else ("Z",):
                self.backend.gate(gate, control)
        return bit

    def is_good(self, first: int | None, second: int | None) -> bool:
        """DEJMPS keeps equal bits, and EPL only two ones. A part that failed has no bit."""
        return first == second and first in ((0, 1) if self.protocol == "dejmps" else (1,))
