"""The luck of one repeater's remote attempts.

Its loop is so short that every sum shows in its time. So a step only adds each side's luck to one
of three rows, by which side is awaited, and a mark works out the sums from those.
"""

import numpy as np

from netsim import luck
from netsim.kernel import counting
from netsim.kernel.clock import Moment, seconds
from netsim.kernel.single.hardware import FlatHardware
from netsim.kernel.single.queues import LEFT, RIGHT
from netsim.kernel.tally import Tally
from qmux._runtime.compiled import internal
from qmux.states import Floats

REPEATER = 1
# The three rows lie in two more columns of the accounts. Another array would slow the loop down.
_AWAITS_RIGHT, _AWAITS_NEITHER, _AWAITS_LEFT = range(3)
_ON_LEFT, _ON_RIGHT = counting.COLUMNS, counting.COLUMNS + 1


def empty_accounts() -> Floats:
    return np.zeros((3, _ON_RIGHT + 1))


@internal
def clear(accounts: Floats) -> None:
    for node in range(len(accounts)):
        accounts[node, _ON_LEFT] = accounts[node, _ON_RIGHT] = 0.0
        for kind in range(luck.PER_NODE):
            accounts[node, kind] = 0.0


@internal
def generated(
    hardware: FlatHardware,
    accounts: Floats,
    length: int,
    attempts: tuple[float, float],
    new: tuple[int, int],
) -> None:
    """The attempts of both sides while the signed queue had this length, and their new links."""
    left = new[LEFT] - hardware.left_chance * attempts[LEFT]
    right = new[RIGHT] - hardware.right_chance * attempts[RIGHT]
    row = np.uintp(_AWAITS_NEITHER + min(max(length, -1), 1))
    accounts[row, _ON_LEFT] += left
    accounts[row, _ON_RIGHT] += right
    accounts[REPEATER, luck.QUEUE] += length * (left - right)


@internal
def mark(
    hardware: FlatHardware, accounts: Floats, row: Floats, books: Tally, now: Moment, totals: Floats
) -> None:
    for side in (LEFT, RIGHT):
        rows = accounts[:, _ON_LEFT + side]
        accounts[side, luck.SEGMENT] = rows[0] + rows[1] + rows[2]
    accounts[REPEATER, luck.LEFT] = accounts[_AWAITS_LEFT, _ON_LEFT]
    accounts[REPEATER, luck.RIGHT] = accounts[_AWAITS_RIGHT, _ON_RIGHT]
    counting.mark(row, books.delivered, seconds(hardware, books.origin, now), totals, accounts)
