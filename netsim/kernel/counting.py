"""Counts a run's luck, if its plan has batches. netsim/luck.py says what the sums are.

A segment keeps its luck so far. A repeater notes that of its two segments whenever its queue
changes, and books what has come since then with the weights that it had.
"""

import numpy as np

from netsim import luck, run
from netsim.kernel.hardware import Records
from netsim.luck import AGE, FIRST, LATE, LEFT, LOCAL, PARTS, PER_NODE, QUEUE
from netsim.run import LINKS, STATE, TIME
from qmux._runtime.compiled import internal
from qmux.states import Floats

# A node's *account* is a row of its sums, which goes on with these.
_NOTED_LEFT, _NOTED_RIGHT, LENGTH, NEXT_PARTS, NEXT_AGE = range(PER_NODE, PER_NODE + 5)
_FIRST_COEFFICIENT = STATE.start

starts_a_batch = internal(run.starts_a_batch)
of_round = internal(luck.of_round)
_of_local_link = internal(luck.of_local_link)


def empty_accounts(repeaters: int) -> Floats:
    """The right end node has one too, which is in no mark."""
    return np.zeros((repeaters + 2, NEXT_AGE + 1))


@internal
def clear(accounts: Floats) -> None:
    for node in range(len(accounts)):
        for kind in range(accounts.shape[1]):
            accounts[node, kind] = 0.0


@internal
def book(account: Floats, left: float, right: float) -> None:
    """Bring a repeater up to date, given the luck so far of its two segments."""
    new_left, new_right = left - account[_NOTED_LEFT], right - account[_NOTED_RIGHT]
    account[_NOTED_LEFT], account[_NOTED_RIGHT] = left, right
    length = account[LENGTH]
    if not length:
        return
    # Which side is awaited cannot be predicted, and this needs no branch.
    awaited = new_left if length > 0 else new_right
    account[np.uintp(LEFT + (length < 0))] += awaited
    account[QUEUE] += length * (new_left - new_right)
    account[PARTS] += account[NEXT_PARTS] * awaited
    account[AGE] += account[NEXT_AGE] * awaited


@internal
def local_link(account: Floats, node: Records, needed: float) -> None:
    if not node.local_scale:  # A local link that is certain, or none, has no luck.
        return
    plain, late = _of_local_link(
        node.local_chance, min(needed, node.c_local), needed <= node.c_local
    )
    account[LOCAL] += plain
    account[LATE] += late


@internal
def mark(row: Floats, links: int, seconds: float, totals: Floats, accounts: Floats) -> None:
    """All accounts must be up to date."""
    row[LINKS], row[TIME] = links, seconds
    for place in range(_FIRST_COEFFICIENT, FIRST):
        row[place] = totals[place]
    for node in range(len(accounts) - 1):
        for kind in range(PER_NODE):
            row[FIRST + PER_NODE * node + kind] = accounts[node, kind]
