"""Error bars for figures that rest on events too rare for the sample.

The scatter between runs only shows what the runs have seen. Where it shows that a figure is carried
by a handful of links or by none, the error is widened by what a few more such links would do.
"""

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from qmux import Repeater
from qmux.messages import crossing_time, messages_matter
from qmux.nodes import largest_m
from qmux.repeater import is_single
from qmux.states import Floats
from qmux.stretches import all_levels

# From about this many events on, Student's 95% interval for their sum covers 94% of the time.
HANDFUL = 50
# An event that was never seen may still be due 3.7 times (97.5%), and an interval is two errors.
_UNSEEN_PER_ERROR = 2
# A wait this many times its mean has a chance of 2e-9.
_LONGEST_WAIT = 20
# A mean this small against one link's reach needs most links to contribute next to nothing.
_RARE = 0.05
# Runs count as alike if they differ by this little against the scatter of all runs. By chance,
# that hardly ever holds for most of five or more runs.
_ALIKE, _RUNS_TO_COMPARE = 0.01, 5
_ROUNDING = 1e-13
_ALL_DECAYED = 1e50  # In coherence times, and so that a power of it stays finite.


class Reach(NamedTuple):
    """How far one link can lie from the others: 0 if chance plays no part, and at most 1."""

    rate: float
    """As a share of the mean time between two deliveries."""
    xx: float
    yy: float
    zz: float


def reach(repeater: Repeater) -> Reach:
    """From the longest waits that chance allows, and the worst that any repeater has."""
    hardware = repeater.hardware
    remote = min(segment.chance for segment in repeater.segments)
    steps = 0.0
    if remote < 1:  # A link can stay at the bottom of a stack for any time.
        longest = math.inf if repeater.matching == "lifo" else _LONGEST_WAIT / remote
        steps = min(longest, repeater.c_memory)
    if repeater.nesting:  # Long links are rarer, and their cutoffs are longer.
        steps *= (repeater.repeaters + 1) * 2 ** all_levels(repeater)
    uncertain = [each for each in hardware if each.local_chance < 1]
    attempts = max(
        (min(_LONGEST_WAIT / each.local_chance, each.c_local) for each in uncertain), default=1
    )
    t_local = max(each.t_local for each in hardware)
    other_swaps = (
        2 * (largest_m(repeater) - 1) + (not is_single(repeater)) if remote < 1 or uncertain else 0
    )
    seconds = steps * repeater.t_long + other_swaps * attempts * t_local
    seconds += _waits_for_gates(repeater, steps, other_swaps)
    if other_swaps and messages_matter(repeater):
        # Each loss on the way to a partner can cost the time in which its news crosses the line.
        seconds += _LONGEST_WAIT * 2 ** all_levels(repeater) * crossing_time(repeater)
    idle = _decay(repeater, seconds, min(each.coherence_time for each in hardware))
    # An end node's half also idles through the local attempts of its own link's swaps.
    idle += _decay(repeater, seconds + (attempts - 1) * t_local, repeater.t_coh_end)
    # Each of a line's swaps may have to wait for all the others.
    active = (attempts - 1) / min(each.n_coh_active for each in hardware)
    exposure = repeater.repeaters * (repeater.repeaters * idle + active)
    # The end nodes' memories have the line's own kind of noise.
    kinds = {each.noise.decay_rates for each in (repeater, *hardware)}
    speeds = map(max, zip(*kinds, strict=True))
    decayed = (-math.expm1(-2 * speed * exposure) if speed else 0.0 for speed in speeds)
    swaps_vary = any(each.t_local > 0 or each.c_local < math.inf for each in uncertain)
    static = max(each.lambda_static for each in hardware)
    return Reach(float(remote < 1 or swaps_vary), *(static * d for d in decayed))


def _waits_for_gates(repeater: Repeater, steps: float, other_swaps: int) -> float:
    """The most seconds of storing, gates and readouts while a link waits for so many steps."""
    t_store = max(each.t_store for each in repeater.hardware)
    t_operation = max(each.t_gate + each.t_readout for each in repeater.hardware)
    if not t_store + t_operation:
        return 0.0
    # Only a step with a new link has such waits. Under FIFO, a link is used before every chip of
    # the line has made more than a few.
    few_for_each_chip = _LONGEST_WAIT * 2 * largest_m(repeater) * (repeater.repeaters + 1)
    busy_steps = steps if repeater.matching == "lifo" else min(steps, few_for_each_chip)
    return busy_steps * (t_store + t_operation) + other_swaps * t_operation


def _decay(repeater: Repeater, seconds: float, coherence_time: float) -> float:
    """The most that idling for so much longer can add, in coherence times."""
    idled = seconds / coherence_time if coherence_time < math.inf else 0.0
    if repeater.decay_exponent == 1:
        return idled
    heralding = repeater.t_herald / coherence_time * bool(idled)
    return float(min(idled + heralding, _ALL_DECAYED) ** repeater.decay_exponent)


def allowance(mean: float, error: float, by_run: Floats, links: float, reach: float) -> float:
    """The error to add for events that the runs have hardly seen, or 0 if there is no sign of any.

    `mean` and its standard `error` are over all `links`, and `by_run` has each run's own mean.
    """
    # No link moves the mean by more than reach / links, so a larger error takes many of them.
    if reach < _ROUNDING or (error * links / reach) ** 2 >= HANDFUL:
        return 0.0
    few_carry_the_mean = abs(mean) < min(_RARE * reach, math.sqrt(HANDFUL) * error)
    if error < _ROUNDING or few_carry_the_mean or _few_carry_the_scatter(by_run):
        return reach * min(_UNSEEN_PER_ERROR / links, 0.5)
    return 0.0


def _few_carry_the_scatter(by_run: Floats) -> bool:
    if len(by_run) < _RUNS_TO_COMPARE or not np.isfinite(by_run).all():
        return False
    typical = median(np.abs(by_run - median(by_run.tolist())).tolist())  # NumPy's is slower.
    return bool(typical < _ALIKE * by_run.std())
