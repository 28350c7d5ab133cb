"""What swaps and rounds of distillation do to the states of a line's links, in either timing."""

import numpy as np

from netsim.kernel import algebra, counting, links, rounds, rows
from netsim.kernel.algebra import Row, State
from netsim.kernel.hardware import Hardware, Records, contrast_of, memory_of
from netsim.kernel.links import Stock
from netsim.kernel.rounds import Draws
from qmux._runtime.compiled import internal

Exposures = tuple[float, float]
"""The coherence times of decay that a left half and a right half are due."""


@internal
def join(
    hardware: Hardware,
    line: Stock,
    node: Records,
    pair: tuple[int, int],
    joined: int,
    exposures: Exposures,
    outcomes: Row,
) -> State:
    """Swap a pair of links, whose measured halves are due so many coherence times of decay.

    The link `joined` gets the correction that is then due. Its state is returned and not written,
    as the swap's static noise is still to come.
    """
    left, right = pair
    to_left = algebra.memory_channel(memory_of(node), exposures[0])
    to_right = algebra.memory_channel(memory_of(node), exposures[1])
    first = rows.store_second(links.read_state(line, left), to_left)
    local, contrast = algebra.state_at(hardware.local_states, node.kind), contrast_of(node)
    half, xx_left, zz_left = rows.bell_measure(first, local, contrast, outcomes[0], outcomes[1])
    second = rows.store_first(links.read_state(line, right), to_right)
    state, xx_right, zz_right = rows.bell_measure(half, second, contrast, outcomes[2], outcomes[3])
    xx, zz = xx_left * xx_right, zz_left * zz_right
    a, b = line.links[left], line.links[right]
    line.links[joined].xx, line.links[joined].zz = a.xx * b.xx * xx, a.zz * b.zz * zz
    return state


@internal
def join_diagonals(
    line: Stock, node: Records, left: int, right: int, joined: int, exposure: float
) -> None:
    """The same state as `join` and the static noise give, without products that are 0.

    All outcomes then give that one state after their correction, so it is applied at once. The
    decay of the two measured halves multiplies, so `exposure` is the sum of theirs.
    """
    decay = algebra.memory_channel(memory_of(node), exposure)
    a, b = line.states[links.state_row(line, left)], line.states[links.state_row(line, right)]
    xx = node.swap_xx * a[1, 1] * b[1, 1] * decay[1]
    yy = node.swap_yy * a[2, 2] * b[2, 2] * decay[2]
    zz = node.swap_zz * a[3, 3] * b[3, 3] * decay[3]
    links.write_diagonal(line, joined, xx, yy, zz)


@internal
def has_damping(hardware: Hardware, line: Stock, link: int) -> bool:
    """Damping does not commute with a swap's static noise, so what is due has to come first."""
    left, right = holders(hardware, line, link)
    return bool(left.pole or right.pole)


@internal
def holders(hardware: Hardware, line: Stock, link: int) -> tuple[Records, Records]:
    """The nodes that hold its two halves."""
    left = hardware.nodes[links.node_holding(line, line.links[link].left)]
    right = hardware.nodes[links.node_holding(line, line.links[link].right)]
    return left, right


@internal
def decayed(hardware: Hardware, line: Stock, link: int, state: State, due: Exposures) -> State:
    """A link's state after the decay that its two halves are due."""
    left, right = holders(hardware, line, link)
    to_left = algebra.memory_channel(memory_of(left), due[0])
    to_right = algebra.memory_channel(memory_of(right), due[1])
    return rows.store_second(rows.store_first(state, to_left), to_right)


@internal
def distil(
    hardware: Hardware,
    line: Stock,
    pair: tuple[int, int],
    exposures: tuple[Exposures, Exposures],
    bits: tuple[Draws, Draws],
    right_first: bool,
    epl: bool,
) -> tuple[bool, float]:
    """Both nodes' parts in a round. Returns whether its outcome is good, and its luck.

    `pair` and `exposures` have the newer link first, and `bits` has the left node's draws first.
    The node that has its local link first measures first, which decides each draw's use.
    """
    (newer, older), (newer_due, older_due) = pair, exposures
    left_node, right_node = holders(hardware, line, newer)
    tables = hardware.round_weights[left_node.kind], hardware.round_weights[right_node.kind]
    if right_first:
        tables, bits = (tables[1], tables[0]), (bits[1], bits[0])
    # At the end, the right node's Z under EPL, or its Y under DEJMPS, makes the ideal result Psi-.
    zz_sign = 1.0 if epl else -1.0

    if line.bell_diagonal:
        memories = memory_of(left_node), memory_of(right_node)
        one = _diagonal(line, newer, algebra.pauli_channel(*memories, newer_due), epl)
        other = _diagonal(line, older, algebra.pauli_channel(*memories, older_due), epl)
        r, reading = rounds.measure_diagonals(one, other, tables, bits)
        links.write_diagonal(line, newer, -r[1], -zz_sign * r[2], zz_sign * r[3])
    else:
        control = _prepared(hardware, line, newer, newer_due, right_first, epl)
        target = _prepared(hardware, line, older, older_due, right_first, epl)
        state, reading = rounds.measure(control, target, tables, bits)
        state = algebra.mirrored(state) if right_first else state
        links.write_state(line, newer, algebra.correct(state, -1.0, zz_sign))
    first, second, chances = reading
    # DEJMPS keeps equal bits, and EPL only two ones.
    is_good = bool(first == second and (first or not epl))
    weight = 1 << np.int64(line.links[newer].level)
    return is_good, weight * counting.of_round(epl, first, second, chances)


@internal
def _prepared(
    hardware: Hardware, line: Stock, link: int, due: Exposures, right_first: bool, epl: bool
) -> State:
    """A link as the CNOTs find it, with the qubit of the node that measures first in front."""
    state = decayed(hardware, line, link, links.read_state(line, link), due)
    state = state if epl else rounds.rotated(state)
    return algebra.mirrored(state) if right_first else state


@internal
def _diagonal(line: Stock, link: int, decay: Row, epl: bool) -> Row:
    """The same for a Bell-diagonal link, on which DEJMPS's rotations exchange YY and ZZ."""
    r = line.states[links.state_row(line, link)]
    xx, yy, zz = r[1, 1] * decay[1], r[2, 2] * decay[2], r[3, 3] * decay[3]
    return (1.0, xx, yy, zz) if epl else (1.0, -xx, zz, -yy)
