"""What follows from a repeater's optics, and its key beside the repeaterless bound."""

from collections.abc import Iterable, Mapping
from typing import Any

from experiments.writing.segments import weakest
from qmux import Repeater, direct, ideals


def what_a_use_is(repeaters: Iterable[int], timings: Iterable[str], has_dead: bool) -> str:
    """A sentence for results that have these numbers of repeaters, and these timings."""
    counts = set(repeaters)
    rule = "Every multiplexed attempt counts as one use of the whole fibre"
    if counts == {0}:
        return f"{rule}."
    slotted = "each of the 2m chips makes one use in every t_long"
    asynchronous = (
        "each chip of the largest repeater makes one use in every period of the fastest segment"
    )
    kinds = set(timings)
    if "asynchronous" not in kinds:
        rule += f", so {slotted}."
    elif len(kinds) == 1:
        rule += f", so {asynchronous}."
    else:
        rule += f". In slotted timing {slotted}, and in asynchronous timing {asynchronous}."
    rule += " A dead chip makes none." * has_dead
    return rule + " On a direct link, each attempt of one end node is a use." * (0 in counts)


def has_dead_chips(table: Any) -> bool:
    """Whether any repeater of a study's table has."""
    return any(table[name].any() for name in table if str(name).endswith("dead_chips"))


def a_use_on(line: Repeater) -> str:
    has_dead = any(each.dead_chips for each in line.hardware)
    return what_a_use_is([line.repeaters], [line.timing], has_dead)


def uses_per_second(repeater: Repeater) -> float:
    """No segment gets more attempts than this, so no policy can beat the bound by bookkeeping."""
    working = (sum(each.working) for each in repeater.hardware)
    attempts = max(working, default=direct.attempts(repeater))
    return attempts / min(segment.period for segment in repeater.segments)


def with_optics(
    repeater: Repeater, results: Mapping[str, Mapping[str, float] | None]
) -> dict[str, Any]:
    """The entry "derived" of a point's JSON, given its figures by method. Empty without optics."""
    if repeater.optics is None:
        return {}
    uses = uses_per_second(repeater)
    derived = {
        "segments": [
            {"length": s.length, "p": s.chance, "fidelity": s.fidelity, "dark_share": s.dark_share}
            | {"period": s.period, "t_message": s.t_message}
            | {"loss": s.loss, "station": s.station, "weakest": is_weakest}
            for s, is_weakest in zip(repeater.segments, weakest(repeater), strict=True)
        ],
        "t_long": repeater.t_long,
        "uses_per_second": uses,
        "use": a_use_on(repeater),
        "key_per_use": {name: each["key_rate"] / uses for name, each in results.items() if each},
        "repeaterless_bound": repeater.optics.repeaterless_bound,
        "taken_as_ideal": list(ideals.taken_as_ideal(repeater)),
    }
    return {"derived": derived}
