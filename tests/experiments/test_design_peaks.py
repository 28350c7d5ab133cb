"""The search by simulation finds narrow peaks, says where it stopped, and skips hopeless work."""

import math
from dataclasses import replace

import numpy as np
import pytest

import markov
import netsim
from experiments import design
from experiments.running.executors import on_threads
from experiments.searching import heights
from experiments.searching.arguments import checked_request
from experiments.searching.bench import Bench, trials_for
from experiments.searching.best import at_its_best
from experiments.searching.candidates import Candidate
from experiments.searching.design import SEARCHED
from experiments.searching.finishing import ranking
from experiments.searching.goals import KEY_RATE, RateAtFidelity, chosen_goal
from experiments.searching.methods.constants import CLOSE, ROUGH
from experiments.searching.methods.trials import Entrant
from experiments.searching.methods.tune import tune
from experiments.searching.space.bounds import most_repeaters
from netsim.interface import Job
from qmux import Repeater, preset
from qmux._inputs.flat import changed
from tests.support.notes import about

CUTOFFS = ("c_local", "c_memory")
# Only short cutoffs give any key.
BARELY = Repeater(m=1, p=0.02, t_coh_idle=0.3, p_local=0.05, n_coh_active=300, lambda_static=0.84)


def solved(repeater):
    return Candidate(repeater, markov.exact(repeater))


class AsIfNoisy(Bench):
    def is_exact(self, line, free):
        return False


def climbed(goal, line, free=CUTOFFS):
    """As simulated lines are, but on exact figures."""
    trials = trials_for(goal, 1, 10, on_threads(1))
    trials = replace(trials, bench=AsIfNoisy(trials.bench.runner, goal))
    return tune(trials, Entrant(line, free), CLOSE)


@pytest.fixture(scope="module")
def grid():
    return [
        markov.exact(replace(BARELY, c_local=c_local, c_memory=c_memory))
        for c_local in range(1, 13)
        for c_memory in range(2, 32, 2)
    ]


@pytest.mark.parametrize("start", [(50, 100), (1, 200), (150, 0)])
def test_the_climb_finds_a_narrow_peak_from_where_there_is_no_key(grid, start):
    first = solved(replace(BARELY, c_local=start[0], c_memory=start[1]))
    assert first.key_rate == 0
    best = climbed(KEY_RATE, first.repeater)
    assert best.is_peak
    assert best.trial.key_rate > 0.97 * max(each.key_rate for each in grid) > 0


def test_the_climb_finds_the_longest_key_of_a_session_that_barely_has_one(grid):
    duration = 1.02 * min(each.shortest_session(f=1) for each in grid)
    goal = chosen_goal(duration=duration, f=1)
    best = climbed(goal, replace(BARELY, c_local=50, c_memory=100)).trial.performance
    most = max(each.secret_bits(duration, f=1) for each in grid)
    assert best.secret_bits(duration, f=1) > 0.97 * most > 0


@pytest.mark.parametrize("longest", [2, 13, 30])
def test_the_climb_reaches_a_fidelity_that_costs_much_rate_for_little(longest):
    """The swaps make over 99% of the noise, which no cutoff changes."""
    line = Repeater(m=1, p=0.02, p_local=0.03, n_coh_active=1e4, t_coh_idle=1e4, lambda_static=0.6)
    fidelities = [markov.exact(replace(line, c_local=longest + more)).fidelity for more in (0, 1)]
    best = climbed(RateAtFidelity(np.mean(fidelities)), replace(line, c_local=70), ("c_local",))
    assert best.is_peak
    assert best.design.c_local == longest


def test_the_climb_ends_at_the_edge_of_a_fidelity(grid):
    best = climbed(RateAtFidelity(0.85), replace(BARELY, c_local=50, c_memory=100)).trial
    assert best.performance.fidelity >= 0.85
    assert best.performance.rate > 0.97 * max(e.rate for e in grid if e.fidelity >= 0.85)


