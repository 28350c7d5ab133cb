import csv
import math
import pickle
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import markov
import netsim
from qmux import T1T2, Optics, Repeater, preset
from qmux._inputs.flat import changed
from qmux.presets import presets
from tests.support import fock
from tests.support.notes import about


def reference(name):
    with (Path(__file__).parents[1] / "data" / name).open() as file:
        return list(csv.DictReader(file))


def segment(eta, **optics):
    return Repeater(optics=Optics(distance=1, attenuation=0, efficiency=eta, **optics)).segments[0]


@pytest.mark.parametrize("row", reference("optics.csv"))
def test_reference_values(row):
    given = {name: float(row[name]) for name in ("dark_count", "visibility", "alpha") if row[name]}
    link = segment(
        float(row["eta"]),
        heralding=row["heralding"],
        phase_noise=float(row["phase_noise"]),
        **given,
    )
    found = link.chance, link.fidelity, link.state[0, 0].real, link.state[3, 3].real
    expected = [float(row[name]) for name in ("p", "fidelity", "rho_00", "rho_11")]
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-30)


def with_arms(etas, **optics):
    """A direct link whose station is in its only hut."""
    losses = -10 * np.log10(etas)
    return Repeater(repeaters=0, distance=2, sites=[1], losses=losses, **optics).segments[0]


@pytest.mark.parametrize("row", reference("arms.csv"))
def test_reference_values_with_unequal_arms(row):
    names = ("dark_count", "visibility", "alpha", "phase_noise", "emission_fidelity")
    given = {name: float(row[name]) for name in names if row[name]}
    etas = float(row["eta_left"]), float(row["eta_right"])
    link = with_arms(etas, heralding=row["heralding"], **given)
    found = link.chance, link.fidelity, *link.state.diagonal().real[[0, 1, 3]]
    expected = [float(row[name]) for name in ("p", "fidelity", "rho_00", "rho_01", "rho_11")]
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-30)


@pytest.mark.parametrize("seed", range(3))
def test_against_photons_in_qutips_fock_space(seed):
    *etas, dark, visibility, alpha, sigma = np.random.default_rng(seed).uniform(0.05, 0.95, 6)
    double, single = fock.links(etas, dark, visibility, alpha, sigma)
    shared = {"dark_count": dark, "visibility": visibility}
    bright = {"heralding": "single_click", "alpha": alpha, "phase_noise": sigma}
    for heralding, rho in (({}, double), (bright, single)):
        link = with_arms(etas, **shared, **heralding)
        assert np.abs(link.chance * link.state - rho).max() < 1e-12


def test_no_digits_are_lost_when_hardly_any_photon_arrives():
    eta, alpha = Fraction(1, 10**12), Fraction(1, 10)
    far = Optics(distance=2400)  # Each photon passes 600 km, or 120 dB.
    assert Repeater(optics=far).chances.left == pytest.approx(eta**2 / 2, rel=1e-13, abs=0)
    link = Repeater(optics=replace(far, heralding="single_click")).segments[0]
    chance = 1 - (1 - alpha * eta) ** 2
    assert link.chance == pytest.approx(float(chance), rel=1e-13, abs=0)
    assert link.fidelity == pytest.approx(float(2 * alpha * (1 - alpha) * eta / chance), rel=1e-13)
    assert far.repeaterless_bound == pytest.approx(1e-48 / math.log(2), rel=1e-13, abs=0)


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
def test_switching_loss_enters_each_photons_path_once(policy):
    hardware = {"policy": policy, "eta_switch": 0.9, "p_local": 0.5, "t_coh_idle": math.inf}
    lossy = Repeater(optics=Optics(distance=100), **hardware)
    papers = Repeater(p=0.1 / 2, t_long=2.5e-4, **hardware)
    assert lossy.chances == pytest.approx(papers.chances, rel=1e-13)
    assert markov.exact(lossy).rate == pytest.approx(markov.exact(papers).rate, rel=1e-12)
    single = changed(lossy, heralding="single_click")
    kept = single.chances.left / replace(single, eta_switch=1).chances.left
    assert kept == pytest.approx(0.9**single.router_depth, rel=0.02)


def test_off_centre_each_side_has_its_own_link_and_the_longer_sets_the_step():
    optics = Optics(distance="0.1e6 m", positions="20 km", dark_count=1e-3, t_emit="10 us")
    repeater = Repeater(optics=optics)
    for link, km in zip(repeater.segments, (20, 80), strict=True):
        alone = Repeater(optics=Optics(distance=2 * km, dark_count=1e-3)).segments[0]
        assert (link.chance, link.fidelity) == (alone.chance, alone.fidelity)
    assert (repeater.p, repeater.p_right) == repeater.chances[:2]
    assert repeater.t_long == pytest.approx(1e-5 + 80 / 2e5)


@pytest.mark.parametrize("result", [markov.exact, netsim.simulate])
def test_both_halves_age_during_the_heralds_flight_but_not_while_emitting(result):
    optics = Optics(distance=400, attenuation=0, t_emit=1)
    figures = result(Repeater(m=1, c_memory=0, t_coh_idle=0.01, optics=optics))
    assert figures.werner == pytest.approx(math.exp(-2 * 1e-3 / 0.01), rel=1e-12)
    assert not about("herald-decay", figures)


