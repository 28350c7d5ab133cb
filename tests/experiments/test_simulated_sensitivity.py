"""`sensitivity` where it has to simulate, against a line whose exact figures are known."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from experiments import sensitivity
from experiments.searching import contests, countdown
from netsim.interface import Measured
from qmux import Repeater


def test_gains_and_needed_values_are_within_their_errors_of_the_exact_ones():
    """Messages of a picosecond force a simulation, and change nothing."""
    line = Repeater(m=1, p=0.1, t_coh_idle=0.1, t_local=0, lambda_static=0.9)
    delayed = replace(line, timing="asynchronous", t_message=1e-12)
    exact, sampled = (
        sensitivity(each, target_key_rate=30, workers=1).table.set_index("parameter")
        for each in (line, delayed)
    )
    sampled = sampled.loc[exact.index]
    assert set(sampled["method"]) == {"simulated"} != set(exact["method"])
    assert list(sampled["needed"].isna()) == list(exact["needed"].isna())
    assert 0 < exact["needed"].count() < len(exact)
    for column in ("gain", "needed"):
        errors = sampled[f"{column}_sem"]
        assert ((sampled[column] - exact[column]) / errors).abs().max() < 3
        assert (errors / exact[column]).max() < 0.1


@pytest.mark.parametrize(
    ("values", "repeated"),
    [
        ([50, 10, 30, 20, 0, 1], []),
        ([20, 50, 22, 0, 1, 10], [0, 2]),
        ([np.nan, 5, 5, 5, 5, 5, 5], [1, 2, 3, 4]),
    ],
)
def test_only_leaders_that_are_close_get_a_long_simulation(values, repeated):
    rows = [Measured(value, 1.0) for value in values]
    rows = contests.settled(rows, lambda row: row, lambda row: Measured(row.value, 0.5))
    assert [i for i, row in enumerate(rows) if row.sem < 1] == repeated


def test_the_time_left_counts_the_stages_to_come(monkeypatch):
    monkeypatch.setattr(countdown, "working_time", count(10, 10).__next__)
    told = []
    tell = countdown.Countdown(lambda *args: told.append(args), {"a": 2, "b": 6}, _start=0)
    tell("a", 1, 2)
    tell("b", 1, 3)
    assert told == [("a: about 70 seconds left", 1, 2), ("b: about 20 seconds left", 1, 3)]
