"""The bound on what a delivery costs, against simulation."""

import math

import pytest

import netsim
from experiments.running.executors import on_threads
from experiments.searching.bench import trials_for
from experiments.searching.goals import KEY_RATE
from experiments.searching.methods.constants import ROUGH
from experiments.searching.space.rarity import least_cost
from netsim.execution import line_planning
from qmux import Repeater


def links_per_delivery(line):
    result = netsim.simulate(line, runs=4, links=400, estimator="paper", workers=1)
    return result.generated / (4 * 400)


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
@pytest.mark.parametrize(
    ("values", "tightness"),
    [
        ({"p_local": 0.1, "c_local": 1}, 0.95),
        ({"repeaters": 3, "p_local": 0.2, "c_local": 1}, 0.15),
        ({"repeaters": 2, "p_local": 0.3, "c_local": 1, "distill": 1}, 0.05),
        ({"repeaters": 3, "p_local": 0.3, "c_local": 1, "timing": "asynchronous"}, 0.15),
        ({"p": 1e-3, "c_memory": 2}, 0.2),
        ({"repeaters": 2, "p": 5e-3, "c_memory": 3}, 0.05),
        ({"repeaters": 2, "p": 1e-3, "c_memory": 9, "timing": "asynchronous"}, 0.02),
    ],
)
def test_no_line_is_cheaper_than_the_bound(policy, values, tightness):
    line = Repeater(**{"policy": policy, "m": 4, "p": 0.01} | values)
    # The first case meets the bound, and 1600 deliveries give its cost to 2.4%.
    assert tightness * 0.93 < least_cost(line) / links_per_delivery(line) < 1.07


def test_a_design_that_the_bound_rules_out_gets_no_pilot_run():
    line = Repeater(repeaters=4, p=1e-5, c_memory=10)
    pilots = line_planning.line_outlook.cache_info().misses
    assert trials_for(KEY_RATE, 1, 10, on_threads(1))(line, ROUGH) is None
    assert line_planning.line_outlook.cache_info().misses == pilots


def test_a_search_limits_the_warm_up_of_a_lifo_stack_and_allows_for_that():
    line = Repeater(repeaters=2, m=4, p=0.05, t_coh_idle=10, matching="lifo", policy="fxdmux")
    full = netsim.simulate(line, runs=6, links=2000, workers=1)
    short = trials_for(KEY_RATE, 1, 10, on_threads(1))(line, ROUGH).performance
    assert short.generated < full.generated / 4
    assert abs(short.werner - full.werner) < 2 * math.hypot(short.werner_sem, full.werner_sem)
