"""Simulations with dead chips, a derived local link, and decay that is not exponential."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import markov
import netsim
from qmux import Repeater
from tests.support import cases
from tests.support.agreement import affordable_plan, assert_same_links, assert_same_run

ROWS = (Path(__file__).parents[1] / "data" / "chips.jsonl").read_text().splitlines()
EMITTERS = {"distance": 30, "fibre_speed": 2e4, "visibility": 0.9, "dark_count": 0.01}
EMITTERS |= {"converter_noise": 2e6, "t_window": 2e-8, "t_emit": 2e-4, "eta_switch": 0.97}
EMITTERS |= {"local_link": "single_click", "local_alpha": 0.3, "local_efficiency": 0.9}
REAL = EMITTERS | {"m": 4, "dead_chips": 3, "store_error": 0.05, "t_coh_idle": 0.03}


@pytest.mark.parametrize("row", [*map(json.loads, ROWS)])
def test_reference_values(row):
    values = dict(row["parameters"])
    line = Repeater(remote_state=cases.werner(values.pop("link_fidelity", 1)), **values)
    result = netsim.simulate(line, runs=20, links=10_000, estimator="controlled")
    for name in ("rate", "werner"):
        error = math.hypot(getattr(result, f"{name}_sem"), row[f"{name}_sem"])
        assert abs(getattr(result, name) - row[name]) < 3 * error < 0.005 * row[name]


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"m_right": 5, "matching": "lifo", "memory_noise": "damping"},
        {"repeaters": 2, "m": 2, "dead_chips": 1, "t_local": 0, "n_coh_active": 100},
        {"distill": 1, "t_coh_idle": math.inf, "n_coh_active": 100},
    ],
)
def test_simulation_agrees_with_the_exact_analysis(policy, more):
    line = Repeater(**REAL | more, policy=policy)
    exact, result = markov.exact(line), netsim.simulate(line, runs=30, links=10_000)
    for name in ("rate", "fidelity"):
        error, expected = getattr(result, f"{name}_sem"), getattr(exact, name)
        assert abs(getattr(result, name) - expected) < 4 * error < 0.01 * expected


@pytest.mark.parametrize(
    "more", [{}, {"repeaters": 2, "distill": 1, "dead_chips": 1, "c_memory": 30}]
)
@pytest.mark.parametrize("policy", ["dynmux", "fxdmux", cases.lopsided])
def test_both_engines_deliver_the_same_links(policy, more):
    line = Repeater(**REAL | more, policy=policy, lambda_static=0.9, t_gate=3e-4)
    assert_same_links(line, runs=1, links=8, estimator="paper")
    line = replace(line, decay_exponent=1.7, t_coh_end=0.05, memory_noise="damping", t_store=1e-4)
    assert_same_run("simpy", line, affordable_plan(line, links=8, budget=300))


@pytest.mark.parametrize("exponent", [0.5, 2])
@pytest.mark.parametrize("t_coh_comm", [None, math.inf])
def test_each_half_decays_by_all_of_its_idle_time(exponent, t_coh_comm):
    """Only pairs of one round are swapped, so every half has the same waits."""
    flight, storing, attempt = 1e-3, 2e-3, 5e-4
    line = Repeater(
        **{"distance": 400, "attenuation": 0, "m": 1, "c_memory": 0, "t_coh_comm": t_coh_comm},
        **{"t_store": storing, "t_local": attempt, "n_coh_active": 50, "t_message": 0},
        **{"t_coh_idle": 0.01, "t_coh_end": 0.02, "decay_exponent": exponent},
    )
    in_repeater = ((flight * (t_coh_comm is None) + storing) / 0.01) ** exponent + 1 / 50
    at_an_end = ((flight + storing + attempt) / 0.02) ** exponent
    links = netsim.simulate(line, runs=1, links=20, keep="deliveries").deliveries
    werner = math.exp(-2 * (in_repeater + at_an_end))
    assert np.allclose(links["fidelity"], (1 + 3 * werner) / 4, atol=1e-12, rtol=0)


def test_no_dead_chip_ever_acts():
    events = netsim.trace(Repeater(m=3, dead_chips=3, p=0.5), links=10)
    assert set(events.query("event != 'dead'")["chip"]) == {0, 3, 4}
    assert list(events.query("event == 'dead'")["chip"]) == [1, 2, 5]
