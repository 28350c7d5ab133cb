"""Counts a run's luck, if its plan has batches. netsim/luck.py says what the sums are.

A segment keeps its luck so far. A repeater notes that of its two segments whenever its queue
changes, and books what has come since then with the weights that it had.
"""

import numpy as np

from netsim import luck, run
from netsim.kernel.hardware import Records, for_the_latest_line, record_type
from netsim.luck import AGE, FIRST, LEFT, LINKED, LOCAL, PARTS, PER_NODE, QUEUE, WEAR
from netsim.run import LINKS, STATE, TIME
from qmux import Repeater
from qmux._runtime.compiled import internal
from qmux.states import Floats

# A node's *account* is a row of its sums, which goes on with its odds.
_ODDS, COLUMNS = PER_NODE, PER_NODE + luck.ODDS
_LINKING, _PER_STEP, _PROMISE = _ODDS + luck.LINKING, _ODDS + luck.PER_STEP, _ODDS + luck.PROMISE
_FIRST_COEFFICIENT = STATE.start
# A repeater's *note* is of the moment when its queue last changed.
_NOTE = record_type(
    length=np.int64,  # Of its signed queue. The others mean nothing while this is 0.
    left=float,  # The luck of its two segments until then.
    right=float,
    parts=float,  # Of the link that is next to be swapped.
    age=float,
)

starts_a_batch = internal(run.starts_a_batch)
of_round = internal(luck.of_round)
_of_wear = internal(luck.of_wear)
_odds_of = for_the_latest_line(luck.odds_of)


def empty_accounts(repeaters: int) -> Floats:
    """The right end node has one too, which is in no mark."""
    return np.zeros((repeaters + 2, COLUMNS))


def empty_notes(repeaters: int) -> Records:
    return np.zeros(repeaters + 1, _NOTE)


def enter_odds(accounts: Floats, line: Repeater, plan: run.Plan) -> None:
    if plan.batches:
        accounts[:, _ODDS:COLUMNS] = _odds_of(line)


@internal
def book(account: Floats, note: Records, left: float, right: float) -> None:
    """What has come since a repeater's note, given the luck so far of its two segments."""
    length, new_left, new_right = note.length, left - note.left, right - note.right
    if not length:
        return
    # Which side is awaited cannot be predicted, and this needs no branch.
    awaited = new_left if length > 0 else new_right
    account[np.uintp(LEFT + (length < 0))] += awaited
    account[QUEUE] += length * (new_left - new_right)
    account[PARTS] += note.parts * awaited
    account[AGE] += note.age * awaited


@internal
def local_link(accounts: Floats, index: int, node: Records, needed: float, span: int) -> None:
    """Of an operation at the node with this index, on which a link with this span depends."""
    if not node.local_scale:  # A local link that is certain, or none, has no luck.
        return
    account, linked = accounts[np.uintp(index)], needed <= node.c_local
    account[LOCAL] += linked - node.local_chance * min(needed, node.c_local)
    account[LINKED] += accounts[np.uintp(span), _PROMISE] * (linked - account[_LINKING])


@internal
def swap(
    accounts: Floats,
    index: int,
    node: Records,
    needed: float,
    pair: tuple[Records, Records],
    waited: float,
) -> None:
    """One that has just been drawn, of two links whose halves have `waited` so many steps."""
    if not node.local_scale:
        return
    (a, b), account, linked = pair, accounts[np.uintp(index)], needed <= node.c_local
    span = (a.span + b.span) * (min(a.span, b.span) > 0)
    local_link(accounts, index, node, needed, span)
    before = float(a.wear) + float(b.wear) + account[_PER_STEP] * waited
    wear, of_wear = _of_wear(account[_ODDS:], before, needed, linked)
    account[WEAR] += accounts[np.uintp(span), _PROMISE] * of_wear
    a.span = b.span = span * linked
    a.wear = b.wear = wear


@internal
def mark(row: Floats, links: int, seconds: float, totals: Floats, accounts: Floats) -> None:
    """All accounts must be up to date."""
    row[LINKS], row[TIME] = links, seconds
    for place in range(_FIRST_COEFFICIENT, FIRST):
        row[place] = totals[place]
    for node in range(len(accounts) - 1):
        for kind in range(PER_NODE):
            row[FIRST + PER_NODE * node + kind] = accounts[node, kind]
