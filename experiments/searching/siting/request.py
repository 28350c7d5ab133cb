"""What `design` was asked about huts and chips: its checks, and the search that answers it."""

from collections.abc import Collection

from experiments.searching.bounds import most_repeaters
from experiments.searching.design import Design
from experiments.searching.objectives import KEY_RATE, Goal
from experiments.searching.siting.building import Builder
from experiments.searching.siting.huts import is_on_a_route
from experiments.searching.siting.kinds import LayoutDesigner
from experiments.searching.siting.placing import AlongRoute, EvenSpacing, Ground
from experiments.searching.siting.planning import Plan
from experiments.searching.siting.sizing import Sizer
from qmux import Repeater
from qmux._inputs import checks
from qmux._inputs.flat import changed
from qmux.parameters import MAX_M


def builder_for(
    hardware: Repeater,
    hold: Collection[str],
    chips: object,
    max_repeaters: int | None,
    goal: Goal = KEY_RATE,
) -> Builder | None:
    """None if the search has neither huts to choose nor chips to share."""
    if chips is None and not is_on_a_route(hardware):
        return None
    shared = None if chips is None else _checked_chips(chips, hold)
    ground: Ground
    if is_on_a_route(hardware):
        likely = _with_likely_chips(hardware, shared)
        ground = AlongRoute(likely, hold, max_repeaters, shares_chips=bool(shared))
    else:
        most = max_repeaters and most_repeaters(hardware, max_repeaters, goal)
        ground = EvenSpacing(hardware, most)
        ground.is_capped &= most == max_repeaters
    if "distill" in hold and hardware.distill:  # A direct link cannot distil.
        ground.counts = range(max(ground.counts.start, 1), ground.counts.stop)
    return Builder(ground, hardware, hold, shared)


def best_line(
    designer: LayoutDesigner, builder: Builder, target_key_rate: float | None, max_m: int
) -> Design:
    if target_key_rate is None:
        return Plan.made(designer, builder).concluded()
    return Sizer(designer, builder, target_key_rate, builder.chips or max_m).fewest_chips()


def m_beside_chips(name: str) -> ValueError:
    return ValueError(
        f"{name} cannot be given beside chips, which the search shares out. To hold it for one "
        f"repeater, give it in nodes or in the route's column {name}"
    )


def _checked_chips(given: object, hold: Collection[str]) -> int:
    if "m_right" in hold:
        raise m_beside_chips("m_right")
    return checks.whole("chips", given, 2, 2 * MAX_M)


def _with_likely_chips(hardware: Repeater, chips: int | None) -> Repeater:
    """Those that a repeater gets if about half of the huts have one."""
    if chips is None:
        return hardware
    assert hardware.optics is not None
    m = chips // (len(hardware.optics.sites or ()) + 1)
    return changed(hardware, m=max(m, hardware.distill + 1), m_right=None)
