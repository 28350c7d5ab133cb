"""Each note against the run that it describes or recommends."""

import math
import re
from dataclasses import replace

import pytest

import markov
import netsim
from experiments import design, sweep
from qmux import T1T2, Optics, Policy, Repeater, bell_diagonal, preset
from qmux._runtime.notes import codes
from tests.support.notes import about


def quickly(repeater, links=50):
    return netsim.simulate(repeater, runs=2, links=links, workers=1)


@pytest.mark.parametrize("result", [markov.exact, markov.best_cutoff, quickly])
@pytest.mark.parametrize("name", ["Psi+", "Phi-", "Phi+"])
def test_another_bell_state_is_named(result, name):
    weight = name.lower().replace("+", "_plus").replace("-", "_minus")
    state = bell_diagonal(**{weight: 0.97, "psi_minus": 0.03})
    found = result(Repeater(m=2, p=0.1, t_coh_idle=math.inf, local_state=state))
    [note] = about("other-bell-state", found)
    assert {name, "0.97."} <= set(note.replace(",", "").split())
    assert found.key_rate > 0
    assert found.fidelity == pytest.approx(0.03)


def test_sweeps_and_designs_name_another_bell_state():
    line = {"m": 1, "p": 0.1, "t_coh_idle": math.inf, "local_state": bell_diagonal(phi_plus=1)}
    assert "other-bell-state" in sweep({"lambda_static": [1.0]}, **line)["note_codes"][0]
    unreachable = design(Repeater(**line), min_fidelity=0.9, hold=["policy", "c_memory"])
    assert "other-bell-state" in codes(unreachable.caveats)


def test_noise_in_a_fully_dephased_sample_is_no_other_bell_state():
    assert not about(
        "other-bell-state", quickly(Repeater(t_coh_idle=1e-4, memory_noise="dephasing"))
    )


Y_ERRORS = Repeater(
    m=8, p=0.3, t_coh_idle=math.inf, remote_state=bell_diagonal(psi_minus=0.9, phi_plus=0.1)
)


@pytest.mark.parametrize(("distill", "noted"), [(1, True), (2, False)])
def test_a_level_that_gives_the_key_is_not_advised_against(distill, noted):
    result = markov.exact(replace(Y_ERRORS, m=3, distill=distill))
    assert result.key_rate > 0 == markov.exact(Y_ERRORS).key_rate
    assert ["raise the key" in note for note in about("distillation-harms", result)] == [
        True
    ] * noted


BUSY = Repeater(m=2, p=0.1, p_local=1e-2, t_local=1e-4, t_coh_idle=1)


@pytest.mark.parametrize(
    "changes",
    [
        {"distill": 1},
        {"repeaters": 2},
        {"memory_noise": "damping", "remote_state": [0, 0.8, -0.6, 0]},
    ],
)
def test_no_figure_is_quoted_for_what_a_note_does_not_cover(changes):
    [note] = about("busy-decay", quickly(replace(BUSY, **changes)))
    assert not re.search(r"\d", note.rpartition(",")[2])


def test_the_figure_for_damping_of_unpolarized_links_is_exact():
    repeater = replace(BUSY, memory_noise="damping")
    [note] = about("busy-decay", markov.exact(repeater))
    alike = markov.exact(replace(repeater, n_coh_active=1e4))
    assert f" {alike.key_rate:.3g} bit/s" in note


@pytest.mark.parametrize("error", ["gate_error", "readout_error"])
def test_perfect_end_nodes_are_noted_where_they_distil(error):
    for distill in (0, 1):
        result = markov.exact(replace(Y_ERRORS, m=2, distill=distill, **{error: 0.015}))
        assert [error in note for note in about("ideal-end-gates", result)] == [True] * distill


JAMMING = Repeater(policy="fxdmux", matching="lifo", repeaters=2, m=4, p=0.1, end_memories=3)


def test_a_long_cutoff_does_not_cure_a_jam_and_each_remedy_does():
    line = replace(JAMMING, c_memory=10**9)
    jammed = quickly(line, 5000)
    [note] = about("may-jam", jammed)
    memories, cutoff = map(int, re.findall(r"at (?:least|most) (\d+)", note))
    for remedy in ({"matching": "fifo"}, {"end_memories": memories}, {"c_memory": cutoff}):
        cured = quickly(replace(line, **remedy), 5000)
        assert cured.rate > 1000 * jammed.rate
        assert not about("may-jam", cured)


