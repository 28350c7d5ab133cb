"""The compiled engine of asynchronous timing, against references, closed forms and itself."""

import json
import math
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import markov
import netsim
from netsim import run
from netsim.execution import engines, streams
from netsim.execution.threads import never
from netsim.kernel import draws
from netsim.kernel.asynchronous import records
from netsim.run import Plan
from netsim.ticks import ticks_of
from qmux import T1T2, Optics, Repeater
from tests.support import cases

ROUNDING = 1e-13  # The error of an exact value.
OPTICS = "distance", "positions", "efficiency", "visibility", "t_emit"
# Every attempt succeeds, so all times can be worked out by hand.
CERTAIN = {"m": 1, "p": 1, "t_long": 1, "t_local": 0, "t_coh_idle": math.inf}
LOSSY = {"repeaters": 3, "m": 3, "p_local": 0.5, "c_local": 2, "c_memory": 12, "distill": 1}
LOSSY |= {"t_local": 1e-5, "t_gate": 1e-4, "t_store": 5e-5, "lambda_static": 0.95}
UNEVEN = Optics(distance=60, positions=[10, 30, 38], efficiency=0.9, t_emit=1e-5)


def asynchronous(link_fidelity=None, **parameters):
    if link_fidelity:
        parameters["remote_state"] = cases.werner(link_fidelity)
    if optics := {name: parameters.pop(name) for name in OPTICS if name in parameters}:
        parameters["optics"] = Optics(**optics)
    return Repeater(**{"timing": "asynchronous"} | parameters)


def one_run(line, links, *, warm_up=0, discard=0, budget=math.inf, stop=None):
    engine = engines.start("fast", line, run.LOG_WIDTH["states"])
    plan = Plan(warm_up, discard, links, 0, budget)
    return engine.run(plan, streams.generator(), never() if stop is None else stop)


def assert_within_errors(result, expected):
    for name in ("rate", "werner"):
        error = math.hypot(getattr(result, f"{name}_sem"), expected.get(f"{name}_sem", ROUNDING))
        assert abs(getattr(result, name) - expected[name]) <= 4 * error < 0.01 * expected[name]


def reference_rows():
    files = (Path(__file__).parents[1] / "data" / f"{name}.jsonl" for name in ("timing", "nesting"))
    lines = [line for file in files for line in file.read_text().splitlines()]
    return [row for row in map(json.loads, lines) if "timing" in row["parameters"]]


@pytest.mark.slow
@pytest.mark.parametrize("row", reference_rows())
def test_reference_values(row):
    links = 2500 if "nesting" in row["parameters"] else 5000  # Those links are dear, and steady.
    result = netsim.simulate(asynchronous(**row["parameters"]), runs=40, links=links)
    assert_within_errors(result, row)


@pytest.mark.parametrize(
    ("m", "p", "t_message", "rate", "fidelity"),
    [
        (2, 0.5, 0, (0.2539, 0.0019), (0.84180, 0.00021)),
        (2, 0.5, 1, (0.2072, 0.0011), (0.82784, 0.00020)),
        (4, 0.1, 4, (0.1075, 0.0006), (0.75428, 0.00075)),
    ],
)
def test_values_of_requsim(m, p, t_message, rate, fidelity):
    """From ReQuSim 0.4 with the protocol of its paper, each with its standard error."""
    line = {"policy": "fxdmux", "t_long": 1, "t_local": 0, "t_coh_idle": 100, "distill": 1}
    line = asynchronous(m=m, p=p, t_message=t_message, link_fidelity=0.9, **line)
    result = netsim.simulate(line, runs=20, links=2000)
    for name, (value, error) in {"rate": rate, "fidelity": fidelity}.items():
        both = math.hypot(error, getattr(result, f"{name}_sem"))
        assert abs(getattr(result, name) - value) <= 3 * both


