"""The note on a tie for a station, against the runs with either place."""

import math
from dataclasses import replace
from itertools import product

import pytest

import markov
import netsim
from qmux import Repeater
from tests.support.notes import about

LOSSES = [6, 6.5, 9.5, 6.2, 6.4]
ROUTE = {"distance": 150, "sites": [30, 60, 90, 120], "losses": LOSSES, "positions": [90]}
ROUTE |= {"heralding": "single_click", "alpha": 0.03}
BACKWARDS = ROUTE | {"losses": LOSSES[::-1], "positions": [60]}
# Its first and its last segment each have a tie.
TWO_TIES = ROUTE | {"distance": 180, "sites": [30, 60, 90, 120, 150], "losses": [6, 6.5, 9.5] * 2}


def advice(result):
    return [note.split('"')[1] for note in about("station-tie", result)]


def key(line, stations=None):
    return markov.exact(replace(line, stations=stations)).key_rate


def test_the_advice_gives_the_key_of_the_route_listed_backwards():
    line, backwards = Repeater(**ROUTE), Repeater(**BACKWARDS)
    assert advice(markov.exact(line)) == ["60; 120"]
    assert key(line, "60; 120") == pytest.approx(key(backwards), rel=1e-9)
    assert key(line) < 0.6 * key(backwards)
    assert advice(markov.exact(backwards)) == []


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"alpha": 0.11},  # Here the better links count for more than the higher chance.
        {"m": 1, "t_coh_idle": 1},
        {"losses": [6, 6.5, 9.5, 9, 6, 6]},
        {"heralding": "double_click", "alpha": 0, "dark_count": 1e-4},
    ],
)
def test_it_names_the_best_of_all_ways_to_settle_the_ties(policy, turn, values):
    values = {name: value for name, value in (TWO_TIES | values).items() if value}
    line = Repeater(**values | {"losses": values["losses"][::turn]}, policy=policy)
    best = max(key(line, each) for each in product((30, 60), (120, 150)))
    stations = advice(markov.exact(line))
    assert key(line, *stations) >= 0.97 * best
    assert not stations or key(line, *stations) > key(line)


def test_a_direct_link_has_the_note_too():
    link = Repeater(**ROUTE | {"positions": None, "losses": [6, 6, 6, 9, 9]}, repeaters=0)
    [stations] = advice(markov.exact(link))
    assert key(link, stations) > 1.5 * key(link)


def test_a_tie_between_two_nodes_matters_if_they_differ():
    values = ROUTE | {"positions": None, "timing": "asynchronous", "m": 4, "alpha": 0.01}
    line = Repeater(**values, nodes={2: {"efficiency": 0.3}})
    before = netsim.simulate(line, runs=10, links=500, workers=1)
    [stations] = advice(before)
    after = netsim.simulate(replace(line, stations=stations), runs=10, links=500, workers=1)
    error = math.hypot(before.key_rate_sem, after.key_rate_sem)
    assert after.key_rate > before.key_rate + 4 * error


@pytest.mark.parametrize(
    "values",
    [
        {"stations": [30, 120]},
        {"sites": [31, 61, 90, 120]},
        {"losses": [6] * 5},
        {"lambda_static": 0.5},  # There is no key either way.
    ],
)
def test_there_is_no_note_without_a_tie_that_matters(values):
    assert advice(markov.exact(Repeater(**ROUTE | values))) == []


def test_with_distillation_it_names_no_winner():
    result = netsim.simulate(Repeater(**BACKWARDS, distill=1, distillation="epl"), runs=2, links=50)
    assert advice(result) == ["30; 120"]
    assert "only a run" in about("station-tie", result)[0]


def test_the_command_takes_the_advice_for_a_sheet(qmux, tmp_path):
    rows = (f"H{i},30,{loss},{'yes' if i == 3 else 'no'}" for i, loss in enumerate(LOSSES, 1))
    (tmp_path / "r.csv").write_text("\n".join(["to,length (km),loss (dB),repeater", *rows]))
    command = "simulate --json --route r.csv --heralding single_click --alpha 0.03 --links 200"
    before = qmux(command).json
    after = qmux(command, "--stations", *advice(before)).json
    assert after["simulation"]["key_rate"] > 1.5 * before["simulation"]["key_rate"]
    assert advice(after) == []