@pytest.mark.parametrize(("repeaters", "m", "most"), [(2, 3, 2), (3, 3, 3)])
def test_the_jam_is_noted_up_to_the_last_end_memory_that_allows_it(repeaters, m, most):
    for memories in (most, most + 1):
        line = replace(JAMMING, repeaters=repeaters, m=m, end_memories=memories, c_memory=10**9)
        result = quickly(line, 20_000)
        assert bool(about("may-jam", result)) == (result.rate < 1) == (memories == most)


@pytest.mark.slow
def test_a_policy_that_neglects_the_lacking_side_can_jam_under_fifo():
    def greedy(m, queue):
        return (m + min(queue, 0)) * (queue != 2), (m - max(queue, 0)) * (queue != -2)

    line = Repeater(policy=Policy(greedy, "fixed"), repeaters=2, m=4, p=0.1, c_memory=10**9)
    assert not about("may-jam", quickly(line))
    assert about("may-jam", quickly(replace(line, end_memories=2)))


def optical(**values):
    return Repeater(m=1, optics=Optics(**{"distance": 50} | values))


@pytest.mark.parametrize(
    ("repeater", "words"),
    [
        (optical(distance=40000, attenuation=0.0002), "in metres, give 40"),
        (optical(distance=40000, attenuation=0.0002), "in dB/m, give 0.2"),
        (optical(distance=3000, positions=1000), "positions, 1000"),
        (optical(attenuation=0.046), "in 1/km, give 0.199775"),
        (optical(fibre_speed=0.67), "a share of c, give 200861"),
        (optical(fibre_speed=1.5), "a refractive index, give 199862"),
        (optical(heralding="single_click", phase_noise=18), "in degrees, give 0.314159"),
        (optical(t_emit=5), "in µs, give 5e-06"),
        (Repeater(t_long=500), "in ms, give 0.5"),
        (Repeater(t_local=1000), "in ns, give 1e-06"),
        (Repeater(memory_noise=T1T2(t1=3.6e12, t2=1e9)), "in ns, give 3600"),
        (Repeater(gate_error=0.99), "a fidelity, give 0.01"),
    ],
)
def test_a_number_that_cannot_be_meant_gets_its_likely_unit(repeater, words):
    assert any(words in note for note in about("wrong-unit", markov.exact(repeater)))


@pytest.mark.parametrize(
    "repeater",
    [
        Repeater(t_long=1, t_coh_idle=15, p=0.1),
        Repeater(t_long=1, t_local=1, t_coh_idle=1e6),
        optical(distance=1000),
        *map(preset, ["paper", "colour_centre", "trapped_ion"]),
    ],
)
def test_real_hardware_and_abstract_units_are_not_doubted(repeater):
    assert not about("wrong-unit", markov.exact(repeater))


def test_a_refusal_names_the_likely_unit():
    with pytest.raises(ValueError, match=r"nothing arrives.*in metres, give 40$"):
        optical(distance=40000)


@pytest.mark.parametrize("t1", [1, 3, 100])
@pytest.mark.parametrize("p", [0.003, 0.03, 0.9])
def test_a_longer_t2_is_noted_where_it_lowers_the_key(t1, p):
    def at(t2):
        memory = T1T2(t1=t1, t2=t2)
        return markov.exact(Repeater(p=p, p_local=0.01, n_coh_active=5e3, memory_noise=memory))

    assert bool(about("longer-t2", at(1))) == (at(2).key_rate < at(1).key_rate)


@pytest.mark.parametrize(("gate_error", "has_key"), [(0.01, True), (0.3, False)])
def test_notes_on_distillation_speak_of_key_only_where_there_is_some(gate_error, has_key):
    result = quickly(Repeater(m=2, p=0.5, distill=1, gate_error=gate_error))
    assert (result.key_rate > 0) == has_key
    for code in ("distillation-harms", "ideal-end-gates"):
        [note] = about(code, result)
        assert ("the key" in note) == has_key