@pytest.mark.parametrize(
    "line",
    [
        {"m": 3, "p": 0.2, "c_memory": 3},
        {"m": 3, "p": 0.3, "policy": cases.lopsided, "p_local": 0.5, "c_local": 4},
        {"m": 2, "p": 0.3, "repeaters": 3, "end_memories": 3},
        {"m": 3, "p": 0.3, "distill": 1, "remote_state": cases.werner(0.9), "t_coh_idle": math.inf},
    ],
)
def test_with_no_delays_it_agrees_with_the_exact_analysis_of_the_slotted_line(line):
    line = {"t_local": 0, "t_coh_idle": 0.05} | line
    exact = markov.exact(Repeater(**line))
    result = netsim.simulate(asynchronous(t_message=0, **line), runs=40, links=8000)
    assert_within_errors(result, {"rate": exact.rate, "werner": exact.werner})


def test_rarer_links_give_the_same_figures_with_time_scaled():
    def simulated(p):
        line = {"repeaters": 2, "m": 3, "p_local": 0.5, "c_local": 3, "t_gate": 1e-4}
        # This t_local is no simple share of the period, so the ticks are as fine as they get.
        line |= {"t_coh_idle": 0.02 / p, "n_coh_active": 100, "t_local": 1e-6 * math.pi}
        return netsim.simulate(asynchronous(p=p, **line), runs=20, links=15_000)

    expected, scale = simulated(1e-5), 1e-9 / 1e-5
    figures = {"rate": expected.rate * scale, "rate_sem": expected.rate_sem * scale}
    figures |= {"werner": expected.werner, "werner_sem": expected.werner_sem}
    assert_within_errors(simulated(1e-9), figures)


def test_a_microsecond_is_not_lost_after_a_wait_of_any_length():
    """The right link always comes last, so the right end's half waits only for the gate."""
    line = {"m": 1, "p": 1, "p_right": 1e-30, "t_local": 0, "t_coh_idle": math.inf}
    line = asynchronous(**line, t_gate=1e-6, t_message=0, t_coh_end=1e-5, memory_noise="damping")
    states = one_run(line, 20).log[:, run.STATE].reshape(-1, 4, 4)
    # The left end's half has long relaxed, and the right one's has done so for the gate's time.
    assert np.abs(states[:, 3, 0]) == pytest.approx(1)
    assert np.abs(states[:, 0, 3]) == pytest.approx(1 - math.exp(-0.1), rel=1e-12)


@pytest.mark.parametrize("nesting", [None, {2: 1}])
def test_moving_the_origin_of_time_changes_nothing(monkeypatch, nesting):
    line = asynchronous(optics=UNEVEN, memory_noise=T1T2(t1=0.1, t2=0.05), nesting=nesting, **LOSSY)
    expected, ticks = one_run(line, 300, warm_up=20), ticks_of(line)
    finer = 2**48 // ticks.longest_period  # The origin then moves in every sixteenth round.

    def scaled(rows):
        return tuple(row._make(finer * each for each in row) for row in rows)

    times = *(finer * each for each in ticks[3:5]), tuple(finer * each for each in ticks.positions)
    in_finer_ticks = ticks._make((ticks.seconds / finer, *map(scaled, ticks[1:3]), *times))
    monkeypatch.setattr(records, "ticks_of", lambda _: in_finer_ticks)
    for moved, unmoved in zip(one_run(line, 300, warm_up=20), expected, strict=True):
        np.testing.assert_allclose(moved, unmoved, rtol=1e-11, atol=1e-13)


def test_a_delivery_waits_for_the_outcome_of_the_farthest_swap():
    line = asynchronous(**CERTAIN, repeaters=3, t_store=0.125, t_gate=0.25, t_message=10)
    totals, log, _ = one_run(line, 5, discard=1)
    # Chips that are freed just after a round's start rest, so only every other round attempts.
    assert log[:, run.WHEN] == pytest.approx(1.375 + 30 + 2 * np.arange(6))
    shares = run.chip_times(totals, 0) / totals[run.TIME] / 2
    assert shares == pytest.approx(np.tile([1 / 2, 0, 0.375 / 2, 0, 0.625 / 2], (3, 1)))


