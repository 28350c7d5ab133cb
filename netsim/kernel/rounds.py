"""One round of distillation on two links' Pauli coefficients, with sampled outcomes.

A node's part is a CNOT from the newer link's half to the older one's, which it then measures. In a
repeater that CNOT is teleported, so three bits are measured in all. For each of the 8 outcomes the
part is linear, and a `table` holds that map: `gates.round_weights` derives it. The map is sparse,
as the newer half's Pauli i comes from only two of its Paulis before the part.
"""

import math
from typing import NamedTuple

import numpy as np

from netsim.kernel import algebra
from netsim.kernel.algebra import Row, State
from netsim.kernel.gates import BEFORE_FIRST_CNOT
from netsim.kernel.rows import mixed, multiple, weighted_sum
from qmux._runtime.compiled import internal
from qmux._runtime.vectors import plus, times
from qmux.states import Floats

Draws = tuple[float, float, float]


class Reading(NamedTuple):
    """The last bit of each node's part, in the order in which they were measured."""

    first: int
    second: int
    chances: tuple[float, float]
    """That each had of being 1."""


@internal
def _sample(table: Floats, with_i: Row, with_z: Row, draws: Draws) -> tuple[int, float]:
    """Bit by bit, given the older half's components together with the newer half's I and Z.

    An outcome's chance has eight terms, which differ from those of outcome 0 only by the signs in
    `gates.round_weights`. Terms with the sign of a bit that is not yet drawn cancel. Returns the
    outcome, and the chance that its last bit had of being 1.
    """
    alone, seen = _terms(table, 0, with_i), _terms(table, 1, with_z)
    first, first_sign = _bit(draws[0], alone[0], seen[0])
    ii, xx, yy, zz = plus(alone, multiple(seen, first_sign))
    second, second_sign = _bit(draws[1], ii, xx)
    either, lean = ii + second_sign * xx, first_sign * (zz + second_sign * yy)
    last, _ = _bit(draws[2], either, lean)
    return 4 * first + 2 * second + last, (1 - lean / either) / 2


@internal
def _terms(table: Floats, with_z: int, row: Row) -> Row:
    w = table[0, 0, with_z]
    return times((w[0], w[1], w[2], w[3]), row)


@internal
def _bit(draw: float, either: float, lean: float) -> tuple[bool, float]:
    """One that is 0 with the chance (either + lean) / (2 either), and its sign, (-1)^bit.

    A sign that is worked out from the bit would be compiled to a branch, which cannot be predicted.
    """
    excess = 2 * draw * either - (either + lean)
    return excess >= 0, -math.copysign(1.0, excess)


@internal
def _teleported(table: Floats, outcome: int, older: State) -> State:
    """The older link's first qubit is measured. The newer half's communication qubit replaces it.

    The table's entries for the newer half's Y and Z only repeat those for its X and I.
    """
    w = table[np.uintp(outcome)]
    return (
        weighted_sum(w[0, 0], older),
        weighted_sum(w[1, 0], older),
        weighted_sum(w[1, 1], older),
        weighted_sum(w[0, 1], older),
    )


@internal
def _gate_factor(table: Floats) -> float:
    """What the error of the first CNOT leaves of a Pauli. Only II is spared."""
    return float(len(table) * table[0, 3, 0, 0])


@internal
def _after_cnot(newer: Row, other: Row, gate: float) -> Row:
    """The newer half's Paulis, from its own before the CNOT and its communication qubit's."""
    (i, x, y, z), (other_i, other_x, other_y, other_z) = newer, other
    alone = times(times(newer, (1.0, 1.0, 1.0, gate)), (other_i, other_x, other_x, other_i))
    with_z = times(times((z, y, x, i), (1.0, 1.0, -1.0, 1.0)), (other_z, other_y, other_y, other_z))
    return plus(alone, with_z)


@internal
def _after_both_cnots(newer: State, other: State, gates: tuple[float, float]) -> State:
    """The same four sums for the first node, whose terms are now rows over the second node."""
    (i, x, y, z), (other_i, other_x, other_y, other_z), gate = newer, other, gates[1]
    return (
        plus(_after_cnot(i, other_i, gate), _after_cnot(z, other_z, gate)),
        plus(_after_cnot(x, other_x, gate), _after_cnot(y, other_y, gate)),
        mixed(_after_cnot(y, other_x, gate), 1.0, _after_cnot(x, other_y, gate), -1.0),
        mixed(_after_cnot(z, other_i, gate), gates[0], _after_cnot(i, other_z, gate), 1.0),
    )