def test_the_climb_does_not_stop_on_a_whole_number_that_is_less_than_a_step_away():
    line = Repeater(m=4, p=0.05, p_right=0.01, t_coh_idle=0.3)
    every = [solved(replace(line, m_right=share)) for share in range(4, 8)]
    best = climbed(KEY_RATE, every[1].repeater, ("m_right",))
    assert best.design == max(every, key=lambda each: each.key_rate).repeater


def test_the_height_is_the_key_rate_and_falls_steadily_below_the_threshold():
    found = solved(Repeater(m=1, lambda_static=0.95, memory_noise="dephasing", t_coh_idle=1e3))
    assert math.exp(heights.of_key(heights.figures_of(found))) == pytest.approx(found.key_rate)
    noisier = np.array([[0, qber, qber, 0] for qber in np.linspace(0.01, 0.49, 200)])
    assert (np.diff(heights.of_key(noisier)) < 0).all()


@pytest.mark.slow
def test_a_row_that_was_given_up_says_so():
    # Only cutoffs that lose nearly all links give key here.
    hardware = Repeater(repeaters=2, m=2, p=5e-5, t_coh_idle=0.3, lambda_static=0.9)
    result = design(hardware, hold=["matching", "c_local"], workers=1)
    assert not result.table["tuned"][:2].any()
    assert "rows 1, 2" in about("not-tuned", result)[0]
    assert about("too-rare", result)


def test_a_fidelity_that_a_bound_rules_out_is_not_simulated(monkeypatch):
    monkeypatch.delattr(Job, "run")
    result = design(preset("trapped_ion", distance="10 km", m=4), min_fidelity=0.9)
    assert result.best is None
    assert about("ruled-out", result)


@pytest.mark.parametrize("min_fidelity", [None, 0.7])
def test_the_swaps_limit_the_number_of_repeaters(min_fidelity):
    # A Werner state gives key above a fidelity of 0.83496.
    werner = (4 * (min_fidelity or 0.83496) - 1) / 3
    most = most_repeaters(
        Repeater(lambda_static=0.98),
        1000,
        RateAtFidelity(min_fidelity) if min_fidelity else KEY_RATE,
    )
    assert most == math.floor(math.log(werner, 0.98))
    assert most_repeaters(Repeater(lambda_static=0.98, memory_noise="damping"), 50, KEY_RATE) == 50


def test_too_many_repeaters_are_refused_at_once(qmux):
    assert "too many to search" in qmux("design --distance 500 --max-repeaters 1000").err


def test_a_slotted_chain_that_wins_is_also_simulated_asynchronously(qmux):
    line = Repeater(repeaters=2, m=2, p=0.3, t_coh_idle=0.2, c_memory=20)
    flags = "--repeaters 2 --m 2 --p 0.3 --t-coh-idle 0.2 --c-memory 20 --policy dynmux"
    content = qmux(f"design --json {flags} --matching fifo --c-local inf").json
    real = content["asynchronous"]
    again = netsim.simulate(replace(line, timing="asynchronous"), runs=8, links=3000, seed=5)
    error = math.hypot(real["key_rate_sem"], again.key_rate_sem)
    assert abs(real["key_rate"] - again.key_rate) < 4 * error
    assert real["key_rate"] < content["best"]["key_rate"] - 10 * error
    assert design(Repeater(m=1), hold=SEARCHED).asynchronous() is None


def test_a_row_of_the_paper_is_not_left_on_the_slope_of_its_cutoff():
    """Near the threshold, noise in the error rates can hide that 10 attempts lose 5% of the key."""
    fibre = {"distance": 140, "efficiency": 0.437, "visibility": 0.99383, "eta_switch": 0.975}
    chips = {"m": 12, "p_local": 0.377, "t_coh_idle": 0.464, "n_coh_active": 10_690}
    gates = {"lambda_static": 0.9608, "t_store": 2.35e-4, "t_gate": 3.88e-5, "t_readout": 2.18e-4}
    line = Repeater(repeaters=4, timing="asynchronous", policy="fxdmux", **fibre, **chips, **gates)
    hold = [name for name in SEARCHED if name != "c_local"]
    for seed in range(3):
        rows = design(line, hold=hold, seed=seed, workers=1).paper
        assert all(row.tuned and row.repeater.c_local >= 14 for row in rows)


