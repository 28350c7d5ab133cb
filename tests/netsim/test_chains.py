import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings

import markov
import netsim
from experiments import analyze, sensitivity, sweep
from experiments.paper import validation, verdict
from experiments.running.executors import open_executor
from experiments.running.runner import Runner
from experiments.running.store import Store
from netsim.execution import job
from netsim.network.components import RepeaterNode
from netsim.network.router import Port
from qmux import Optics, Repeater
from qmux.nodes import Memory
from tests.support import cases, reference
from tests.support.notes import about


@pytest.mark.slow
@pytest.mark.parametrize(("repeater", "expected"), list(reference.chains()))
def test_reference_values(repeater, expected):
    result = netsim.simulate(repeater, links=10_000 if repeater.m < 16 else 20_000)
    for name, (value, uncertainty) in expected.items():
        error = math.hypot(getattr(result, f"{name}_sem"), uncertainty)
        assert abs(getattr(result, name) - value) <= 4 * error + 1e-10 < 0.01 * value


@pytest.mark.slow
@settings(max_examples=60)
@given(cases.any_chain())
def test_the_books_balance_and_every_state_is_a_density_matrix(repeater):
    assume(cases.is_quick(repeater))
    result = netsim.simulate(repeater, runs=2, links=100, estimator="paper", keep="states")
    assert result.used == 200 * (repeater.repeaters + 1)
    fates = result.used, result.lost_to_swaps, result.lost_to_cutoff, result.stored
    assert sum(fates) + result.lost_to_distillation == result.generated
    assert np.abs(np.einsum("kii->k", result.states) - 1).max() < 1e-12
    assert np.linalg.eigvalsh(result.states).min() > -1e-12


@settings(max_examples=25)
@given(cases.any_chain())
def test_no_chip_is_used_twice_at_once(repeater):
    assume(cases.is_quick(repeater))
    events = netsim.trace(repeater, links=8)
    assert events["chip"].max() < 2 * repeater.m
    before = events.groupby([name for name in ("repeater", "chip") if name in events])[
        "event"
    ].shift()
    holds_already = before.isin(["storing", "distilling", "gate and readout"])
    starting = events["event"].str.match("attempting|storing")
    starting |= events["event"].str.match("holding") & ~holds_already
    assert set(before[starting].fillna("free")) == {"free"}


def test_steady_has_no_bias_although_the_chain_is_never_empty():
    repeater = Repeater(policy="fxdmux", repeaters=2, m=8, t_local=0, t_coh_idle=100)
    exact = markov.exact(repeater).werner
    steady, from_empty = (
        netsim.simulate(repeater, runs=4000, links=50, estimator=name)
        for name in ("steady", "paper")
    )
    assert abs(steady.werner - exact) < 4 * steady.werner_sem < 0.015 * exact
    assert from_empty.werner - exact > 8 * from_empty.werner_sem


@pytest.mark.slow
def test_a_warm_up_that_cannot_be_long_enough_gets_a_note():
    result = netsim.simulate(Repeater(policy="fxdmux", repeaters=200), runs=1, links=5)
    assert about("short-warm-up", result)


@pytest.mark.parametrize(("p", "noted"), [(1e-5, False), (0.05, True)])
def test_messages_are_noted_where_links_do_not_wait_much_longer(p, noted):
    result = netsim.simulate(Repeater(repeaters=3, p=p), runs=10, links=20)
    assert bool(about("instant-messages", result)) == noted


def test_steps_beyond_the_precision_of_a_float():
    repeater = Repeater(repeaters=2, m=2, p=1e-20, t_local=0, t_coh_idle=1e18)
    result, exact = netsim.simulate(repeater, links=10_000), markov.exact(repeater)
    for name in ("rate", "werner"):
        error = getattr(result, f"{name}_sem")
        assert (
            abs(getattr(result, name) - getattr(exact, name))
            < 4 * error
            < 0.01 * getattr(exact, name)
        )


