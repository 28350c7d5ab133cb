"""The numbers of a design that a search can turn, each on a scale where its peak is round."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

from experiments.searching import shortcuts
from markov.interface import ALPHAS
from qmux import Repeater
from qmux._inputs.declaration import flat_values

# A cutoff past so many mean waits for a link changes nothing, and counts as none.
_LONGEST_SWAP, _LONGEST_STORAGE = 10, 12
# Where the mean waits are not known, the ranges are this much wider. On a logarithmic scale that
# costs only a few more steps.
_WIDER = 1000
NEIGHBOURING = 2.5
"""Cutoffs that differ by less than this factor are neighbours in a search by simulation."""


class Knob(NamedTuple):
    """A number, as a position from `low` to `high`."""

    low: float
    high: float
    position: Callable[[float], float]
    value: Callable[[float], float]
    grain: Callable[[float], float]
    """At a position, the step that changes a whole number by one."""

    def clipped(self, position: float) -> float:
        return min(max(position, self.low), self.high)


def knobs(repeater: Repeater) -> dict[str, Knob]:
    """Those that can make a difference to this repeater."""
    found = _cutoffs(repeater) if repeater.repeaters else {}
    if repeater.optics and not repeater.optics.unused:
        found["alpha"] = Knob(
            math.log(ALPHAS[0]), math.log(ALPHAS[1]), math.log, math.exp, lambda _: 0
        )
    if _sides_may_differ(repeater) and isinstance(repeater.policy, str) and repeater.m > 1:
        found["m_right"] = _share(repeater)
    return found


def free_in(line: Repeater, hold: Collection[str]) -> tuple[str, ...]:
    """The names of the numbers that a search may tune."""
    return tuple(name for name in knobs(line) if name not in hold)


def setting(repeater: Repeater, name: str) -> float:
    """The value that a knob has in this design."""
    value: float = repeater.shares[1] if name == "m_right" else flat_values(repeater)[name]
    return value


def _cutoffs(repeater: Repeater) -> dict[str, Knob]:
    found = {}
    swaps_are_known = shortcuts.LOCAL_CUTOFF_RANGE.covers(repeater)
    own = repeater.in_nodes("c_local")  # These keep theirs.
    chances = [each.local_chance for n, each in enumerate(repeater.hardware, 1) if n not in own]
    if chances and ((local := min(chances)) < 1 or not swaps_are_known):
        found["c_local"] = _cutoff(1, (1 if swaps_are_known else _WIDER) * _LONGEST_SWAP / local)
    widening = 1 if shortcuts.CUTOFF_RANGES.covers(repeater) else _WIDER
    slowest = min(segment.chance for segment in repeater.segments)
    found["c_memory"] = _cutoff(0, widening * _LONGEST_STORAGE * 2**repeater.distill / slowest)
    return found


def _sides_may_differ(repeater: Repeater) -> bool:
    if repeater.repeaters != 1 or repeater.in_nodes("m", "m_right"):
        return False
    equal_chances = math.isclose(*repeater.chances[:2])
    return not (equal_chances and shortcuts.SLOWER_SIDE_NEEDS_THE_CHIPS.covers(repeater))


def _cutoff(least: int, endless: float) -> Knob:
    high = math.log1p(endless)
    return Knob(
        math.log1p(least),
        high,
        math.log1p,
        lambda position: math.inf if position >= high else round(math.expm1(position)),
        lambda position: math.exp(-position),
    )


def _share(repeater: Repeater) -> Knob:
    """Towards the slower side. A fixed router keeps its depth, as the key jumps where that does."""
    chips, least, most = 2 * repeater.m, repeater.m, 2 * repeater.m - 1 - repeater.distill
    if not shortcuts.SLOWER_SIDE_NEEDS_THE_CHIPS.covers(repeater):
        least = chips - most  # Either side may be the one that needs more.
    elif repeater.router == "fixed" and repeater.eta_switch < 1:
        widest = 2**repeater.router_depth
        least, most = max(least, widest // 2 + 1), min(most, widest)
    if repeater.chances.right > repeater.chances.left:
        least, most = chips - most, chips - least

    def position(share: float) -> float:
        return math.log(share / (chips - share))

    return Knob(
        position(least),
        position(most),
        position,
        lambda x: round(chips / (1 + math.exp(-x))),
        lambda x: 2 * (1 + math.cosh(x)) / chips,
    )
