"""A short check of all compiled code, which `make test-kernels` repeats under Numba's settings.

A new kernel joins with a repeater in SIMULATED or ANALYSED. The last test fails until it has.
"""

import math

import numpy as np
import pytest
from numba import config

import markov
from markov.solvers import gth
from netsim.execution import engines, line_planning, streams
from netsim.execution.threads import never
from netsim.run import Plan
from qmux import T1T2, Repeater
from qmux._runtime.uncompiled import Deferred
from tests.support import brute_force, cases, entry_points
from tests.support.agreement import assert_same_links, assert_same_luck

FAILING = {"m": 3, "p": 0.4, "gate_error": 0.02, "readout_error": 0.01, **cases.SLOW}
RELAXING = FAILING | {
    "t_coh_idle": Repeater.t_coh_idle,
    "memory_noise": T1T2(t1=0.1, t2=0.05),
    "remote_state": cases.random_state(np.random.default_rng(0)),
}
STACKED = {"policy": "fxdmux", "matching": "lifo", "c_memory": 4}
REAL = RELAXING | {"t_store": 2e-4, "t_gate": 5e-4, "t_coh_end": 0.03, "lambda_static": 0.9}
LATE = {"timing": "asynchronous", "t_message": 8e-3}
SIMULATED = {
    "single": FAILING,
    "single, any state": RELAXING | STACKED,
    "chain": FAILING | {"repeaters": 3, "end_memories": 3},
    "chain, any state": RELAXING | STACKED | {"repeaters": 2},
    "dejmps in a chain": FAILING | {"repeaters": 2, "distill": 1, "c_memory": 20},
    "epl": RELAXING | {"distill": 1, "distillation": "epl"},
    "single, slow gates": REAL,
    "chain, slow gates": REAL | {"repeaters": 2, "distill": 1, "end_gates": "repeater"},
    "asynchronous": FAILING | LATE | {"repeaters": 2, "distill": 1, "c_local": 8},
    "asynchronous, any state": REAL | STACKED | LATE | {"repeaters": 2},
    "asynchronous, end gates": REAL | LATE | {"distill": 1, "end_gates": "repeater", "c_local": 8},
    "nested, any state": REAL | LATE | {"repeaters": 2, "nesting": {2: 1}, "c_local": 8},
    "asynchronous, rarest links": LATE | {"m": 2, "p": 1e-13, "t_coh_idle": 1e11},
}


def eager(m, queue):
    """One chip adds to a short queue, and all the others serve it."""
    adding = int(abs(queue) < 3)
    serving = 2 * m - abs(queue) - adding
    return (adding, serving) if queue < 0 else (serving, adding)


ANALYSED = {
    "batches": (cases.dynmux, "fifo", 2),
    "a queue": (cases.fxdmux, "fifo", math.inf),
    "a stack": (cases.fxdmux, "lifo", math.inf),
    "a queue whose length matters": (eager, "fifo", math.inf),
}


@pytest.fixture(autouse=True)
def compile_at_once(monkeypatch):
    monkeypatch.setattr(Deferred, "seconds_spent", math.inf)


@pytest.fixture(autouse=True)
def short_pilot_run(monkeypatch):
    """It only estimates a job's size, yet in plain Python it would take most of the time."""
    if config.DISABLE_JIT:
        monkeypatch.setattr(line_planning, "PILOT_DELIVERIES", 5)


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulation_agrees_with_the_network_link_by_link(name):
    assert_same_links(Repeater(**SIMULATED[name]), runs=1, links=30, estimator="paper", discard=3)


@pytest.mark.parametrize("name", SIMULATED)
def test_a_simulation_counts_the_same_luck_as_the_network(name):
    assert_same_luck("simpy", Repeater(**SIMULATED[name]), links=70 if "single" in name else 25)


@pytest.mark.parametrize("name", ANALYSED)
def test_an_analysis_agrees_with_brute_force(name):
    policy, matching, c_memory = ANALYSED[name]
    line = {"m": 2, "p": 0.3, "p_right": 0.5, "matching": matching, "c_memory": c_memory}
    line |= {"t_long": 1e-3, "t_local": 2e-4, "t_coh_idle": 0.02}
    exact = markov.exact(Repeater(policy=policy, **line))
    expected = brute_force.steady_state(policy, **line)
    assert (exact.rate, exact.werner) == pytest.approx(expected, rel=1e-9)


@pytest.mark.skipif(not (config.BOUNDSCHECK or config.DISABLE_JIT), reason="no index is checked")
def test_an_index_out_of_bounds_is_caught():
    # These views end before their memory does, so code without checks would return unharmed.
    stopped, loss = (never() + 1)[:0], np.zeros(2)[:1]
    for parameters in SIMULATED.values():
        kernel = engines.start("fast", Repeater(**parameters), 0)
        with pytest.raises(IndexError):
            kernel.run(Plan(0, 0, 1, 0), streams.generator(), stopped)
    with pytest.raises(IndexError):
        gth.eliminate(gth.Band.from_dense(np.full((2, 2), 0.5)), loss)


@pytest.mark.skipif(not config.BOUNDSCHECK, reason="it needs a process that has run only this file")
def test_the_cases_above_reach_every_entry_point():
    assert [each for each in entry_points.of_qmux() if not each.signatures] == []
