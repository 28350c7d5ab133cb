"""Notes on what flatters the hardware: in every kind of result, and only where it matters."""

import math
import re
from dataclasses import replace

import pandas as pd
import pytest

import markov
import netsim
from experiments import design, sweep
from qmux import Repeater
from tests.support.notes import about

BUSY = Repeater(m=1, p=0.03, p_local=1e-4, t_local=1e-4, t_coh_idle=1)
CROWDED = Repeater(m=256, p=1e-3, p_local=1e-4, t_local=1e-5, t_coh_idle=0.1)


def stated(figure, note):
    return float(re.search(rf"{figure} would be ([\d.e+-]*\d)", note)[1])


@pytest.mark.parametrize("result", [markov.exact, markov.oss, markov.best_cutoff, netsim.simulate])
def test_a_perfect_busy_memory_is_noted(result):
    [note] = about("busy-decay", result(BUSY))
    assert stated("fidelity", note) == pytest.approx(0.492, abs=0.002)


@pytest.mark.parametrize("changes", [{}, {"c_local": 3000}, {"n_coh_active": 1e5}])
def test_the_note_states_what_the_analysis_gives_for_such_a_memory(changes):
    repeater = replace(BUSY, memory_noise="dephasing", **changes)
    [note] = about("busy-decay", markov.exact(repeater))
    alike = markov.exact(replace(repeater, n_coh_active=1e4))
    assert stated("fidelity", note) == pytest.approx(alike.fidelity, abs=5e-4)
    assert not about("busy-decay", alike)


@pytest.mark.parametrize(("seconds", "noted"), [(1.5, True), (3, False), (math.inf, False)])
def test_ageing_during_the_herald_is_noted_from_one_percent(seconds, noted):
    # Fresh links are perfect, so the key rate loses 2 h(1 ms / t_coh_idle): 1.6% and 0.87%.
    result = markov.exact(Repeater(m=1, p=1, t_coh_idle=seconds))
    assert bool(about("herald-decay", result)) == noted


def test_a_design_that_lives_on_unaged_links_says_so(qmux):
    hardware = Repeater(m=1, p=0.01, t_coh_idle=1e-9, t_local=0)
    [note] = about("herald-decay", design(hardware))
    assert stated("key rate", note) == 0
    assert note in " ".join(qmux("design --m 1 --p 0.01 --t-coh-idle 1ns").out.split())


def test_oss_says_when_it_is_far_off(qmux):
    [note] = about("oss-inaccurate", markov.oss(CROWDED))
    assert "key rate is 10.6 times" in note
    flags = "--m 256 --p 1e-3 --p-local 1e-4 --t-local 10us --t-coh-idle 0.1"
    assert note in qmux(f"predict {flags}").out


@pytest.mark.parametrize("flags", ["", "--memory-noise damping --policy fxdmux --m 2 --c-memory 9"])
def test_a_command_gives_each_note_once(qmux, flags):
    busy = "--m 1 --p 0.03 --p-local 1e-4 --t-local 100us --t-coh-idle 1"
    assert len(about("busy-decay", qmux(f"simulate --json {busy} {flags}").json)) == 1


def test_a_sweep_notes_the_points_concerned(tmp_path):
    pd.DataFrame({"p_local": [1, 1e-4]}).to_csv(tmp_path / "study.csv", index=False)
    table = sweep(tmp_path / "study.csv", m=1, p=1e-3, t_local=1e-4, t_coh_idle=100)
    assert ["busy-decay" in cell for cell in table["note_codes"]] == [False, True]


@pytest.mark.parametrize("result", [markov.exact, markov.oss, netsim.simulate])
@pytest.mark.parametrize("m", [16, 256])
def test_the_papers_hardware_has_no_note(result, m):
    assert result(Repeater(m=m)).notes == ()
