import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netsim
from experiments import analyze
from qmux import Repeater
from tests.support.notes import about

# Run a has the rate 3/6 and w = 0.6; run b has the rate 2/8 and w = 0.8.
CLEAN = "run,time,fidelity\na,1.5,0.4\na,2,0.7\na,6,1\nb,4,0.85\nb,8,0.85\n"
NUMBERED = CLEAN.replace("\na", "\n0").replace("\nb", "\n1")


def log_of(runs):
    rows = (f"{run},{time},0.9\n" for run, times in enumerate(runs) for time in times)
    return "run,time,fidelity\n" + "".join(rows)


@pytest.fixture
def analyzed(tmp_path):
    def analyzed(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return analyze(path, **options)

    return analyzed


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        NUMBERED,
        NUMBERED.encode("utf-16"),
        NUMBERED.replace("\n1,4", "\n#0,7,0.1\n1,4"),
        NUMBERED.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        NUMBERED.replace(",", "\t"),
        "Deliveries, June\n\n" + NUMBERED.replace("\n", "\n\n"),
        "run,time,fidelity\n1,4,0.85\n0,1.5,0.4\n0,2,0.7\n1,8,0.85\n0,6,1\n",
        ",Fidelity (%),Time (ms),Run ID,node\n0,40,1500,0,x\n1,70,2e3,0,x\n2,100,6E+03,0,x\n"
        "3,85,4000,1,x\n4,85,8000.0,1,x\n",
    ],
)
def test_process_raw_results_on_a_log_as_people_save_it(analyzed, content):
    result = analyzed(content, estimator="paper")
    assert (result.rate, result.rate_sem) == pytest.approx((0.375, 0.125))
    assert (result.werner, result.werner_sem) == pytest.approx((0.7, 0.1))


def test_by_default_all_links_are_divided_by_all_time(analyzed):
    result = analyzed(CLEAN)
    assert (result.rate, result.werner) == pytest.approx((5 / 14, (3 * 0.6 + 2 * 0.8) / 5))
    assert analyzed(CLEAN, discard=1).rate == pytest.approx(3 / 8.5)
    assert analyzed("run,time,fidelity\na,0,1\nb,4,1\n").rate == 0.5


def test_the_output_names_the_estimator_and_the_papers_bias(qmux):
    Path("log.csv").write_text("run,time,fidelity\n0,1,0.9\n1,9,0.9\n")
    steady = qmux("analyze log.csv --json").json["simulation"]
    assert (steady["rate"], steady["estimator"]) == (0.2, "steady")
    assert not about("paper-estimator", steady)
    paper = qmux("analyze log.csv --json --estimator Paper").json["simulation"]
    assert (paper["rate"], paper["estimator"]) == (pytest.approx(5 / 9), "paper")
    assert "0.2 links/s" in about("paper-estimator", paper)[0]
    assert "estimator steady" in qmux("analyze log.csv").out
    assert "estimator = 'mean'" in qmux("analyze log.csv --estimator mean").err


def test_many_short_runs_give_the_true_rate(analyzed):
    times = np.random.default_rng(1).exponential(1 / 4, size=(60_000, 3)).cumsum(axis=1)
    assert analyzed(log_of(times)).rate == pytest.approx(4, rel=0.008)


def test_discarding_and_nanoseconds(analyzed):
    result = analyzed(CLEAN, discard=1, time_unit="ns", estimator="paper")
    assert (result.rate, result.werner) == pytest.approx((1e9 * (2 / 4.5 + 1 / 4) / 2, 0.8))


@pytest.mark.parametrize("discard", [0, 40])
@pytest.mark.parametrize("runs", [1, 6])
def test_a_log_of_simulate_gives_its_paper_estimates(qmux, runs, discard):
    flags = f"--json --policy fxdmux --discard {discard}"
    simulated = qmux(f"simulate {flags} --runs {runs} --estimator paper --deliveries log.csv").json
    found = qmux(f"analyze log.csv --estimator paper {flags}").json
    for name in ("rate", "werner", *("rate_sem", "werner_sem") * (runs > 1)):
        assert found["simulation"][name] == pytest.approx(simulated["simulation"][name], rel=1e-11)
    assert (found["exact"], found["oss"]) == (simulated["exact"], simulated["oss"])


