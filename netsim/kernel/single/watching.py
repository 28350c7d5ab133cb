"""The luck of one repeater's remote attempts.

Its loop is so short that every sum shows in its time. So a step only adds each side's luck to one
of three rows, by which side is awaited, and a mark works out the sums from those.
"""

import numpy as np

from netsim import luck
from netsim.kernel import counting
from netsim.kernel.single.hardware import FlatHardware
from netsim.kernel.single.queues import LEFT, RIGHT
from qmux._runtime.compiled import internal
from qmux.states import Floats

REPEATER = 1
_AWAITS_RIGHT, _AWAITS_NEITHER, _AWAITS_LEFT = range(3)


def empty_rows() -> Floats:
    return np.zeros((3, 2))


@internal
def clear(accounts: Floats, rows: Floats) -> None:
    for row in range(len(rows)):
        rows[row, LEFT] = rows[row, RIGHT] = 0.0
    for node in range(len(accounts)):
        for kind in range(luck.PER_NODE):
            accounts[node, kind] = 0.0


@internal
def generated(
    hardware: FlatHardware,
    accounts: Floats,
    rows: Floats,
    length: int,
    attempts: tuple[float, float],
    new: tuple[int, int],
) -> None:
    """The attempts of both sides while the signed queue had this length, and their new links."""
    left = new[LEFT] - hardware.left_chance * attempts[LEFT]
    right = new[RIGHT] - hardware.right_chance * attempts[RIGHT]
    row = np.uintp(_AWAITS_NEITHER + min(max(length, -1), 1))
    rows[row, LEFT] += left
    rows[row, RIGHT] += right
    accounts[REPEATER, luck.QUEUE] += length * (left - right)


@internal
def mark(
    accounts: Floats, rows: Floats, into: Floats, links: int, seconds: float, totals: Floats
) -> None:
    for side in (LEFT, RIGHT):
        accounts[side, luck.SEGMENT] = rows[0, side] + rows[1, side] + rows[2, side]
    accounts[REPEATER, luck.LEFT] = rows[_AWAITS_LEFT, LEFT]
    accounts[REPEATER, luck.RIGHT] = rows[_AWAITS_RIGHT, RIGHT]
    counting.mark(into, links, seconds, totals, accounts)
