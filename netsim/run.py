"""What every engine is asked to do in one run, and what it hands back."""

import math
import sys
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from qmux import Repeater
from qmux.states import Floats
from qmux.stretches import all_levels

# A run's totals. LINKS, TIME and STATE cover the counted deliveries, the rest the whole run.
LINKS, TIME, GENERATED = range(3)
STATE = slice(3, 19)  # The sum of the states' Pauli coefficients.
# What became of the generated links: parts of deliveries, lost in two ways, or left at the end.
USED, FAILED, EXPIRED, STORED = range(19, 23)
TOTALS = 23
# Then for each level of distillation: its rounds, the good ones, and their links' summed fidelity.
# The segments' levels come first. A round on a longer stretch counts once for each of its segments.
ROUNDS, SUCCESSES, FIDELITIES = range(3)
PER_LEVEL = 3
# In asynchronous timing there follow the links that were wasted on a dead partner, and then for
# each repeater the seconds that its chips have spent in these ways during the counted TIME.
ATTEMPTING, HOLDING, OPERATING, WAITING, RESTING = range(5)
PER_REPEATER = 5

# A row of a run's log is one delivery. With states, it goes on with STATE.
# An asynchronous line has no steps. Its STEP is WHEN in units of its longest period.
WHEN, STEP, FIDELITY = range(3)
LOG_WIDTH = {None: 0, "deliveries": 3, "states": 19}

# The compiled loop of one repeater works out so many states together, so its totals are up to date
# only at multiples of this. It is a power of two, and few enough for the first-level cache.
STATES_AT_ONCE = 64

Words = NDArray[np.uint64]
"""The state of a random generator, or a row with one for each run."""
Stop = NDArray[np.uint8]
"""One byte that another thread sets to end a run early. Compiled code can read it."""


class Plan(NamedTuple):
    """How a run starts and ends. It always starts with an empty repeater."""

    warm_up: int
    """Deliveries before the run proper. Its clock starts at the last of them."""
    discard: int
    """Further deliveries that are logged but not counted."""
    links: int
    """Deliveries to count."""
    patience: int
    """At most this many more are counted while waiting for a step that leaves the chips empty."""
    budget: float = math.inf
    """A line gives up after generating this many links, as it may never deliver."""
    logged: int = sys.maxsize
    """A log holds at most so many deliveries, from the first after the warm-up."""
    batches: int = 0
    """With any, the run counts its luck (see luck.py) in so many batches of deliveries."""
    batch: int = 1
    """The deliveries in each batch but the last, which has all that remain."""


class Run(NamedTuple):
    totals: Floats
    log: Floats
    marks: Floats


def starts_a_batch(plan: Plan, delivered: int) -> bool:
    return 0 <= delivered < plan.batches * plan.batch and delivered % plan.batch == 0


def empty_totals(line: Repeater) -> Floats:
    appended = 1 + PER_REPEATER * line.repeaters if line.timing == "asynchronous" else 0
    return np.zeros(wasted_at(all_levels(line)) + appended)


def wasted_at(levels: int) -> int:
    """Where a slotted line's totals end, and an asynchronous line's count of wasted links is."""
    return TOTALS + PER_LEVEL * levels


def wasted(totals: Floats, levels: int) -> float:
    """Links that were joined to a dead one, in one run or several. A slotted line has none."""
    return float(totals[..., wasted_at(levels) : wasted_at(levels) + 1].sum())


def by_level(totals: Floats, levels: int) -> Floats:
    """A view of the totals of one run or several, with a row for each level of distillation."""
    return totals[..., TOTALS : wasted_at(levels)].reshape(*totals.shape[:-1], levels, PER_LEVEL)


def chip_times(totals: Floats, levels: int) -> Floats:
    """A view of an asynchronous line's totals, with a row for each repeater."""
    times = totals[..., wasted_at(levels) + 1 :]
    return times.reshape(*times.shape[:-1], times.shape[-1] // PER_REPEATER, PER_REPEATER)


def lost_to_distillation(totals: Floats, levels: int) -> float:
    """A round costs the link that it measures, and if it fails the other one too."""
    rows = by_level(totals, levels)
    return float(2 * rows[..., ROUNDS].sum() - rows[..., SUCCESSES].sum())


def stream_starts(rng: Generator, line: Repeater) -> tuple[Words, Words]:
    """The states of SFC64 at which each segment's and each node's random numbers start.

    In asynchronous timing each draws from a stream of its own. So what one of them draws cannot
    depend on events elsewhere, nor on the order in which an engine deals with those.
    """
    segments = line.repeaters + 1
    words = rng.bit_generator.random_raw((2 * segments + 1, 4))
    return words[:segments], words[segments:]


def failures_before_success(uniform: float, scale: float) -> float:
    """From a draw in [0, 1) of such a stream, and the `exponential_scale` of the chance."""
    return float(np.floor(-math.log(1 - uniform) * scale))


def exponential_scale(p: float) -> float:
    """floor(scale * X), with X exponential, is the number of failures before a success."""
    return 0.0 if p == 1 else -1 / math.log1p(-p)
