import math
from dataclasses import replace

import numpy as np
import pytest
from requsim.libs.epp import dejmps_protocol

import markov
import netsim
from experiments import sensitivity, sweep
from markov.distillation.levels import levels
from netsim.kernel import algebra, rounds
from netsim.kernel.hardware import as_state, describe
from qmux import Noise, Repeater, bell_diagonal
from qmux.states import PAULIS, from_pauli, to_pauli
from tests.support import cases
from tests.support.circuits import qutip_round
from tests.support.notes import about

LASTING = {"t_coh_idle": math.inf, "m": 4, "p": 0.2, "distill": 1}
ERRORS = {"gate_error": 0.1, "readout_error": 0.06}


@pytest.mark.parametrize("protocol", ["dejmps", "epl"])
@pytest.mark.parametrize("side", [0, 1])
def test_every_outcome_of_a_round_and_its_probability_against_qutip(protocol, side):
    rng = np.random.default_rng(7)
    newer, older, local = (cases.random_state(rng) for _ in range(3))
    outcomes = qutip_round(newer, older, local, protocol, side, **ERRORS)
    on_end, on_chips = describe(Repeater(distill=1, local_state=local, **ERRORS)).round_weights

    def end_node_first(rho):
        state = as_state(to_pauli(rho))
        state = rounds.rotated(state) if protocol == "dejmps" else state
        return algebra.mirrored(state) if side == 0 else state

    def chance(prefix):
        return sum(rho.trace().real for b, rho in outcomes.items() if b[: len(prefix)] == prefix)

    for bits, expected in outcomes.items():
        # Each draw lies just on its side of the boundary that QuTiP's probabilities give.
        draws = [
            chance((*bits[:i], 0)) / chance(bits[:i]) + (1e-11 if bit else -1e-11)
            for i, bit in enumerate(bits)
        ]
        state, reading = rounds.measure(
            end_node_first(newer),
            end_node_first(older),
            (on_end, on_chips),
            ((0.0, 0.0, draws[0]), tuple(draws[1:])),
        )
        state = algebra.mirrored(state) if side == 0 else state
        state = algebra.correct(state, -1.0, 1.0 if protocol == "epl" else -1.0)
        assert reading[:2] == (bits[0], bits[3])
        of_one = chance((1,)), chance((*bits[:3], 1)) / chance(bits[:3])
        assert reading.chances == pytest.approx(of_one, abs=1e-10)
        assert np.abs(from_pauli(np.array(state)) - expected / expected.trace()).max() < 1e-10

    # The analysis takes the mean over the good outcomes, for two links that are alike.
    link = newer if side == 1 else from_pauli(to_pauli(newer).T)
    alike = qutip_round(link, link, local, protocol, side, **ERRORS)
    kept = sum(rho for b, rho in alike.items() if b[0] == b[3] and (b[0] or protocol == "dejmps"))
    repeater = Repeater(remote_state=newer, local_state=local, distillation=protocol, **LASTING)
    [success], [state] = levels(replace(repeater, **ERRORS), 1 - side)
    assert np.abs(success * from_pauli(state if side == 1 else state.T) - kept).max() < 1e-10


@pytest.mark.parametrize("engine", ["fast", "simpy"])
def test_dejmps_against_requsim_on_links_that_are_not_werner_states(engine):
    link = bell_diagonal(psi_minus=0.8, psi_plus=0.12, phi_minus=0.06, phi_plus=0.02)
    frame = np.kron(PAULIS[0], PAULIS[2])
    success, state = dejmps_protocol(np.kron(*[frame @ link @ frame] * 2))
    correlations = to_pauli(frame @ state @ frame).diagonal()
    repeater = Repeater(remote_state=link, **LASTING)
    result = netsim.simulate(repeater, runs=1, links=5, estimator="paper", engine=engine)
    for each in (result, markov.exact(repeater)):
        assert to_pauli(each.state).diagonal()[1:] == pytest.approx(
            -(correlations[1:] ** 2), abs=1e-12
        )
    assert markov.exact(repeater).distillation_success == pytest.approx([success.real], rel=1e-12)


