"""Splits, fair rivals, heralding and the frontier, against the runs that `design` recommends."""

import math
import pickle
import shlex
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import markov
import netsim
from experiments import design, read_route
from qmux import Policy, Repeater, bell_diagonal
from tests.support.notes import about

UNEVEN = "to,length (km),loss (dB),m\nA,15,3.2,{}\nEnd,60,13,\n"
LONG_MIDDLE = pd.DataFrame({"length": [15, 60, 15], "loss": [3.2, 13, 3.2], "repeater": "yes"})
LONG_MIDDLE.loc[2, "repeater"] = ""
LAB = {"efficiency": 0.5, "t_coh_idle": 1, "eta_switch": 0.9}
PLAIN = ["policy", "matching", "c_local", "c_memory", "distill"]


def key(line):
    return netsim.simulate(line, runs=10, links=3000, workers=1).key_rate


def rerun(qmux, found):
    """What the printed command gives."""
    _, command, *flags = shlex.split(found["command"])
    printed = qmux(f"{command} --json", *flags).json
    return (printed["exact"] or printed["simulation"])["key_rate"]


class TestSplits:
    def test_a_hut_with_its_own_m_turns_its_chips(self, qmux):
        Path("r.csv").write_text(UNEVEN.format(8))
        flags = "--efficiency 0.5 --t-coh-idle 1 --eta-switch 0.9 --c-local inf --c-memory inf"
        found = qmux(f"design --json --route r.csv {flags} --matching fifo --workers 1").json
        assert read_route(found["route_file"]).hardware[0].shares == (1, 15)
        even = read_route("r.csv", policy="fxdmux", **LAB)
        assert rerun(qmux, found) == pytest.approx(found["best"]["key_rate"], rel=0.02)
        assert found["best"]["key_rate"] > 1.3 * key(even)

    def test_a_given_split_can_exceed_an_equal_share_of_the_chips(self):
        line = read_route(LONG_MIDDLE, m=8, policy="fxdmux", nodes={1: {"m_right": 12}}, **LAB)
        found = design(line, chips=20, hold=[*PLAIN, "positions"], workers=1).best.repeater
        assert found.hardware[0].shares[1] == 12
        assert sum(2 * each.m for each in found.hardware) <= 20

    def test_a_chain_turns_its_chips_to_the_long_span(self):
        line = read_route(LONG_MIDDLE, m=8, policy="fxdmux", efficiency=0.5, t_coh_idle=1)
        best = design(line, hold=PLAIN, workers=1).best.repeater
        by_hand = [
            replace(line, nodes={1: {"m_right": n}, 2: {"m_right": 16 - n}})
            for n in (8, 13, 14, 15)
        ]
        even, *turned = map(key, by_hand)
        assert key(best) > 0.98 * max(turned) > 1.5 * even

    def test_a_chain_without_a_route_does_too_and_a_given_split_is_kept(self):
        line = Repeater(repeaters=2, m=4, p_segments=[0.1, 0.01, 0.1], policy="fxdmux")
        line = replace(line, timing="asynchronous", nodes={1: {"m_right": 5}})
        first, second = design(line, hold=PLAIN, workers=1).best.repeater.hardware
        assert first.shares == (3, 5)
        assert second.shares[0] > 4

    @pytest.mark.parametrize(
        "why",
        [{"timing": "slotted"}, {"policy": Policy(lambda m, q: (m * (q >= 0), m * (q <= 0)))}],
    )
    def test_a_note_says_where_it_was_held(self, why):
        result = design(read_route(LONG_MIDDLE, m=2, **why), hold=PLAIN, workers=1)
        assert {each.shares for each in result.best.repeater.hardware} == {(2, 2)}
        assert about("split-held", result)


class TestFairRivals:
    @pytest.mark.parametrize("column", [{"m": 4}, {"efficiency": 0.2}, {"eta_switch": 0.8}])
    def test_the_direct_link_has_the_end_nodes_of_the_line(self, column):
        [(name, value)] = column.items()
        sheet = pd.DataFrame({"length": [15, 60], "loss": [3.2, 13], name: [value, None]})
        result = design(read_route(sheet), hold=PLAIN, workers=1)
        alike = read_route(sheet.drop(columns=name), repeaters=0, **column)
        assert (
            result.direct.key_rate == result.each_count[0].key_rate == markov.exact(alike).key_rate
        )

    def test_the_command_for_a_direct_link_has_the_huts_values(self, qmux):
        Path("r.csv").write_text("length (km),m,efficiency\n5,3,0.4\n5,,\n")
        found = qmux("design --json --route r.csv --lambda-static 0.5 --workers 1").json
        assert found["best"]["repeater"]["repeaters"] == 0
        assert rerun(qmux, found) == found["best"]["key_rate"]

    @pytest.mark.parametrize(("policy", "in_all"), [("fxdmux", 24), ("dynmux", 34)])
    def test_with_shared_chips_it_has_as_many_in_all(self, policy, in_all):
        line = Repeater(distance=150, policy=policy)
        result = design(line, chips=12, max_repeaters=1, hold=PLAIN, workers=1)
        assert result.best.repeater.m == 6
        assert list(result.by_repeaters["chips_in_all"]) == [in_all] * 2
        assert result.table["chips_in_all"][0] == 2 * result.direct.repeater.m == in_all


