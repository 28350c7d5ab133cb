"""The mean state of a link at each level, and the chance of each round.

Without idle decay, the links of one level are independent and alike, and a round is linear in each
of its two. So the mean states of the inputs give the mean state of the survivor.
"""

from typing import NamedTuple

import numpy as np

from markov.links.modes import modes
from markov.links.swap import kept_while_active, linking_chance
from qmux import Repeater
from qmux.nodes import Gates, LocalLink, Node, nodes_of
from qmux.states import PAULIS, Complexes, Floats, to_pauli

_I, _X, _Y, _Z = PAULIS
_CNOT = np.eye(4)[[0, 1, 3, 2]]


class Levels(NamedTuple):
    successes: list[float]
    """Of a round at each level, its local links included."""
    states: list[Floats]
    """After each level: Pauli coefficients with the end node first."""


class Round:
    """One round between these two nodes."""

    def __init__(self, left: Node, right: Node, protocol: str) -> None:
        good = [1] if protocol == "epl" else [0, 1]
        parts = _parts(left, protocol, False)[good], _parts(right, protocol, True)[good]
        self._map = np.einsum("siab,sjcd->ijacbd", *parts).reshape(4, 4, 16, 16)
        self._linked = linking_chance(left) * linking_chance(right)

    def on(self, state: Floats) -> tuple[float, Floats]:
        """Its chance and what it leaves, for two links in this state. The left qubit is first."""
        kept = self._map @ state.ravel() @ state.ravel()
        chance = max(0.0, float(kept[0, 0]))
        return self._linked * chance, kept / chance if chance else kept


def levels(repeater: Repeater, segment: int) -> Levels:
    """For the first segment, or for any other as if it were the last."""
    end, chip = nodes_of(repeater)[:2]
    one_round = Round(*((chip, end) if segment else (end, chip)), repeater.distillation)
    state, found = to_pauli(repeater.segments[segment].state), Levels([], [])
    if segment == repeater.repeaters:  # It is given with the end node's qubit first.
        state = state.T
    for _ in range(repeater.distill):
        chance, state = one_round.on(state)
        found.successes.append(chance)
        found.states.append(state.T if segment else state)
    return found


def ends_need_local_links(repeater: Repeater) -> bool:
    """Whether an end node does its part in a round as the repeater does, with the same hardware."""
    return nodes_of(repeater)[0].local_link is not None


def _transfer(operator: Complexes) -> Floats:
    """Entry [i, k]: how much of component k becomes component i under a one-qubit unitary."""
    images = operator @ PAULIS @ operator.conj().T
    return np.asarray(np.einsum("iab,kba->ik", PAULIS, images).real / 2)


def _parts(node: Node, protocol: str, is_right_node: bool) -> Floats:
    """A node's part in a round. Entry [bit, survivor's component, newer half's, older half's]."""
    before = after = _I
    if protocol == "dejmps":
        before = (_I + 1j * _X) @ _Y / 2**0.5 if is_right_node else (_I - 1j * _X) / 2**0.5
    if is_right_node:
        after = _Y if protocol == "dejmps" else _Z
    pairs = np.einsum("kab,lcd->klacbd", PAULIS, PAULIS).reshape(4, 4, 4, 4)
    # Entry [i, z, k, l]: what the CNOT makes of (k, l) as component i with I or Z on the target.
    gate = np.einsum("izab,klba->izkl", pairs[:, ::3], _CNOT @ pairs @ _CNOT).real / 4
    if node.local_link:
        gate *= _teleported(node.local_link, node.gates)[:, :, None, None]
    parts = np.einsum("sz,izkl->sikl", [[0.5, 0.5], [0.5, -0.5]], gate)
    turn = _transfer(before)
    parts = np.einsum("ji,sikl,ka,lb->sjab", _transfer(after), parts, turn, turn)
    return np.asarray(np.einsum("sjab,abkl->sjkl", parts, _active(node)))


def _teleported(link: LocalLink, gates: Gates) -> Floats:
    """What teleporting the CNOT leaves of component i with I or Z on the target, on average.

    A wrong first bit flips the target, and a wrong second one the control's phase.
    """
    local = to_pauli(link.state).diagonal() * [1, -1, -1, -1]
    gate, bit = 1 - gates.gate_error, 1 - 2 * gates.readout_error
    flip, phase = gate**2 * bit**2, gate**2 * bit
    both = gate**2 * bit**3 * local[2]
    sideways = [phase * local[1], both]
    return np.array([[1, flip * local[3]], sideways, sideways, [gate, flip * local[3]]])


def _active(node: Node) -> Floats:
    """The mean channel of a round's two memories, which age through the same local attempts."""
    speeds, matrices = zip(*modes(node.memory.noise).items(), strict=True)
    kept = [[kept_while_active(node, a + b) for a in speeds] for b in speeds]
    return np.asarray(np.einsum("ij,iak,jbl->abkl", kept, matrices, matrices))
