"""The numbers of a design that a search can turn, and good values to start from."""

import math
from collections.abc import Collection, Mapping, Sequence

from experiments.searching import shortcuts
from experiments.searching.candidates import BRIGHTNESSES, brightnesses
from experiments.searching.methods.trials import Knob
from markov.interface import ALPHAS
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux.stretches import all_levels, slowest_links, tiers_of

CUTOFFS = ("c_local", "c_memory")
# A cutoff past so many mean waits for a link changes nothing, and counts as none.
_ENDLESS = 12
# Where the mean waits are not known, the ranges are this much wider. On a logarithmic scale that
# costs only a few more steps.
_WIDER = 1000
# A design that delivers too rarely to simulate gets cutoffs so many times as long.
_LOOSENING = 4
# A cutoff that gives the most key lets a memory decay for about this share of its coherence time.
_DECAY_AT_THE_PEAK = 0.1
# A first cutoff is at most so many mean waits, where it still shows which way is up.
_WAITS = 4


def knobs(line: Repeater) -> dict[str, Knob]:
    """Those that can make a difference to this line."""
    found = _cutoffs(line) if line.repeaters else {}
    low, high = map(math.log, ALPHAS)
    for name in brightnesses(line):
        found[name] = Knob(getattr(line.optics, name), low, high, math.log, math.exp, lambda _: 0)
    if _sides_may_differ(line) and isinstance(line.policy, str) and line.m > 1:
        found["m_right"] = _share(line)
    return found


def free_in(line: Repeater, hold: Collection[str]) -> tuple[str, ...]:
    """The names of the numbers that a search may tune."""
    return tuple(name for name in knobs(line) if name not in hold)


def turned(line: Repeater, values: Mapping[str, object]) -> Repeater | None:
    """None if the line cannot have these values, as a user's policy may refuse a cutoff."""
    try:
        return changed(line, **values)
    except ValueError:
        return None


def first_guess(line: Repeater, free: Collection[str]) -> Repeater:
    """With cutoffs that are likely to be near the best ones."""
    if "c_local" in free:
        worst = min(line.hardware, key=lambda each: each.local_chance)
        attempts = min(worst.n_coh_active, worst.coherence_time / (worst.t_local or math.ulp(1)))
        guess = min(_DECAY_AT_THE_PEAK * attempts, _WAITS / worst.local_chance)
        line = changed(line, c_local=max(1, round(guess)))
    if "c_memory" in free:
        # Only a link of the slowest segment is dear to lose, and it waits for the next slowest.
        wait = slowest_links(line) / (line.m * sorted(each.chance for each in line.segments)[1])
        seconds = min(line.t_coh_end, *(each.coherence_time for each in line.hardware))
        seconds *= _DECAY_AT_THE_PEAK ** (1 / line.decay_exponent - 1)
        guess = min(_DECAY_AT_THE_PEAK * seconds / line.t_long, _WAITS * wait)
        return turned(line, {"c_memory": max(1, round(guess))}) or changed(line, c_memory=math.inf)
    return line


def loosened(line: Repeater, free: Collection[str]) -> Repeater | None:
    """None once all its free cutoffs have passed the ends of their ranges, and are infinite."""
    longer = {
        name: knob.value(knob.position(_LOOSENING * max(knob.setting, 1)))
        for name, knob in knobs(line).items()
        if name in CUTOFFS and name in free and knob.setting < math.inf
    }
    return turned(line, longer) if longer else None


def like(line: Repeater, free: Collection[str], other: Repeater) -> Repeater | None:
    """With the numbers of another design. Each cutoff allows as much decay as it does there."""
    own, theirs = knobs(line), knobs(other)
    values = {name: theirs[name].setting for name in own.keys() & theirs.keys() & {*free}}
    for name in values.keys() & CUTOFFS:
        before, after = (_lifetime(each, name) for each in (other, line))
        if max(before, after, values[name]) < math.inf:
            position = own[name].position(values[name] * after / before)
            values[name] = own[name].value(own[name].clipped(position))
    return turned(line, values)


