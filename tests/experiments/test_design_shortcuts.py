"""What the searches take for granted holds with slow gates, real emitters and real end nodes."""

import math

import numpy as np
import pytest

import markov
import netsim
from experiments import design
from experiments.searching.design import SEARCHED
from experiments.searching.goals import KEY_RATE, RateAtFidelity
from experiments.searching.space.bounds import most_key
from experiments.searching.space.families import families
from qmux import Repeater, bell_diagonal
from qmux._inputs.flat import changed


def datasheet(rng, **given):
    def spread(low, high):
        return math.exp(rng.uniform(math.log(low), math.log(high)))

    values = {
        "m": int(rng.choice([2, 3])),
        "policy": str(rng.choice(["dynmux", "fxdmux"])),
        "memory_noise": str(rng.choice(["depolarizing", "dephasing", "damping"])),
        "distance": spread(2, 40),
        "efficiency": spread(0.3, 1),
        "emission_fidelity": 1 - spread(1e-4, 0.01),
        "dark_rate": spread(1, 1e4),
        "t_window": 2e-8,
        "p_local": spread(0.1, 1),
        "n_coh_active": spread(100, 1e4),
        "t_coh_comm": spread(3e-3, 1),
        **{name: spread(0.03, 10) for name in ("t_coh_idle", "t_coh_end")},
        **{name: spread(1e-6, 1e-3) for name in ("t_store", "t_gate", "t_readout")},
    }
    return Repeater(**values | given)


@pytest.mark.parametrize("seed", range(8))
def test_no_cutoffs_beat_the_bounds_of_one_repeater(seed):
    hardware = datasheet(np.random.default_rng(seed))
    found = families(hardware, ["policy", "distill"], KEY_RATE)
    storage = [0, 3, 30, math.inf] if hardware.policy == "dynmux" else [0, math.inf]
    results = [
        [markov.exact(changed(hardware, c_local=a, c_memory=b)) for b in storage]
        for a in (1, 5, math.inf)
    ]
    best = max(each.key_rate for row in results for each in row)
    assert 0 < best <= most_key(found) <= max(family.bound for family in found)
    rates = np.array([[each.rate for each in row] for row in results])
    assert all((np.diff(rates, axis=axis) > -1e-9 * rates.max()).all() for axis in (0, 1))


@pytest.mark.parametrize("seed", range(4))
def test_no_run_of_a_line_beats_its_bound(seed):
    given = {"repeaters": 1 + seed % 2, "distill": 1, "end_gates": "repeater", "gate_error": 0.002}
    line = datasheet(np.random.default_rng(seed), c_memory=50, **given)
    hold = [name for name in SEARCHED if name != "c_local"]
    run = netsim.simulate(line, runs=8, links=300)
    assert run.key_rate > 0
    for min_fidelity, reached in ((None, run.key_rate), (run.fidelity, run.rate)):
        [family] = families(line, hold, RateAtFidelity(min_fidelity) if min_fidelity else KEY_RATE)
        assert reached < family.bound < math.inf


@pytest.mark.parametrize("seed", range(4))
def test_the_order_and_the_shares_that_the_search_leaves_out(seed):
    hardware = datasheet(np.random.default_rng(seed), policy="dynmux")
    key = markov.exact(hardware).key_rate
    assert markov.exact(changed(hardware, matching="lifo")).key_rate == pytest.approx(key)
    fixed = changed(hardware, policy="fxdmux", c_memory=0)
    assert markov.exact(changed(fixed, m_right=1)).key_rate < markov.exact(fixed).key_rate


def test_links_that_decay_as_they_are_stored_may_be_distilled():
    def kinds(**given):
        found = families(Repeater(m=4, t_coh_idle=1, **given), (), KEY_RATE)
        return {each.design.distillation for each in found if each.design.distill}

    assert kinds(t_gate=0.1) == set()
    assert kinds(t_store=0.1) == {"dejmps", "epl"}


@pytest.mark.parametrize("slow", ["t_gate", "t_local"])
def test_slow_swaps_favour_fewer_chips_even_with_ideal_switches(slow):
    hardware = Repeater(m=32, p=0.5, t_coh_idle=0.3, **{slow: 1e-3})
    result = design(hardware, hold=SEARCHED)
    assert result.fewer_chips.key_rate > result.best.key_rate


def test_epl_can_beat_dejmps_on_a_mixture_of_bell_states():
    # The rotation of DEJMPS would turn this link's main error into the one that it cannot detect.
    link = bell_diagonal(psi_minus=0.9, phi_minus=0.005, phi_plus=0.09, psi_plus=0.005)
    hardware = Repeater(m=4, p=0.05, t_coh_idle=math.inf, remote_state=link)
    best = design(hardware, min_fidelity=0.95, hold=["policy", "matching", "c_memory"]).best
    assert (best.repeater.distill, best.repeater.distillation) == (1, "epl")


def test_a_storage_cutoff_of_zero_does_not_stand_for_cutoffs_that_were_not_tuned():
    hardware = Repeater(m=2, p=1e-9, t_coh_idle=1, policy="fxdmux")
    best = design(hardware, hold=["policy", "matching"], workers=1).best
    assert (best.repeater.c_memory, best.method, best.tuned) == (0, "exact", False)
