"""The density matrices of successful swaps, computed a batch at a time.

No state influences the queue, so the event loop only notes each swap's times of decay and random
draws. The algebra then runs in one loop without branches, which the compiler vectorizes. A batch
is one flat array with rows of a constant length, so that the compiler can see they do not overlap.
"""

from typing import NamedTuple

import numpy as np

from netsim.kernel import algebra
from netsim.kernel.algebra import Row, State, plus
from netsim.kernel.single.hardware import FlatHardware
from netsim.run import FIDELITY, STATE, STATES_AT_ONCE
from qmux._runtime.compiled import internal, separate
from qmux.states import Floats

_SIZE = STATES_AT_ONCE
_ROW = _SIZE + 8  # Rows a power of two apart would compete for the same cache lines.
_LEFT, _RIGHT, _DRAWS, _STATE = 0, 4, 8, 12
# Two rows each hold the coherence times of the left and the right half. _LEFT and _RIGHT are the
# memory channels that follow from them.
_ON_CHIPS, _AT_ENDS = 28, 30
_FLIP = 32  # It is -1 if the correction holds an X, and otherwise 1.
_FIRST_COEFFICIENT = STATE.start


class Swap(NamedTuple):
    left: float
    """Coherence times for which the repeater's half of the left link has decayed."""
    right: float
    draws: Row


@internal
def _at(row: int, link: int) -> np.uintp:
    """Unsigned, since the test for a negative index keeps a loop from being vectorized."""
    return np.uintp(row * _ROW + link)


@internal
def _write(batch: Floats, row: int, link: int, values: Row) -> None:
    batch[_at(row, link)] = values[0]
    batch[_at(row + 1, link)] = values[1]
    batch[_at(row + 2, link)] = values[2]
    batch[_at(row + 3, link)] = values[3]


@internal
def _read(batch: Floats, row: int, link: int) -> Row:
    return (
        batch[_at(row, link)],
        batch[_at(row + 1, link)],
        batch[_at(row + 2, link)],
        batch[_at(row + 3, link)],
    )


@internal
def _write_state(batch: Floats, link: int, state: State) -> None:
    _write(batch, _STATE, link, state[0])
    _write(batch, _STATE + 4, link, state[1])
    _write(batch, _STATE + 8, link, state[2])
    _write(batch, _STATE + 12, link, state[3])


@internal
def _read_state(batch: Floats, link: int) -> State:
    return (
        _read(batch, _STATE, link),
        _read(batch, _STATE + 4, link),
        _read(batch, _STATE + 8, link),
        _read(batch, _STATE + 12, link),
    )


def empty() -> Floats:
    return np.empty((_FLIP + 1) * _ROW)


@internal
def enter_ends(batch: Floats, exposures: tuple[float, float], delivered: int) -> None:
    """Note the coherence times of a delivery's two end halves, before its swap is entered."""
    link = (delivered - 1) & (_SIZE - 1)
    batch[_at(_AT_ENDS, link)], batch[_at(_AT_ENDS + 1, link)] = exposures


@internal
def enter(
    hardware: FlatHardware,
    batch: Floats,
    swap: Swap,
    delivered: int,
    discard: int,
    totals: Floats,
    log: Floats,
) -> None:
    """Note the swap of delivery number `delivered`, unless it is part of the warm-up."""
    if delivered <= 0:
        return
    link = (delivered - 1) & (_SIZE - 1)
    batch[_at(_ON_CHIPS, link)], batch[_at(_ON_CHIPS + 1, link)] = swap.left, swap.right
    _write(batch, _DRAWS, link, swap.draws)
    if link == _SIZE - 1:
        _deliver(hardware, batch, _SIZE, delivered, discard, totals, log)


@internal
def finish(
    hardware: FlatHardware, batch: Floats, delivered: int, discard: int, totals: Floats, log: Floats
) -> None:
    _deliver(hardware, batch, max(delivered, 0) % _SIZE, delivered, discard, totals, log)