def test_a_kept_half_waits_for_its_result():
    line = asynchronous(**CERTAIN | {"m": 2}, policy="fxdmux", distill=1, t_message=0.5)
    totals, _, _ = one_run(line, 10, discard=1)
    # Ideal links always pass. So a delivery takes four attempts, and two waits of half a round.
    times = run.chip_times(totals, 1)[0] / totals[run.LINKS]
    assert times[[run.ATTEMPTING, run.WAITING]] == pytest.approx([4, 1])


@pytest.mark.parametrize("matching", ["fifo", "lifo"])
def test_every_link_has_one_fate_and_every_chip_one_activity(matching):
    line = asynchronous(optics=UNEVEN, matching=matching, **LOSSY)
    totals, _, _ = one_run(line, 3000)
    fates = [*totals[run.USED : run.TOTALS], run.wasted(totals, 1)]
    assert min(fates) > 0
    assert sum(fates) + run.lost_to_distillation(totals, 1) == totals[run.GENERATED]
    times = run.chip_times(totals, 1)
    assert times.min() > 0
    assert times.sum(axis=1) == pytest.approx(2 * line.m * totals[run.TIME])


def test_the_time_spent_attempting_accounts_for_the_generated_links():
    line = asynchronous(p=0.1, m=4, p_local=0.5, c_local=2, t_gate=3e-4)
    totals, _, _ = one_run(line, 100_000)
    attempts = run.chip_times(totals, 0)[0, run.ATTEMPTING] / line.t_long
    assert attempts * line.p == pytest.approx(totals[run.GENERATED], rel=0.007)


def test_the_records_grow_with_the_links_on_their_way_and_not_with_the_run(monkeypatch):
    sizes, grow = [], records.with_more_records
    monkeypatch.setattr(records, "with_more_records", lambda a: sizes.append(1) or grow(a))
    line = asynchronous(**CERTAIN, t_message=500)
    _, log, _ = one_run(line, 1000)
    assert log[:, run.WHEN] == pytest.approx(501 + np.arange(1000))
    growths = len(sizes)
    one_run(line, 50_000)
    assert len(sizes) == 2 * growths > 2


def test_room_keeps_dynmux_going_after_news_of_a_loss():
    line = {"repeaters": 2, "m": 2, "p": 0.5, "distill": 1, "p_local": 0.5, "c_local": 2}
    totals, _, _ = one_run(asynchronous(t_message=5e-3, **line), 30_000)
    assert totals[run.LINKS] == 30_000
    assert totals[run.EXPIRED] > 0  # There is no cutoff, so these made room.


def test_a_stuck_line_ends_with_a_clear_error():
    def right_first(m, queue):
        """It waits for two links to the right, for which the end node has no room."""
        return (1, 0) if queue > 1 else (0, 1)

    line = asynchronous(repeaters=2, m=2, p=0.5, policy=right_first, end_memories=1)
    with pytest.raises(ValueError, match="gets stuck"):
        netsim.simulate(line)


def test_a_run_gives_up_at_its_budget_and_when_it_is_stopped():
    hopeless = asynchronous(repeaters=2, p=0.5, p_local=1e-30, c_local=1)
    assert 1000 < one_run(hopeless, 1, budget=1e3).totals[run.GENERATED] < 1100
    assert one_run(hopeless, 1, stop=never() + 1).totals[run.GENERATED] == 0


def test_a_stream_gives_the_numbers_of_numpy():
    uniform = numba.njit(draws.uniform.py_func)
    words, _ = run.stream_starts(streams.generator(), asynchronous())
    rng = streams.generator()
    streams.rewind(rng, words[1].copy())
    assert [uniform(words[1]) for _ in range(50)] == rng.random(50).tolist()


def test_a_slotted_line_does_not_load_this_engine():
    code = (
        "import sys, qmux; from netsim.execution import engines\n"
        "engines.start('fast', qmux.Repeater(repeaters=2), 0)\n"
        "sys.exit(any('kernel.asynchronous' in name for name in sys.modules))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
