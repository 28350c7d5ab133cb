"""The mean state of a link at each level, and the chance of each round.

Without idle decay, the links of one level are independent and alike, and a round is linear in each
of its two. So the mean states of the inputs give the mean state of the survivor.
"""

from typing import NamedTuple

import numpy as np

from markov.links.modes import modes
from markov.links.swap import Speed, kept_outside_queues, swap_success
from qmux import Repeater
from qmux.nodes import nodes_of
from qmux.states import PAULIS, Complexes, Floats, to_pauli

_I, _X, _Y, _Z = PAULIS
_CNOT = np.eye(4)[[0, 1, 3, 2]]


class Levels(NamedTuple):
    successes: list[float]
    """Of a round at each level, its local links included."""
    states: list[Floats]
    """After each level: Pauli coefficients with the end node first."""


def levels(repeater: Repeater, segment: int) -> Levels:
    """For the first segment, or for any other as if it were the last."""
    side, ends_on_chips = min(segment, 1), ends_need_local_links(repeater)
    end, chip = (
        _parts(repeater, side == 1, on_chips=ends_on_chips),
        _parts(repeater, side == 0, on_chips=True),
    )
    good = [1] if repeater.distillation == "epl" else [0, 1]
    linked = swap_success(p_local=repeater.chances.local, c_local=repeater.c_local)
    linked **= 2 if ends_on_chips else 1
    state, found = to_pauli(repeater.segments[segment].state), Levels([], [])
    if 0 < segment < repeater.repeaters:  # Its left qubit is first, and the last one's is not.
        state = state.T
    for _ in range(repeater.distill):
        pair = np.einsum("ac,bd->abcd", state, state)
        kept = np.einsum("siab,sjcd,abcd->ij", end[good], chip[good], pair, optimize=True)
        chance = max(0.0, float(kept[0, 0]))
        state = kept / chance if chance else kept
        found.successes.append(linked * chance)
        found.states.append(state)
    return found


def ends_need_local_links(repeater: Repeater) -> bool:
    """Whether an end node does its part in a round as the repeater does, with the same hardware."""
    return nodes_of(repeater)[0].local_link is not None


def _transfer(operator: Complexes) -> Floats:
    """Entry [i, k]: how much of component k becomes component i under a one-qubit unitary."""
    images = operator @ PAULIS @ operator.conj().T
    return np.asarray(np.einsum("iab,kba->ik", PAULIS, images).real / 2)


def _parts(repeater: Repeater, is_right_node: bool, on_chips: bool) -> Floats:
    """A node's part in a round. Entry [bit, survivor's component, newer half's, older half's]."""
    before = after = _I
    if repeater.distillation == "dejmps":
        before = (_I + 1j * _X) @ _Y / 2**0.5 if is_right_node else (_I - 1j * _X) / 2**0.5
    if is_right_node:
        after = _Y if repeater.distillation == "dejmps" else _Z
    pairs = np.einsum("kab,lcd->klacbd", PAULIS, PAULIS).reshape(4, 4, 4, 4)
    # Entry [i, z, k, l]: what the CNOT makes of (k, l) as component i with I or Z on the target.
    gate = np.einsum("izab,klba->izkl", pairs[:, ::3], _CNOT @ pairs @ _CNOT).real / 4
    if on_chips:
        gate *= _teleported(repeater)[:, :, None, None]
    parts = np.einsum("sz,izkl->sikl", [[0.5, 0.5], [0.5, -0.5]], gate)
    turn = _transfer(before)
    parts = np.einsum("ji,sikl,ka,lb->sjab", _transfer(after), parts, turn, turn)
    return np.asarray(np.einsum("sjab,abkl->sjkl", parts, _active(repeater)) if on_chips else parts)


def _teleported(repeater: Repeater) -> Floats:
    """What teleporting the CNOT leaves of component i with I or Z on the target, on average.

    A wrong first bit flips the target, and a wrong second one the control's phase.
    """
    local = to_pauli(repeater.fresh_local_state).diagonal() * [1, -1, -1, -1]
    gate, bit = 1 - repeater.gate_error, 1 - 2 * repeater.readout_error
    flip, phase = gate**2 * bit**2, gate**2 * bit
    both = gate**2 * bit**3 * local[2]
    sideways = [phase * local[1], both]
    return np.array([[1, flip * local[3]], sideways, sideways, [gate, flip * local[3]]])


def _active(repeater: Repeater) -> Floats:
    """The mean channel of a round's two memories, which age through the same local attempts."""
    speeds, matrices = zip(*modes(repeater.noise).items(), strict=True)

    def mean_factor(speed: float) -> float:
        return kept_outside_queues(repeater, repeater.c_local, Speed(speed)) if speed else 1.0

    kept = [[mean_factor(a + b) for a in speeds] for b in speeds]
    return np.asarray(np.einsum("ij,iak,jbl->abkl", kept, matrices, matrices))