@separate
def _find_channels(memory: algebra.Memory, batch: Floats, row: int, count: int) -> None:
    """Fill _LEFT and _RIGHT from the coherence times in `row` and the next.

    The younger link of a pair is mostly new, and so has decayed for just as long as the one
    before it. Reusing that channel saves half of the exponentials.
    """
    latest, of_younger = 0.0, algebra.memory_channel(memory, 0.0)
    for link in range(count):
        left, right = batch[_at(row, link)], batch[_at(row + 1, link)]
        if min(left, right) != latest:
            latest = min(left, right)
            of_younger = algebra.memory_channel(memory, latest)
        of_older = algebra.memory_channel(memory, max(left, right))
        shift = (_RIGHT - _LEFT) * (right < left)  # A branch here could not be predicted.
        _write(batch, _LEFT + shift, link, of_younger)
        _write(batch, _RIGHT - shift, link, of_older)


@separate
def _swap_all(hardware: FlatHardware, batch: Floats, count: int, lambda_static: float) -> None:
    for link in range(count):
        left = algebra.store(hardware.left, _read(batch, _LEFT, link))
        right = algebra.store(hardware.right, _read(batch, _RIGHT, link))
        draws = _read(batch, _DRAWS, link)
        state, xx, zz = algebra.join(left, hardware.local, right, hardware.contrast, draws)
        state = algebra.correct(state, xx, zz)
        _write_state(batch, link, algebra.depolarize(state, lambda_static))
        batch[_at(_FLIP, link)] = zz


@separate
def _decay_ends(batch: Floats, count: int, lambda_static: float) -> None:
    """The end nodes' noise comes before the right one's correction, which the states already have.

    An X turns the pole that damping leads to upside down. The rest of the noise commutes with it.
    """
    for link in range(count):
        shift, x, y, z = _read(batch, _RIGHT, link)
        left, right = _read(batch, _LEFT, link), (shift * batch[_at(_FLIP, link)], x, y, z)
        state = algebra.store_both(_read_state(batch, link), left, right)
        _write_state(batch, link, algebra.depolarize(state, lambda_static))


@internal
def _add_up(batch: Floats, start: int, end: int, totals: Floats) -> None:
    """Link after link, with the 16 sums in registers."""
    sums = totals[_FIRST_COEFFICIENT:]
    i, x = (sums[0], sums[1], sums[2], sums[3]), (sums[4], sums[5], sums[6], sums[7])
    y, z = (sums[8], sums[9], sums[10], sums[11]), (sums[12], sums[13], sums[14], sums[15])
    for link in range(start, end):
        i, x = plus(i, _read(batch, _STATE, link)), plus(x, _read(batch, _STATE + 4, link))
        y, z = plus(y, _read(batch, _STATE + 8, link)), plus(z, _read(batch, _STATE + 12, link))
    for place, value in enumerate(i + x + y + z):
        sums[place] = value


@separate
def _deliver(
    hardware: FlatHardware,
    batch: Floats,
    count: int,
    delivered: int,
    discard: int,
    totals: Floats,
    log: Floats,
) -> None:
    """Swap the `count` latest of `delivered` links; add them to the totals and the log."""
    _find_channels(hardware.memory, batch, _ON_CHIPS, count)
    # Damping does not commute with the static noise, which comes after the end nodes' decay.
    _swap_all(hardware, batch, count, 1.0 if hardware.end_rate else hardware.lambda_static)
    if hardware.end_rate:
        _find_channels(hardware.memory, batch, _AT_ENDS, count)
        _decay_ends(batch, count, hardware.lambda_static)
    first = delivered - count
    _add_up(batch, max(0, discard - first), count, totals)
    for link in range(min(count, len(log) - first)):
        state = batch[_STATE * _ROW + link :: _ROW]
        log[first + link, FIDELITY] = (state[0] - state[5] - state[10] - state[15]) / 4
        for i in range(log.shape[1] - _FIRST_COEFFICIENT):
            log[first + link, _FIRST_COEFFICIENT + i] = state[i]
