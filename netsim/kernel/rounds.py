"""One round of distillation on two links' Pauli coefficients, with sampled outcomes.

A node's part is a CNOT from the newer link's half to the older one's, which it then measures. In a
repeater that CNOT is teleported, so three bits are measured in all. For each of the 8 outcomes the
part is linear, and a `table` holds that map: `gates.round_weights` derives it. The map is sparse,
as the newer half's Pauli i comes from only two of its Paulis before the part.
"""

from typing import NamedTuple

import numpy as np

from netsim.kernel import algebra
from netsim.kernel.algebra import Row, State
from netsim.kernel.gates import BEFORE_FIRST_CNOT
from qmux._runtime.compiled import internal, separate
from qmux.states import Floats

Draws = tuple[float, float, float]


class Reading(NamedTuple):
    """The last bit of each node's part, in the order in which they were measured."""

    first: int
    second: int
    chances: tuple[float, float]
    """That each had of being 1."""


@internal
def _sources(i: int, state: State) -> tuple[Row, Row]:
    """The two rows of a state from which its first qubit's Pauli i comes."""
    alone, with_z = BEFORE_FIRST_CNOT[i]
    return state[alone[1]], state[with_z[1]]


@internal
def _dot(table: Floats, outcome: int, i: int, with_z: int, row: Row) -> float:
    """Sum over the older half's four Paulis."""
    w = table[np.uintp(outcome), i, with_z]
    return float((w[0] * row[0] + w[1] * row[1]) + (w[2] * row[2] + w[3] * row[3]))


@internal
def _sample(table: Floats, with_i: Row, with_z: Row, draws: Draws) -> tuple[int, float]:
    """Bit by bit, given the older half's components together with the newer half's I and Z.

    An outcome's chance has eight terms, which differ from those of outcome 0 only by the signs in
    `gates.round_weights`. Terms with the sign of a bit that is not yet drawn cancel. Returns the
    outcome, and the chance that its last bit had of being 1.
    """
    alone, seen = _terms(table, 0, with_i), _terms(table, 1, with_z)
    first = draws[0] >= _chance_of_zero(alone[0], seen[0])
    first_sign = 1.0 - 2.0 * first
    ii, xx, yy, zz = algebra.plus(alone, _times(seen, first_sign))
    second = draws[1] >= _chance_of_zero(ii, xx)
    second_sign = 1.0 - 2.0 * second
    zero = _chance_of_zero(ii + second_sign * xx, first_sign * (zz + second_sign * yy))
    return 4 * first + 2 * second + (draws[2] >= zero), 1 - zero


@internal
def _terms(table: Floats, with_z: int, row: Row) -> Row:
    w = table[0, 0, with_z]
    return w[0] * row[0], w[1] * row[1], w[2] * row[2], w[3] * row[3]


@internal
def _chance_of_zero(either: float, lean: float) -> float:
    return (either + lean) / (2 * either)


@internal
def _times(row: Row, factor: float) -> Row:
    return row[0] * factor, row[1] * factor, row[2] * factor, row[3] * factor


@internal
def _after_first(table: Floats, outcome: int, i: int, newer: State, older: State) -> State:
    """The second node's two halves, newer first, with component i of the first node's survivor.

    `older` has its first node second.
    """
    one, other = _sources(i, newer)
    x = (
        _dot(table, outcome, i, 0, older[0]),
        _dot(table, outcome, i, 0, older[1]),
        _dot(table, outcome, i, 0, older[2]),
        _dot(table, outcome, i, 0, older[3]),
    )
    y = (
        _dot(table, outcome, i, 1, older[0]),
        _dot(table, outcome, i, 1, older[1]),
        _dot(table, outcome, i, 1, older[2]),
        _dot(table, outcome, i, 1, older[3]),
    )
    return (
        algebra.plus(_times(x, one[0]), _times(y, other[0])),
        algebra.plus(_times(x, one[1]), _times(y, other[1])),
        algebra.plus(_times(x, one[2]), _times(y, other[2])),
        algebra.plus(_times(x, one[3]), _times(y, other[3])),
    )


@internal
def _component(table: Floats, outcome: int, i: int, pair: State) -> float:
    one, other = _sources(i, pair)
    return _dot(table, outcome, i, 0, one) + _dot(table, outcome, i, 1, other)


@internal
def _after_second(table: Floats, outcome: int, pair: State) -> Row:
    """The second node's survivor, from its two halves."""
    return (
        _component(table, outcome, 0, pair),
        _component(table, outcome, 1, pair),
        _component(table, outcome, 2, pair),
        _component(table, outcome, 3, pair),
    )


@separate
def measure(
    newer: State, older: State, tables: tuple[Floats, Floats], draws: tuple[Draws, Draws]
) -> tuple[State, Reading]:
    """Both nodes' parts, the first qubit's node first. Returns the survivor and the two bits."""
    older = algebra.mirrored(older)
    alone = older[0]
    with_i, with_z = _times(alone, newer[0][0]), _times(alone, newer[3][0])
    first, first_chance = _sample(tables[0], with_i, with_z, draws[0])
    pairs = (
        _after_first(tables[0], first, 0, newer, older),
        _after_first(tables[0], first, 1, newer, older),
        _after_first(tables[0], first, 2, newer, older),
        _after_first(tables[0], first, 3, newer, older),
    )
    second, second_chance = _sample(tables[1], pairs[0][0], pairs[0][3], draws[1])
    top = _after_second(tables[1], second, pairs[0])
    state = (
        _times(top, 1 / top[0]),
        _times(_after_second(tables[1], second, pairs[1]), 1 / top[0]),
        _times(_after_second(tables[1], second, pairs[2]), 1 / top[0]),
        _times(_after_second(tables[1], second, pairs[3]), 1 / top[0]),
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
    return _times(unscaled, 1 / unscaled[0]), Reading(
        first & 1, second & 1, (0.5, 1 - zero / either)
    )


@internal
def _turned(row: Row, sign: float) -> Row:
    """A quarter turn about X if `sign` is 1. If it is -1, a Y and then the turn back."""
    return row[0], sign * row[1], -row[3], sign * row[2]


@internal
def rotated(r: State) -> State:
    """DEJMPS's rotations of both qubits, after the right one's Y."""
    r = algebra.mirrored(
        (_turned(r[0], -1), _turned(r[1], -1), _turned(r[2], -1), _turned(r[3], -1))
    )
    return algebra.mirrored(
        (_turned(r[0], 1), _turned(r[1], 1), _turned(r[2], 1), _turned(r[3], 1))
    )