class TestHeralding:
    FLAGS = "design --json --distance 200 --efficiency 0.3 --m 2 --policy dynmux --distill 0"

    def test_a_note_says_that_it_was_held_unless_the_user_held_it(self, qmux):
        line = Repeater(distance=50, m=1)
        assert about("heralding-held", design(line, hold=PLAIN))
        assert not about("heralding-held", design(line, hold=[*PLAIN, "heralding"]))

    @pytest.mark.parametrize(("phase_noise", "winner"), [(0.05, "single"), (1.2, "double")])
    def test_best_chooses_the_better_one(self, qmux, phase_noise, winner):
        line = Repeater(distance=200, efficiency=0.3, m=2)
        single = replace(line, heralding="single_click", phase_noise=phase_noise)
        keys = {"double": markov.exact(line).key_rate, "single": markov.best_alpha(single).key_rate}
        assert max(keys, key=keys.get) == winner
        more = f"--c-memory inf --heralding best --phase-noise {phase_noise}"
        found = qmux(f"{self.FLAGS} {more}").json
        assert found["best"]["repeater"]["heralding"] == f"{winner}_click"
        assert found["best"]["key_rate"] == pytest.approx(keys[winner], rel=1e-4)
        assert rerun(qmux, found) == pytest.approx(keys[winner], rel=1e-4)

    def test_best_needs_a_phase_noise(self, qmux):
        assert "needs a phase_noise" in qmux(f"{self.FLAGS} --heralding best").err
        with pytest.raises(ValueError, match="needs a distance and a phase_noise"):
            design(Repeater(distance=50, heralding="single_click"), heralding="best")


class TestFrontier:
    def test_it_is_one_curve_near_the_best_rate_at_every_fidelity(self):
        line = Repeater(m=1, p=0.01, t_coh_idle=0.2, p_local=0.1, n_coh_active=100)
        grid = product([1, 2, 3, 5, 8, 13, 21, 34, math.inf], [0, 1, 3, 6, 12, 25, 50, 100, 300])
        every = [markov.exact(replace(line, c_local=a, c_memory=b)) for a, b in grid]
        frontier = design(line, hold=["policy"]).frontier
        assert frontier["rate"].is_monotonic_increasing
        assert frontier["fidelity"].is_monotonic_decreasing
        for each in every:
            assert (
                frontier["rate"][frontier["fidelity"] >= each.fidelity - 1e-3].max()
                > 0.7 * each.rate
            )

    def test_it_shows_a_design_that_wins_only_at_a_high_fidelity(self):
        link = bell_diagonal(psi_minus=0.985, psi_plus=0.015)
        line = Repeater(m=4, p=0.05, t_coh_idle=math.inf, remote_state=link)
        result = design(line, hold=["policy", "matching", "c_memory"], workers=1)
        assert [each.repeater.distill for each in result.ranking] == [0]
        levels = result.frontier["distill"]
        assert (levels.iloc[0] > 0, levels.iloc[-1]) == (True, 0)


def test_the_answer_comes_first_and_the_rest_fits_a_screen(qmux):
    printed = qmux("design --m 4 --p 0.01 --t-coh-idle 0.1 --policy dynmux")
    lines = printed.out.splitlines()
    assert lines[0].startswith("The best design gives")
    assert any(line.startswith("  qmux simulate") for line in lines[:5])
    assert (printed.out.count("─\n"), len(lines) < 24, max(map(len, lines)) <= 80) == (
        1,
        True,
        True,
    )
    assert all(line.endswith(" left") for line in printed.err.splitlines())


def test_a_design_that_release_0_3_0_has_pickled_opens():
    old = pickle.loads((Path(__file__).parents[1] / "data/design_0.3.0.pickle").read_bytes())
    new = design(Repeater(m=1, p=0.05, t_coh_idle=0.05), min_fidelity=0.9, hold=["policy"])
    assert old.goal == new.goal
    assert old.table["rate"][0] == pytest.approx(new.best.achieved.value)
    assert np.isin(old.best.performance.rate, old.frontier["rate"])
    assert len(pickle.loads(pickle.dumps(new)).frontier) > 5
