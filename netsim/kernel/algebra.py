"""Two-qubit states as their 16 real Pauli coefficients, R[i][j] = Tr(rho s_i x s_j).

Any state and any outcome is handled; nothing assumes Werner states. States are tuples, so that
they stay in registers.
"""

import math
from typing import NamedTuple

import numpy as np

from qmux._runtime import vectors
from qmux._runtime.compiled import internal
from qmux.states import Floats

Row = vectors.Row
State = tuple[Row, Row, Row, Row]

_LONGEST = 1e300  # Of an exposure, since a rate of 0 times infinity must give no decay.


class Memory(NamedTuple):
    """A memory's Bloch vector decays at these rates per coherence time, towards (0, 0, pole)."""

    x: float
    y: float
    z: float
    pole: float


@internal
def _scaled(row: Row, by: Row) -> Row:
    return row[0] * by[0], row[1] * by[1], row[2] * by[2], row[3] * by[3]


@internal
def plus(a: Row, b: Row) -> Row:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@internal
def _dot(a: Row, b: Row) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@internal
def _contracted(row: Row, weights: Row, other: State) -> Row:
    """Sum over the Paulis of the measured qubits, which are the same on both."""
    row = _scaled(row, weights)
    return _dot(row, other[0]), _dot(row, other[1]), _dot(row, other[2]), _dot(row, other[3])


@internal
def state_at(table: Floats, row: np.uintp) -> State:
    r = table[row]
    return (
        (r[0, 0], r[0, 1], r[0, 2], r[0, 3]),
        (r[1, 0], r[1, 1], r[1, 2], r[1, 3]),
        (r[2, 0], r[2, 1], r[2, 2], r[2, 3]),
        (r[3, 0], r[3, 1], r[3, 2], r[3, 3]),
    )


@internal
def _relaxed(row: Row, channel: Row) -> Row:
    shift, x, y, z = channel
    return row[0], x * row[1], y * row[2], z * row[3] + shift * row[0]


@internal
def memory_channel(memory: Memory, exposure: float) -> Row:
    """What `exposure` coherence times do to a Bloch vector: its shift in Z, and three factors."""
    if exposure == 0:
        return 0.0, 1.0, 1.0, 1.0
    exposure = min(exposure, _LONGEST)
    x = math.exp(-memory.x * exposure)
    y = x if memory.y == memory.x else math.exp(-memory.y * exposure)
    z = x if memory.z == memory.x else math.exp(-memory.z * exposure)
    return memory.pole * (1 - z), x, y, z


@internal
def pauli_channel(first: Memory, second: Memory, exposures: tuple[float, float]) -> Row:
    """One channel that does to a Bell-diagonal link what the Pauli noise of two memories does."""
    one, other = min(exposures[0], _LONGEST), min(exposures[1], _LONGEST)
    x = first.x * one + second.x * other
    y = first.y * one + second.y * other
    z = first.z * one + second.z * other
    return memory_channel(Memory(x, y, z, 0.0), 1.0)


@internal
def store(state: State, channel: Row) -> State:
    """Apply a memory channel to the second qubit."""
    return (
        _relaxed(state[0], channel),
        _relaxed(state[1], channel),
        _relaxed(state[2], channel),
        _relaxed(state[3], channel),
    )


@internal
def bell_outcome(
    a: Row, b: Row, contrast: Row, draw_xx: float, draw_zz: float
) -> tuple[Row, float, float]:
    """Measure XX, then ZZ, on two qubits with the Pauli coefficients `a` and `b`.

    Returns the weights of II, XX, YY and ZZ in what is left, and the two outcomes, +1 or -1. The
    draws are uniform. `contrast` is how much of each product is seen, all 1 if that is ideal.

    The outcomes project on (II + xx XX - xx zz YY + zz ZZ) / 4. With `mean` for the means of those
    four products, XX gives xx with the probability `given_xx` / 2, and the two outcomes together
    have the probability (`given_xx` + zz `lean`) / 4.
    """
    mean = _scaled(_scaled(a, b), contrast)
    xx = -1.0 if 2 * draw_xx >= mean[0] + mean[1] else 1.0
    given_xx = mean[0] + xx * mean[1]
    lean = mean[3] - xx * mean[2]
    zz = -1.0 if 2 * draw_zz * given_xx >= given_xx + lean else 1.0
    norm = 1 / (given_xx + zz * lean)
    return _scaled(contrast, (norm, xx * norm, -xx * zz * norm, zz * norm)), xx, zz


@internal
def bell_measure(
    a: State, b: State, contrast: Row, draw_xx: float, draw_zz: float
) -> tuple[State, float, float]:
    """Of the second qubits of `a` and `b`. Returns the first qubits' state, and the outcomes."""
    weights, xx, zz = bell_outcome(a[0], b[0], contrast, draw_xx, draw_zz)
    state = (
        _contracted(a[0], weights, b),
        _contracted(a[1], weights, b),
        _contracted(a[2], weights, b),
        _contracted(a[3], weights, b),
    )
    return state, xx, zz


@internal
def correct(state: State, xx: float, zz: float) -> State:
    """Apply Z to the second qubit if `xx` is -1, and X if `zz` is -1."""
    signs = (1.0, xx, xx * zz, zz)
    return (
        _scaled(state[0], signs),
        _scaled(state[1], signs),
        _scaled(state[2], signs),
        _scaled(state[3], signs),
    )


@internal
def join(
    left: State, local: State, right: State, contrast: Row, draws: Row
) -> tuple[State, float, float]:
    """Join two links through a local one, with a Bell measurement on each chip.

    The chip's qubit is second in `left` and `right`, and the left chip's is second in `local`.
    Returns the state of the outer qubits, and the signs of the correction that it is due.
    """
    half, xx_left, zz_left = bell_measure(left, local, contrast, draws[0], draws[1])
    whole, xx_right, zz_right = bell_measure(half, right, contrast, draws[2], draws[3])
    return whole, xx_left * xx_right, zz_left * zz_right


@internal
def mirrored(r: State) -> State:
    """With its two qubits exchanged."""
    return (
        (r[0][0], r[1][0], r[2][0], r[3][0]),
        (r[0][1], r[1][1], r[2][1], r[3][1]),
        (r[0][2], r[1][2], r[2][2], r[3][2]),
        (r[0][3], r[1][3], r[2][3], r[3][3]),
    )


@internal
def store_both(state: State, first: Row, second: Row) -> State:
    """Apply a memory channel to each qubit."""
    return store(mirrored(store(mirrored(state), first)), second)


@internal
def depolarize(state: State, keep: float) -> State:
    """keep * rho + (1 - keep) I/4."""
    first, rest = (1.0, keep, keep, keep), (keep, keep, keep, keep)
    return (
        _scaled(state[0], first),
        _scaled(state[1], rest),
        _scaled(state[2], rest),
        _scaled(state[3], rest),
    )
