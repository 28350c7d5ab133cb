"""What a search says of itself must be true, above all where it has found nothing."""

from dataclasses import replace

import pytest

import experiments
import markov
from experiments.searching import sensitivities
from experiments.searching.candidates import Candidate
from experiments.searching.objectives import KEY_RATE, RateAtFidelity
from experiments.searching.retuning import Retuner
from experiments.searching.siting.request import builder_for
from qmux import Repeater

HELD = ["policy", "matching", "c_local", "c_memory", "distill"]


def design(line, **arguments):
    return experiments.design(line, hold=HELD, workers=1, **arguments)


def test_a_hopeless_direct_link_does_not_rule_out_the_lines_with_repeaters():
    line = Repeater(distance=300, sites=[150], m=1, dark_count=1e-5, t_coh_idle=1e-4)
    assert markov.exact(replace(line, t_coh_idle=1e9)).key_rate > 0
    result = design(line)
    assert result.note.startswith("the search found no design that gives key")
    assert not any("even if idle memories did not decay" in note for note in result.notes)


@pytest.mark.parametrize(
    ("goal", "sure", "unsure"),
    [
        (KEY_RATE, "no design gives key", "the search found no design"),
        (RateAtFidelity(0.9), "0.9 cannot be reached", "0.9 was not reached"),
    ],
)
def test_only_a_finished_search_calls_a_goal_impossible(goal, sure, unsure):
    line = Repeater(m=1, lambda_static=0.7)
    ranking = [Candidate(line, markov.exact(line))]
    assert sure in goal.why_missed(ranking, is_sure=True)
    assert unsure in goal.why_missed(ranking, is_sure=False)


def test_the_numbers_of_repeaters_that_lack_chips_share_one_note():
    result = design(Repeater(distance=50), chips=2, max_repeaters=9)
    assert [note for note in result.notes if "no design with" in note] == [
        "there is no design with 2 to 9 repeaters: chips = 2 is too few, as each repeater needs "
        "at least 2"
    ]


def test_chips_are_not_shared_among_more_repeaters_than_their_swaps_allow():
    line = Repeater(distance=500, lambda_static=0.97)
    ground = builder_for(line, (), 4000, 1000).ground
    assert (ground.counts, ground.is_capped) == (range(9), False)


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


@pytest.mark.parametrize("cut_short", [False, True])
def test_a_baseline_whose_search_was_cut_short_is_not_called_tuned(monkeypatch, cut_short):
    optimized = Retuner.optimized
    monkeypatch.setattr(
        Retuner, "optimized", lambda *a, **k: optimized(*a, **k)._replace(cut_short=cut_short)
    )
    result = sensitivities.sensitivity(Repeater(m=1, p=0.1), hold=["c_memory"], workers=1)
    assert result.baseline.tuned == (not cut_short)
