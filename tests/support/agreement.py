"""The compiled engine against the component network."""

from dataclasses import replace

import numpy as np
import pytest

import netsim
from netsim import run
from netsim.execution import engines
from netsim.execution.job import Job
from netsim.execution.threads import never


def assert_same_links(repeater, **settings):
    fast, simpy = (
        netsim.simulate(repeater, engine=engine, keep="states", workers=1, **settings)
        for engine in ("fast", "simpy")
    )
    for count in ("generated", "used", "lost_to_swaps", "lost_to_cutoff", "stored"):
        assert getattr(fast, count) == getattr(simpy, count), count
    assert simpy.distillation_success == fast.distillation_success
    assert simpy.distilled_fidelity == pytest.approx(fast.distilled_fidelity, rel=1e-10)
    assert np.abs(fast.states - simpy.states).max() < 1e-12
    np.testing.assert_allclose(simpy.deliveries, fast.deliveries, rtol=1e-12, atol=1e-15)
    assert (simpy.rate, simpy.werner) == pytest.approx((fast.rate, fast.werner), rel=1e-12)


def one_run(engine, line, plan, seed=1):
    runner = engines.start(engine, line, run.LOG_WIDTH["states"])
    return runner.run(plan, np.random.Generator(np.random.SFC64(seed)), never())


def affordable_plan(line, links, budget):
    """For up to so many links, within `budget` remote ones. None if that delivers nothing."""
    links = int(one_run("fast", line, run.Plan(0, 0, links, 0, budget)).totals[run.LINKS])
    warm_up, discard = links // 4, links // 6
    return run.Plan(warm_up, discard, links - warm_up - discard, 0) if links else None


def assert_same_luck(engine, line, links=70):
    """Every sum of every batch, after a warm-up."""
    job = Job(repeater=line, links=links, estimator="controlled", warm_up=5)
    fast, other = (replace(job, engine=e).run_here(range(1), never()) for e in ("fast", engine))
    assert fast.batches.any()
    np.testing.assert_allclose(other.batches, fast.batches, rtol=1e-5, atol=1e-5)


def assert_same_run(engine, line, plan):
    """The time and the state of each link, and all totals, which it returns."""
    fast, other = (one_run(name, line, plan) for name in ("fast", engine))
    assert len(other.log) == plan.discard + plan.links
    np.testing.assert_allclose(other.log, fast.log, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(other.totals, fast.totals, rtol=1e-11, atol=1e-11)
    return other.totals
