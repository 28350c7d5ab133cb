"""The ways to place repeaters that a search may try: at the huts of a route, or evenly spaced."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import chain, product
from typing import Any, NamedTuple, Protocol

from experiments.searching.route.costs import PRICES_OF_NOISE, Costs, Path
from experiments.searching.route.huts import Own, huts_of, own_values
from qmux import Repeater
from qmux._runtime.showing import counted
from qmux.nodes import positions_of
from qmux.route import MIDPOINTS

# The model's choice is rarely more than a few places from the best, so this many are simulated.
_PROPOSED = 3
# Of the lines that differ from a leader in one hut, so many have as many repeaters, so many have
# one more, and so many one fewer.
_NEARBY = {0: 8, 1: 2, -1: 2}


class Placing(NamedTuple):
    own: tuple[Own, ...]
    """One entry for each repeater, from the left."""
    keywords: Mapping[str, Any]
    """Those of a `Repeater` that put its nodes and stations in their places."""


class Ground(Protocol):
    counts: range
    """The numbers of repeaters that the user allows."""
    is_capped: bool
    """Whether `max_repeaters` rules out a number that would otherwise be tried."""

    def proposals(self, count: int) -> list[Placing]:
        """The most promising first. A direct link is proposed even if it is not allowed."""

    def nearby(self, line: Repeater) -> list[Placing]:
        """Those that differ from this line in one hut or in one station."""

    def placing_of(self, line: Repeater) -> Placing: ...


class EvenSpacing:
    """A line without sites. With no `most`, its repeaters stay as they are."""

    def __init__(self, hardware: Repeater, most: int | None) -> None:
        self._hardware = hardware
        given, self.is_capped = hardware.repeaters, bool(most)
        self.counts = range(given, given + 1) if most is None else range(most + 1)

    def proposals(self, count: int) -> list[Placing]:
        if count == self._hardware.repeaters:
            return [Placing(own_values(self._hardware), {})]
        if self._hardware.optics is None:  # Without a fibre, other segments are not known.
            return []
        stations = MIDPOINTS if self._hardware.optics.stations == MIDPOINTS else None
        return [Placing(({},) * count, {"positions": None, "stations": stations})]

    def nearby(self, line: Repeater) -> list[Placing]:
        return []

    def placing_of(self, line: Repeater) -> Placing:
        return self.proposals(line.repeaters)[0]


class AlongRoute:
    """`hardware` has the number of chips that a repeater is likely to get."""

    def __init__(
        self, hardware: Repeater, hold: Collection[str], most: int | None, *, shares_chips: bool
    ) -> None:
        assert hardware.optics is not None
        self._optics, self._huts = hardware.optics, huts_of(hardware, hold)
        self._costs = Costs(hardware, self._huts, shares_chips)
        least = sum(hut.is_required for hut in self._huts)
        if most is not None and most < least:
            huts = counted(least, "hut")
            raise ValueError(f"max_repeaters = {most} is too few, as {huts} must have a repeater")
        most = len(self._huts) if most is None else min(len(self._huts), most)
        self.counts = range(least, most + 1)
        self.is_capped = self.counts[-1] < len(self._huts)
        if "repeaters" in hold:
            self.is_capped = False
            self.counts = range(hardware.repeaters, hardware.repeaters + 1)

    def proposals(self, count: int) -> list[Placing]:
        found = [
            (path, self._cheapest_stations(path, price))
            for price, paths in self._cheapest.items()
            for path in (paths[count] if count else [()])
        ]
        return [self._placing(*each) for each in dict.fromkeys(found)]

    def nearby(self, line: Repeater) -> list[Placing]:
        path, price = self._path_of(line), PRICES_OF_NOISE[0]
        found = [(path, other) for other in self._other_stations(path, _stations_of(line))]
        others = sorted(self._other_paths(path), key=lambda each: self._costs.cost(each, price))
        for more, most in _NEARBY.items():
            paths = [each for each in others if len(each) == len(path) + more][:most]
            found += [(each, self._cheapest_stations(each, price)) for each in paths]
        return [self._placing(*each) for each in found]

    def placing_of(self, line: Repeater) -> Placing:
        return self._placing(self._path_of(line), _stations_of(line))

    @cached_property
    def _cheapest(self) -> dict[float, dict[int, list[Path]]]:
        return {price: self._costs.cheapest(price, _PROPOSED) for price in PRICES_OF_NOISE}

    def _path_of(self, line: Repeater) -> Path:
        used = positions_of(line)
        return tuple(index for index, hut in enumerate(self._huts) if hut.km in used)

    def _other_paths(self, path: Path) -> Iterator[Path]:
        """With one repeater added, taken away, or moved to any other hut."""
        optional = [{index} for index in path if not self._huts[index].is_required]
        empty = [{index} for index in range(len(self._huts)) if index not in path]
        for taken, added in product(chain(optional, [set()]), chain(empty, [set()])):
            other = tuple(sorted(set(path) - taken | added))
            if other != path and len(other) in self.counts:
                yield other

    def _cheapest_stations(self, path: Path, price: float) -> tuple[float, ...]:
        return tuple(
            min(crossings, key=lambda each: each.cost(price)).station
            for crossings in self._costs.crossings(path)
        )

    def _other_stations(
        self, path: Path, stations: tuple[float, ...]
    ) -> Iterator[tuple[float, ...]]:
        """With one station at the next place on either side that has any advantage."""
        for index, crossings in enumerate(self._costs.crossings(path)):
            places = sorted(each.station for each in crossings)
            left = [km for km in places if km < stations[index]]
            right = [km for km in places if km > stations[index]]
            for km in (*left[-1:], *right[:1]):
                yield (*stations[:index], km, *stations[index + 1 :])

    def _placing(self, path: Path, stations: tuple[float, ...]) -> Placing:
        """What the route implies anyway is left out, as it is when a route file is read."""
        huts = [self._huts[index] for index in path]
        places = tuple(hut.km for hut in huts)
        positions = None if places in ((), self._optics.sites) else places
        usual = self._optics.route._replace(positions=positions, stations=None)
        given = self._optics.stations
        if given == MIDPOINTS or (given and len(given) == len(stations)):
            chosen = given
        elif stations == tuple(each.station for each in usual.stretches(len(huts))):
            chosen = None
        else:
            chosen = stations
        return Placing(tuple(hut.own for hut in huts), {"positions": positions, "stations": chosen})


def _stations_of(line: Repeater) -> tuple[float, ...]:
    return tuple(each.station for each in line.segments if each.station is not None)
