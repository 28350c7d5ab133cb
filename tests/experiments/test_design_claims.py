"""What a search says of itself must be true, above all where it has found nothing."""

from dataclasses import replace

import pytest

import experiments
import markov
from qmux import Repeater
from tests.support.notes import about

HELD = ["policy", "matching", "c_local", "c_memory", "distill"]


def design(line, **arguments):
    return experiments.design(line, hold=HELD, workers=1, **arguments)


def test_a_hopeless_direct_link_does_not_rule_out_the_lines_with_repeaters():
    line = Repeater(distance=300, sites=[150], m=1, dark_count=1e-5, t_coh_idle=1e-4)
    assert markov.exact(replace(line, t_coh_idle=1e9)).key_rate > 0
    result = design(line)
    assert result.note.code == "goal-missed"
    assert not about("ruled-out", result)


@pytest.mark.parametrize("goal", [{}, {"min_fidelity": 0.9}])
def test_only_a_finished_search_or_a_bound_calls_a_goal_impossible(goal):
    line = Repeater(repeaters=2, m=1, p=0.01, t_coh_idle=0.01)
    assert design(replace(line, lambda_static=0.7), **goal).note.code == "goal-impossible"
    unfinished = experiments.design(replace(line, p=1e-7), hold=["policy", "matching"], **goal)
    assert unfinished.note.code == "goal-missed"


def test_the_numbers_of_repeaters_that_lack_chips_share_one_note():
    result = design(Repeater(distance=50), chips=2, max_repeaters=9)
    [note] = about("count-left-out", result)
    assert "2 to 9 repeaters" in note


def test_chips_are_not_shared_among_more_repeaters_than_their_swaps_allow():
    line = Repeater(distance=100, lambda_static=0.9)
    result = design(line, chips=12, max_repeaters=1000)
    assert list(result.by_repeaters["repeaters"]) == [0, 1, 2]
    assert not about("count-left-out", result) + about("at-max-repeaters", result)


def test_the_best_so_far_keeps_the_repeater_that_is_held_and_is_not_called_tuned():
    line = Repeater(distance=10, sites=[5], m=1, lambda_static=0.9)
    hold = [*HELD, "positions"]
    finished = experiments.design(line, hold=hold, workers=1)
    assert finished.direct.key_rate > finished.best.key_rate

    def interrupt(stage, done, total):
        if stage.startswith("confirming"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        experiments.design(line, hold=hold, workers=1, progress=interrupt)
    assert (caught.value.best.repeater.repeaters, caught.value.best.tuned) == (1, False)


def test_cutoffs_that_won_in_time_slots_are_not_called_tuned_without_them():
    result = design(Repeater(repeaters=2, m=1, p=0.5))
    assert not result.asynchronous(workers=1).tuned


@pytest.mark.long
def test_a_baseline_whose_search_was_cut_short_is_not_called_tuned():
    line = Repeater(m=2, p=1e-9, t_coh_idle=1, t_local=0, policy="fxdmux", c_memory=9)
    result = experiments.sensitivity(replace(line, timing="asynchronous"), workers=1)
    assert not result.baseline.tuned
    assert about("key-too-rare", result)