def test_epl_removes_the_bright_state():
    link = 0.7 * cases.werner(1) + np.diag([0.3, 0, 0, 0])
    repeater = Repeater(remote_state=link, distillation="epl", **LASTING)
    exact, result = markov.exact(repeater), netsim.simulate(repeater)
    assert (exact.fidelity, result.fidelity) == pytest.approx((1, 1), abs=1e-12)
    assert exact.distillation_success == pytest.approx([0.7**2 / 2], rel=1e-12)
    assert result.distillation_success == pytest.approx([0.7**2 / 2], rel=0.007)
    assert exact.links_per_delivery == pytest.approx(2 * 2 / (0.7**2 / 2), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"policy": "fxdmux", "distill": 2, "p_right": 0.3},
        {"policy": "dynmux", "m": 3, "p": 0.7, "end_memories": 4},
        {"policy": "fxdmux", "m": 6, "p": 1e-7, "t_local": 300, "matching": "lifo"},
    ],
)
def test_the_exact_analysis_against_simulation(design):
    rng = np.random.default_rng(8)
    remote, local = (0.9 * cases.werner(1) + 0.1 * cases.random_state(rng) for _ in range(2))
    swaps = {"p_local": 0.5, "c_local": 4, "t_local": 3e-4, "n_coh_active": 100, "gate_error": 0.01}
    noise = {"memory_noise": Noise(z=0.3, damping=1), "remote_state": remote, "local_state": local}
    repeater = Repeater(**LASTING | swaps | noise | design)
    exact, result = markov.exact(repeater), netsim.simulate(repeater, links=5000)
    for name in ("rate", "werner", "qber_x", "qber_z"):
        error = getattr(result, f"{name}_sem")
        assert abs(getattr(result, name) - getattr(exact, name)) < 4 * error, name
        assert error < 0.0025 * getattr(exact, name)
    for name in ("distillation_success", "distilled_fidelity", "links_per_delivery"):
        assert getattr(result, name) == pytest.approx(getattr(exact, name), rel=0.006)


@pytest.mark.parametrize("changes", [{"t_coh_idle": 5}, {"repeaters": 2}, {"c_memory": 9}])
def test_elsewhere_only_simulation_applies(changes):
    with pytest.raises(markov.NotApplicable, match=r"only simulation applies: distill"):
        markov.exact(Repeater(**LASTING | changes))


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
def test_too_little_room_is_refused_with_the_least_that_would_do(policy):
    hardware = LASTING | {"policy": policy, "distill": 3}
    for name in ("m", "end_memories"):
        with pytest.raises(ValueError, match=f"{name} = 3 .* at least 4 for distill = 3"):
            Repeater(**hardware | {name: 3})
    assert markov.exact(Repeater(**hardware, end_memories=4)).rate > 0


@pytest.mark.parametrize("result", [netsim.simulate, markov.exact])
def test_a_setting_that_can_never_finish_a_link_ends_with_an_error(result):
    one_at_a_time = {"policy": lambda m, queue: (int(queue >= 0), int(queue <= 0))}
    with pytest.raises(ValueError, match="stuck"):
        result(Repeater(**LASTING | one_at_a_time))
    with pytest.raises(ValueError, match=r"too rarely|never succeeds"):
        result(Repeater(**LASTING, distillation="epl", remote_state=[1, 0, 0, 0]))


@pytest.mark.parametrize("result", [netsim.simulate, markov.exact])
@pytest.mark.parametrize(("gate_error", "noted"), [(0.001, False), (0.05, True)])
def test_a_note_says_when_it_makes_the_links_worse(result, gate_error, noted):
    repeater = Repeater(remote_state=cases.werner(0.95), gate_error=gate_error, **LASTING)
    assert any("level 1" in note for note in about("distillation-harms", result(repeater))) == noted


def test_flags_studies_and_sensitivity(qmux, tmp_path):
    flags = "--m 4 --p 0.2 --t-coh-idle inf --remote-state fidelity=0.93 --distill 2"
    assert "level 2: success" in qmux(f"simulate {flags} --links 100").out
    (tmp_path / "study.csv").write_text(
        "m,p,t_coh_idle,distill,remote_state\n4,0.2,inf,2,fidelity=0.93\n"
    )
    first, again = (sweep(tmp_path / "study.csv", tmp_path, links=100) for _ in range(2))
    repeater = Repeater(**LASTING | {"distill": 2}, remote_state=cases.werner(0.93))
    exact = markov.exact(repeater)
    assert first.equals(again)
    assert first["success_level_2"][0] == pytest.approx(exact.distillation_success[1])
    table = sensitivity(repeater).table.set_index("parameter")
    better = markov.exact(replace(repeater, remote_state=cases.werner(0.965)))
    assert table["key_rate"]["remote_state"] == pytest.approx(better.key_rate)
