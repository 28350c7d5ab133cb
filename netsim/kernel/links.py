"""The stored links of a line, in either timing: made, queued and freed, each in constant time.

Nodes are numbered from the left end node, 0, and segment s joins nodes s and s + 1. Each segment
has two *ports*: 2s at its left node and 2s + 1 at its right node. So repeater n has the ports
2n - 1 and 2n. A link has a *half* at each of two ports, and a port queues its halves by age.
"""

from typing import Any, Protocol

import numpy as np

from netsim.kernel import algebra
from netsim.kernel.algebra import State
from netsim.kernel.hardware import Records
from qmux import Repeater
from qmux._runtime.compiled import internal
from qmux.states import Floats, to_pauli

INDEX = np.uint32  # Unsigned, so that compiled code need not test for a negative index.
GONE = -1
"""The `state` of a link whose record is free."""

# The fields that this module needs. Each timing adds its own.
HALF_FIELDS: dict[str, type] = {
    "link": INDEX,
    "port": INDEX,
    "before": INDEX,  # Its neighbours in the port's queue, a ring through the port's own record.
    "after": INDEX,
}
LINK_FIELDS: dict[str, type] = {
    "left": INDEX,  # Its two halves.
    "right": INDEX,
    "before": INDEX,  # Its neighbours by birth, in a ring through record 0.
    "after": INDEX,
    "state": np.int64,  # Its row in `states`.
    "xx": float,  # The signs of the Pauli correction that its right end is due.
    "zz": float,
    "span": np.int32,  # With the next, what weights its luck: see netsim/luck.py.
    "wear": np.float32,
}
COUNTER_FIELDS: dict[str, type] = {
    # Records that were never used, and a list through `after` of those that are free again.
    "unused_link": INDEX,
    "free_link": INDEX,
    "unused_half": INDEX,
    "free_half": INDEX,
    # Remote links.
    "generated": np.int64,
    "used": np.int64,
    "failed": np.int64,
    "expired": np.int64,
}


class Stock(Protocol):
    """The links of a line. Each timing's own `Line` has these."""

    @property
    def repeaters(self) -> int: ...
    @property
    def bell_diagonal(self) -> bool:
        """Whether all states stay so, as such links do under Pauli noise."""

    @property
    def halves(self) -> Records: ...
    @property
    def links(self) -> Records: ...
    @property
    def states(self) -> Floats:
        """Pauli coefficients, left qubit first: each segment's fresh link, then each link's."""

    @property
    def lengths(self) -> Any:
        """Of each queue. Those of the ports come first."""

    @property
    def counters(self) -> Records: ...
    @property
    def accounts(self) -> Floats:
        """Each node's luck: see counting.py."""

    @property
    def notes(self) -> Records: ...
    @property
    def marks(self) -> Floats:
        """The run's, of which there are none unless it counts its luck."""


def fresh_states(repeater: Repeater) -> Floats:
    states = to_pauli([segment.state for segment in repeater.segments])
    states[-1] = states[-1].T.copy()  # A state is given with the end node's qubit first.
    normalized: Floats = states / states[:, :1, :1]
    return normalized


def prepare(line: Stock, fresh: Floats) -> None:
    """Make an empty line of records that are all zero. The first halves stand for the queues."""
    queues = len(line.lengths)
    line.halves["before"][:queues] = line.halves["after"][:queues] = range(queues)
    line.states[: len(fresh)] = fresh
    line.counters["unused_link"], line.counters["unused_half"] = 1, queues


@internal
def node_of(port: int) -> int:
    return (port + 1) >> 1


@internal
def ends(line: Stock, link: int) -> tuple[int, int]:
    """Its two ports."""
    return line.halves[line.links[link].left].port, line.halves[line.links[link].right].port


@internal
def segment_of(line: Stock, link: int) -> int:
    """The first that it spans."""
    return int(np.int64(ends(line, link)[0])) >> 1


@internal
def parts(line: Stock, link: int) -> int:
    """The remote links that it is made of, one for each segment."""
    left, right = ends(line, link)
    return (right - left + 1) >> 1


@internal
def node_holding(line: Stock, half: int) -> np.uintp:
    return np.uintp(node_of(line.halves[half].port))


@internal
def _append(ring: Records, head: int, record: int) -> None:
    last = ring[head].before
    ring[record].before, ring[record].after = last, head
    ring[last].after = ring[head].before = record


