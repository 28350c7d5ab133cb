"""The notes on slow gates and real end nodes, each against the run that it describes."""

import math
from dataclasses import replace

import pytest

import markov
import netsim
from qmux import Repeater, bell_diagonal
from qmux._runtime.notes import codes
from tests.qmux.test_caveats import quickly
from tests.support.notes import about

SLOW = Repeater(m=2, p=0.1, t_coh_idle=0.5, t_store=1e-3, t_gate=2e-3, t_readout=3e-3)
DISTILLING = Repeater(
    m=2, p=0.1, distill=1, remote_state=bell_diagonal(psi_minus=0.95, psi_plus=0.05)
)


def quotes(note, result):
    return {f"{result.fidelity:.3g}", f"{result.key_rate:.3g}"} <= set(note.split())


@pytest.mark.parametrize("t_coh_end", [math.inf, 1])
def test_the_decay_during_a_perfect_gate_is_that_of_as_much_depolarizing(t_coh_end):
    line = replace(SLOW, t_coh_end=t_coh_end)
    [note] = about("gate-decay", markov.exact(line))
    assert quotes(note, markov.exact(replace(line, lambda_static=math.exp(-2 * 5e-3 / 0.5))))


@pytest.mark.parametrize(
    "change", [{"gate_error": 1e-3}, {"readout_error": 1e-3}, {"t_coh_idle": 1e3}]
)
def test_a_gate_with_an_error_or_a_long_memory_needs_no_note(change):
    assert not about("gate-decay", markov.exact(replace(SLOW, **change)))


def test_the_figure_for_a_busy_memory_holds_with_durations_but_not_with_decaying_ends():
    line = replace(SLOW, p_local=0.02, t_local=1e-4)
    [note] = about("busy-decay", markov.exact(line))
    assert quotes(note, markov.exact(replace(line, n_coh_active=5e3)))
    [note] = about("busy-decay", markov.exact(replace(line, t_coh_end=5)))
    assert not any(map(str.isdigit, note.rpartition(",")[2]))


def test_the_figure_for_ageing_during_the_herald_counts_the_end_nodes():
    optical = Repeater(m=1, distance=400, attenuation=0, t2=0.2, t_coh_end=0.1, t_store=1e-3)
    abstract = Repeater(m=1, p=0.5, t_long=1e-3, t2=0.2, t_coh_end=0.1, t_store=1e-3)
    [note] = about("herald-decay", markov.exact(abstract))
    assert quotes(note, markov.exact(optical))


@pytest.mark.parametrize(("seconds", "noted"), [(0.3, True), (1e3, False)])
def test_end_nodes_that_distil_are_noted_if_their_memory_would_matter(seconds, noted):
    line = replace(DISTILLING, t_coh_idle=seconds)
    perfect, real = (
        netsim.simulate(replace(line, t_coh_end=t), runs=8, links=5000, workers=1)
        for t in (math.inf, seconds)
    )
    assert bool(about("end-node-decay", perfect)) == noted
    assert (real.fidelity < 0.99 * perfect.fidelity) == noted
    assert not about("end-node-decay", real)


def test_end_gates_is_the_remedy_for_perfect_end_nodes():
    line = replace(DISTILLING, t_coh_idle=math.inf, gate_error=0.02)
    perfect, real = markov.exact(line), markov.exact(replace(line, end_gates="repeater"))
    assert "end_gates to repeater" in about("ideal-end-gates", perfect)[0]
    assert not {"ideal-end-gates", "no-effect"} & set(codes(real.notes))
    assert real.fidelity < perfect.fidelity


def test_end_gates_without_distillation_is_noted():
    noted = markov.exact(Repeater(gate_error=0.02, end_gates="repeater"))
    assert "end_gates" in about("no-effect", noted)[0]
    assert noted.fidelity == markov.exact(Repeater(gate_error=0.02)).fidelity


def test_distillation_is_not_blamed_for_the_decay_while_a_link_is_stored():
    line = replace(DISTILLING, p=1, t_coh_idle=1, t_store=1, memory_noise="dephasing")
    result = quickly(line)
    assert result.distilled_fidelity[0] < line.segments[0].fidelity
    assert not about("distillation-harms", result)
