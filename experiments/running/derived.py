"""What follows from a repeater's optics, and its key beside the repeaterless bound."""

from collections.abc import Mapping
from typing import Any

from qmux import Repeater

WHAT_A_USE_IS = (
    "Every multiplexed attempt counts as one use of the whole fibre: one for each of the 2m chips "
    "in every t_long."
)


def uses_per_second(repeater: Repeater) -> float:
    """No segment gets more attempts than this, so no policy can beat the bound by bookkeeping."""
    return 2 * repeater.m / repeater.t_long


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
            for s in repeater.segments
        ],
        "t_long": repeater.t_long,
        "uses_per_second": uses,
        "use": WHAT_A_USE_IS,
        "key_per_use": {name: each["key_rate"] / uses for name, each in results.items() if each},
        "repeaterless_bound": repeater.optics.repeaterless_bound,
    }
    return {"derived": derived}