def like_its_nearest(
    line: Repeater, free: Collection[str], others: Sequence[Repeater]
) -> Repeater | None:
    """At an infinite cutoff the ground is level and shows no way, so that is not taken over."""

    def differences(other: Repeater) -> tuple[int, ...]:
        return (
            abs(all_levels(other) - all_levels(line)),
            (other.c_memory < math.inf) != (line.c_memory < math.inf),
            abs(other.repeaters - line.repeaters),
            other.policy != line.policy,
        )

    if not (free and (relatives := [each for each in others if each.repeaters])):
        return None
    nearest = min(relatives, key=differences)
    names = [name for name in CUTOFFS if getattr(nearest, name) < math.inf]
    names += BRIGHTNESSES * (tiers_of(nearest) == tiers_of(line))
    return like(line, [name for name in names if name in free], nearest)


def _lifetime(line: Repeater, cutoff: str) -> float:
    """How long the worst memory lasts, in the unit of this cutoff."""
    if cutoff == "c_local":
        return min(each.n_coh_active for each in line.hardware)
    return min(each.coherence_time for each in line.hardware) / line.t_long


def _cutoffs(line: Repeater) -> dict[str, Knob]:
    found = {}
    swaps_are_known = shortcuts.LOCAL_CUTOFF_RANGE.covers(line)
    own = line.in_nodes("c_local")  # These keep theirs.
    chances = [each.local_chance for n, each in enumerate(line.hardware, 1) if n not in own]
    if chances and ((local := min(chances)) < 1 or not swaps_are_known):
        wait = -1 / math.log1p(-local) if swaps_are_known else _WIDER / local
        found["c_local"] = _cutoff(line.c_local, 1, max(wait, 2 / _ENDLESS))
    widening = 1 if shortcuts.CUTOFF_RANGES.covers(line) else _WIDER
    slowest = min(segment.chance for segment in line.segments)
    found["c_memory"] = _cutoff(line.c_memory, 0, widening * slowest_links(line) / slowest)
    return found


def _cutoff(setting: float, least: int, wait: float) -> Knob:
    high = math.log1p(_ENDLESS * wait)
    return Knob(
        setting,
        math.log1p(least),
        high,
        math.log1p,
        lambda position: math.inf if position >= high else round(math.expm1(position)),
        lambda position: math.exp(-position),
        levels_off=True,
    )


def _sides_may_differ(line: Repeater) -> bool:
    """The splits of a chain are too many for knobs, and are tried as a line's neighbours."""
    if line.repeaters != 1 or line.in_nodes("m", "m_right"):
        return False
    equal_chances = math.isclose(*line.chances[:2])
    return not (equal_chances and shortcuts.SLOWER_SIDE_NEEDS_THE_CHIPS.covers(line))


def _share(line: Repeater) -> Knob:
    """Towards the slower side. A fixed router keeps its depth, as the key jumps where that does."""
    chips, least = 2 * line.m, line.m
    most = max(least, chips - 1 - line.distill - math.ceil(line.dead_chips / 2))
    if not shortcuts.SLOWER_SIDE_NEEDS_THE_CHIPS.covers(line):
        least = chips - most  # Either side may be the one that needs more.
    elif line.router == "fixed" and line.eta_switch < 1:
        widest = 2**line.router_depth
        least, most = max(least, widest // 2 + 1), min(most, widest)
    if line.chances.right > line.chances.left:
        least, most = chips - most, chips - least

    def position(share: float) -> float:
        return math.log(share / (chips - share))

    return Knob(
        line.shares[1],
        position(least),
        position(most),
        position,
        lambda x: round(chips / (1 + math.exp(-x))),
        lambda x: 2 * (1 + math.cosh(x)) / chips,
    )
