"""Where the nodes and the heralding stations stand along a fibre, and the loss between them.

Every place is in km from the left end node. A *span* is the fibre between two neighbouring sites,
and a *segment* is that between two neighbouring nodes. A segment's two *arms* lead from its nodes
to its station.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from qmux._inputs import checks

MIDPOINTS = "midpoints"
# Places are often sums of lengths, so those within this share of the distance count as one.
_SAME_PLACE = 1e-12


class Span(NamedTuple):
    start: float
    end: float
    loss: float
    """In dB, spread evenly over the span."""


class Stretch(NamedTuple):
    """The fibre of one segment."""

    start: float
    station: float
    end: float
    length: float
    arms: tuple[float, float]
    """In km, the left one first."""
    losses: tuple[float, float]
    """Of those arms, in dB."""


class Route(NamedTuple):
    """The parameters of `Optics` that describe the fibre in the ground."""

    distance: float
    attenuation: float
    sites: tuple[float, ...] | None
    losses: tuple[float, ...] | None
    positions: tuple[float, ...] | None
    stations: tuple[float, ...] | str | None

    def check(self) -> None:
        """Refuse what is wrong whatever the number of repeaters."""
        _check_order("sites", self.sites or (), self.distance)
        _check_order("positions", self.positions or (), self.distance)
        count = len(self.sites or ())
        if self.losses is not None and len(self.losses) != count + 1:
            each = f"one loss in dB for each span, which makes {count + 1} with {count} in sites"
            raise checks.refuse("losses", list(self.losses), each)

    @property
    def repeaters(self) -> int | None:
        """Their number, if it follows from the route."""
        if self.sites is None:
            return None
        return len(self.sites if self.positions is None else self.positions)

    @property
    def spans(self) -> tuple[Span, ...]:
        """From the left. Without sites the whole fibre is one span."""
        ends = list(pairwise([0.0, *(self.sites or ()), self.distance]))
        losses = self.losses or [self.attenuation * (end - start) for start, end in ends]
        return tuple(Span(*both, loss) for both, loss in zip(ends, losses, strict=True))

    @property
    def total_loss(self) -> float:
        """In dB, from end node to end node."""
        return self._loss(0.0, self.distance)

    def lengths(self, repeaters: int) -> tuple[float, ...]:
        """Of the segments in km, from the left."""
        if self.positions is None and self.sites is None:  # Differences would not be all equal.
            return (self.distance / (repeaters + 1),) * (repeaters + 1)
        return tuple(end - start for start, end in pairwise(self._nodes(repeaters)))

    @lru_cache(maxsize=64)  # noqa: B019 (a route is a few numbers, and a search copies it often)
    def stretches(self, repeaters: int) -> tuple[Stretch, ...]:
        """One for each segment, from the left.

        >>> route = Route(100, 0.2, sites=(30,), losses=(9, 14), positions=None, stations=None)
        >>> route.stretches(repeaters=0)[0]
        Stretch(start=0.0, station=30, end=100, length=100.0, arms=(30.0, 70), losses=(9.0, 14.0))
        """
        ends = list(pairwise(self._nodes(repeaters)))
        parts = zip(ends, self.lengths(repeaters), self._stations(ends), strict=True)
        return tuple(self._stretch(*both, length, station) for both, length, station in parts)

    def rival_stations(self, repeaters: int) -> tuple[float, ...] | None:
        """The default stations, but with each tie settled to the right. None if there is no tie."""
        if self.stations is not None or self.sites is None:
            return None
        nearest = [self._nearest_to_midpoint(*ends) for ends in pairwise(self._nodes(repeaters))]
        return tuple(each[-1] for each in nearest) if max(map(len, nearest)) > 1 else None

    def stretch(self, start: float, station: float, end: float) -> Stretch:
        """Of a segment between any two places."""
        return self._stretch(start, end, end - start, station)

    def _nodes(self, repeaters: int) -> list[float]:
        if self.positions is not None:
            if len(self.positions) != repeaters:
                raise checks.refuse(
                    "positions",
                    list(self.positions),
                    f"one length for each of repeaters = {repeaters}. To sweep over positions, "
                    "give a list of such lists",
                )
            inner = self.positions
        elif self.sites is None or not repeaters:
            inner = tuple(self.distance * n / (repeaters + 1) for n in range(1, repeaters + 1))
        elif len(inner := self.sites) != repeaters:
            raise checks.refuse(
                "repeaters",
                repeaters,
                f"left out, as a repeater stands at each of the {len(inner)} in sites. To use "
                "only some of them, give those as positions",
            )
        return [0.0, *inner, self.distance]

    def _stations(self, ends: Sequence[tuple[float, float]]) -> Sequence[float | None]:
        """None stands for the segment's midpoint, where the two arms are exactly equal."""
        if isinstance(self.stations, tuple):
            return self._given_stations(self.stations, ends)
        if self.stations == MIDPOINTS or self.sites is None:
            return [None] * len(ends)
        return [self._nearest_to_midpoint(start, end)[0] for start, end in ends]

    def _given_stations(
        self, stations: tuple[float, ...], ends: Sequence[tuple[float, float]]
    ) -> list[float]:
        if len(stations) != len(ends):
            each = f'one place for each segment, which makes {len(ends)}, or else "{MIDPOINTS}"'
            raise checks.refuse("stations", list(stations), each)
        inside = []
        for number, (station, (start, end)) in enumerate(zip(stations, ends, strict=True), 1):
            inside.append(min(max(station, start), end))
            if abs(inside[-1] - station) > _SAME_PLACE * self.distance:
                raise checks.refuse(
                    "stations",
                    list(stations),
                    f"such that each lies in its own segment, but station {number} is at "
                    f"{station:g} km, and segment {number} runs from {start:g} to {end:g} km",
                )
        return inside

    def _nearest_to_midpoint(self, start: float, end: float) -> list[float]:
        """Among the segment's sites and nodes. If two are as near, the left one comes first."""
        places = [start, *(site for site in self.sites or () if start < site < end), end]
        offsets = {place: abs(place - (start + end) / 2) for place in places}
        least = min(offsets.values()) + _SAME_PLACE * self.distance
        return [place for place in places if offsets[place] <= least]

    def _stretch(self, start: float, end: float, length: float, station: float | None) -> Stretch:
        if station is None:
            station, arms = start + length / 2, (length / 2, length / 2)
        else:
            arms = station - start, end - station
        losses = self._loss(start, arms[0]), self._loss(station, arms[1])
        return Stretch(start, station, end, length, arms, losses)

    def _loss(self, start: float, length: float) -> float:
        """In dB, of so many km to the right of `start`."""
        if self.losses is None:
            return self.attenuation * length
        end = start + length
        return math.fsum(
            span.loss * (shared / (span.end - span.start))
            for span in self.spans
            if (shared := min(end, span.end) - max(start, span.start)) > 0
        )


def transmission(loss: float) -> float:
    """The share of the light that is left after so many dB."""
    return float(10 ** (-loss / 10))


def _check_order(name: str, places: tuple[float, ...], distance: float) -> None:
    if all(a < b for a, b in pairwise([0, *places, distance])):
        return
    inside = f"in rising order, and inside the fibre of distance = {distance:g} km"
    if 1e-3 * max(places) < distance < min(places):
        inside += "; if these are metres, end the list with the unit m"
    raise checks.refuse(name, list(places), inside)
