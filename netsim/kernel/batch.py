"""The density matrices of successful swaps, computed a batch at a time.

No state influences the queue, so the event loop only notes each swap's memory channels and random
draws. The algebra then runs in one loop without branches, which the compiler vectorizes. A batch
is one flat array with rows of a constant length, so that the compiler can see they do not overlap.
"""

from netsim.kernel import algebra
from netsim.kernel.algebra import Memory, Row
from netsim.kernel.hardware import Hardware
from netsim.run import FIDELITY, STATE
from qmux.compiled import inlined, separate
from qmux.states import Floats

SIZE = 64
_ROW = SIZE + 8  # Rows a power of two apart would compete for the same cache lines.
_LEFT, _RIGHT, _DRAWS, _STATE = 0, 4, 8, 12
SLOTS = (_STATE + 16) * _ROW
_FIRST_COEFFICIENT = STATE.start


@inlined
def _write(batch: Floats, row: int, link: int, values: Row) -> None:
    batch[row * _ROW + link] = values[0]
    batch[(row + 1) * _ROW + link] = values[1]
    batch[(row + 2) * _ROW + link] = values[2]
    batch[(row + 3) * _ROW + link] = values[3]


@inlined
def _read(batch: Floats, row: int, link: int) -> Row:
    at = row * _ROW + link
    return batch[at], batch[at + _ROW], batch[at + 2 * _ROW], batch[at + 3 * _ROW]


@inlined
def enter(
    batch: Floats, link: int, memory: Memory, side: int, queued: float, fresh: float, draws: Row
) -> None:
    """Note a swap, given the exposures of the link queued on `side` and of its fresh partner."""
    row = _RIGHT if side > 0 else _LEFT
    _write(batch, row, link, algebra.memory_channel(memory, queued))
    _write(batch, _LEFT + _RIGHT - row, link, algebra.memory_channel(memory, fresh))
    _write(batch, _DRAWS, link, draws)


@separate
def _swap_all(hardware: Hardware, batch: Floats, count: int) -> None:
    for link in range(count):
        left = algebra.store(hardware.remote, _read(batch, _LEFT, link))
        right = algebra.store(hardware.remote, _read(batch, _RIGHT, link))
        draws = _read(batch, _DRAWS, link)
        state = algebra.swap(left, hardware.local, right, hardware.contrast, draws)
        state = algebra.depolarize(state, hardware.lambda_static)
        _write(batch, _STATE, link, state[0])
        _write(batch, _STATE + 4, link, state[1])
        _write(batch, _STATE + 8, link, state[2])
        _write(batch, _STATE + 12, link, state[3])


@separate
def deliver(
    hardware: Hardware,
    batch: Floats,
    count: int,
    delivered: int,
    discard: int,
    totals: Floats,
    log: Floats,
) -> None:
    """Swap the `count` latest of `delivered` links; add them to the totals and the log."""
    _swap_all(hardware, batch, count)
    first = delivered - count
    for link in range(max(0, discard - first), count):
        for i in range(16):
            totals[_FIRST_COEFFICIENT + i] += batch[(_STATE + i) * _ROW + link]
    for link in range(min(count, len(log) - first)):
        state = batch[_STATE * _ROW + link :: _ROW]
        log[first + link, FIDELITY] = (state[0] - state[5] - state[10] - state[15]) / 4
        for i in range(log.shape[1] - _FIRST_COEFFICIENT):
            log[first + link, _FIRST_COEFFICIENT + i] = state[i]
