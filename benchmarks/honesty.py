"""Statistical checks that are too long for the tests: coverage, bias and false alarms."""

import math
from unittest.mock import patch

import numpy as np

import markov
import netsim
from benchmarks.measuring import Row
from experiments.paper import points, verdict
from experiments.running.executors import open_executor
from experiments.running.point import Point
from experiments.running.runner import Runner
from experiments.running.store import Store
from qmux import Repeater
from tests.support.cases import SLOW

SEEDS = 600
CHAIN = {"t_local": 0, "t_coh_idle": 100}
ORDINARY = {
    "FxdMux, m = 256": (Repeater(policy="fxdmux", m=256), 2000),
    "failing swaps": (Repeater(m=4, p=0.2, **SLOW), 200),
    "off centre": (Repeater(policy="fxdmux", m=32, p_right=3e-5, t_coh_idle=100), 200),
    "FxdMux, 2 repeaters": (Repeater(policy="fxdmux", repeaters=2, **CHAIN), 200),
    "DynMux, 4 repeaters": (Repeater(repeaters=4, **CHAIN), 200),
    "a lossy chain": (Repeater(repeaters=3, m=2, p=1e-4, p_local=0.5, c_local=2, **CHAIN), 200),
}


def measure():
    yield from coverage()
    yield from bias()
    yield from false_alarms()


def covered(repeater, links, seeds):
    exact = markov.exact(repeater)
    results = [netsim.simulate(repeater, links=links, seed=seed) for seed in range(seeds)]
    for figure in ("rate", "werner"):
        low, high = np.array([result.interval(figure) for result in results]).T
        yield figure, np.mean((low < getattr(exact, figure)) & (getattr(exact, figure) < high))


def coverage():
    slack = 3 * math.sqrt(0.95 * 0.05 / SEEDS)
    for name, (repeater, links) in ORDINARY.items():
        for figure, share in covered(repeater, links, SEEDS):
            what = f"95% intervals cover the {figure}: {name}"
            yield Row(what, share, least=round(0.95 - slack, 3), most=round(0.95 + slack, 3))
    shares = dict(covered(Repeater(m=1, p=1e-6, t_coh_idle=1e-3), 2000, 200))
    yield Row("95% intervals cover a w that no run has seen", shares["werner"], least=0.93)


def bias():
    """In standard errors, against the reference values of the start-up bias."""
    repeater = Repeater(policy="fxdmux", m=256)
    known = [
        ("paper", 2000, 0.0104, 0.0004),
        ("paper", 5000, 0.0044, 0.0003),
        ("steady", 2000, 0, 0),
    ]
    for estimator, links, expected, uncertainty in known:
        result = netsim.simulate(repeater, runs=20_000, links=links, estimator=estimator)
        found = result.werner - 0.64410
        z = abs(found - expected) / math.hypot(result.werner_sem, uncertainty)
        detail = f"{found:.4f} ± {result.werner_sem:.4f}"
        yield Row(
            f"start-up bias against {expected}: {estimator}, {links} links", z, detail, most=3
        )

    # Too large to solve, so the reference is long runs with a warm-up ten times the usual.
    for policy in points.POLICIES:
        line = Repeater(policy=policy, repeaters=15, m=8, t_coh_idle=2000)
        usual = netsim.simulate(line, runs=2000, links=100)
        late = netsim.simulate(line, runs=50, links=150_000, discard=30_000, estimator="paper")
        z = abs(usual.werner - late.werner) / math.hypot(usual.werner_sem, late.werner_sem)
        detail = f"{usual.werner:.5f} and {late.werner:.5f}"
        yield Row(f"bias of short runs: {policy}, 15 repeaters", z, detail, most=3)


def false_alarms():
    """At 1 in 1000 it would take too many seeds to see any, so the stated rate is raised to 0.2."""
    repeaters = [Repeater(policy=policy, m=m) for policy in points.POLICIES for m in (2, 8)]
    verdicts = []
    with patch.object(verdict, "FALSE_ALARMS", 0.2), open_executor() as execute:
        for seed in range(200):
            runner = Runner(Store(), execute)
            wanted = [Point.sampled(each, {"links": 200, "seed": seed}) for each in repeaters]
            verdicts.append(verdict.judge(runner, runner.run(wanted)))
    repeated = sum(bool(each.repeats) for each in verdicts)
    yield Row("of 200 verdicts, those that repeat a point", repeated, least=21, most=59)
    yield Row("of 200 verdicts, false alarms", sum(not each.passed for each in verdicts), most=5)