@pytest.mark.parametrize("engine", ["fast", "simpy"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ({"policy": "fxdmux", "m": 2, "p": 0.5, "matching": "lifo", "end_memories": 1}, "stuck"),
        ({"p": 1e-5, "c_memory": 0}, "too rarely"),
    ],
)
def test_a_line_that_cannot_deliver_ends_with_an_error(line, message, engine):
    with pytest.raises(ValueError, match=message):
        netsim.simulate(Repeater(repeaters=2, **line), engine=engine)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"repeaters": 1025}, "repeaters = 1025"),
        ({"repeaters": 2, "p_right": 0.1}, "p_right.*chain"),
        ({"repeaters": 2, "p_segments": [0.1, 0.1]}, "3 probabilities"),
        ({"p_segments": [0.1, 0.1], "p": 0.1}, "p = 0.1.*p_segments"),
        ({"p_segments": [0.1, 0.1], "optics": Optics(distance=9)}, "p_segments.*distance"),
        ({"end_memories": 0}, "end_memories = 0"),
    ],
)
def test_bad_lines(parameters, message):
    with pytest.raises(ValueError, match=message):
        Repeater(**parameters)


@pytest.mark.long
def test_validate_fails_if_an_inner_link_decays_at_only_one_end(monkeypatch):
    receive = RepeaterNode.receive

    def spared(node, side, chip, qubit):
        inner = side is Port.RIGHT and node.index < 2
        chip.qubits._memories = [Memory(), Memory() if inner else node.record.memory]
        return receive(node, side, chip, qubit)

    chains = [
        point
        for point in validation.appendix_points(runs=20, links=60, engine="simpy")
        if point.label == "chains" and point.repeater.policy == "fxdmux"
    ]
    monkeypatch.setattr(job, "_SECONDS_TO_START_A_PROCESS", math.inf)  # The fault must stay here.
    monkeypatch.setattr(RepeaterNode, "receive", spared)
    with open_executor(workers=1) as execute:
        runner = Runner(Store(), execute)
        assert not verdict.judge(runner, runner.run(chains[:1])).passed


def test_a_chain_on_the_command_line_with_its_log_trace_and_key(qmux):
    line = "--repeaters 3 --m 4 --distance 100 --positions 20;50;80km --c-memory 40"
    content = qmux(f"simulate --json {line} --bb84 --p-z 0.3 --deliveries log.csv").json
    result = content["simulation"]
    assert [segment["length"] for segment in content["derived"]["segments"]] == [20, 30, 30, 20]
    assert analyze("log.csv").rate == pytest.approx(result["rate"])
    assert content["bb84"]["key_rate"] == pytest.approx(0.49 * result["key_rate"], rel=0.02)
    out = qmux(f"simulate {line} --engine simpy --runs 2 --links 5 --trace t.csv").out
    assert "lost to failed swaps" in out
    assert set(pd.read_csv("t.csv")["repeater"]) == {1, 2, 3}
    assert Path("t.png").exists()


def test_a_study_of_chains_resumes_with_its_counts(tmp_path):
    (tmp_path / "study.toml").write_text(
        "[repeater]\nrepeaters = 2\nm = 2\nc_memory = [3, 9]\n"
        "p_segments = [[0.1, 0.2, 0.3], [0.3, 0.3, 0.3]]\n[simulation]\nlinks = 100\n"
    )
    first, again = (sweep(tmp_path / "study.toml", tmp_path) for _ in range(2))
    pd.testing.assert_frame_equal(first, again)
    direct = netsim.simulate(
        Repeater(repeaters=2, m=2, c_memory=3, p_segments=[0.1, 0.2, 0.3]), links=100
    )
    assert (first["rate_sim"][0], first["lost_to_cutoff"][0]) == (
        direct.rate,
        direct.lost_to_cutoff,
    )
    assert direct.lost_to_cutoff > 0 == direct.lost_to_swaps


def test_sensitivity_of_a_chain():
    line = Repeater(repeaters=2, m=2, p_segments=[0.1, 0.2, 0.1], t_coh_idle=1, t_local=0)
    exact = sensitivity(line).table.set_index("parameter")
    better = replace(line, p_segments=[0.2, 0.4, 0.2])
    assert exact["key_rate"]["p_segments"] == markov.exact(better).key_rate
    sampled = sensitivity(replace(line, t_local=1e-12), hold=["c_memory"]).table.set_index(
        "parameter"
    )
    difference = (sampled["gain"] - exact["gain"]).dropna()
    assert (difference.abs() < 4 * sampled["gain_sem"][difference.index]).all()
