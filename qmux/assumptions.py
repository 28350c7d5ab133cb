"""Notes on what makes a result look better than the hardware is.

In two places the paper's model spares a memory. The notes on those estimate what the missing decay
would do, by shrinking the result's correlations. That is exact for Pauli noise.
No figure of merit depends on anything here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from qmux.performance import correlations, figures
from qmux.repeater import Repeater

# A relative change that would show in a figure quoted to two or three digits.
NOTABLE = 0.01
# A message's delay is taken not to matter if links wait this many times as long.
_MUCH_LONGER = 10
_SAME_FIDELITY = 1e-6


def flattering(repeater: Repeater, result: Mapping[str, float]) -> tuple[str, ...]:
    """A note for each assumption that raises the fidelity or the key rate of `result` notably."""
    notes = []
    if loss := _loss(repeater, result, _busy_as_idle):
        idle = repeater.coherence_time / repeater.t_local
        notes.append(
            f"with n_coh_active = {repeater.n_coh_active:g} a busy memory lasts longer than an "
            f"idle one; with n_coh_active = {idle:.3g} it would decay alike, and {loss}"
        )
    if not repeater.optics and (loss := _loss(repeater, result, _aged_while_heralded)):
        notes.append(
            f"a link does not age while it is heralded; if it did, for t_long = "
            f"{repeater.t_long:g} s at a coherence time of {repeater.coherence_time:g} s, {loss}"
        )
    return (*notes, *_dark_counts(repeater), *_instant_messages(repeater), *_deadlock(repeater))


def _deadlock(repeater: Repeater) -> tuple[str, ...]:
    """Under LIFO the two end nodes' links can pass each other, and then neither finds a partner.

    If they fill both end nodes, only a storage cutoff frees one. A short run may end before that.
    """
    can_pass = repeater.repeaters > 1 and repeater.matching == "lifo"
    can_fill = repeater.end_memories < repeater.m * repeater.repeaters
    if can_pass and can_fill and repeater.c_memory == math.inf and not repeater.attempts.never_adds:
        return (
            "with matching lifo and so few end_memories this chain may get stuck for good, later "
            "than a run lasts, and its long-run rate is then 0; a finite c_memory prevents that",
        )
    return ()


def _instant_messages(repeater: Repeater) -> tuple[str, ...]:
    """One repeater decides everything by itself, but chains and distillation need messages."""
    crossing = repeater.repeaters + 1
    slowest = min(segment.chance for segment in repeater.segments)
    wait = min(max(1.0, 1 / (repeater.m * slowest)), repeater.c_memory)
    if not repeater.is_line or wait >= _MUCH_LONGER * crossing:
        return ()
    return (
        f"classical messages take no time here, but one needs about {crossing} steps to cross "
        f"repeaters = {repeater.repeaters}, and a link waits only about {wait:.2g} for the next; "
        "real delays would lower the rate and the fidelity",
    )


def harmful_levels(repeater: Repeater, fidelities: Sequence[float]) -> tuple[str, ...]:
    """A note if a level of distillation leaves links of a lower mean fidelity than it was given."""
    fresh = sum(segment.fidelity for segment in repeater.segments) / len(repeater.segments)
    for level, (before, after) in enumerate(pairwise([fresh, *fidelities]), 1):
        if after < before - _SAME_FIDELITY:
            return (
                f"distillation makes the links worse at level {level}, by its errors, its wait or "
                "an unsuitable protocol: try a lower distill, or the other distillation",
            )
    return ()


def _dark_counts(repeater: Repeater) -> tuple[str, ...]:
    """False heralds raise the rate, so it can look far better than the link is."""
    if not repeater.optics:
        return ()
    worst = max(repeater.segments, key=lambda segment: segment.dark_share)
    if worst.dark_share <= 0.5:
        return ()
    return (
        f"the link is mostly dark counts: with dark_count = {repeater.optics.dark_count:g} they "
        f"make {worst.dark_share:.0%} of the heralds on a segment of {worst.length:g} km",
    )


def _loss(
    repeater: Repeater, result: Mapping[str, float], kept: Callable[[Repeater, float], float]
) -> str:
    """What falls, in words, if each swap scales a correlation by `kept`. Empty if not notable."""
    speeds = repeater.noise.decay_rates
    factors = [kept(repeater, speed) ** repeater.repeaters if speed else 1.0 for speed in speeds]
    shrunk = (value * factor for value, factor in zip(correlations(result), factors, strict=True))
    instead = figures(result["rate"], *shrunk)
    falls = []
    for name, unit in (("fidelity", ""), ("key_rate", " bit/s")):
        before, after = result[name], max(0.0, instead[name])
        if after < (1 - NOTABLE) * before:
            falls.append(f"the {name.replace('_', ' ')} would be {after:.3g}{unit}")
    return " and ".join(falls)


def _aged_while_heralded(repeater: Repeater, speed: float) -> float:
    """Both links of a pair wait one more step."""
    return math.exp(-2 * speed * repeater.t_long / repeater.coherence_time)


def _busy_as_idle(repeater: Repeater, speed: float) -> float:
    """Both links decay at the idle rate during the local attempts of a swap that succeeds."""
    idle, active = repeater.t_local / repeater.coherence_time, 1 / repeater.n_coh_active
    if idle <= active:
        return 1.0
    if repeater.chances.local == 1:
        return math.exp(-2 * speed * (idle - active))

    def later_attempts(per_attempt: float) -> float:
        ratio = math.log1p(-repeater.chances.local) - 2 * speed * per_attempt
        return math.expm1(repeater.c_local * ratio) / math.expm1(ratio)

    return math.exp(-2 * speed * (idle - active)) * later_attempts(idle) / later_attempts(active)
