"""Whether default runs of random lines agree with runs a hundred times as long, or say why not.

The long runs use the paper's estimator and discard their first half. So they rest neither on the
planned warm-up nor on the test for drift.
"""

import math
import time

import numpy as np

import netsim
from benchmarks.measuring import Row
from netsim.interface import Job, Undeliverable
from qmux import Repeater, bell_diagonal
from qmux._runtime.notes import codes

LINES, SEED = 100, 2026
LINKS, LONGER, LONG_RUNS = 2000, 100, 12
# Of 200 figures that are right, one lies so many errors off in about one draw of 25.
ERRORS = 4
# Figures that no chance can move still differ by the part of a burst that a long run cuts off.
ROUNDING = 1e-5
# A line that loses more remote links for each delivery would take minutes by itself.
MOST_COST = 16
DOUBTS = {"not-settled", "short-warm-up", "correlated-links"}


def random_line(rng, has_long_operations):
    def between(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    t_long, p, m = 1e-5, between(0.01, 0.9), round(between(2, 128))
    periods = between(100, 2000) if has_long_operations else between(0.01, 3)
    shares = rng.dirichlet([0.5] * 3)
    line = {
        "timing": "asynchronous" if rng.random() < 0.6 else "slotted",
        "policy": str(rng.choice(["dynmux", "fxdmux"])),
        "repeaters": int(rng.choice([1, 1, 1, 2, 3])),
        "m": m,
        "p": p,
        "t_long": t_long,
        "t_local": t_long * between(1e-3, 1),
        "t_coh_idle": t_long * (1 / p + between(0.01, 1) * periods) * between(10, 300),
        **dict(zip(("t_store", "t_gate", "t_readout"), shares * periods * t_long, strict=True)),
    }
    if rng.random() < 0.3:
        line |= {"p_local": rng.uniform(0.2, 0.9), "c_local": rng.choice([4, math.inf])}
    if rng.random() < 0.25:
        line |= {"c_memory": round((1 / p + periods) * between(1, 10))}
        line |= {"matching": str(rng.choice(["fifo", "lifo"]))}
    if rng.random() < 0.15:
        noisy = bell_diagonal(psi_minus=0.94, psi_plus=0.02, phi_minus=0.02, phi_plus=0.02)
        line |= {"distill": 1, "remote_state": noisy}
    return Repeater(**line)


def random_lines(seed=SEED):
    rng, lines = np.random.default_rng(seed), []
    while len(lines) < LINES:
        line = random_line(rng, has_long_operations=len(lines) % 3 == 0)
        try:
            if Job(repeater=line).outlook.cost <= MOST_COST:
                lines.append(line)
        except Undeliverable:
            continue
    return lines


def long_runs(line):
    links = LONGER * LINKS
    settings = {"links": links, "discard": links // 2, "estimator": "paper", "seed": 2}
    return netsim.simulate(line, runs=LONG_RUNS, **settings)


def errors_apart(result, reference):
    """In the rate or the fidelity, whichever is further off."""

    def apart(figure):
        value, true = getattr(result, figure), getattr(reference, figure)
        errors = (getattr(each, f"{figure}_sem") for each in (result, reference))
        return abs(value - true) / math.hypot(*errors, ROUNDING * true)

    return max(apart("rate"), apart("fidelity"))


def measure():
    silent, noted, changed, slowing = [], 0, 0, []
    for line in random_lines():
        job, began = Job(repeater=line), time.process_time()
        planned = job.figures(job.run(range(50), np.zeros(1, np.uint8)).totals)
        between = time.process_time()
        result = netsim.simulate(line, workers=1)
        slowing.append((time.process_time() - between) / (between - began))
        changed += result.rate != planned["rate"]
        if DOUBTS.intersection(codes(result.notes)):
            noted += 1
        else:
            silent.append(errors_apart(result, long_runs(line)))
    yield Row(
        f"lines over {ERRORS} errors from long runs, with no note",
        sum(apart > ERRORS for apart in silent),
        f"of {len(silent)}; the worst is {max(silent):.1f} off, and {changed} warmed up for longer",
        most=0,
    )
    yield Row("lines with a note that they may not have settled", noted, f"of {LINES}", most=15)
    detail = f"the median; at most {max(slowing):.0f}"
    yield Row("time with the test for drift / without", np.median(slowing), detail, most=1.3)
