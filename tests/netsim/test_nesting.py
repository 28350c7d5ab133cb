"""Distillation after swaps, against composed exact analyses and times worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import markov
import netsim
from markov.interface import at_best
from netsim import run
from netsim.run import Plan
from qmux import Repeater, bell_diagonal
from qmux.stretches import all_levels, levels_ending, whole_line, with_all_inside
from tests.support import cases
from tests.support.agreement import affordable_plan, assert_same_luck, assert_same_run, one_run
from tests.support.notes import about

CERTAIN = {"p": 1, "t_long": 1, "t_local": 0, "t_coh_idle": math.inf, "policy": "fxdmux"}
NOISY = {"m": 4, "p": 0.3, "t_local": 0, "t_coh_idle": math.inf}
NOISY |= {"gate_error": 0.01, "readout_error": 0.004, "lambda_static": 0.995}
NOISY |= {"local_state": bell_diagonal(psi_minus=0.99, phi_plus=0.007, psi_plus=0.003)}
FRESH = bell_diagonal(psi_minus=0.96, psi_plus=0.02, phi_minus=0.015, phi_plus=0.005)


def composed(tiers):
    """Each tier distils the links of the one below it, and joins so many of them into a chain."""
    state = FRESH
    for levels, parts in tiers:
        values = NOISY | {"remote_state": state, "end_gates": "repeater"}
        if levels:  # The analysis distils two links and swaps them.
            state = markov.exact(Repeater(**values | {"m": levels + 1}, distill=levels)).state
        else:
            state = markov.exact(Repeater(**values | {"m": 1}, repeaters=parts - 1)).state
    return state


@pytest.mark.parametrize(
    ("line", "tiers"),
    [
        ({"repeaters": 3, "nesting": {2: 1}}, [(0, 2), (1, 2)]),
        ({"repeaters": 5, "nesting": {3: 2}}, [(0, 3), (2, 2)]),
        ({"repeaters": 7, "nesting": {2: 1, 4: 1}, "distill": 1}, [(1, 2), (1, 2), (1, 2)]),
        ({"repeaters": 11, "nesting": {6: 1}}, [(0, 2), (0, 3), (1, 2)]),
    ],
)
def test_without_decay_each_link_has_the_state_of_the_exact_analyses_composed(line, tiers):
    line = Repeater(**NOISY, **line, remote_state=FRESH, end_gates="repeater")
    result = netsim.simulate(line, runs=1, links=20, estimator="paper", keep="states")
    expected = composed(tiers)
    assert np.abs(result.states - expected).max() < 1e-9
    assert np.abs(at_best(line).state - expected).max() < 1e-9


def test_the_mean_state_of_any_links_is_that_of_the_bound_if_nothing_idles():
    """Single outcomes then differ, and the last stretch of each length is a shorter one."""
    values = NOISY | {"p_local": 0.5, "c_local": 6, "n_coh_active": 200}
    state = 0.9 * FRESH + 0.1 * cases.random_state(np.random.default_rng(3))
    line = Repeater(**values, repeaters=4, nesting={3: 1, 6: 1}, remote_state=state)
    result, bound = netsim.simulate(line, runs=20, links=500), at_best(line)
    assert abs(result.werner - bound.werner) < 4 * result.werner_sem < 1e-3
    assert result.rate < bound.rate


@settings(max_examples=50)
@given(cases.any_nested_line())
def test_the_engines_agree_link_by_link(line):
    plan = affordable_plan(line, links=6, budget=250)
    assume(plan)
    assert_same_run("simpy", line, plan)


def test_they_agree_with_damping_and_on_their_luck():
    values = {"repeaters": 2, "m": 3, "p": 0.5, "t_coh_idle": 0.5, "memory_noise": "damping"}
    values |= {"t_coh_end": 1, "lambda_static": 0.98, "p_local": 0.7, "c_local": 3}
    line = Repeater(**values, nesting={2: 1, 4: 1}, distill=1, distillation="epl", c_memory=30)
    assert_same_run("simpy", line, Plan(0, 0, 2, 0))
    assert_same_luck("simpy", replace(line, distill=0), links=24)


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_no_fifo_line_without_a_cutoff_gets_stuck_at_the_fewest_chips(seed):
    rng = np.random.default_rng(seed)
    segments, distill = int(rng.integers(2, 13)), int(rng.integers(2))
    nesting = cases.random_nesting(rng, segments)
    levels = levels_ending(list(with_all_inside(whole_line(segments, distill, nesting))))
    line = Repeater(
        repeaters=segments - 1,
        nesting=nesting,
        distill=distill,
        m=1 + max(map(max, levels[1:-1])),
        end_memories=1 + max(*levels[0], *levels[-1]),
        policy=str(rng.choice(["dynmux", "fxdmux"])),
        p=rng.choice([0.05, 0.3, 1]),
        p_local=rng.choice([0.5, 1]),
        c_local=4,
        t_message=rng.choice([0, 1e-3, 5e-3]),
        t_gate=rng.choice([0, 7e-4]),
        remote_state=cases.werner(0.95),
    )
    totals = one_run("fast", line, Plan(0, 0, 20_000, 0, 20_000)).totals
    assert totals[run.GENERATED] > 20_000


def test_outer_halves_count_in_the_rule_on_room():
    """Without that, this line gets stuck."""
    values = {"repeaters": 7, "m": 3, "end_memories": 3, "p": 0.3, "nesting": {3: 2}}
    line = Repeater(**values, p_local=0.5, c_local=4, t_message=5e-3)
    totals = one_run("fast", line, Plan(0, 0, 5000, 0)).totals
    assert totals[run.LINKS] == 5000 and totals[run.EXPIRED] > 0


def test_each_step_waits_for_a_message_over_its_own_stretch():
    line = Repeater(**CERTAIN, m=2, repeaters=3, nesting={2: 1}, t_message=10)
    # The herald, the outcome of the first swaps, the result of the round, and the last outcome.
    assert one_run("fast", line, Plan(0, 0, 1, 0)).log[0, run.WHEN] == 1 + 10 + 20 + 20
    events = netsim.trace(line, links=1).dropna(subset="to")
    messages = {(e.event, abs(e.to - e.repeater), e.arrives - e.time) for e in events.itertuples()}
    assert messages == {
        ("sends outcomes", 1, 10),
        ("sends parity", 2, 20),
        ("sends outcomes", 2, 20),
    }


@pytest.mark.parametrize(("c_memory", "delivers"), [(2, False), (3, True)])
def test_a_link_of_two_segments_may_wait_twice_the_cutoff(c_memory, delivers):
    """The swap takes its chips for four rounds, so a link is born every five."""
    line = Repeater(**CERTAIN, m=1, nesting={2: 1}, t_gate=4, c_memory=c_memory)
    totals = one_run("fast", line, Plan(0, 0, 3, 0, 100)).totals
    assert (totals[run.LINKS] == 3, totals[run.EXPIRED] == 0) == (delivers, delivers)


def test_every_link_has_one_fate_and_each_tier_says_what_it_consumed():
    values = {"repeaters": 4, "m": 4, "p": 0.2, "p_local": 0.5, "c_local": 4, "c_memory": 20}
    values |= {"policy": "fxdmux", "t_message": 4e-3}
    line = Repeater(**values, distill=1, nesting={3: 1, 6: 1}, remote_state=cases.werner(0.95))
    result = netsim.simulate(line, runs=4, links=100)
    fates = "used", "lost_to_swaps", "lost_to_cutoff", "lost_to_distillation", "stored", "wasted"
    counts = [getattr(result, name) for name in fates]
    assert min(counts) > 0 and sum(counts) == result.generated
    assert list(result.tiers["segments"]) == [1, 3, 6] and all_levels(line) == 3
    assert result.tiers["consumed"].sum() == result.lost_to_distillation
    assert result.distillation_success == (result.tiers["success"][0],)


def test_perfect_links_lose_half_to_each_level():
    line = Repeater(repeaters=3, m=4, p=0.3, t_coh_idle=math.inf, nesting={2: 1, 4: 1})
    result = netsim.simulate(line, runs=2, links=3000)
    assert result.links_per_delivery == pytest.approx(4 * 4, rel=0.002)
    assert list(result.tiers["consumed"] / result.generated) == pytest.approx([0.5, 0.25], rel=0.01)


def test_the_controlled_estimator_agrees_and_is_more_precise():
    values = {"repeaters": 3, "m": 4, "p": 0.01, "t_coh_idle": 5, "gate_error": 0.005}
    line = Repeater(**values, nesting={2: 1})
    plain = netsim.simulate(line, runs=60, links=3000, seed=2)
    result = netsim.simulate(line, runs=60, links=3000, estimator="controlled")
    assert abs(result.rate - plain.rate) < 4 * math.hypot(result.rate_sem, plain.rate_sem)
    assert result.rate_sem < 0.8 * plain.rate_sem < 0.002 * plain.rate


def test_a_lifo_stretch_that_jams_ends_with_an_error_and_a_long_cutoff_gets_a_note():
    values = {"repeaters": 11, "m": 2, "p": 0.3, "policy": "fxdmux", "matching": "lifo"}
    line = Repeater(**values, nesting={4: 1})
    with pytest.raises(ValueError, match=r"gets stuck.*c_memory.*FIFO"):
        netsim.simulate(line)
    assert about("may-jam", netsim.simulate(replace(line, c_memory=1000), runs=2, links=50))
    for remedy in ({"matching": "fifo"}, {"c_memory": 17}, {"nesting": {2: 1}}, {"repeaters": 7}):
        assert not about("may-jam", netsim.simulate(replace(line, **remedy), runs=2, links=500))


def test_a_line_that_a_cutoff_starves_ends_with_an_error():
    line = Repeater(**CERTAIN, m=1, nesting={2: 1}, t_gate=4, c_memory=2)
    with pytest.raises(ValueError, match=r"too rarely.*raise c_memory"):
        netsim.simulate(line)
