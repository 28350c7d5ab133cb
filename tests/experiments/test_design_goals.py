"""The goals `duration` and `min_link_fidelity`, against brute force with the public functions."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import markov
import netsim
from experiments import design, plot
from experiments.running.executors import on_threads
from experiments.running.runner import Runner
from experiments.running.store import Store
from experiments.searching import heights
from experiments.searching.bench import trials_for
from experiments.searching.best_link import best_fidelity
from experiments.searching.candidates import Candidate
from experiments.searching.goals import RateAbove, chosen_goal
from experiments.searching.methods.constants import ROUGH
from experiments.searching.space.bounds import most_repeaters
from experiments.searching.space.families import families
from netsim.interface import Job
from qmux import Repeater
from tests.support.notes import about

SMALL = Repeater(policy="dynmux", m=2, p=0.02, p_local=0.2, t_coh_idle=0.1, n_coh_active=100)
CLICKS = {"distance": 50, "heralding": "single_click", "efficiency": 0.5, "m": 2}
ONE_FAMILY = ["policy", "matching", "distill"]


def bits(repeater, duration, **security):
    return markov.exact(repeater).secret_bits(duration, **security)


def links_of(repeater, **settings):
    return netsim.simulate(repeater, keep="deliveries", workers=1, **settings)


@pytest.mark.parametrize(("duration", "security"), [(900, {}), ("1 h", {"epsilon": 1e-6, "f": 1})])
def test_the_most_secret_bits_against_enumeration(duration, security):
    grid = product([*range(2, 13), math.inf], range(2, 26))
    every = [replace(SMALL, c_local=a, c_memory=b) for a, b in grid]
    most = max(bits(each, duration, **security) for each in every)
    best = design(SMALL, duration=duration, hold=ONE_FAMILY, workers=1, **security).best
    assert tuple(best.achieved) == (bits(best.repeater, duration, **security), 0)
    assert best.achieved.value >= most > 0
    for_ever = design(SMALL, hold=ONE_FAMILY, workers=1).best.repeater
    assert bits(for_ever, duration, **security) < most


def test_the_height_is_the_key_and_keeps_a_slope_without_one():
    goal, links = chosen_goal(duration=3600), markov.exact(replace(SMALL, c_local=6, c_memory=10))
    found = Candidate(SMALL, links)
    height, figures = goal.height(found), heights.figures_of(found)
    assert math.exp(height(figures)) == pytest.approx(links.secret_bits(3600), rel=2e-3)
    # Both paths go far into the designs without key.
    fewer = figures - np.outer(np.linspace(0, 20, 200), [1, 0, 0, 0])
    noisier = figures + np.outer(np.linspace(0, 0.44, 200), [0, 1, 1, 0])
    for path in (fewer, noisier):
        assert (np.diff(height(path)) < 0).all()


def test_a_session_that_is_too_short_is_ruled_out_and_one_just_long_enough_is_not():
    found = replace(SMALL, c_local=7, c_memory=9)
    needed = markov.exact(found).shortest_session()
    assert design(SMALL, duration=needed, hold=ONE_FAMILY, workers=1).best.achieved.value >= 1
    result = design(SMALL, duration=1, hold=ONE_FAMILY, workers=1)
    assert result.best is None
    assert result.note.code == "goal-impossible"
    assert not any(each.bound for each in families(SMALL, (), result.goal))


def test_only_noise_limits_the_repeaters_of_a_session():
    # With f = 1.1 there is key up to a QBER of 10.2%, however rare the links of the default line.
    most = most_repeaters(Repeater(lambda_static=0.98), 1000, chosen_goal(duration=1))
    assert most == math.floor(math.log(1 - 2 * 0.1023, 0.98))


def test_the_most_good_links_against_enumeration():
    def good(repeater, links):
        return links_of(repeater, runs=10, links=links, seed=7).rate_above(0.9)

    grid = product([3, 4, 5, 6, 7, 9, math.inf], [4, 6, 8, 10, 12, 15, 20])
    every = [replace(SMALL, c_local=a, c_memory=b) for a, b in grid]
    leaders = sorted(every, key=lambda each: good(each, 1000).value)[-4:]
    most = max(good(each, 10_000).value for each in leaders)
    best = design(SMALL, min_link_fidelity=0.9, hold=ONE_FAMILY, workers=1).best
    again = good(best.repeater, 20_000)
    assert again.value > 0.98 * most
    assert abs(best.achieved.value - again.value) < 4 * math.hypot(best.achieved.sem, again.sem)
    assert best.achieved.value < best.performance.rate  # The others are thrown away.


def test_a_tally_is_the_rate_above_of_the_same_runs():
    job = Job(repeater=SMALL, links=500)
    result, tally = Runner(Store(), on_threads(2)).tally(job, 10, 0.8)
    kept = links_of(SMALL, runs=10, links=500)
    assert tuple(tally.rate_above) == pytest.approx(tuple(kept.rate_above(0.8)), rel=1e-12)
    assert result.rate == kept.rate
    assert result.deliveries is None
    assert tally.quantiles[-1] == kept.values("fidelity").max()


def test_the_height_has_a_slope_where_no_link_is_good():
    goal = RateAbove(0.95)
    trials = trials_for(goal, 1, 10, on_threads(1))
    found = [trials(Repeater(**CLICKS, alpha=alpha), ROUGH) for alpha in (0.2, 0.1, 0.02)]
    worst, worse, good = (goal.height(each)(heights.figures_of(each)) for each in found)
    assert [each.achieved.value > 0 for each in found] == [False, False, True]
    assert worst < worse < good == pytest.approx(math.log(found[2].achieved.value))


@pytest.mark.parametrize(
    "given",
    [
        {"lambda_static": 0.97, "p_local": 0.3, "n_coh_active": 30},
        {"gate_error": 0.01, "readout_error": 0.01, "distill": 1, "m": 4},
        {**CLICKS, "alpha": 0.3, "t_coh_idle": math.inf},
        {**CLICKS, "alpha": 0.3, "repeaters": 2},
        {**CLICKS, "alpha": 0.3, "distill": 1, "m": 4, "gate_error": 0.01},
        {"memory_noise": "damping", "lambda_static": 0.9, "t_coh_idle": 0.01},
    ],
)
def test_no_link_beats_the_bound(given):
    line = Repeater(**({} if "distance" in given else {"p": 0.1}) | given)
    assert links_of(line, runs=4, links=500).values("fidelity").max() < best_fidelity(line) + 1e-12
    assert best_fidelity(line) < 1


def test_a_mean_below_the_fidelity_rules_nothing_out():
    # Only the outcomes of the swap differ from link to link, and the better ones beat the mean.
    line = Repeater(**CLICKS, alpha=0.3, t_coh_idle=math.inf)
    above_the_mean = markov.exact(line).fidelity + 0.003
    reached = links_of(line, runs=4, links=500).rate_above(above_the_mean).value
    found = families(line, [*ONE_FAMILY, "alpha"], RateAbove(above_the_mean))
    assert 0 < reached < found[0].bound


def test_links_of_one_age_need_no_lifo():
    def good(matching):
        line = replace(SMALL, m=4, p=0.3, t_coh_idle=0.01, t_local=1e-4, matching=matching)
        return links_of(line, runs=10, links=4000).rate_above([0.7, 0.8, 0.9])

    difference = good("fifo") - good("lifo")
    assert (abs(difference.value) < 3 * difference.sem).all()


def test_a_hopeless_fidelity_is_not_simulated(monkeypatch, qmux):
    monkeypatch.delattr(Job, "run")
    result = design(Repeater(repeaters=2, lambda_static=0.9), min_link_fidelity=0.9)
    assert result.best is None
    assert f"at most {(1 + 3 * 0.9**2) / 4:g}" in result.note
    assert result.table.empty
    assert result.frontier.empty
    assert result.note[:20] in result._repr_html_()
    with pytest.raises(ValueError, match="no design to draw"):
        plot(result)
    command = "design --lambda-static 0.9 --min-link-fidelity 0.95"
    assert "0.925" in qmux(command).out
    assert qmux(f"{command} --json").json["best"] is None


def test_a_direct_link_may_have_the_fidelity_that_a_swap_spoils():
    result = design(Repeater(distance=50, lambda_static=0.9), min_link_fidelity=0.95)
    assert result.best is None
    assert result.direct.achieved.value == result.direct.performance.rate > 0
    assert about("repeater-does-not-pay", result)


def test_a_direct_link_keeps_all_of_its_links_or_none():
    link = Repeater(**CLICKS, repeaters=0)
    every = [markov.exact(Repeater(**CLICKS, repeaters=0, alpha=a / 500)) for a in range(1, 100)]
    most = max(each.rate for each in every if each.fidelity >= 0.9)
    best = design(link, min_link_fidelity=0.9).best
    assert most <= best.achieved.value == best.performance.rate < 1.03 * most
    assert best.performance.fidelity >= 0.9


def test_a_search_resumes_with_its_tallies_and_not_with_others(tmp_path, monkeypatch):
    def search(fidelity):
        hold = [*ONE_FAMILY, "c_local", "c_memory"]
        return design(SMALL, min_link_fidelity=fidelity, hold=hold, out=tmp_path, workers=1).best

    first = search(0.9)
    assert search(0.8).achieved.value > first.achieved.value
    monkeypatch.delattr(Job, "run")
    assert tuple(search(0.9).achieved) == tuple(first.achieved)


@pytest.mark.parametrize(
    ("flags", "figure", "label"),
    [
        ("--duration 1day --epsilon 1e-6", "secret_bits", "secret bits"),
        ("--min-link-fidelity 0.9", "rate_above", "good links/s"),
    ],
)
def test_the_command_shows_the_goals_figure(flags, figure, label, qmux):
    command = f"design --m 64 --policy dynmux --c-memory 1000 {flags} --workers 1 --out here"
    assert label in qmux(command).out
    printed, row = qmux(f"{command} --json").json, pd.read_csv("here/design.csv").iloc[0]
    assert printed["goal"]["figure"] == figure
    for name in (figure, f"{figure}_sem"):
        assert printed["best"][name] == pytest.approx(row[name])
    assert row[figure] > 0


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"duration": 1, "min_fidelity": 0.9}, "different goals"),
        ({"duration": 1, "target_key_rate": 1}, "different goals"),
        ({"min_link_fidelity": 0.9, "min_fidelity": 0.9}, "different goals"),
        ({"epsilon": 1e-6}, "unless a duration"),
        ({"duration": 0}, "duration"),
        ({"min_link_fidelity": 1.5}, "min_link_fidelity"),
    ],
)
def test_what_is_refused(given, reason):
    with pytest.raises(ValueError, match=reason):
        design(SMALL, **given)


def test_max_m_without_a_target_gets_a_note():
    held = [*ONE_FAMILY, "c_local", "c_memory"]
    added = set(design(SMALL, max_m=4096, hold=held).notes) - set(design(SMALL, hold=held).notes)
    assert [(note.code, "max_m" in note) for note in added] == [("no-effect", True)]
