"""The kinds of design that given hardware can be, each with a first guess and an upper bound."""

import math
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from experiments.searching import shortcuts
from experiments.searching.bounds import bounded, most_repeaters
from experiments.searching.candidates import is_exact
from experiments.searching.knobs import free_in, knobs
from experiments.searching.objectives import Goal
from markov.interface import shares_one_age
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux.policy import BUILT_IN
from qmux.repeater import is_single

# A fourth level would keep less than one link in sixteen, of links that three have made good.
MOST_LEVELS = 3
_PERFECT = 1 - 1e-9
# A cutoff that gives the most key lets a memory decay for about this share of its coherence time.
_DECAY_AT_THE_PEAK = 0.1
# A first cutoff is at most so many mean waits, where it still shows which way is up.
_WAITS = 3
_BEYOND_THE_PAPER = ("matching", "c_memory", "m_right", "distill", "distillation")
_WITHOUT_REPEATERS = {
    "repeaters": 0,
    "positions": None,
    "m_right": None,
    "distill": 0,
    "nodes": None,
}


class Family(NamedTuple):
    start: Repeater
    free: tuple[str, ...]
    """The numbers to tune."""
    bound: float
    """No design of the family achieves more of the goal."""
    is_plain: bool
    """Whether it has the hardware's own number of repeaters or none, and the least distillation."""


def families(
    hardware: Repeater, hold: Collection[str], max_repeaters: int | None, goal: Goal
) -> list[Family]:
    """The most promising first."""
    found, bound_of = [], cache(lambda start: bounded(start, free_in(start, hold), goal))
    if max_repeaters:
        max_repeaters = most_repeaters(hardware, max_repeaters, goal)
    for structure in _structures(hardware, hold, max_repeaters):
        is_plain = structure.repeaters in (0, hardware.repeaters) and (
            "distill" in hold or not structure.distill
        )
        for protocol in _protocols(structure, hold, goal):
            for shared in _shares(protocol, hold):
                start, bound = bound_of(replace(shared, matching="fifo"))
                start = replace(start, matching=shared.matching)
                free = free_in(start, hold)
                found += [Family(*each, bound, is_plain) for each in _cutoffs(start, free)]
    return sorted(found, key=lambda family: -family.bound)


def paper_family(line: Repeater, policy: str, hold: Collection[str], goal: Goal) -> Family:
    """The paper's protocol on this line. It chooses its own `c_local` and `alpha`, unless held."""
    plain = {name: getattr(Repeater, name) for name in _BEYOND_THE_PAPER}
    start = replace(line, policy=policy, **plain)
    free = free_in(start, [*hold, *plain])
    start, bound = bounded(start, free, goal)
    return Family(*next(_cutoffs(start, free)), bound, is_plain=True)


def direct_family(hardware: Repeater, hold: Collection[str], goal: Goal) -> Family | None:
    """The same fibre and photonics with no repeater. None without optics, or if nothing arrives.

    There is none either if the repeaters differ in what its end nodes would take from them.
    """
    everyone = hardware, *hardware.hardware
    senders = {(each.m, each.eta_switch, each.sender.efficiency) for each in everyone}
    if hardware.optics is None or len(senders) > 1:
        return None
    for link in _without_repeaters(hardware):
        free = free_in(link, hold)
        start, bound = bounded(link, free, goal)
        return Family(start, free, bound, is_plain=True)
    return None


def _without_repeaters(hardware: Repeater) -> Iterator[Repeater]:
    """Stations that were placed for several segments do not fit the one that is left."""
    stations = hardware.optics and hardware.optics.stations
    are_placed = hardware.repeaters > 0 and isinstance(stations, tuple)
    return _variants(hardware, _WITHOUT_REPEATERS | ({"stations": None} if are_placed else {}))


def _variants(base: Repeater, *changes: dict[str, Any]) -> Iterator[Repeater]:
    """Those that the hardware allows."""
    for change in changes:
        with suppress(ValueError):
            yield changed(base, **change)


