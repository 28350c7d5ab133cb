"""The emitters' own local link, converter noise, the error of storing, and dead chips."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
import qutip

import markov
from qmux import Policy, Repeater, ideals, preset
from qmux.caveats import notes_on
from qmux.nodes import nodes_of
from tests.support import cases, fock
from tests.support.notes import about

SHEET = {
    **{"distance": 50, "m": 8, "policy": "fxdmux", "efficiency": 0.15, "visibility": 0.95},
    **{"dark_rate": 100, "t_window": 15e-9, "emission_fidelity": 0.99, "t1": 3600, "t2": 1},
    **{"t_coh_comm": 0.01, "n_coh_active": 2000, "eta_switch": "0.3 dB", "t_emit": 1e-5},
    **{"gate_error": 0.005, "readout_error": 0.005},
    **{"t_gate": 5e-4, "t_readout": 1e-5, "t_store": 5e-4},
}


def depolarized(rho, chances):
    rho = qutip.Qobj(rho, dims=[[2, 2], [2, 2]])
    for qubit, chance in enumerate(chances):
        paulis = (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz())
        flips = [qutip.expand_operator(pauli, [2, 2], qubit) for pauli in paulis]
        rho = (1 - 3 * chance / 4) * rho + chance / 4 * sum(flip * rho * flip for flip in flips)
    return rho.full()


@pytest.mark.parametrize(("policy", "switches"), [("fxdmux", 2), ("dynmux", 5)])
def test_the_local_link_is_that_of_photons_with_no_fibre_and_no_converter(policy, switches):
    eta, dark = 0.6 * 0.9**switches, -math.expm1(-3e6 * 1e-8)
    expected = fock.links((eta, eta), dark, visibility=0.8, alpha=0.3, sigma=0.4)
    shared = {"distance": 40, "m": 4, "policy": policy, "eta_switch": 0.9, "efficiency": 0.2}
    shared |= {"local_efficiency": 0.6, "visibility": 0.8, "emission_fidelity": 0.97}
    shared |= {"dark_rate": 3e6, "t_window": 1e-8, "converter_noise": 5e6}
    protocols = {"double_click": {}, "single_click": {"local_alpha": 0.3, "phase_noise": 0.4}}
    for (protocol, own), rho in zip(protocols.items(), expected, strict=True):
        line = Repeater(**shared, **own, local_link=protocol)
        link = nodes_of(line)[1].local_link
        assert line.p_local == line.chances.local == link.chance
        assert np.abs(link.chance * link.state - depolarized(rho, [0.04] * 2)).max() < 1e-12


@pytest.mark.parametrize("dark", [{"dark_rate": 1e6}, {"dark_count": -math.expm1(-0.01)}])
def test_converter_noise_on_unequal_arms_is_that_of_photons(dark):
    passing = 10 ** (-np.array([1.0, 7.0]) / 10)
    chance = -math.expm1(-(1e6 + 2e7 * passing.mean()) * 1e-8)
    expected = fock.links(0.5 * passing, chance, visibility=0.9, alpha=0.2, sigma=0.3)
    fibre = {"repeaters": 0, "distance": 2, "sites": [1], "losses": [1, 7], "efficiency": 0.5}
    fibre |= {"converter_noise": "20 MHz", "t_window": "10 ns", "visibility": 0.9}
    bright = {"heralding": "single_click", "alpha": 0.2, "phase_noise": 0.3}
    for heralding, rho in zip(({}, bright), expected, strict=True):
        [link] = Repeater(**fibre, **dark, **heralding).segments
        assert np.abs(link.chance * link.state - rho).max() < 1e-12


def test_each_segment_has_the_converter_noise_that_its_own_fibre_passes():
    line = Repeater(distance=100, positions=20, converter_noise=1e5, t_window=1e-8)
    for segment, km in zip(line.segments, (20, 80), strict=True):
        rate = 1e5 * 10 ** (-0.2 * km / 2 / 10)
        [alone] = Repeater(distance=km, repeaters=0, dark_rate=rate, t_window=1e-8).segments
        assert np.allclose(segment.state, alone.state, atol=1e-14, rtol=0)


def test_storing_depolarizes_each_half_that_a_repeater_holds():
    state = cases.random_state(np.random.default_rng(1))
    own = {"timing": "asynchronous", "nodes": {2: {"store_error": 0.3}}}
    line = Repeater(repeaters=2, remote_state=state, store_error=0.1, **own)
    # An end node's qubit is first.
    for segment, chances in zip(line.segments, [(0, 0.1), (0.1, 0.3), (0, 0.3)], strict=True):
        assert np.allclose(segment.state, depolarized(state, chances), atol=1e-14, rtol=0)
    assert Repeater(repeaters=0, store_error=0.5).segments[0].fidelity == pytest.approx(1)


def test_a_derived_link_acts_as_the_same_link_given_by_hand():
    derived = Repeater(**SHEET | {"eta_switch": 1}, local_link="double_click")
    link = nodes_of(derived)[1].local_link
    by_hand = {"p_local": link.chance, "local_state": link.state, "t_local": 1e-5}
    expected = markov.exact(Repeater(**SHEET | {"eta_switch": 1}, **by_hand))
    assert markov.exact(derived).key_rate == pytest.approx(expected.key_rate, rel=1e-12)


def test_a_copy_derives_its_local_link_anew_and_keeps_a_t_local_that_was_given():
    line = Repeater(**SHEET, local_link="double_click")
    assert replace(line, t_emit=3e-5, m=16) == Repeater(
        **SHEET | {"t_emit": 3e-5, "m": 16}, local_link="double_click"
    )
    assert (line.t_local, replace(line, t_emit=1e-7).t_local) == (1e-5, 1e-6)
    assert replace(line, local_link="given") == Repeater(**SHEET)
    quick = replace(line, t_local=1e-6)
    assert replace(quick, t_emit=3e-5).t_local == 1e-6
    assert Repeater(**quick.normal_form).fingerprint == quick.fingerprint != line.fingerprint
    assert not {"p_local", "local_state"} & set(ideals.taken_as_ideal(line))


def test_each_repeater_has_the_local_link_of_its_own_efficiency():
    nodes = {1: {"efficiency": 0.2}, 2: {"local_efficiency": 0.8}}
    hardware = {"distance": 90, "efficiency": 0.5, "local_link": "double_click"}
    line = Repeater(**hardware, repeaters=3, timing="asynchronous", nodes=nodes)
    chances = [node.local_link.chance for node in nodes_of(line)[1:-1]]
    assert chances == pytest.approx([0.2**2 / 2, 0.8**2 / 2, 0.5**2 / 2])


def test_a_presets_assumed_local_link_gives_way():
    ions = preset("trapped_ion", local_link="double_click", eta_switch=1)
    assert (ions.p_local, ions.t_local) == (pytest.approx(0.111**2 / 2, rel=0.01), 36e-6)


@pytest.mark.parametrize("more", [{}, {"repeaters": 2, "m": 2, "t_local": 0, "t1": math.inf}])
def test_the_note_quotes_what_the_emitters_state_would_give(more):
    instant = dict.fromkeys(["t_gate", "t_readout", "t_store"] if more else [], 0)
    line = Repeater(**SHEET | {"p_local": 0.011, "c_local": 200} | more | instant)
    real = nodes_of(replace(line, local_link="double_click", p_local=Repeater.p_local))[1]
    then = markov.exact(replace(line, local_state=real.local_link.state))
    [note] = about("perfect-local-link", markov.exact(line))
    assert f"fidelity would be {then.fidelity:.3g}" in note
    assert more or f"key rate would be {then.key_rate:.3g} bit/s" in note
    assert not about("perfect-local-link", then)


@pytest.mark.parametrize("values", [{"distance": 50}, {**SHEET, "local_link": "double_click"}, {}])
def test_there_is_no_such_note_if_nothing_is_flattered(values):
    assert not about("perfect-local-link", markov.exact(Repeater(**values)))


def test_with_distillation_the_note_gives_only_the_local_fidelity():
    result = vars(markov.exact(Repeater(**SHEET)))
    [note] = [n for n in notes_on(Repeater(**SHEET, distill=1), result) if "local_link" in n]
    assert "fidelity 0.9557" in note and "would be" not in note


def test_dead_chips_leave_the_router_as_it_is():
    line = Repeater(m=9, dead_chips=3, policy="fxdmux", eta_switch=0.9)
    assert (line.router_depth, line.attempts(9, 0), line.attempts(9, -2)) == (4, (7, 8), (5, 8))
    turning = replace(line, policy="dynmux")
    assert [turning.attempts(9, queue) for queue in (0, 1, -2)] == [(7, 8), (14, 0), (0, 13)]


@pytest.mark.parametrize("policy", ["fxdmux", "dynmux"])
def test_with_lossless_switches_they_are_chips_that_were_never_built(policy):
    shared = {"policy": policy, "p": 0.1, "t_coh_idle": 0.05}
    dead, fewer = (
        markov.exact(Repeater(**shared, **e)) for e in ({"m": 5, "dead_chips": 4}, {"m": 3})
    )
    assert (dead.rate, dead.werner) == pytest.approx((fewer.rate, fewer.werner), rel=1e-12)


@pytest.mark.parametrize("dead", [1, 2, 5])
def test_a_users_copy_of_the_papers_policies_stays_one(dead):
    own = {"dynmux": cases.dynmux, "fxdmux": Policy(cases.fxdmux, router="fixed")}
    for name, policy in own.items():
        line = Repeater(m=4, dead_chips=dead, policy=policy)
        assert line.fingerprint == replace(line, policy=name).fingerprint


def test_a_policy_that_cannot_be_pickled_keeps_its_answers():
    line = Repeater(m=4, dead_chips=3, policy=lambda m, queue: cases.lopsided(m, queue))
    copy = replace(pickle.loads(pickle.dumps(line)), p=0.5)
    assert copy.attempts.digest == line.attempts.digest


def test_the_exponent_selects_asynchronous_timing_unless_timing_is_given():
    line = replace(Repeater(), decay_exponent=2)
    assert line == Repeater(decay_exponent=2, timing="asynchronous")
    assert replace(line, decay_exponent=1) == Repeater()
    with pytest.raises(markov.NotApplicable, match="decay_exponent"):
        markov.exact(replace(line, t_local=0, t_message=0))


def test_a_direct_link_decays_by_the_exponent_while_it_is_heralded():
    link = Repeater(repeaters=0, distance=100, t_coh_end=2e-3, decay_exponent=2)
    assert markov.exact(link).werner == pytest.approx(math.exp(-2 * (5e-4 / 2e-3) ** 2))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"m": 2, "dead_chips": 3}, "at most 2 of these 4 chips, so that each side"),
        ({"m": 4, "m_right": 1, "dead_chips": 2}, "at most 1 of"),
        ({"m": 3, "distill": 1, "dead_chips": 3}, "at most 2 .* distill = 1"),
        ({"decay_exponent": 2, "timing": "slotted"}, "decay_exponent = 2.0 .* slotted"),
        ({"decay_exponent": 5}, "from 0.5 to 4"),
        ({"local_link": "double_click"}, "local_link needs distance"),
        ({"distance": 9, "local_link": "double_click", "p_local": 1}, "p_local cannot be given"),
        ({"distance": 9, "local_link": "single_click", "local_state": [1, 0, 0, 0]}, "local_state"),
        ({"distance": 9, "local_link": "double_click", "local_alpha": 0.1}, "is single_click"),
        ({"distance": 9, "local_efficiency": 0.5}, "unless local_link"),
        ({"distance": 9, "converter_noise": 10}, "converter_noise needs t_window"),
        ({"distance": 9, "converter_noise": 1e9, "t_window": 15}, "check their units"),
        ({"timing": "asynchronous", "nodes": "1.local_efficiency=0.5"}, "node 1: .* distance"),
    ],
)
def test_bad_input(values, message):
    with pytest.raises(ValueError, match=message):
        Repeater(**values)
