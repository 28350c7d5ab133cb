from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from experiments.paper import points, validation, verdict
from experiments.running.executors import open_executor
from experiments.running.point import Point
from experiments.running.runner import Runner
from experiments.running.store import Store
from netsim.kernel.single import engine
from qmux import Repeater


def judged(wanted):
    with open_executor() as execute:
        runner = Runner(Store(), execute)
        return verdict.judge(runner, runner.run(wanted))


def miswire(monkeypatch, **factors):
    """Make the kernel simulate another repeater than the one that is predicted."""
    describe = engine._described

    def wrong(repeater):
        hardware = describe(repeater)
        return hardware._replace(**{n: getattr(hardware, n) * f for n, f in factors.items()})

    monkeypatch.setattr(engine, "_described", wrong)


@pytest.fixture
def few_points(monkeypatch):
    monkeypatch.setattr(points, "SIZES", (2, 4))
    checks = {name: group[1:2] for name, group in points.further_checks().items()}
    kept = ("lossy switches", "2mp > 1", "real noise")
    monkeypatch.setattr(points, "further_checks", lambda: {name: checks[name] for name in kept})


@pytest.mark.long
def test_the_appendix_at_full_size(qmux):
    result = qmux("validate --out here")
    assert result.status == 0
    assert result.out.splitlines()[-1].startswith("PASS: the simulation (engine fast)")
    assert "simulating" in result.err

    table = pd.read_csv("here/summary.csv")
    for figure in ("rate", "werner"):
        assert {f"{figure}_{kind}" for kind in ("sim", "sem", "exact", "oss")} < set(table)
        z = (table[f"{figure}_sim"] - table[f"{figure}_exact"]) / table[f"{figure}_sem"]
        assert table[f"z_{figure}"][:48].to_numpy() == pytest.approx(z[:48], abs=1e-6)
    sizes = table.groupby(["label", "links", "discard"]).size()
    assert sizes["appendix", 2000, 0] == sizes["paper estimator", 2000, 0] == 48
    assert sizes["paper estimator", 5000, 0] == sizes["paper estimator", 2000, 500] == 24
    assert set(table["runs"]) == {50}
    for name in ("validation", "bias"):
        assert Path(f"here/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"here/{name}.pdf").read_bytes().startswith(b"%PDF")

    page = Path("here/report.html").read_text(encoding="utf-8")
    assert page.index("PASS") < page.index("<img") < page.index("<table") < page.index("numba")
    assert page.count(" src=") == page.count(' src="data:') == 2
    assert "href" not in page


@pytest.mark.slow
@pytest.mark.parametrize("fault", [{"t_long": 1.01}, {"lambda_static": 0.99}, {"idle_rate": 1.05}])
def test_the_verdict_fails_when_another_repeater_is_simulated(monkeypatch, fault):
    miswire(monkeypatch, **fault)
    everything = [p for p in validation.appendix_points() if p.label != "paper estimator"]
    # One wrong point fails the verdict. So if a sample fails at the limit that holds for all the
    # points, then all the points fail too.
    sample = everything[::8]
    share = len(sample) / len(everything)
    monkeypatch.setattr(verdict, "FALSE_ALARMS", share * verdict.FALSE_ALARMS)
    result = judged(sample)
    assert not result.passed
    assert result.text.startswith("FAIL")


@pytest.mark.slow
@pytest.mark.usefixtures("few_points")
def test_a_disagreement_exits_1(qmux, monkeypatch):
    miswire(monkeypatch, left_scale=2.0)
    result = qmux("validate --json --runs 20 --links 100")
    assert (result.status, result.json["passed"]) == (1, False)
    assert 'class="verdict failed"' in Path("results/validation/report.html").read_text("utf-8")


def test_work_of_other_code_is_not_reused():
    with open_executor() as execute:
        runner, point = Runner(Store(), execute), Point.sampled(Repeater(), {"links": 10})
        keys = {replace(runner, tag=tag).run([point])[0].key for tag in ("old", "new")}
    assert len(keys) == 2


@pytest.mark.slow
@pytest.mark.usefixtures("few_points")
def test_on_simpy(qmux):
    result = qmux("validate --json --engine simpy --runs 10 --links 20 --workers 1")
    assert result.json["passed"]
    assert {point["simulation"]["engine"] for point in result.json["points"]} == {"simpy"}


@pytest.mark.slow
@pytest.mark.usefixtures("few_points", "netsquid_double")
def test_on_the_netsquid_test_double():
    # Each point starts a process, so only one of each policy is kept.
    appendix = validation.appendix_points(runs=10, links=20, engine="netsquid")
    assert judged([appendix[0], appendix[-1]]).text.startswith(
        "PASS: the simulation (engine netsquid)"
    )
