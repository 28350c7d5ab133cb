"""The places where a route can have a repeater, and what the user has said about each."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from qmux import Repeater
from qmux.nodes import positions_of

Own = Mapping[str, Any]
"""The values that one repeater has of its own."""


class Hut(NamedTuple):
    km: float
    is_required: bool
    own: Own
    """What a repeater has if it stands here, whichever other huts have one."""


def is_on_a_route(line: Repeater) -> bool:
    return line.optics is not None and line.optics.sites is not None


def own_values(line: Repeater) -> tuple[Own, ...]:
    """Of each of its repeaters, from the left."""
    return tuple((line.nodes or {}).get(number, {}) for number in range(1, line.repeaters + 1))


def huts_of(line: Repeater, hold: Collection[str]) -> tuple[Hut, ...]:
    """Those that may have a repeater, from the left.

    >>> line = Repeater(distance=90, sites=[20, 50, 70], positions=[50])
    >>> [hut.km for hut in huts_of(line, hold=())], huts_of(line, hold=["positions"])
    ([20.0, 50.0, 70.0], (Hut(km=50.0, is_required=True, own={}),))
    """
    assert line.optics is not None
    standing = dict(zip(positions_of(line), own_values(line), strict=True))
    # A list of stations has one for each of the present segments, and would fit no others.
    if "positions" in hold or isinstance(line.optics.stations, tuple):
        return tuple(Hut(km, True, own) for km, own in standing.items())
    answers = line.answers
    return tuple(
        Hut(km, answers.get(km, False), standing.get(km, {}))
        for km in sorted({*(line.optics.sites or ()), *standing})
        if answers.get(km, True)
    )
