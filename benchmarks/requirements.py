"""Whether `require` finds the cheapest improvement of drawn hardware, and how long it takes.

Set QMUX_REQUIRE_SEED to draw other problems.
"""

import math
import os
import time
from itertools import count, product

import numpy as np
from scipy.optimize import brentq

import markov
import netsim
import qmux
from benchmarks.measuring import Row
from experiments import require
from netsim.interface import Job
from qmux._inputs.flat import changed
from tests.support.improving import cheapest, improved, margins, value_of

SEED = int(os.environ.get("QMUX_REQUIRE_SEED", "1"))
PROBLEMS, BUDGETS = 12, 10
EXACT = ["policy", "matching", "c_memory", "distill"]
# Trials of the independent search, and runs that check an answer, have about these errors.
ROUGHLY, CLOSELY = 0.006, 0.002


def drawn(number):
    """The odd ones are simulated: chains in both timings, and a repeater with a storage cutoff."""
    rng = np.random.default_rng([SEED, number])

    def between(low, high):
        return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")

    repeaters = [2, 1, 3][number // 2 % 3] if number % 2 else 1
    values = {"m": int(rng.choice([2, 4, 8])), "policy": str(rng.choice(["dynmux", "fxdmux"]))}
    values |= {"t_coh_idle": between(0.05, 2), "p_local": between(1e-3, 0.05)}
    values |= {"n_coh_active": between(100, 2000), "eta_switch": 1 - between(0.02, 0.15)}
    if rng.random() < 0.5:
        values |= {"p": between(1e-5, 1e-3), "lambda_static": 1 - between(0.05, 0.25)}
    else:
        values |= {"distance": between(30, 80) * (repeaters + 1), "gate_error": between(0.01, 0.08)}
        values |= {"efficiency": between(0.01, 0.2), "visibility": 1 - between(0.03, 0.15)}
    names = [name for name in values if name not in ("m", "policy", "distance")]
    timing = "asynchronous" if number % 4 == 3 else "slotted"
    line = changed(qmux.Repeater(), repeaters=repeaters, timing=timing, **values)
    target = {"target_key_rate": between(0.3, 10)}
    if rng.random() < 0.4:
        target = {"target_rate": between(0.3, 10), "min_fidelity": 1 - between(0.04, 0.12)}
    return line, target, names, ["distill", "nesting"] if number % 2 else EXACT


def independent(line, target, names, is_exact, seconds):
    """The least cost from drawn starts. It tries every way to run the line at least once."""
    rng, seeds, leader, best = np.random.default_rng(SEED), count(100), None, math.inf
    choices = product(("lifo", "fifo"), ("dynmux", "fxdmux"))
    ways = [{}] if is_exact else [{"matching": m, "policy": p} for m, p in choices]

    def measure(error):
        return markov.exact if is_exact else lambda each: trial(each, error, next(seeds))

    end = time.process_time() + seconds
    for turn in count():
        if turn > len(ways) and time.process_time() > end:
            break
        way, start = ways[turn % len(ways)], {name: rng.uniform(2, 4) for name in names}
        cutoffs = {"c_local": 30} | ({} if is_exact else {"c_memory": 100})
        if leader and turn >= len(ways) and turn % 2 == 0:  # Every other start polishes the best.
            way, start, cutoffs = leader
        today, tolerance = changed(line, **way), 0.003 if is_exact else 0.04
        factors, found = cheapest(today, target, start, cutoffs, measure(ROUGHLY), tolerance)
        cutoffs = {name: getattr(found, name) for name in cutoffs}
        factors = just_enough(changed(today, **cutoffs), target, factors, measure(CLOSELY))
        if factors and sum(factors.values()) < best:
            best, leader = sum(factors.values()), (way, factors, cutoffs)
    return best if leader else math.nan


def just_enough(line, target, factors, measure):
    """A noisy search ends near the target. So its factors are scaled until they just meet it."""

    def scaled(power):
        return {name: factor**power for name, factor in factors.items()}

    def margin(power):
        figures = measure(improved(line, scaled(power)))
        return min(margins(figures, target)) if figures else -1.0

    try:
        return scaled(brentq(margin, 0.9, 1.1, xtol=CLOSELY))
    except ValueError:
        return None


def trial(line, error, seed):
    """None if it would lose over a thousand links for each that it delivers."""
    try:
        cost = Job(repeater=line, links=1).outlook.cost
        links = round(min(0.005 / error**2, 0.5 / error**2 / cost))
        settings = {"runs": 12, "links": max(links, 20), "workers": 1, "estimator": "controlled"}
        return netsim.simulate(line, seed=seed, **settings) if cost < 1000 else None
    except ValueError:
        return None


def a_tenth_less(line, found, name):
    """The answer's design, with a tenth taken off one factor."""
    worse = improved(line, {name: 0.9 * found.factors[name]})
    return changed(found.repeater, **{name: value_of(worse, name)})


def one_problem(number):
    line, target, names, hold = drawn(number)
    start = time.process_time()
    found = require(line, **target, improve=names, hold=hold, workers=1)
    seconds, is_exact = time.process_time() - start, hold == EXACT
    is_solved = found.best.method == "exact"

    def margin(each):
        """Only a close call needs the longest simulation."""
        if is_solved:
            return min(margins(markov.exact(each), target))
        for precision in (CLOSELY, CLOSELY / 4):
            figures = netsim.simulate(each, seed=77, precision=precision, workers=1)
            if abs(least := min(margins(figures, target))) > 3 * precision:
                break
        return least

    what = f"{number} {found.best.family}, {line.timing[:5]}."[:44]
    yield Row(f"{what}: margin", margin(found.repeater), f"{target}", least=0)
    less = [margin(a_tenth_less(line, found, n)) for n in names if found.factors[n] > 1.2]
    yield Row(
        "  with a tenth off one factor, at most",
        max(less, default=-1),
        f"{len(less)} tried",
        most=0,
    )
    rival = independent(line, target, names, is_exact, BUDGETS * seconds)
    detail = f"{found.cost:.4g} in {seconds:.1f} s, and {rival:.4g}"
    yield Row("  cost / that of an independent search", found.cost / rival, detail, most=1.02)


def timed(what, most, line, **arguments):
    require(
        line, **arguments | {"improve": ["efficiency"], "hold": EXACT}, workers=1
    )  # It compiles.
    start = time.process_time()
    found = require(line, **arguments, workers=1)
    detail = f"{len(found.factors)} parameters, cost {found.cost:.4g}"
    return Row(f"require, {what}: CPU seconds", time.process_time() - start, detail, most=most)


def measure():
    colour_centre = qmux.preset("colour_centre", distance=226.5)
    yield timed("solved", 10, colour_centre, target_rate=0.1, min_fidelity=0.87, hold=EXACT)
    chain = qmux.preset("trapped_ion", distance=400, repeaters=7)
    yield timed("seven repeaters", 60, chain, target_key_rate=10)
    for number in range(PROBLEMS):
        yield from one_problem(number)