def test_what_was_derived_follows_every_change():
    repeater = Repeater(optics=Optics(distance=100), eta_switch=0.9)
    for again in (repeater, pickle.loads(pickle.dumps(repeater))):
        moved = replace(again, m=2, optics=Optics(distance=50))
        assert moved == Repeater(m=2, optics=Optics(distance=50), eta_switch=0.9)
    assert repeater.normal_form == {"eta_switch": 0.9, "distance": 100}
    assert Repeater(p=0.1, p_right=repeater.p).normal_form["p_right"] == repeater.p


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Optics(distance=100, positions=100), "positions.*inside the fibre"),
        (lambda: Optics(distance=100, positions=-3), "positions"),
        (lambda: Optics(distance=100, alpha=0.1), "alpha.*single_click"),
        (lambda: Optics(distance=100, phase_noise=0.1), "phase_noise.*single_click"),
        (lambda: Optics(distance="100 s"), "distance.*km"),
        (lambda: Repeater(optics=Optics(distance=100, positions=[20, 40])), "positions.*each"),
        (lambda: Repeater(optics=Optics(distance=2e4, dark_count=1e-7)), "distance.*nothing arr"),
        (lambda: Repeater(optics=Optics(distance=1), p=1e-5), "p cannot.*distance"),
        (lambda: Repeater(optics=Optics(distance=1), p_right=0.1), "p_right cannot.*distance"),
        (lambda: Repeater(optics=Optics(distance=1), t_long=1e-3), "t_long cannot.*distance"),
        (lambda: Repeater(optics=Optics(distance=1), remote_state=np.eye(4) / 4), "remote_state"),
        (lambda: preset("silicon"), "preset.*colour_centre"),
        (lambda: preset("trapped_ion", distance=10, p=0.1), "p cannot.*distance"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize(("km", "noted"), [(200, False), (500, True)])
def test_a_link_that_is_mostly_dark_counts_gets_a_note(km, noted):
    repeater = Repeater(optics=Optics(distance=km, dark_count=1e-3))
    assert bool(about("dark-counts", markov.exact(repeater))) == noted


@pytest.mark.parametrize("with_cutoff", [False, True])
def test_the_best_alpha_against_a_fine_grid(with_cutoff):
    optics = Optics(distance=150, heralding="single_click", dark_count=1e-4)
    repeater = Repeater(m=4, optics=optics, p_local=0.1, n_coh_active=300, t_coh_idle=2)
    analysis = markov.best_cutoff if with_cutoff else markov.exact
    grid = max(analysis(changed(repeater, alpha=a)).key_rate for a in np.geomspace(5e-3, 0.1, 60))
    best = markov.best_alpha(repeater, with_cutoff=with_cutoff)
    assert 0 < grid <= best.key_rate * (1 + 1e-6) < 1.003 * grid
    again = markov.exact(changed(repeater, alpha=best.alpha, c_local=best.c_local))
    assert again.key_rate == best.key_rate


def test_without_key_the_best_alpha_still_makes_an_entangled_link():
    best = markov.best_alpha(preset("trapped_ion", heralding="single_click"), with_cutoff=True)
    assert (best.key_rate, best.note.code) == (0, "nothing-gives-key")
    assert best.fidelity > 0.5


class TestPresets:
    @pytest.mark.parametrize(
        ("name", "optics", "memory"),
        [
            ("Color centers", (5.1e-4, 1.5e-7, 0.9, 2e-6, 0.5), T1T2(t1=36_000, t2=1)),
            ("trapped-ion", (0.111, 1.4e-5, 0.89, 36e-6, None), T1T2(t1=math.inf, t2=0.085)),
        ],
    )
    def test_the_published_numbers(self, name, optics, memory):
        repeater = preset(name, distance=30)
        names = ("efficiency", "dark_count", "visibility", "t_emit", "t_coh_comm")
        given = dict(zip(names, optics, strict=True))
        assert repeater.optics == Optics(distance=30, attenuation=0.25, fibre_speed=214e3, **given)
        assert repeater.memory_noise == memory

    def test_what_the_source_does_not_give_is_marked(self):
        for name in ("colour_centre", "trapped_ion"):
            for entry in presets()[name].entries.values():
                assert entry.assumed == ("SquidASM" not in entry.source)

    def test_an_override_replaces_what_it_would_contradict(self):
        paper = {"t_coh_idle": 100, "p_local": 1e-3, "n_coh_active": 1000}
        assert preset("paper").fingerprint == Repeater(**paper).fingerprint
        assert preset("paper", distance=80) == Repeater(optics=Optics(distance=80), **paper)
        assert preset("paper", memory_noise=T1T2(t1=3, t2=2)).coherence_time == 2
        assert preset("colour_centre", t_coh_idle=5).memory_noise == T1T2(t1=36_000, t2=5)
        assert preset("trapped_ion", memory_noise="depolarizing").t_coh_idle == 0.085
