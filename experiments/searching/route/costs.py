"""A rough model of a route, which proposes the huts and stations that are worth simulating.

Each possible segment has two costs: the time that it needs for a link, and the noise that it adds.
Both add up along a line, so a dynamic programme can find the cheapest lines for every number of
repeaters. The model only has to put lines in about the right order. None of its figures is shown.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from experiments.searching.route.huts import Hut
from experiments.searching.route.sharing import NEED_GROWS_AS
from markov.interface import at_best
from qmux import Repeater, heralding
from qmux.hardware import Hardware
from qmux.route import MIDPOINTS, Stretch
from qmux.segments import LEAST_PROBABILITY, Segment, detected

PRICES_OF_NOISE = (5.0, 100.0)
"""The share of key that is lost for each share of the Werner parameter. The first holds for good
links, and the second near the threshold of key."""
# A chain is slowed by every segment, but most by the slowest. So their times are raised to this
# power before they are added, unless chips can be moved to where they are needed.
_SLOWEST_COUNTS_MOST = 3
_OF_A_SWAP = ("lambda_static", "gate_error", "readout_error", "c_local", "n_coh_active")
# Costs that agree to so many digits are equal, and the usual station then wins.
_DIGITS = 9
_DECAYED = 1e50  # In coherence times, and so that a power of it stays finite.

Path = tuple[int, ...]
"""The huts that have a repeater, by their index."""


class Crossing(NamedTuple):
    """One segment, with its station at one place."""

    station: float
    seconds: float
    """For each link, with the chips that its nodes are likely to have."""
    noise: float
    """About the share of the Werner parameter that it costs, with half of each of its swaps."""

    def cost(self, price: float) -> float:
        return round(math.log(self.seconds) + math.log1p(price * self.noise), _DIGITS)


class _Node(NamedTuple):
    km: float
    hardware: Hardware | None
    """None for an end node."""
    swap_noise: float = 0.0


class _Partial(NamedTuple):
    """A line from the left end node as far as one of its nodes."""

    path: Path = ()
    load: float = 0.0
    noise: float = 0.0


@dataclass
class Costs:
    line: Repeater
    """It gives the fibre and the hardware. Where its own repeaters stand makes no difference."""
    huts: Sequence[Hut]
    shares_chips: bool
    _known: dict[tuple[int, int], list[Crossing]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        assert self.line.optics is not None
        self._optics = self.line.optics
        hardware = [self.line.with_own(hut.own) if hut.own else self.line for hut in self.huts]
        inner = map(_Node, (hut.km for hut in self.huts), hardware, map(_swap_noise, hardware))
        # The left end node comes last, so that it has the index -1 and each hut keeps its own.
        self._nodes = [*inner, _Node(self._optics.distance, None), _Node(0.0, None)]

    def cheapest(self, price: float, most: int) -> dict[int, list[Path]]:
        """For each number of repeaters, up to `most` choices of huts, the cheapest first."""
        end = len(self.huts)
        reaching: dict[int, dict[int, list[_Partial]]] = {-1: {0: [_Partial()]}}
        for node in range(end + 1):
            by_count = defaultdict(list)
            for before in self._possible_neighbours(node):
                for partials in reaching[before].values():
                    for longer in (self._extended(each, node, price) for each in partials):
                        by_count[len(longer.path)].append(longer)
            reaching[node] = {
                count: heapq.nsmallest(most, partials, key=lambda each: self._cost(each, price))
                for count, partials in by_count.items()
            }
        return {n - 1: [each.path[:-1] for each in found] for n, found in reaching[end].items()}

    def cost(self, path: Path, price: float) -> float:
        partial = _Partial()
        for node in (*path, len(self.huts)):
            partial = self._extended(partial, node, price)
        return self._cost(partial, price)

    def crossings(self, path: Path) -> list[list[Crossing]]:
        """For each segment, those that no other station beats in both time and noise."""
        return [self._crossings(*ends) for ends in pairwise((-1, *path, len(self.huts)))]

    def _possible_neighbours(self, node: int) -> Iterator[int]:
        """To its left. No segment may pass a hut that must have a repeater."""
        for before in range(node - 1, -2, -1):
            yield before
            if before >= 0 and self.huts[before].is_required:
                return

    @property
    def _power(self) -> float:
        return NEED_GROWS_AS if self.shares_chips else _SLOWEST_COUNTS_MOST

    def _extended(self, partial: _Partial, node: int, price: float) -> _Partial:
        before = partial.path[-1] if partial.path else -1
        crossing = min(self._crossings(before, node), key=lambda each: each.cost(price))
        # A segment between two repeaters takes chips from both.
        takers = 1 + (self.shares_chips and before >= 0 and node < len(self.huts))
        load = takers * crossing.seconds**self._power
        return _Partial((*partial.path, node), partial.load + load, partial.noise + crossing.noise)

    def _cost(self, partial: _Partial, price: float) -> float:
        return math.log(partial.load) / self._power + math.log1p(price * partial.noise)

    def _crossings(self, left: int, right: int) -> list[Crossing]:
        if (left, right) not in self._known:
            ends, kept = (self._nodes[left], self._nodes[right]), list[Crossing]()
            for new in (self._crossing(each, ends) for each in self._stretches(*ends)):
                if not any(_is_no_worse(old, new) for old in kept):
                    kept = [*(old for old in kept if not _is_no_worse(new, old)), new]
            self._known[left, right] = kept
        return self._known[left, right]

    def _stretches(self, left: _Node, right: _Node) -> Iterator[Stretch]:
        """One for each place that the station can have, from the middle outwards."""
        middle, route = (left.km + right.km) / 2, self._optics.route
        huts = (km for km in route.sites or () if left.km < km < right.km)
        places = [middle] if route.stations == MIDPOINTS else [left.km, *huts, right.km]
        if isinstance(route.stations, tuple):  # They hold only for the line's own segments.
            given = route.stretches(self.line.repeaters)
            ends = left.km, right.km
            places = [each.station for each in given if (each.start, each.end) == ends] or places
        for station in sorted(places, key=lambda km: round(abs(km - middle), _DIGITS)):
            yield route.stretch(left.km, station, right.km)

    def _crossing(self, stretch: Stretch, ends: tuple[_Node, _Node]) -> Crossing:
        repeaters = [each.hardware for each in ends if each.hardware] or [self.line]
        # An end node has the photonics of the repeater beside it.
        left, right = map(detected, (repeaters[0].sender, repeaters[-1].sender), stretch.losses)
        fresh = Segment(*heralding.remote(self._optics, (left, right), stretch.losses)[:2])
        period = self._optics.t_emit + self._optics.flight_over(stretch)
        chips = min(each.m for each in repeaters)
        seconds = period / max(chips * fresh.chance, LEAST_PROBABILITY)
        waits = (min((seconds + period) / each.coherence_time, _DECAYED) for each in repeaters)
        ageing = sum(wait**self.line.decay_exponent for wait in waits)
        swapping = sum(each.swap_noise for each in ends) / 2
        return Crossing(stretch.station, seconds, _noise(fresh.fidelity) + ageing + swapping)


def _is_no_worse(one: Crossing, other: Crossing) -> bool:
    slack = 1 + 10.0**-_DIGITS
    return one.seconds <= slack * other.seconds and one.noise <= slack * other.noise


def _swap_noise(hardware: Hardware) -> float:
    """With the errors of storing its two halves."""
    values = {name: getattr(hardware, name) for name in (*_OF_A_SWAP, "store_error")}
    alone = Repeater(
        **values, p_local=float(hardware.p_local), local_state=hardware.fresh_local_state
    )
    return _noise(at_best(alone).fidelity)


def _noise(fidelity: float) -> float:
    """One less the Werner parameter."""
    return max(0.0, 4 * (1 - fidelity) / 3)
