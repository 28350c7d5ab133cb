"""The checks on the arguments of `design`, and the `Request` that they make."""

from collections.abc import Collection

from experiments.searching.goals import Goal
from experiments.searching.request import Request
from experiments.searching.route.building import Builder, least_m
from experiments.searching.route.huts import is_on_a_route, own_values
from experiments.searching.route.placing import AlongRoute, EvenSpacing, Ground
from experiments.searching.space.bounds import most_repeaters
from experiments.searching.space.families import SEARCHED
from experiments.searching.space.nestings import may_nest
from qmux import Optics, Repeater
from qmux._inputs import checks
from qmux._inputs.declaration import Implied
from qmux._inputs.flat import changed
from qmux.parameters import MAX_M, MAX_REPEATERS
from qmux.stretches import distils

# The warm-up of a chain costs the cube of its length. With so many repeaters, it takes seconds for
# each design, and the search tries dozens of designs for every number of repeaters.
_MOST_SEARCHED = 100
# If more were allowed and only nesting could save them, the search stops at so many.
_NESTED = 15
_LARGEST_M = 4096


def checked_request(
    hardware: Repeater,
    goal: Goal,
    *,
    hold: Collection[str],
    chips: object,
    max_repeaters: object,
    heralding: object,
) -> Request:
    if not isinstance(hardware, Repeater):
        raise checks.refuse("hardware", hardware, "a qmux.Repeater")
    names = [hold] if isinstance(hold, str) else hold
    hold = [checks.choice("hold", name, (*SEARCHED, "positions", "heralding")) for name in names]
    most = None if max_repeaters is None else _checked_max_repeaters(max_repeaters, hardware, hold)
    if chips is not None and "m_right" in hold:
        raise m_beside_chips("m_right")
    shared = None if chips is None else checks.whole("chips", chips, 2, 2 * MAX_M)
    opened = {n: getattr(Repeater, n) for n in ("m_right", "distill", "nesting") if n not in hold}
    if hardware.nesting:  # The timing that it has selected stays, whatever becomes of it.
        opened["timing"] = str(hardware.timing)
    lines = [changed(each, **opened) for each in _heraldings(hardware, heralding, hold)]
    grounds = (_ground(each, hold, shared, most, goal) for each in lines)
    return Request(tuple(map(Builder, grounds, lines, [hold] * 2, [shared] * 2)), goal)


def largest_size(request: Request, max_m: object, has_target: bool) -> int:
    """The most that a search for a target may try: the chips in all, or else the m."""
    if has_target and not request.chips and request.hardware.in_nodes("m", "m_right"):
        raise ValueError(
            "target_key_rate seeks one m for all repeaters, so leave m and m_right out of nodes"
        )
    if has_target and request.chips and max_m is not None:
        raise ValueError("max_m cannot be given beside chips, which is the most that is tried")
    largest_m = _LARGEST_M if max_m is None else checks.whole("max_m", max_m, 1, MAX_M)
    return request.chips or largest_m


def m_beside_chips(name: str) -> ValueError:
    return ValueError(
        f"{name} cannot be given beside chips, which the search shares out. To hold it for one "
        f"repeater, give it in nodes or in the route's column {name}"
    )


def _heraldings(hardware: Repeater, heralding: object, hold: Collection[str]) -> list[Repeater]:
    """With a phase that is taken as perfectly stable, single click would win unfairly."""
    if heralding is None:
        return [hardware]
    checks.choice("heralding", heralding, ["best"])
    if "heralding" in hold:
        raise ValueError("heralding = best cannot be given if heralding is held")
    optics = hardware.optics
    if optics is None or optics.unused or isinstance(optics.phase_noise, Implied):
        raise ValueError(
            "heralding = best needs a distance and a phase_noise, as single click depends on a "
            'stable phase. In Python, give both to hardware that has heralding="single_click"'
        )
    is_local_too = optics.local_link == "single_click"
    unused = {name: getattr(Optics, name) for name in ("alpha", "phase_noise")[: 2 - is_local_too]}
    return [hardware, changed(hardware, heralding="double_click", **unused)]


def _ground(
    hardware: Repeater, hold: Collection[str], chips: int | None, most: int | None, goal: Goal
) -> Ground:
    ground: Ground
    if hardware.optics and is_on_a_route(hardware):
        if chips:  # Those that a repeater gets if about half of the huts have one.
            m = chips // (len(hardware.optics.sites or ()) + 1)
            hardware = changed(hardware, m=max(m, least_m(hardware, own_values(hardware))))
        ground = AlongRoute(hardware, hold, most, shares_chips=bool(chips))
    else:
        hopeful = most and most_repeaters(hardware, most, goal)
        if hopeful and hopeful > _MOST_SEARCHED:
            raise ValueError(
                f"max_repeaters = {most} is too many to search. No bound rules out the lines with "
                f"more than {_MOST_SEARCHED} repeaters on this hardware, and simulating them all "
                "would take hours. Start with about 10, and a note will say if more may do better. "
                "To design one long line, give repeaters instead"
            )
        is_limited = hopeful != most
        if most and hopeful and may_nest(hardware, hold):  # Its swaps then rule out no length.
            is_limited, hopeful = False, most if most <= _MOST_SEARCHED else max(hopeful, _NESTED)
        ground = EvenSpacing(hardware, hopeful)
        ground.is_capped &= not is_limited
    if distils(hardware):  # A direct link cannot distil.
        ground.counts = range(max(ground.counts.start, 1), ground.counts.stop)
    return ground


def _checked_max_repeaters(given: object, hardware: Repeater, hold: Collection[str]) -> int:
    if hardware.optics is None:
        raise ValueError("max_repeaters needs a distance, which the repeaters then share")
    if isinstance(hardware.optics.stations, tuple):
        raise ValueError(
            "max_repeaters cannot be given beside a list of stations, which fixes their number"
        )
    is_placed = "positions" in hold if is_on_a_route(hardware) else hardware.optics.positions
    if "repeaters" in hold or is_placed:
        raise ValueError(
            "with max_repeaters the search places the repeaters, so leave out repeaters and "
            "positions"
        )
    if hardware.nodes and not is_on_a_route(hardware):
        raise ValueError("with max_repeaters the search numbers the repeaters, so leave out nodes")
    most = checks.whole("max_repeaters", given, 0, MAX_REPEATERS)
    if not most and ("m_right" in hold or ("distill" in hold and hardware.distill)):
        raise ValueError("max_repeaters = 0 leaves no repeater, so leave out m_right and distill")
    if not most and "nesting" in hold and hardware.nesting:
        raise ValueError("max_repeaters = 0 leaves no repeater, so leave out nesting")
    return most