def test_a_single_run_gets_an_honest_batch_means_error(qmux):
    repeater = Repeater(policy="fxdmux", m=16)
    many = netsim.simulate(repeater, runs=200, links=20_000, estimator="paper")
    qmux("simulate --policy fxdmux --runs 1 --links 20000 --deliveries log.csv")
    assert about("single-run", qmux("analyze log.csv --json").json)
    true_error = many.werner_sem * math.sqrt(200)
    assert analyze("log.csv").werner_sem == pytest.approx(true_error, rel=0.4)
    assert pd.read_csv("log.csv")["fidelity"].sem() * 4 / 3 < 0.6 * true_error


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (NUMBERED.replace("0.7", "1.01"), "line 3: fidelity = 1.01"),
        (CLEAN.replace("\na,2,0.7", "\n\na,2,70"), "line 4: fidelity = 70"),
        (NUMBERED.replace("8,", "3,"), "line 6: time runs backwards"),
        ("time,fidelity\n2,1\n1,1\n", "line 3: time runs backwards.*column named run"),
        (NUMBERED.replace("1.5", "-1"), "line 2: time = -1"),
        (NUMBERED.replace("0.7", "nan"), "line 3: fidelity"),
        ("time,fidelity\n1,1\n#DIV/0!,1\n", "line 3: time"),
        (NUMBERED.replace("0.7", ""), "line 3: fidelity"),
        (NUMBERED.replace("0.7", "0,7"), "line 3: it has 4 cells"),
        ("time,fid\n1,1\n", "line 1: no column is named fidelity"),
        ("time,fidelity\n", "no delivery"),
        ("time,fidelity\n0,1\n", "no time passes"),
    ],
)
def test_a_faulty_log_names_the_row(analyzed, content, message):
    with pytest.raises(ValueError, match=rf"log\.csv.*{message}"):
        analyzed(content)


def test_options_that_contradict_the_log(analyzed):
    with pytest.raises(ValueError, match=r"discard = 2.*shortest run"):
        analyzed(CLEAN, discard=2)
    with pytest.raises(ValueError, match="time is in ms, but the time unit given is ns"):
        analyzed(CLEAN.replace("time", "time (ms)"), time_unit="ns")


def test_a_fault_far_down_a_long_log(qmux):
    fidelity = np.where(np.arange(50_000) == 45_000, 1.5, 0.9)
    pd.DataFrame({"time": np.arange(50_000) + 1, "fidelity": fidelity}).to_csv(Path("log.csv"))
    assert "line 45002: fidelity = 1.5" in qmux("analyze log.csv").err


def test_a_clock_that_does_not_start_at_zero_is_noticed(analyzed):
    rows = "".join(f"{time // 30},{time + 1},0.9\n" for time in range(60))
    with pytest.raises(ValueError, match="line 32: every run starts after"):
        analyzed("run,time,fidelity\n" + rows)
    assert analyzed("run,time,fidelity\n" + rows, discard=1).rate == 1
    epoch = "time,fidelity\n" + "".join(f"{1.8e9 + time},0.9\n" for time in range(30))
    assert about("log-clock", analyzed(epoch))


@pytest.mark.parametrize(
    "runs",
    [
        [[1.8e9]],
        [[1.8e9, 1.8e9 + 3600]],
        [[1.8e9, 1.8e9, 1.8e9]],
        [[501, 502.5, 503]],
        [[1.8e9 + 9], [1.8e9 + 1]],
        [[101, 103], [102, 102.5], [100.5, 102]],
        [[1, 2, 4], [302, 303, 305], [0.5, 2, 3]],
        [[1, 2], [901, 903], [2, 3], [902, 903]],
        [[1, 2, 3], [4, 6, 7], [8, 9, 11]],
        [[1], [3], [4], [7], [8]],
    ],
    ids=str,
)
def test_a_late_clock_is_noticed_in_short_runs(analyzed, runs):
    assert about("log-clock", analyzed(log_of(runs)))
    if len(runs[0]) > 1 and runs[0][0] < runs[0][-1]:
        assert not about("log-clock", analyzed(log_of(runs), discard=1))


@pytest.mark.slow
@pytest.mark.parametrize(("runs", "links"), [(1, 2), (2, 3), (3, 3), (5, 1)])
def test_honest_short_logs_are_rarely_doubted(analyzed, runs, links):
    logs = np.random.default_rng(1).exponential(size=(150, runs, links)).cumsum(axis=2)
    # At the stated 1%, more than 6 of 150 has a chance below 0.1%.
    assert sum(len(about("log-clock", analyzed(log_of(log)))) for log in logs) <= 6


@pytest.mark.parametrize("p", [1e-5, 0.1, 1])
def test_an_empty_start_and_bursts_of_links_are_no_late_clock(qmux, p):
    flags = f"--policy fxdmux --m 64 --p {p} --runs 200 --links 150 --estimator paper"
    qmux(f"simulate {flags} --deliveries log.csv")
    assert not about("log-clock", analyze("log.csv"))
