"""The bounds by which `design` prunes are true, and the paper's policies get a fair chance."""

import math
from dataclasses import replace

import numpy as np
import pytest

import markov
from experiments import design
from experiments.searching.candidates import Candidate
from experiments.searching.design import SEARCHED
from experiments.searching.goals import KEY_RATE, RateAtFidelity
from experiments.searching.space.families import families
from qmux import Optics, Repeater
from qmux._inputs.flat import changed
from qmux.states import bell_diagonal

STRUCTURE = ["policy", "matching", "distill", "distillation"]
BELL_STATES = ["psi_minus", "psi_plus", "phi_minus", "phi_plus"]


def single_click(repeater=None, **optics):
    optics = Optics(heralding="single_click", **optics)
    return Repeater(optics=optics, **{"m": 2, "t_coh_idle": math.inf} | (repeater or {}))


def bound(hardware, min_fidelity=None, hold=STRUCTURE):
    goal = RateAtFidelity(min_fidelity) if min_fidelity else KEY_RATE
    return max(family.bound for family in families(hardware, hold, goal))


NARROW = single_click(distance=200, efficiency=0.3, dark_count=5.5e-5)
DIM = single_click({"lambda_static": 0.7806}, distance=50)


def test_a_target_that_only_a_narrow_window_of_alpha_reaches():
    result = design(NARROW, target_key_rate=0.05, hold=[*STRUCTURE, "c_memory"])
    assert result.best.repeater.m == 2
    assert result.best.key_rate == pytest.approx(0.0874, rel=1e-3)


@pytest.mark.parametrize("hardware", [NARROW, DIM], ids=["narrow", "below 1e-3"])
def test_the_bound_and_best_alpha_see_all_of_alpha(hardware):
    alphas = np.geomspace(1e-5, 0.1, 150)
    scanned = max(markov.exact(changed(hardware, alpha=alpha)).key_rate for alpha in alphas)
    assert bound(hardware) >= markov.best_alpha(hardware).key_rate >= scanned > 0


def test_a_fidelity_that_only_a_dim_link_reaches():
    hardware = single_click(distance=50)
    reached = markov.exact(changed(hardware, alpha=2e-4))
    assert reached.fidelity > 0.9995
    assert bound(hardware, 0.9995) >= reached.rate


def test_decay_can_raise_the_fidelity_of_another_bell_state():
    local = bell_diagonal(psi_plus=1)
    hardware = Repeater(m=1, p=0.01, t_coh_idle=0.01, memory_noise="dephasing", local_state=local)
    reached = markov.exact(hardware)
    assert reached.fidelity > 0.4
    assert bound(hardware, 0.4) >= reached.rate


def test_epl_filters_out_damping():
    memory = {"memory_noise": "damping", "p_local": 0.1, "n_coh_active": 60, "c_local": 10}
    hardware = Repeater(m=3, t_coh_idle=math.inf, distill=1, distillation="epl", **memory)
    reached = markov.exact(hardware)
    assert bound(hardware, reached.fidelity, hold=SEARCHED) >= reached.rate


def test_a_held_share_puts_the_best_size_between_two_powers_of_two():
    hardware = Repeater(policy="fxdmux", m=14, m_right=12, eta_switch=0.9, t_coh_idle=math.inf)
    target = 0.999 * markov.exact(hardware).key_rate
    assert all(markov.exact(replace(hardware, m=m)).key_rate < target for m in range(7, 14))
    assert design(hardware, target_key_rate=target, max_m=16, hold=SEARCHED).best.repeater.m == 14


def test_the_way_to_key_has_a_slope_near_another_bell_state():
    def closeness(lambda_static):
        repeater = Repeater(local_state=bell_diagonal(phi_plus=1), lambda_static=lambda_static)
        return KEY_RATE.score(Candidate(repeater, markov.exact(repeater)))

    assert not closeness(0.7).meets_goal
    assert closeness(0.7) > closeness(0.6)


def random_hardware(rng):
    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    values = {
        "m": 2,
        "policy": str(rng.choice(["dynmux", "fxdmux"])),
        "memory_noise": str(rng.choice(["depolarizing", "dephasing", "damping"])),
        "t_coh_idle": spread(10, 1e5),
        "p_local": spread(0.01, 1),
        "n_coh_active": spread(30, 1e4),
    }
    if rng.random() < 0.5:
        values["lambda_static"] = 1 - spread(1e-3, 0.22)
        return single_click(values, distance=spread(10, 100), dark_count=spread(1e-9, 1e-4))
    weights = rng.dirichlet([0.4] * 4) * spread(0.005, 0.1)
    weights[rng.integers(4)] += 1 - weights.sum()
    state = bell_diagonal(**dict(zip(BELL_STATES, weights, strict=True)))
    return Repeater(p=spread(1e-3, 0.5), remote_state=state, **values)


def test_no_best_choice_beats_the_bound_on_random_hardware():
    rng, with_key = np.random.default_rng(1), 0
    for _ in range(12):
        hardware = random_hardware(rng)
        if hardware.optics:
            best = markov.best_alpha(hardware, with_cutoff=True)
        else:
            best = markov.best_cutoff(hardware)
        assert bound(hardware) >= best.key_rate, hardware
        with_key += best.key_rate > 0
    assert with_key >= 6


def test_the_papers_policies_do_not_keep_the_alpha_that_suits_epl():
    epl = {"m": 8, "t_coh_idle": 5, "distill": 1, "distillation": "epl"}
    winner = single_click(epl, distance=100, efficiency=0.5, alpha=0.3)
    paper = design(winner, hold=[*STRUCTURE, "c_memory"], workers=1).paper
    keys = {each.repeater.policy: each.key_rate for each in paper}
    assert keys == pytest.approx({"dynmux": 157.1, "fxdmux": 139.9}, abs=0.05)


@pytest.mark.parametrize("held", [(), ("alpha",), ("c_local",)])
def test_the_papers_policies_tune_what_is_not_held(held):
    local = {"p_local": 0.02, "n_coh_active": 500, "c_local": 7, "c_memory": 0, "t_coh_idle": 1}
    hardware = single_click(local, distance=50, alpha=0.02)
    for paper in design(hardware, hold=[*STRUCTURE, "c_memory", *held]).paper:
        plain = replace(hardware, policy=paper.repeater.policy, c_memory=math.inf)
        if held == ("alpha",):
            best = markov.best_cutoff(plain)
        else:
            best = markov.best_alpha(plain, with_cutoff=not held)
        assert paper.key_rate == pytest.approx(best.key_rate, rel=1e-3)
        assert best.key_rate > 0