def test_a_row_is_tuned_on_both_sides_of_the_split_that_deepens_its_router():
    """The key drops from 8 chips to 9, and 11 give more than either."""
    line = Repeater(m=6, distance=112, sites=[16.5], losses=[4.8, 18.1], eta_switch=0.9)
    line = replace(line, timing="asynchronous", policy="fxdmux", t_coh_idle=85, m_right=8)
    hold = [name for name in SEARCHED if name != "m_right"]
    request = checked_request(
        line, KEY_RATE, hold=hold, chips=None, max_repeaters=None, heralding=None
    )
    trials = trials_for(KEY_RATE, 1, 10, on_threads(1))
    stuck = tune(trials, Entrant(line, ("m_right",)), CLOSE)
    assert stuck.design.shares == (4, 8)
    assert ranking(trials, request, [stuck])[0].design.shares == (1, 11)


def test_the_storage_cutoff_of_an_uneven_line_is_not_left_on_level_ground():
    """Beyond the slow segment's wait it changes nothing. The peak is at the fast segment's."""
    route = {"distance": 89.5, "sites": [75.7], "losses": [20.6, 3.2], "efficiency": 0.6}
    line = Repeater(m=6, m_right=1, policy="fxdmux", matching="lifo", **route)
    line = replace(line, timing="asynchronous", t_coh_idle=6, lambda_static=0.88)
    best = at_its_best(trials_for(KEY_RATE, 1, 10, on_threads(1)), line, ["c_memory"], KEY_RATE)
    none, found, short = (
        netsim.simulate(replace(line, c_memory=each), estimator="controlled").key_rate
        for each in (math.inf, best.design.c_memory, 12)
    )
    assert found > 0.99 * short > 1.01 * none


def test_a_spent_budget_does_not_make_the_neighbours_of_a_lossy_chain_too_rare():
    line = Repeater(repeaters=3, m=8, p=4e-3, p_local=0.05, c_local=7, c_memory=33)
    assert trials_for(KEY_RATE, 1, 0, on_threads(1))(line, CLOSE)


def test_the_climb_leaves_level_ground_where_a_slower_design_has_fidelity_to_spend():
    line = Repeater(repeaters=2, m=4, p=0.0414, p_local=0.0288, t_coh_idle=5, n_coh_active=4100)
    line = replace(line, policy="fxdmux", matching="lifo", c_local=14, c_memory=300)
    level = netsim.simulate(line, estimator="controlled")
    trials = trials_for(RateAtFidelity(level.fidelity - 1e-4), 1, 10, on_threads(1))
    found = tune(trials, Entrant(line, CUTOFFS), CLOSE).found.performance
    assert found.fidelity >= level.fidelity - 1e-4
    assert found.rate > 1.2 * level.rate


def test_a_climb_in_three_numbers_ends_close_to_the_edge():
    """The rate grows with alpha, so the best design has no fidelity to spare."""
    optics = {"distance": 100, "heralding": "single_click", "alpha": 0.02}
    line = Repeater(m=1, p_local=0.3, c_local=100, c_memory=5000, t_coh_idle=1e4, **optics)
    for alpha in (0.0205, 0.0215, 0.023):
        edge = markov.exact(changed(line, alpha=alpha))
        trials = trials_for(RateAtFidelity(edge.fidelity), 1, 10, on_threads(1))
        trials = replace(trials, bench=AsIfNoisy(trials.bench.runner, trials.judge))
        found = tune(trials, Entrant(line, (*CUTOFFS, "alpha")), ROUGH).found.performance
        assert found.fidelity >= edge.fidelity
        assert found.rate > 0.97 * edge.rate
