"""One problem: `design`, then the independent search, and then both results on fresh seeds."""

import math
import time
from functools import cache
from typing import NamedTuple

import markov
import netsim
from benchmarks.trust.evolution import Space, search
from benchmarks.trust.figures import NOTHING, figure
from benchmarks.trust.problems import draw
from experiments import design
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux._runtime.uncompiled import Deferred

TIMES_THE_BUDGET = 10
# With less than this, a search from random designs would be too weak to expose a poor row.
_LEAST_SECONDS = 45
# The shares of the budget: for the winner, for the rows that claim to be tuned, and for measuring.
_WINNER, _ROWS, _MEASURING = 0.45, 0.4, 0.15
_ERRORS = 2
_FRESH_SEED = 2**63


class Share(NamedTuple):
    """Of what the independent search achieves. It is NaN if neither meets the goal."""

    value: float
    sem: float = 0.0

    @property
    def at_most(self):
        return 1.0 if math.isnan(self.value) else self.value + _ERRORS * self.sem


class Verdict(NamedTuple):
    name: str
    seconds: float
    winner: Share
    rows: list[Share]
    untuned: int

    @property
    def detail(self):
        rows = " ".join(f"{row.value:.3f}" for row in self.rows)
        winner = f"winner {self.winner.value:.3f} ± {self.winner.sem:.3f}"
        return f"{self.seconds:.1f} s, {winner}, tuned rows {rows}, {self.untuned} untuned"


@cache
def warmed_up_problems(seed):
    """The compiled code is loaded first, so that it does not count as searching."""
    for repeaters, timing in ((1, "slotted"), (2, "slotted"), (2, "asynchronous")):
        for t_gate in (0, 1e-6):
            netsim.simulate(Repeater(repeaters=repeaters, timing=timing, t_gate=t_gate), links=1)
    Deferred.seconds_spent = math.inf
    for matching in ("fifo", "lifo"):
        markov.exact(Repeater(p=0.3, policy="fxdmux", matching=matching))
    markov.exact(Repeater(p=0.3, c_memory=2))
    return list(draw(seed))


def trial(seed, number):
    name, hardware, options = warmed_up_problems(seed)[number]
    start = time.process_time()
    found = design(hardware, workers=1, **options)
    seconds = time.process_time() - start
    budget = max(_LEAST_SECONDS, TIMES_THE_BUDGET * seconds)
    shown = {each.repeater: each for each in (*found.paper, *found.ranking)}.values()
    tuned = [each for each in shown if each.tuned]
    compare = _Comparison(options, _MEASURING * budget / (2 * len(tuned) + 2))
    rows = []
    for row in tuned:
        space = Space.of_a_row(row.repeater, is_the_papers=row not in found.ranking)
        theirs = search(space, options, _ROWS * budget / len(tuned), number)
        rows.append(compare(row.repeater, theirs))
    judge = _of_the_size if "target_key_rate" in options else _of_the_winner
    winner = judge(found, hardware, options, _WINNER * budget, compare)
    return Verdict(f"{number} {name}", seconds, winner, rows, len(shown) - len(tuned))


class _Comparison(NamedTuple):
    options: dict
    seconds: float

    def measured(self, line, spare=0):
        return figure(line, self.options, self.seconds, _FRESH_SEED, spare) if line else NOTHING

    def __call__(self, ours, theirs):
        """A fidelity counts, for either side, only as far as the errors decide it."""
        ours, theirs = self.measured(ours, -_ERRORS), self.measured(theirs, _ERRORS)
        if not theirs.value:
            return Share(math.inf if ours.value else math.nan)
        share = ours.value / theirs.value
        return Share(share, math.hypot(ours.sem, max(share, 1) * theirs.sem) / theirs.value)


def _of_the_winner(found, hardware, options, seconds, compare):
    theirs = search(Space.of_a_problem(hardware, options), options, seconds, 0)
    return compare(found.best and found.best.repeater, theirs)


def _of_the_size(found, hardware, options, seconds, compare):
    """The least m with which the reference surely reaches the target, as a share of design's.

    It tries 3% fewer chips, and the next two powers of two below, whose routers lose less light.
    The share is 1 if none of them is enough, and 0 if design's own winner is not.
    """
    target = options["target_key_rate"]
    m = found.best.repeater.m if found.best else 2 * options["max_m"]
    own = compare.measured(found.best and found.best.repeater)
    if found.best and own.value + _ERRORS * own.sem < target:
        return Share(0.0)
    fewer = min(math.ceil(0.97 * m) - 1, options["max_m"])
    full = (1 << (fewer - 1).bit_length()) // 2
    sizes = sorted({fewer, full, full // 2} - {0}) if fewer else []
    for size in sizes:
        space = Space.of_a_problem(changed(hardware, m=size), options)
        allowed = seconds * size / sum(sizes)
        theirs = compare.measured(search(space, options, allowed, 0))
        if theirs.value - _ERRORS * theirs.sem >= target:
            return Share(size / m)
    return Share(1.0)
