"""A note of `sensitivity` says no more than the runs in its table show."""

from dataclasses import replace

import pytest

import markov
from experiments import sensitivity
from qmux import T1T2, Repeater, preset
from tests.support.notes import about

HELD = ("c_local", "c_memory", "alpha")
RELAXING = Repeater(m=1, p=1, p_local=0.05, n_coh_active=300, memory_noise=T1T2(t1=1, t2=0.5))


def about_t2(result):
    return [note.partition(" here")[0] for note in about("longer-t2", result)]


def test_a_key_that_is_zero_both_ways_is_not_said_to_fall():
    result = sensitivity(preset("colour_centre", distance=226.5))
    assert result.baseline.key_rate == result.table["key_rate"].max() == 0
    assert not any("key" in note for note in about_t2(result))


@pytest.mark.parametrize(("lambda_static", "figure"), [(1, "key_rate"), (0.7, "fidelity")])
def test_the_note_names_the_figure_that_falls(lambda_static, figure):
    line = replace(RELAXING, lambda_static=lambda_static)
    longer = replace(line, memory_noise=T1T2(t1=1, t2=1))
    assert getattr(markov.exact(longer), figure) < getattr(markov.exact(line), figure)
    expected = f"a longer t2 lowers the {figure.replace('_', ' ')}"
    assert about_t2(sensitivity(line, hold=HELD)) == [expected]


def test_nothing_is_to_be_improved_first_if_nothing_gains():
    # The dark counts leave no correlation, with or without any one improvement.
    link = Repeater(repeaters=0, distance=2000, dark_count=1e-3, efficiency=0.5)
    result = sensitivity(link)
    assert not result.table["gain"][~result.table["of_the_fibre"]].any()
    assert "first" not in repr(result)
