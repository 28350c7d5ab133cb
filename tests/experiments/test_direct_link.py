"""The direct link, from its closed form to the searches."""

import math

import numpy as np
import pytest

import markov
import netsim
from experiments import design, sensitivity, sweep
from experiments.running.summary import varying
from qmux import Repeater, direct, preset
from qmux._inputs.flat import changed

FIBRE = {"distance": 40, "efficiency": 0.2, "m": 4, "eta_switch": 0.9}
# A value for each parameter that belongs to a repeater.
OF_REPEATERS = {
    "policy": "fxdmux", "matching": "lifo", "c_memory": 0, "t_coh_idle": 1e-4, "n_coh_active": 2,
    "t_coh_comm": 1e-4, "p_local": 0.1, "t_local": 1e-3, "c_local": 1, "lambda_static": 0.5,
    "local_state": "fidelity=0.7", "gate_error": 0.1, "readout_error": 0.1, "t_store": 1e-3,
    "t_gate": 1e-3, "t_readout": 1e-3, "end_gates": "repeater", "memory_noise": "damping",
    "timing": "asynchronous",
}  # fmt: skip


def test_without_optics():
    link = Repeater(repeaters=0, m=5, p=0.1, eta_switch=0.9, remote_state="fidelity=0.9")
    result = markov.exact(link)
    assert (result.rate, result.fidelity) == pytest.approx((5 * 0.1 * 0.9**6 / 1e-3, 0.9))
    assert markov.exact(changed(link, end_memories=2)).rate == pytest.approx(result.rate * 2 / 5)
    assert not result.notes


def test_with_optics(qmux):
    flags = "--repeaters 0 --distance 40 --efficiency 0.2 --m 4 --eta-switch 0.9"
    content = qmux(f"predict --json {flags}").json
    chance = (0.2 * 0.9**2 * 10**-0.4) ** 2 / 2
    assert content["exact"]["rate"] == pytest.approx(4 * chance / 2e-4)
    assert content["derived"]["key_per_use"]["exact"] == pytest.approx(chance)


def test_both_halves_decay_while_they_are_heralded():
    link = Repeater(repeaters=0, heralding="single_click", t_coh_end=5e-4, t1=1, t2=1.5, **FIBRE)
    relaxed, coherence = -math.expm1(-0.4 * 1.5), math.exp(-0.4)
    dephased = coherence / math.sqrt(1 - relaxed)
    damping = [np.diag([1, math.sqrt(1 - relaxed)]), [[0, math.sqrt(relaxed)], [0, 0]]]
    flips = [np.diag([1, sign]) * math.sqrt((1 + sign * dephased) / 2) for sign in (1, -1)]
    kraus = [flip @ each for flip in flips for each in damping]
    pairs = [np.kron(a, b) for a in kraus for b in kraus]
    expected = sum(each @ link.segments[0].state @ each.T for each in pairs)
    assert markov.exact(link).state == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", OF_REPEATERS)
def test_what_cannot_act_changes_nothing_and_is_named(name):
    plain = Repeater(repeaters=0, **FIBRE)
    result, expected = (
        markov.exact(changed(plain, **{name: OF_REPEATERS[name]})),
        markov.exact(plain),
    )
    assert (result.rate, result.fidelity) == (expected.rate, expected.fidelity)
    [note] = result.notes
    assert (note.code, name in note) == ("no-effect", True)


@pytest.mark.parametrize(
    "given", [{"distill": 1}, {"p_right": 0.1}, {"m_right": 3}, {"positions": 5, "distance": 9}]
)
def test_what_cannot_be_meant_is_refused(given):
    with pytest.raises(ValueError, match=f"^{next(iter(given))} .* repeaters = 0"):
        Repeater(repeaters=0, **given)


def test_a_study_of_epl_keeps_its_direct_link():
    table = sweep(FIBRE | {"repeaters": [0, 1], "distill": 1, "distillation": "epl"})
    assert table.rate_exact[0] == markov.exact(Repeater(repeaters=0, **FIBRE)).rate


def test_a_simulation_is_refused_and_a_study_goes_on():
    with pytest.raises(ValueError, match="qmux predict"):
        netsim.simulate(Repeater(repeaters=0))
    table = sweep(FIBRE | {"repeaters": [0, 1, 2]}, runs=4, links=50)
    assert list(table["rate_exact"].notna()) == [True, True, False]
    assert list(table["rate_sim"].notna()) == [False, True, True]
    assert table["key_per_use"].gt(0).all()
    assert not {"engine", "seed", "links"}.intersection(varying(table))


def test_best_values_in_a_grid():
    asked = {"alpha": "best", "c_local": "best", "c_memory": "best", "heralding": "single_click"}
    [row] = sweep(FIBRE | asked | {"repeaters": 0}).itertuples()
    best = markov.best_alpha(Repeater(repeaters=0, heralding="single_click", **FIBRE))
    assert (row.alpha, row.key_rate_exact) == (best.alpha, best.key_rate)
    assert (row.note_codes, "cutoff" in row.notes) == ("no-effect", True)


def test_the_note_on_beating_the_bound():
    def notes(distance):
        return markov.exact(
            Repeater(repeaters=0, distance=distance, heralding="single_click")
        ).notes

    assert not notes(50)
    assert notes(300)[0].code == "beats-bound"


def test_sensitivity_ranks_only_what_acts():
    link = preset("trapped_ion", repeaters=0, distance=20)
    table = sensitivity(link).table
    assert table["gain"].gt(0).all()
    assert {"efficiency", "visibility"} <= set(table["parameter"])
    assert not direct.idle_parameters(link).intersection(table["parameter"])


HELD = ["policy", "c_memory"]


@pytest.mark.parametrize(("swap", "repeaters"), [(1, 1), (0.8, 0)])
def test_design_chooses_whether_to_have_a_repeater(swap, repeaters):
    hardware = Repeater(distance=40, m=1, lambda_static=swap)
    baseline = markov.exact(changed(hardware, repeaters=0)).key_rate
    chosen = design(hardware, max_repeaters=1, hold=HELD)
    assert (chosen.best.repeater.repeaters, chosen.direct.key_rate) == (repeaters, baseline)
    given = design(hardware, hold=HELD)
    assert (given.best.repeater.repeaters, given.direct.key_rate) == (1, baseline)
    assert any("does not pay" in note for note in given.notes) == (not repeaters)


def test_there_is_no_baseline_without_optics():
    assert design(Repeater(m=1), hold=HELD).direct is None


def test_the_baseline_has_its_own_alpha_and_no_positions():
    hardware = Repeater(distance=100, positions=30, m=1, heralding="single_click")
    found = design(hardware, hold=[*HELD, "distill"]).direct
    best = markov.best_alpha(changed(hardware, repeaters=0, positions=None))
    assert found.key_rate == pytest.approx(best.key_rate, rel=1e-4)


def test_the_fewest_chips_of_a_direct_link():
    one = markov.exact(Repeater(repeaters=0, distance=40, m=1)).key_rate
    best = design(Repeater(repeaters=0, distance=40), target_key_rate=10.5 * one).best
    assert (best.family, best.repeater.m) == ("direct link", 11)