def _structures(
    hardware: Repeater, hold: Collection[str], max_repeaters: int | None
) -> Iterator[Repeater]:
    """How many repeaters, and how much distillation."""
    loosened = {"c_local": math.inf, "c_memory": math.inf, "m_right": None}
    hardware = changed(hardware, **{n: value for n, value in loosened.items() if n not in hold})
    if max_repeaters and not ("distill" in hold and hardware.distill):
        yield from _without_repeaters(hardware)
    counts = range(1, max_repeaters + 1) if max_repeaters else [hardware.repeaters]
    for line in _variants(hardware, *({"repeaters": count} for count in counts)):
        levels = {line.distill}
        if "distill" not in hold:
            levels |= set(range(1 + MOST_LEVELS * _may_gain_from_distilling(line)))
        names = [line.distillation] if "distillation" in hold else ["dejmps", "epl"]
        for level in sorted(levels):
            kinds = names if level else names[:1]
            yield from _variants(
                line, *({"distill": level, "distillation": name} for name in kinds)
            )


def _may_gain_from_distilling(line: Repeater) -> bool:
    if not shortcuts.PERFECT_LINKS_NEED_NO_DISTILLING.covers(line):
        return True
    fresh = min(segment.fidelity for segment in line.segments)
    return fresh - _ageing_on_arrival(line) < _PERFECT


def _ageing_on_arrival(line: Repeater) -> float:
    """Coherence times that every link loses while it is stored, and in an end node's memory."""
    return line.t_store / line.coherence_time + line.t_herald / line.t_coh_end


def _matching_may_matter(line: Repeater, goal: Goal) -> bool:
    if line.distill and goal.link_fidelity is not None:
        return True
    if not shortcuts.ONE_AGE_NEEDS_NO_LIFO.covers(line):
        return True
    return not (shares_one_age(line) and is_single(line))


def _protocols(structure: Repeater, hold: Collection[str], goal: Goal) -> Iterator[Repeater]:
    """The policy and the matching. A user's policy competes with the paper's two."""
    if not structure.repeaters:
        yield structure
        return
    policies = [structure.policy] if "policy" in hold else [*BUILT_IN, structure.policy]
    for each in _variants(structure, *({"policy": policy} for policy in dict.fromkeys(policies))):
        matchings = ["fifo", "lifo"] if _matching_may_matter(each, goal) else ["fifo"]
        for matching in [each.matching] if "matching" in hold else matchings:
            yield replace(each, matching=matching)


def _shares(protocol: Repeater, hold: Collection[str]) -> Iterator[Repeater]:
    """Off centre the slower side gets more chips, which may cost a fixed router another level."""
    if "m_right" in hold or "m_right" not in knobs(protocol):
        yield protocol
        return
    left, right, _ = protocol.chances
    chips, widest = 2 * protocol.m, 1 << (protocol.m - 1).bit_length()
    balanced = min(round(chips * max(left, right) / (left + right)), chips - 1 - protocol.distill)
    larger = {balanced}
    if protocol.router == "fixed" and protocol.eta_switch < 1:
        larger = {min(balanced, widest), max(balanced, widest + 1)}
    shares = (share if right < left else chips - share for share in sorted(larger))
    yield from _variants(protocol, *({"m_right": share} for share in shares))


def _first_c_local(start: Repeater) -> int:
    worst = min(start.hardware, key=lambda each: each.local_chance)
    attempts = min(worst.n_coh_active, worst.coherence_time / (worst.t_local or 1e-300))
    return max(1, round(min(_DECAY_AT_THE_PEAK * attempts, _WAITS / worst.local_chance)))


def _cutoffs(start: Repeater, free: tuple[str, ...]) -> Iterator[tuple[Repeater, tuple[str, ...]]]:
    """With first guesses. One repeater also has a family without a storage cutoff."""
    if "c_local" in free:
        start = replace(start, c_local=_first_c_local(start))
    others = tuple(name for name in free if name != "c_memory")
    if "c_memory" not in free or is_single(start):
        yield start, others
    if "c_memory" in free:
        wait = 2**start.distill / (start.m * min(segment.chance for segment in start.segments))
        coherence_time = min(start.t_coh_end, *(each.coherence_time for each in start.hardware))
        guess = min(_DECAY_AT_THE_PEAK * coherence_time / start.t_long, _WAITS * wait)
        # A user's policy may not be able to live with the first of these.
        options = ({"c_memory": max(1, round(guess))}, {"c_memory": math.inf})
        discarding = next(_variants(start, *options))
        yield discarding, free
        if is_single(start) and not is_exact(discarding):  # A cutoff of 0 has an exact analysis.
            yield from ((each, others) for each in _variants(start, {"c_memory": 0}))
