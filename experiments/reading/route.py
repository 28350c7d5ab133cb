"""A route as its sheet gives it, and the parameters of the line that it stands for."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import accumulate
from typing import Any, NamedTuple

from experiments.reading.meanings import Meanings
from qmux._inputs import by_node
from qmux.repeater import FROM_OPTICS

TIMING = "asynchronous"
"""Of a route from a file, unless another is given."""
_NOTHING_SAID = Meanings("route_columns")


class Span(NamedTuple):
    """One row of a route: a stretch of fibre, and the place where it ends."""

    to: str
    end: float
    """In km from the left end node."""
    loss: float | None
    """In dB. None in every span of a route that has no measured losses."""
    repeater: bool | None
    """Whether one stands at that place. None if the sheet does not say."""
    own: Mapping[str, Any]
    """What a repeater there has of its own."""
    station: float | None = None
    """If a segment ends there, the km from the left end node to its station, if the sheet says."""


class Route(NamedTuple):
    start: str
    """The name of the left end node, or empty."""
    spans: tuple[Span, ...]
    source: str
    """The file's name, for messages and labels."""

    @property
    def huts(self) -> tuple[Span, ...]:
        """The spans that end in a hut, which are all but the last."""
        return self.spans[:-1]

    @property
    def repeaters(self) -> int:
        return sum(hut.repeater is not False for hut in self.huts)

    def keywords(self) -> dict[str, Any]:
        """Those of a `Repeater`. A hut has a repeater unless its row says no."""
        *sites, distance = (span.end for span in self.spans)
        values: dict[str, Any] = {"distance": distance, "sites": tuple(sites)}
        if self.spans[0].loss is not None:
            values["losses"] = tuple(span.loss for span in self.spans)
        used = {
            km: hut for km, hut in zip(sites, self.huts, strict=True) if hut.repeater is not False
        }
        if not used:
            values["repeaters"] = 0
        elif len(used) < len(sites):
            values["positions"] = tuple(used)
        if stations := tuple(span.station for span in self.spans if span.station is not None):
            values["stations"] = stations
        return values | by_node.flat(dict(enumerate((hut.own for hut in used.values()), 1)))

    def conflicts(self) -> dict[str, str]:
        """The parameters that cannot be given beside this route, each with the reason."""
        found = dict.fromkeys(("distance", "sites"), "whose spans determine it")
        found |= dict.fromkeys((*FROM_OPTICS, "optics"), "whose fibre determines it")
        if self.spans[0].loss is not None:
            found |= dict.fromkeys(("attenuation", "losses"), "which has the loss of each span")
        if any(hut.repeater is not None or hut.own for hut in self.huts):
            found |= dict.fromkeys(("positions", "repeaters"), "which says where repeaters stand")
        if self.spans[-1].station is not None:
            found |= dict.fromkeys(("stations", "positions"), "which says where the stations stand")
        own = by_node.among(self.keywords())
        return found | dict.fromkeys(own, "which gives that repeater a value of its own")


def with_route_read(values: Mapping[str, Any]) -> dict[str, Any]:
    """A route's sheet can be read only now, when `route_columns` is known too."""
    given = dict(values)
    meanings = given.pop("route_columns", None) or _NOTHING_SAID
    return given | {"route": given["route"](meanings)} if callable(given.get("route")) else given


def with_route(values: Mapping[str, Any]) -> dict[str, Any]:
    """The same values, with the parameters that `route` stands for in its place."""
    given = with_route_read(values)
    if meanings := values.get("route_columns"):
        meanings.check_all_met()
    if (route := given.pop("route", None)) is None:
        return given
    of_route, conflicts = route.keywords(), route.conflicts()
    for name, value in (given | by_node.flat(by_node.read(given.get("nodes")))).items():
        # The number of repeaters may be named again, or be 0 to compare with the direct link.
        is_same_count = name == "repeaters" and value in (0, route.repeaters)
        if name in conflicts and value is not None and not is_same_count:
            raise ValueError(
                f"{name} cannot be given beside route = {route.source}, {conflicts[name]}"
            )
    if given.get("repeaters") == 0:  # That asks for the same fibre without them.
        of_repeaters = ("positions", "nodes", *["stations"] * bool(route.repeaters))
        of_route = {n: v for n, v in of_route.items() if not n.startswith(of_repeaters)}
    if given.get("timing") == "slotted" and (own := by_node.among(of_route)):
        columns = " and ".join(dict.fromkeys(map(by_node.plain_name, own)))
        raise ValueError(
            f"timing = slotted cannot be given beside route = {route.source}, which gives single "
            f"repeaters their own {columns}. In time slots all repeaters are alike"
        )
    places = (0.0, *of_route["sites"], of_route["distance"])
    names = tuple(zip(places, (route.start, *(span.to for span in route.spans)), strict=True))
    said = zip(places[1:-1], (hut.repeater for hut in route.huts), strict=True)
    is_direct = given.get("repeaters") == 0
    answers = tuple((km, yes and not is_direct) for km, yes in said if is_direct or yes is not None)
    return {"timing": TIMING, "_names": names, "_answers": answers, **given, **of_route}


def running_sums(numbers: Iterable[float]) -> list[float]:
    """In decimal arithmetic, so that they are the very numbers that a person would type.

    >>> running_sums([0.1, 0.2])
    [0.1, 0.3]
    """
    return [float(total) for total in accumulate(Decimal(repr(number)) for number in numbers)]


def steps(numbers: Iterable[float], start: float = 0.0) -> list[float]:
    """The inverse of `running_sums`."""
    exact = [Decimal(repr(number)) for number in (start, *numbers)]
    return [float(exact[i + 1] - exact[i]) for i in range(len(exact) - 1)]