@internal
def _unlink(ring: Records, record: int) -> None:
    before, after = ring[record].before, ring[record].after
    ring[before].after, ring[after].before = after, before


@internal
def _new_half(line: Stock, link: int, port: int) -> int:
    counters = line.counters[0]
    half: int = counters.free_half
    if half:
        counters.free_half = line.halves[half].after
    else:
        half = counters.unused_half
        counters.unused_half += 1
    line.halves[half].link, line.halves[half].port = link, port
    return half


@internal
def new_link(line: Stock, segment: int) -> int:
    """A fresh link, which is in no queue yet."""
    counters = line.counters[0]
    link: int = counters.free_link
    if link:
        counters.free_link = line.links[link].after
    else:
        link = counters.unused_link
        counters.unused_link += 1
    record = line.links[link]
    record.left = _new_half(line, link, 2 * segment)
    record.right = _new_half(line, link, 2 * segment + 1)
    record.state = segment
    record.xx = record.zz = 1.0
    record.span, record.wear = 1, 0.0
    _append(line.links, 0, link)
    return link


@internal
def enqueue(line: Stock, link: int, left: int, right: int) -> None:
    """The halves of a finished link, each at the end of a queue."""
    _append(line.halves, left, line.links[link].left)
    _append(line.halves, right, line.links[link].right)
    line.lengths[left] += 1
    line.lengths[right] += 1


@internal
def queued(line: Stock, node: int) -> tuple[int, int]:
    """The lengths of a repeater's two queues."""
    return line.lengths[np.uintp(2 * node - 1)], line.lengths[np.uintp(2 * node)]


@internal
def has_pair(line: Stock, node: int) -> bool:
    left, right = queued(line, node)
    return min(left, right) > 0


@internal
def take(line: Stock, port: int, newest_first: bool) -> int:
    """The half that is next to be matched, out of its queue."""
    head = line.halves[np.uintp(port)]
    half: int = head.before if newest_first else head.after
    _unlink(line.halves, half)
    line.lengths[np.uintp(port)] -= 1
    return half


@internal
def next_half(line: Stock, node: int, length: int, newest_first: bool) -> int:
    """The one to be matched next, given the repeater's signed queue, which is not 0."""
    head = line.halves[np.uintp(2 * node - (length < 0))]
    half: int = head.before if newest_first else head.after
    return half


@internal
def dequeue(line: Stock, half: int, queue: int) -> None:
    _unlink(line.halves, half)
    line.lengths[queue] -= 1


@internal
def free_half(line: Stock, half: int) -> None:
    line.halves[half].after = line.counters[0].free_half
    line.counters[0].free_half = half


@internal
def free_link(line: Stock, link: int) -> None:
    _unlink(line.links, link)
    line.links[link].state = GONE
    line.links[link].after = line.counters[0].free_link
    line.counters[0].free_link = link


@internal
def state_row(line: Stock, link: int) -> np.uintp:
    return np.uintp(line.links[link].state)


@internal
def own_state_row(line: Stock, link: int) -> np.uintp:
    """Room for the link's state, which until now may have been its segment's fresh one."""
    line.links[link].state = line.repeaters + 1 + link
    return state_row(line, link)


@internal
def read_state(line: Stock, link: int) -> State:
    return algebra.state_at(line.states, state_row(line, link))


@internal
def write_state(line: Stock, link: int, state: State) -> None:
    r = line.states[own_state_row(line, link)]
    r[0, 0], r[0, 1], r[0, 2], r[0, 3] = state[0]
    r[1, 0], r[1, 1], r[1, 2], r[1, 3] = state[1]
    r[2, 0], r[2, 1], r[2, 2], r[2, 3] = state[2]
    r[3, 0], r[3, 1], r[3, 2], r[3, 3] = state[3]


@internal
def write_diagonal(line: Stock, link: int, xx: float, yy: float, zz: float) -> None:
    r = line.states[own_state_row(line, link)]
    r[0, 0], r[1, 1], r[2, 2], r[3, 3] = 1.0, xx, yy, zz


@internal
def fidelity(line: Stock, link: int) -> float:
    r = line.states[state_row(line, link)]
    return float(1 - r[1, 1] - r[2, 2] - r[3, 3]) / 4