@internal
def measure(
    newer: State, older: State, tables: tuple[Floats, Floats], draws: tuple[Draws, Draws]
) -> tuple[State, Reading]:
    """Both nodes' parts, the first qubit's node first. Returns the survivor and the two bits."""
    i, z, alone = newer[0], newer[3], algebra.mirrored(older)[0]
    first, first_chance = _sample(tables[0], multiple(alone, i[0]), multiple(alone, z[0]), draws[0])
    half = _teleported(tables[0], first, older)
    with_i, with_z = mixed(half[0], i[0], half[3], z[0]), mixed(half[0], i[3], half[3], z[3])
    second, second_chance = _sample(tables[1], with_i, with_z, draws[1])
    both = algebra.mirrored(_teleported(tables[1], second, algebra.mirrored(half)))
    r = _after_both_cnots(newer, both, (_gate_factor(tables[0]), _gate_factor(tables[1])))
    norm = 1 / r[0][0]
    state = (
        multiple(r[0], norm),
        multiple(r[1], norm),
        multiple(r[2], norm),
        multiple(r[3], norm),
    )
    return state, Reading(first & 1, second & 1, (first_chance, second_chance))


@internal
def _diagonal_term(
    tables: tuple[Floats, Floats], outcomes: tuple[int, int], i: int, with_z: int, a: Row, b: Row
) -> float:
    """One of the two terms of the survivor's Pauli i on both qubits.

    A Bell-diagonal link, local ones included, only correlates a Pauli with itself. So the older
    half's Pauli j is that of the communication qubit, and both nodes take the same entry.
    """
    _, own, j = BEFORE_FIRST_CNOT[i][with_z]
    first = tables[0][np.uintp(outcomes[0]), i, with_z, j]
    second = tables[1][np.uintp(outcomes[1]), i, with_z, j]
    return float(first * second * a[own] * b[j])


@internal
def _diagonal(
    tables: tuple[Floats, Floats], outcomes: tuple[int, int], i: int, a: Row, b: Row
) -> float:
    alone = _diagonal_term(tables, outcomes, i, 0, a, b)
    return alone + _diagonal_term(tables, outcomes, i, 1, a, b)


@internal
def measure_diagonals(
    a: Row, b: Row, tables: tuple[Floats, Floats], draws: tuple[Draws, Draws]
) -> tuple[Row, Reading]:
    """The same for Bell-diagonal links, newer `a` and older `b`. Only the last bit is biased."""
    first = 4 * (draws[0][0] >= 0.5) + 2 * (draws[0][1] >= 0.5) + (draws[0][2] >= 0.5)
    second = 4 * (draws[1][0] >= 0.5) + 2 * (draws[1][1] >= 0.5)
    # The survivor's II is the chance of an outcome. Its second term changes sign with the last bit.
    either = 2 * _diagonal_term(tables, (first, second), 0, 0, a, b)
    zero = _diagonal(tables, (first, second), 0, a, b)
    second += draws[1][2] * either >= zero
    unscaled = (
        _diagonal(tables, (first, second), 0, a, b),
        _diagonal(tables, (first, second), 1, a, b),
        _diagonal(tables, (first, second), 2, a, b),
        _diagonal(tables, (first, second), 3, a, b),
    )
    reading = Reading(first & 1, second & 1, (0.5, 1 - zero / either))
    return multiple(unscaled, 1 / unscaled[0]), reading


@internal
def _turned_back(row: Row) -> Row:
    """A Y, and then a quarter turn backwards about X."""
    return times((row[0], row[1], row[3], row[2]), (1.0, -1.0, -1.0, -1.0))


@internal
def rotated(r: State) -> State:
    """DEJMPS's rotations: the right qubit is turned back, and the left one forwards."""
    i, x, y, z = _turned_back(r[0]), _turned_back(r[1]), _turned_back(r[2]), _turned_back(r[3])
    return i, x, multiple(z, -1.0), y
