"""The ways to run one line. Each is a family of designs, with a first guess and an upper bound."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from experiments.searching import shortcuts
from experiments.searching.candidates import Family, is_exact
from experiments.searching.goals import Goal
from experiments.searching.methods.trials import Entrant
from experiments.searching.space.bounds import bounded
from experiments.searching.space.knobs import first_guess, free_in, knobs, turned
from experiments.searching.space.nestings import may_nest, proposed
from markov.interface import MOST_LEVELS, shares_one_age
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux.caveats.jams import has_narrow_stretches
from qmux.policy import BUILT_IN
from qmux.repeater import is_single

SEARCHED = (
    "policy",
    "matching",
    "c_local",
    "c_memory",
    "m_right",
    "alpha",
    "distill",
    "distillation",
    "repeaters",
    "local_alpha",
    "nesting",
)
_PERFECT = 1 - 1e-9
_BEYOND_THE_PAPER = ("matching", "c_memory", "m_right", "distill", "distillation", "nesting")


def families(line: Repeater, hold: Collection[str], goal: Goal) -> list[Family]:
    """With the least distillation first, as that is quickest, and then with the highest bound.

    The matching changes little, so each has only the first of its `matchings`.
    """
    found = [e for each in _distillations(line, hold) for e in _ways(each, hold, goal)]
    if found and may_nest(line, hold):
        typical = max(found, key=lambda each: each.bound).design  # It has a good alpha and c_local.
        for scheme in proposed(typical, hold, goal):
            for nested in _variants(_loosened(line, hold), scheme._asdict()):
                found += _ways(nested, hold, goal)
    return sorted(found, key=promise)


def _ways(line: Repeater, hold: Collection[str], goal: Goal) -> Iterator[Family]:
    """To run a line whose distillation is settled."""
    for protocol in _protocols(line, hold):
        for shared in _shares(protocol, hold):
            free = free_in(shared, hold)
            yield from _with_cutoffs(*bounded(shared, free, goal), free)


def only_tuning(names: Collection[str]) -> list[str]:
    """What a search holds if it may choose only these."""
    return [name for name in SEARCHED if name not in names]


def promise(family: Family) -> tuple[float, float]:
    return family.design.distill, -family.bound


def paper_family(line: Repeater, policy: str, hold: Collection[str], goal: Goal) -> Family:
    """The paper's protocol on this line. It chooses its own `c_local` and `alpha`, unless held."""
    plain = {name: getattr(Repeater, name) for name in _BEYOND_THE_PAPER}
    start = replace(line, policy=policy, **plain)
    free = free_in(start, [*hold, *plain])
    start, bound = bounded(start, free, goal)
    return Entrant(first_guess(start, free), free, bound, is_shown=True)


def matchings(line: Repeater, hold: Collection[str]) -> list[str]:
    """Those that are worth trying. LIFO is first, as it is seldom worse, unless it can jam."""
    if "matching" in hold or not line.repeaters:
        return [line.matching]
    are_of_one_age = shortcuts.ONE_AGE_NEEDS_NO_LIFO.covers(line) and shares_one_age(line)
    if are_of_one_age and is_single(line):
        return ["fifo"]
    may_jam = line.end_memories < math.inf or has_narrow_stretches(line)
    return ["fifo", "lifo"] if may_jam else ["lifo", "fifo"]


def other_depths(family: Family) -> Iterator[Repeater]:
    """Where a split deepens the router the key drops, so a climb cannot see the peak beyond."""
    line = family.design
    splits = _shares(line, hold=()) if "m_right" in family.free else ()
    return (each for each in splits if each.router_depth != line.router_depth)


def _variants(base: Repeater, *changes: dict[str, Any]) -> Iterator[Repeater]:
    """Those that the hardware allows."""
    return filter(None, (turned(base, change) for change in changes))


def _loosened(line: Repeater, hold: Collection[str]) -> Repeater:
    loosened = {"c_local": math.inf, "c_memory": math.inf, "m_right": None}
    return changed(line, **{name: value for name, value in loosened.items() if name not in hold})


def _distillations(line: Repeater, hold: Collection[str]) -> Iterator[Repeater]:
    line, levels = _loosened(line, hold), {line.distill}
    if "distill" not in hold:
        levels |= set(range(1 + MOST_LEVELS * _may_gain_from_distilling(line)))
    names = [line.distillation] if "distillation" in hold else ["dejmps", "epl"]
    for level in sorted(levels):
        kinds = names if level else names[:1]
        yield from _variants(line, *({"distill": level, "distillation": name} for name in kinds))


def _may_gain_from_distilling(line: Repeater) -> bool:
    """Every link decays while it is stored, and in an end node's memory."""
    if not shortcuts.PERFECT_LINKS_NEED_NO_DISTILLING.covers(line):
        return True
    ageing = line.t_store / line.coherence_time + line.t_herald / line.t_coh_end
    return min(segment.fidelity for segment in line.segments) - ageing < _PERFECT


def _protocols(line: Repeater, hold: Collection[str]) -> Iterator[Repeater]:
    """The policy and the matching. A user's policy competes with the paper's two."""
    is_held = "policy" in hold or not line.repeaters
    policies = dict.fromkeys([line.policy] if is_held else [*BUILT_IN, line.policy])
    for each in _variants(line, *({"policy": policy} for policy in policies)):
        yield replace(each, matching=matchings(each, hold)[0])


def _shares(line: Repeater, hold: Collection[str]) -> Iterator[Repeater]:
    """Off centre the slower side gets more chips, which may cost a fixed router another level."""
    if "m_right" in hold or "m_right" not in knobs(line):
        yield line
        return
    left, right = (each.chance / each.period for each in line.segments)
    chips, widest = 2 * line.m, 1 << (line.m - 1).bit_length()
    most = max(line.m, chips - 1 - line.distill - math.ceil(line.dead_chips / 2))
    balanced = min(round(chips * max(left, right) / (left + right)), most)
    larger = {balanced}
    if line.router == "fixed" and line.eta_switch < 1:
        larger = {min(balanced, widest), max(balanced, widest + 1)}
    shares = (share if right < left else chips - share for share in sorted(larger))
    yield from _variants(line, *({"m_right": share} for share in shares))


def _with_cutoffs(start: Repeater, bound: float, free: tuple[str, ...]) -> Iterator[Family]:
    """One repeater can be solved without a storage cutoff, and at 0, so those stand apart."""
    others = tuple(name for name in free if name != "c_memory")
    plain = first_guess(start, others)
    if "c_memory" not in free or is_single(start):
        yield Entrant(plain, others, bound)
    if "c_memory" in free:
        yield Entrant(discarding := first_guess(plain, ["c_memory"]), free, bound)
        if is_single(start) and not is_exact(discarding):
            yield from (Entrant(each, others, bound) for each in _variants(plain, {"c_memory": 0}))
