"""Counts a run's luck, if its plan has batches. netsim/luck.py says what the sums are.

A segment keeps its luck so far. A repeater notes that of its two segments whenever its queue
changes, and books what has come since then with the weights that it had.
"""

import numpy as np

from netsim import luck, run
from netsim.kernel.hardware import Records, for_the_latest_line
from netsim.luck import AGE, FIRST, LEFT, LINKED, LOCAL, PARTS, PER_NODE, QUEUE, WEAR
from netsim.run import LINKS, STATE, TIME
from qmux import Repeater
from qmux._runtime.compiled import internal
from qmux.states import Floats

# A node's *account* is a row of its sums, which goes on with these, and then with its odds.
_NOTED_LEFT, _NOTED_RIGHT, LENGTH, NEXT_PARTS, NEXT_AGE = range(PER_NODE, PER_NODE + 5)
_ODDS = NEXT_AGE + 1
_LINKING, _PER_STEP, _PROMISE = _ODDS + luck.LINKING, _ODDS + luck.PER_STEP, _ODDS + luck.PROMISE
_FIRST_COEFFICIENT = STATE.start

starts_a_batch = internal(run.starts_a_batch)
of_round = internal(luck.of_round)
_of_wear = internal(luck.of_wear)
_odds_of = for_the_latest_line(luck.odds_of)


def empty_accounts(repeaters: int) -> Floats:
    """The right end node has one too, which is in no mark."""
    return np.zeros((repeaters + 2, _ODDS + luck.ODDS))


def enter_odds(accounts: Floats, line: Repeater, plan: run.Plan) -> None:
    if plan.batches:
        accounts[:, _ODDS:] = _odds_of(line)


@internal
def clear(accounts: Floats) -> None:
    for node in range(len(accounts)):
        for kind in range(_ODDS):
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
