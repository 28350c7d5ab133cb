"""What must improve together, against known optima and the runs that an answer recommends."""

import math

import pandas as pd
import pytest

import markov
import netsim
import qmux as package
from experiments import plot, read_route, require, sensitivity
from qmux import Optics, Repeater
from qmux._inputs.flat import changed
from tests.support.improving import better, cheapest, improved, value_of
from tests.support.notes import about

TODAY = Repeater(
    m=4, p=1e-6, t_coh_idle=1, p_local=1e-3, n_coh_active=1000, lambda_static=0.8, eta_switch=0.9
)
FLAGS = "--m 4 --p 1e-6 --t-coh-idle 1 --p-local 1e-3 --n-coh-active 1000 --lambda-static 0.8"
FLAGS += " --eta-switch 0.9 --policy dynmux --matching fifo --c-memory inf --distill 0"
SIX = ["p", "p_local", "lambda_static", "eta_switch", "t_coh_idle", "n_coh_active"]
HELD = ["policy", "matching", "c_memory", "distill"]


def for_a_bit(line=TODAY, **arguments):
    return require(line, **{"target_key_rate": 1, "improve": SIX, "hold": HELD} | arguments)


@pytest.fixture(scope="module")
def found():
    return for_a_bit()


@pytest.mark.parametrize(
    ("policy", "target", "cost", "factors"),
    [
        ("dynmux", {"target_key_rate": 1}, 9.977, (3.342, 1.829, 1.639, 1.167, 1, 1)),
        (
            "dynmux",
            {"target_rate": 0.1, "min_fidelity": 0.9},
            9.474,
            (3.237, 1.088, 2.148, 1, 1, 1),
        ),
        ("fxdmux", {"target_key_rate": 0.1}, 6.938, (3.188, 1.257, 1.493, None, 1, None)),
    ],
)
def test_the_optima_of_an_independent_solver(policy, target, cost, factors):
    expected = {name: factor for name, factor in zip(SIX, factors, strict=True) if factor}
    found = require(changed(TODAY, policy=policy), **target, improve=list(expected), hold=HELD)
    assert found.cost == pytest.approx(cost, rel=1e-3)
    assert found.factors == pytest.approx(expected, rel=0.03)
    figures = markov.exact(found.repeater)
    assert figures.key_rate >= target.get("target_key_rate", 0)
    assert figures.rate >= target.get("target_rate", 0)
    assert figures.fidelity >= target.get("min_fidelity", 0)


def test_each_kind_of_parameter_improves_by_its_own_rule():
    optics = Optics(distance=150, efficiency=0.02, dark_count=1e-2, visibility=0.85, t_emit=5e-3)
    line = Repeater(optics=optics, m=4, gate_error=0.08, t_coh_idle=0.1)
    found = require(line, target_key_rate=1, hold=HELD)
    assert min(found.factors[n] for n in ("efficiency", "dark_count", "gate_error", "t_emit")) > 1
    for row in found.table.itertuples():
        needed = better(row.parameter, value_of(line, row.parameter), row.factor)
        assert (row.needed, value_of(found.repeater, row.parameter)) == pytest.approx([needed] * 2)
    target, start = {"target_key_rate": 1}, dict.fromkeys(found.factors, 4.0)
    factors, _ = cheapest(line, target, start, {}, markov.exact, tolerance=1e-4)
    assert found.cost == pytest.approx(sum(factors.values()), rel=2e-3)


def test_a_floor_only_just_does_if_all_else_is_perfect(found):
    def key(name, value):
        perfect = improved(found.repeater, dict.fromkeys(SIX, 1e9))
        line = changed(perfect, **{name: value})
        cutoffs = {round(1.15**power) for power in range(80)}
        return max(markov.exact(changed(line, c_local=each)).key_rate for each in cutoffs)

    rows = found.table[found.table["floor_is_found"]]
    assert {"p", "lambda_static", "eta_switch"} <= set(rows["parameter"])
    for row in rows.itertuples():
        worse, improved_a_little = (better(row.parameter, row.floor, k) for k in (0.97, 1.03))
        assert key(row.parameter, worse) < 1 < key(row.parameter, improved_a_little)


def test_limits_and_weights_move_the_answer_and_are_kept(found):
    limited = for_a_bit(limits={"p": 0.005})
    assert limited.repeater.p == pytest.approx(0.005)
    assert limited.cost > found.cost
    assert "(limit)" in next(row[2] for row in limited.cells() if row[0] == "p")
    dear = for_a_bit(weights="p=10")
    assert dear.factors["p"] < found.factors["p"]
    assert dear.cost == pytest.approx(sum(dear.factors.values()) + 9 * dear.factors["p"])
    assert dear.cost < found.cost + 9 * found.factors["p"]


def test_out_of_reach_names_the_limit_and_what_can_be_had():
    missed = for_a_bit(limits={"p": 1e-5, "eta_switch": 0.95})
    [note] = about("out-of-reach", missed)
    assert (missed.repeater, missed.cost) == (None, math.inf)
    assert note.endswith("without the limit on p")
    assert missed.best.repeater.p == pytest.approx(1e-5)
    assert 0 < missed.best.key_rate == markov.exact(missed.best.repeater).key_rate < 1
    assert for_a_bit(limits={"eta_switch": 0.95}).is_reached


