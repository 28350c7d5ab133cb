"""Where `sensitivity` says to improve a line, against the runs that it recommends."""

import json
import math

import pytest

import markov
import netsim
from experiments import cli, sensitivity
from experiments.searching.space.imperfections import imperfections
from experiments.searching.space.places import places
from qmux import Repeater, bell_diagonal

HELD = ("c_local", "c_memory", "alpha")
ROUTE = {"timing": "asynchronous", "distance": 90, "sites": [30, 60], "m": 4, "t_coh_idle": 1}
ROUTE |= {"losses": [6, 7, 12], "nodes": {1: {"t1": 0.1, "t2": 0.02}}}


def test_each_gain_is_that_of_the_run_that_it_recommends():
    result = sensitivity(Repeater(**ROUTE), hold=HELD)
    own = ROUTE["nodes"][1]
    by_hand = {
        ("span 1 (0 to 30 km)", "losses"): {"losses": [3, 7, 12]},
        ("span 2 (30 to 60 km)", "losses"): {"losses": [6, 3.5, 12]},
        ("span 3 (60 to 90 km)", "losses"): {"losses": [6, 7, 6]},
        ("node 1", "t2"): {"nodes": {1: {"t1": 0.2, "t2": 0.04}}},
        ("node 1", "m"): {"nodes": {1: own | {"m": 8}}},
        ("node 2", "t_coh_idle"): {"nodes": {1: own, 2: {"t_coh_idle": 2}}},
        ("node 2", "m"): {"nodes": {1: own, 2: {"m": 8}}},
    }
    runs = {
        name: netsim.simulate(Repeater(**ROUTE | change), runs=16, links=1000, seed=5)
        for name, change in by_hand.items()
    }
    rows = {(row.place, row.parameter): row for row in result.where.itertuples()}
    assert rows.keys() == runs.keys()
    for name, run in runs.items():
        error = math.hypot(rows[name].gain_sem, run.key_rate_sem)
        assert result.level + rows[name].gain == pytest.approx(run.key_rate, abs=4 * error)
    assert list(rows)[:3] == sorted(runs, key=lambda name: -runs[name].key_rate)[:3]


def test_a_slotted_route_has_only_spans_and_they_are_exact(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("experiments.presenting.gains.draw_gains", lambda *arguments: None)
    flags = "--distance 100 --sites 20;50;70 --positions 50 --m 2 --c-memory inf --json"
    assert cli.run(["sensitivity", *flags.split(), "--out", str(tmp_path)]) == 0
    content = json.loads(capsys.readouterr().out)
    line = {"distance": 100, "sites": [20, 50, 70], "positions": [50], "m": 2}
    assert len(content["where"]) == len((tmp_path / "where.csv").read_text().splitlines()) - 1 == 4
    for row in content["where"]:
        losses = [4, 6, 4, 6]
        losses[int(row["place"].split()[1]) - 1] /= 2
        key_rate = markov.exact(Repeater(**line, losses=losses)).key_rate
        assert content["baseline"]["key_rate"] + row["gain"] == pytest.approx(key_rate, rel=1e-9)


def test_a_line_whose_repeaters_cannot_differ_has_no_places():
    assert not places(Repeater(repeaters=3, distance=100))


def test_more_chips_keep_their_shares():
    line = Repeater(timing="asynchronous", repeaters=2, m=4, nodes={2: {"m_right": 6}})
    assert places(line)[-1].repeater.hardware[1].shares == (4, 12)


@pytest.mark.parametrize("memory", [{"t_coh_idle": 0.5}, {"t1": 3, "t2": 0.5}])
def test_an_imperfection_is_halved_in_the_nodes_too(memory):
    own = {"efficiency": 0.4, "eta_switch": 0.95, "gate_error": 0.02, "t_gate": 1e-4, **memory}
    own |= {"local_state": bell_diagonal(psi_minus=0.9, psi_plus=0.1), "n_coh_active": 500}
    line = {"timing": "asynchronous", "repeaters": 2, "distance": 50}
    lines = Repeater(**line, **own), Repeater(**line, nodes={1: own, 2: own})
    for plain, by_node in zip(*map(imperfections, lines), strict=True):
        a, b = plain.reduced(lines[0], 0.5), by_node.reduced(lines[1], 0.5)
        assert (plain.name, plain.value(a)) == (by_node.name, by_node.value(b))
        assert [h.own_values for h in a.hardware] == [h.own_values for h in b.hardware]
