"""algebra.py on whole rows of a state, with one instruction for four numbers and the same bits.

A line needs this, as it works on one link at a time. A single repeater is quicker with algebra.py,
which the compiler applies to four links at once.
"""

from netsim.kernel import algebra
from netsim.kernel.algebra import Row, State
from qmux._runtime.compiled import internal
from qmux._runtime.vectors import plus, times
from qmux.states import Floats


@internal
def multiple(row: Row, factor: float) -> Row:
    return times(row, (factor, factor, factor, factor))


@internal
def mixed(one: Row, weight: float, other: Row, other_weight: float) -> Row:
    return plus(multiple(one, weight), multiple(other, other_weight))


@internal
def weighted_sum(weights: Row | Floats, r: State) -> Row:
    return plus(
        mixed(r[0], weights[0], r[1], weights[1]), mixed(r[2], weights[2], r[3], weights[3])
    )


@internal
def _relaxed(row: Row, channel: Row) -> Row:
    shift, x, y, z = channel
    return plus(times(row, (1.0, x, y, z)), multiple((0.0, 0.0, 0.0, shift), row[0]))


@internal
def store_first(r: State, channel: Row) -> State:
    """Apply a memory channel to the first qubit."""
    shift, x, y, z = channel
    return r[0], multiple(r[1], x), multiple(r[2], y), mixed(r[3], z, r[0], shift)


@internal
def store_second(r: State, channel: Row) -> State:
    return (
        _relaxed(r[0], channel),
        _relaxed(r[1], channel),
        _relaxed(r[2], channel),
        _relaxed(r[3], channel),
    )


@internal
def corrected(r: State, decay: Row, xx: float, zz: float) -> State:
    """`store_second` and then `algebra.correct`, in one pass."""
    return store_second(r, times(decay, (zz, xx, xx * zz, zz)))


@internal
def bell_measure(
    a: State, b: State, contrast: Row, draw_xx: float, draw_zz: float
) -> tuple[State, float, float]:
    """As `algebra.bell_measure`, but of the second qubit of `a` and the first of `b`."""
    alone = algebra.mirrored(b)[0]
    weights, xx, zz = algebra.bell_outcome(a[0], alone, contrast, draw_xx, draw_zz)
    state = (
        weighted_sum(times(a[0], weights), b),
        weighted_sum(times(a[1], weights), b),
        weighted_sum(times(a[2], weights), b),
        weighted_sum(times(a[3], weights), b),
    )
    return state, xx, zz


@internal
def depolarize(r: State, keep: float) -> State:
    first = times(r[0], (1.0, keep, keep, keep))
    return first, multiple(r[1], keep), multiple(r[2], keep), multiple(r[3], keep)