def test_hardware_that_meets_the_target_is_told_so(found):
    again = for_a_bit(found.repeater, target_key_rate=0.5)
    assert about("target-reached", again)
    assert set(again.factors.values()) == {1}


def test_more_chips_come_whole_and_only_if_they_are_named():
    line = Repeater(m=2, p=1e-4, t_coh_idle=100, eta_switch=0.95)
    found = for_a_bit(line, improve=["m"])
    keys = {m: markov.exact(changed(line, m=m)).key_rate for m in range(2, 65)}
    assert found.repeater.m == min(m for m in keys if keys[m] >= 1) == 2 * found.factors["m"]
    assert "m" not in for_a_bit(line, improve=None).factors


def test_a_session_gets_its_secret_bits():
    found = for_a_bit(target_key_rate=None, target_secret_bits=1e4, duration="1 h")
    assert 1e4 <= markov.exact(found.repeater).secret_bits(3600) < 1.01e4


@pytest.mark.slow
def test_a_chain_meets_its_target_with_little_to_spare_and_resumes(tmp_path):
    line = Repeater(
        repeaters=2, m=2, p=1e-3, t_coh_idle=0.3, lambda_static=0.9, timing="asynchronous"
    )
    asked = {"improve": ["p", "lambda_static"], "target_key_rate": 5, "out": tmp_path, "workers": 1}
    found = for_a_bit(line, **asked)
    again = netsim.simulate(found.repeater, precision=0.001, seed=5)
    assert 5 < again.key_rate < 5.15
    assert package.preset(tmp_path / "needed.toml") == found.repeater
    kept = sorted((path, path.stat().st_size) for path in tmp_path.rglob("*"))
    assert for_a_bit(line, **asked).factors == found.factors
    assert kept == sorted((path, path.stat().st_size) for path in tmp_path.rglob("*"))


def test_the_design_is_chosen_anew(found):
    free = for_a_bit(changed(TODAY, policy="fxdmux"), hold=HELD[1:])
    held = for_a_bit(changed(TODAY, policy="fxdmux"))
    assert free.cost == pytest.approx(min(found.cost, held.cost), rel=1e-3)


def test_the_command_writes_hardware_that_gives_what_it_says(qmux, tmp_path, found):
    printed = qmux(f"require {FLAGS} --target-key-rate 1 --improve {','.join(SIX)} --json").json
    assert printed["cost"] == pytest.approx(found.cost, rel=1e-3)
    again = qmux(printed["command"].replace("qmux simulate", "predict") + " --json").json
    assert again["exact"]["key_rate"] == printed["best"]["key_rate"] >= 1
    missed = qmux(f"require {FLAGS} --target-key-rate 1 --improve eta_switch")
    assert "out of reach" in missed.out.splitlines()[0]
    assert not (tmp_path / "results/require/needed.toml").exists()
    assert (tmp_path / "results/require/require.pdf").exists()


def test_the_bars_end_at_the_factors(found):
    bars = plot(found).axes[0].patches
    assert [each.get_x() + each.get_width() for each in bars] == pytest.approx(
        sorted(found.factors.values(), reverse=True)
    )


def test_sensitivity_points_here_only_if_nothing_gets_there_alone():
    assert about(
        "needs-several",
        sensitivity(changed(TODAY, lambda_static=0.6), target_key_rate=1, hold=["c_memory"]),
    )
    easy = Repeater(m=4, p=1e-4, t_coh_idle=100)
    assert not about("needs-several", sensitivity(easy, target_key_rate=2, hold=["c_memory"]))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("", "there is no target"),
        ("--target-key-rate 1 --target-rate 1 --min-fidelity 0.9", "two targets"),
        ("--target-rate 1", "target_rate needs min_fidelity"),
        ("--target-key-rate 1 --duration 1h", "duration needs target_secret_bits"),
        ("--target-key-rate 0", "target_key_rate"),
        ("--target-key-rate 1 --limits eta_switch=0.5", "worse than today's 0.9"),
        ("--target-key-rate 1 --limits eta_switch=2", "eta_switch"),
        ("--target-key-rate 1 --improve gate_error", "gate_error cannot improve"),
        ("--target-key-rate 1 --improve policy", "policy cannot improve"),
        ("--target-key-rate 1 --improve p_locl", "p_local"),
        ("--target-key-rate 1 --improve p --weights p_local=2", "Add it to improve"),
        ("--target-key-rate 1 --weights p=-1", "weights: p"),
    ],
)
def test_bad_input_gets_one_line_with_its_cause(qmux, flags, cause):
    ran = qmux(f"require {FLAGS} {flags}")
    assert (ran.status, len(ran.err.splitlines())) == (2, 1)
    assert cause in ran.err


def test_on_a_route_it_shares_out_the_chips():
    spans = pd.DataFrame({"length": [10, 70], "loss": [2, 15]})
    line = read_route(spans, efficiency=0.2, t_coh_idle=math.inf, policy="fxdmux")
    found = require(line, target_key_rate=100, chips=12, max_repeaters=1, hold=HELD, workers=1)
    assert sum(found.best.repeater.hardware[0].shares) == 12
    again = netsim.simulate(found.best.repeater, precision=0.002, seed=9, workers=1)
    assert again.key_rate == pytest.approx(100, rel=0.015)
