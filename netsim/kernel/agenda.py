"""The earliest of many times, kept up to date in a binary tree.

Each time has an *owner*, such as a segment, numbered from 0. Entry 1 is the root, entry i is the
earlier of entries 2i and 2i + 1, and the `size` owners' own entries follow from entry `size` on.
That is a power of two. The *sibling* of entry i, which has the same parent, is i ^ 1.
"""

import numpy as np

from netsim.kernel.hardware import Records, record_type
from qmux._runtime.compiled import internal

Agenda = Records
Entry = tuple[float, float]
_ENTRY = record_type(time=float, owner=float)
_TIME, _OWNER = 0, 1


def empty(count: int) -> Agenda:
    return np.full(2 << (count - 1).bit_length(), np.inf, _ENTRY)


@internal
def size_of(agenda: Agenda) -> int:
    return len(agenda) >> 1


@internal
def earliest(agenda: Agenda) -> float:
    return float(agenda[1].time)


@internal
def first(agenda: Agenda) -> int:
    """The owner of that time. Of several, the lowest."""
    # By way of an unsigned type, which tells the compiler that it is no negative index.
    return int(np.int64(np.uint32(agenda[1].owner)))


@internal
def time_of(agenda: Agenda, size: int, owner: int) -> float:
    return float(agenda[np.uintp(size + owner)].time)


@internal
def bring_forward(agenda: Agenda, time: float) -> None:
    for place in range(len(agenda)):
        agenda[place].time -= time


@internal
def is_tied(agenda: Agenda, size: int, owner: int) -> bool:
    """Whether the earliest time, which is this owner's, is another one's too."""
    place, tied = size + owner, False
    while place > 1:
        tied |= agenda[np.uintp(place ^ 1)].time == agenda[1].time
        place >>= 1
    return tied


@internal
def _earlier(a: Entry, b: Entry) -> Entry:
    """Of two entries with the same time, the one with the lower owner.

    The processor cannot predict which one wins. So this only ever chooses between two floats, which
    needs no branch, and for that an owner is a float too. With a plain `a if a < b else b`, a chain
    of 64 repeaters takes about a fifth longer.
    """
    owner_if_a = a[_OWNER] if a[_TIME] <= b[_TIME] else np.inf
    owner_if_b = b[_OWNER] if b[_TIME] <= a[_TIME] else np.inf
    return _least(a[_TIME], b[_TIME]), _least(owner_if_a, owner_if_b)


@internal
def _least(a: float, b: float) -> float:
    return b if b < a else a


@internal
def enter(agenda: Agenda, size: int, owner: int, time: float) -> None:
    """Change an owner's time, and with it the entries on the way from its own to the root."""
    place, entry = size + owner, (time, float(owner))
    agenda[np.uintp(place)].time, agenda[np.uintp(place)].owner = entry
    while place > 1:
        sibling = agenda[np.uintp(place ^ 1)]
        entry = _earlier(entry, (sibling.time, sibling.owner))
        place >>= 1
        agenda[np.uintp(place)].time, agenda[np.uintp(place)].owner = entry
