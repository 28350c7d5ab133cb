"""Whatever reads a repeater's parameters must find them in `nodes` too.

A line in which every repeater has the same values of its own is the line with those values.
"""

import math

import pytest

import markov
from experiments import design, sweep
from experiments.running.derived import uses_per_second
from netsim.interface import Job
from netsim.statistics.rare_events import reach
from qmux import Repeater
from qmux._runtime.notes import codes
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import figures

LINE = {"timing": "asynchronous", "repeaters": 2}


def neglects_the_right_if_large(m, queue):
    if abs(queue) < 2:
        return 1, 1
    return (1, 0) if queue > 0 or (m >= 8 and queue == -2) else (0, 1)


def both_ways(usual, own):
    usual = LINE | usual
    return Repeater(**usual | own), Repeater(**usual, nodes={1: own, 2: own})


@pytest.mark.parametrize(
    ("usual", "own"),
    [
        ({"distance": 60}, {"m": 40, "efficiency": 0.5, "eta_switch": 0.98, "t_gate": 1e-3}),
        ({"p": 1}, {"p_local": 0.1, "c_local": 30, "t_local": 1e-4, "n_coh_active": 1e5}),
        ({"p": 0.1, "matching": "lifo"}, {"m": 2, "t_coh_idle": 0.1, "lambda_static": 0.9}),
    ],
)
def test_plans_error_bars_and_channel_uses(usual, own):
    plain, by_node = both_ways(usual, own)
    assert Job(repeater=by_node).outlook == Job(repeater=plain).outlook
    assert Job(repeater=by_node).seconds_per_run == Job(repeater=plain).seconds_per_run
    assert reach(by_node) == reach(plain)
    assert uses_per_second(by_node) == uses_per_second(plain)
    assert taken_as_ideal(by_node) == taken_as_ideal(plain)


@pytest.mark.parametrize(
    ("usual", "own", "code"),
    [
        ({}, {"t_local": 1e-3, "p_local": 0.01, "t_coh_idle": 1}, "busy-decay"),
        ({}, {"t_coh_idle": 0.02}, "herald-decay"),
        ({}, {"t_gate": 0.09, "t_coh_idle": 2}, "gate-decay"),
        ({"distill": 1}, {"gate_error": 0.01}, "ideal-end-gates"),
        ({"distill": 1, "distance": 10, "t_coh_idle": 1e3}, {"t_coh_idle": 0.1}, "end-node-decay"),
        ({}, {"t1": 1, "t2": 0.5, "n_coh_active": 200}, "longer-t2"),
        ({"matching": "lifo", "end_memories": 100}, {"m": 40}, "may-jam"),
        ({"policy": neglects_the_right_if_large, "m": 4, "end_memories": 9}, {"m": 8}, "may-jam"),
        ({}, {"t_gate": 500}, "wrong-unit"),
    ],
)
def test_notes(usual, own, code):
    result = figures(100.0, -0.98, -0.98, -0.98)
    for line in both_ways(usual, own):
        assert code in codes(notes_on(line, result))
    assert code not in codes(notes_on(Repeater(**LINE | usual), result))


def test_a_use_is_an_attempt_of_the_largest_repeater_in_the_shortest_period():
    line = Repeater(**LINE, m=4, distance=100, positions=[20, 50], nodes={2: {"m": 10}})
    assert uses_per_second(line) == pytest.approx(20 / (20 / 2e5))


def test_what_only_some_repeaters_have_is_ideal_in_the_others():
    line = Repeater(**LINE, distance=100, nodes={2: {"gate_error": 0.01}})
    assert {"gate_error (not in node 2)", "readout_error"} <= set(taken_as_ideal(line))


def test_a_value_that_no_repeater_takes_gets_a_note():
    result = figures(100.0, -1, -1, -1)
    for nodes, count in ({1: {"m": 2}, 2: {"m": 3}}, 1), ({1: {"m": 2}}, 0):
        notes = notes_on(Repeater(**LINE, m=8, nodes=nodes), result)
        assert codes(notes).count("no-effect") == count


def test_the_exact_analysis_takes_only_values_that_are_the_lines():
    instant = {"timing": "asynchronous", "m": 2, "t_local": 0, "t_message": 0}
    same = markov.exact(Repeater(**instant, nodes={1: {"m": 2}}))
    assert same.rate == markov.exact(Repeater(m=2, t_local=0)).rate
    for analysis in markov.exact, markov.oss, markov.best_cutoff:
        with pytest.raises(markov.NotApplicable, match="nodes"):
            analysis(Repeater(**instant, nodes={1: {"m": 3}}))
    with pytest.raises(ValueError, match="a node has its own c_local"):
        sweep(instant | {"c_local": "best", "nodes.1.c_local": math.inf})


def test_searches_and_engines_refuse_what_they_cannot_do():
    line = Repeater(**LINE, distance=100, nodes={2: {"m": 2**20}})
    with pytest.raises(ValueError, match="one m for all repeaters"):
        design(line, target_key_rate=1)
    with pytest.raises(ValueError, match="leave out nodes"):
        design(line, max_repeaters=3)
    with pytest.raises(ValueError, match="m = 1048576 is not allowed"):
        Job(repeater=line, engine="simpy").check(1)
