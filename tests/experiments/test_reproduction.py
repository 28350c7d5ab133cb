from pathlib import Path

import pandas as pd
import pytest

from experiments.paper import claims, tables
from experiments.running.executors import open_executor
from experiments.running.runner import Runner
from experiments.running.store import Store

COMMITTED = Path(__file__).parents[2] / "results" / "paper"


@pytest.fixture(scope="module")
def recomputed():
    with open_executor() as execute:
        return {
            name: compute(Runner(Store(), execute)) for name, compute in tables.ANALYTIC.items()
        }


def test_the_committed_tables_are_not_stale(recomputed):
    for name, table in recomputed.items():
        stored = pd.read_csv(COMMITTED / f"{name}.csv")
        pd.testing.assert_frame_equal(table, stored, check_dtype=False, rtol=1e-9, atol=1e-12)
    computed = claims.analytic_claims(recomputed)
    stored = pd.read_csv(COMMITTED / "claims.csv", dtype=str)
    assert computed.to_numpy().tolist() == stored[:-1].to_numpy().tolist()
    stored = pd.read_csv(COMMITTED / "validation.csv")
    assert stored["werner_exact"].to_numpy() == pytest.approx(recomputed["rate_werner"]["werner"])


def test_the_committed_output_is_small():
    files = [*COMMITTED.glob("*.csv"), *COMMITTED.glob("*.png")]
    assert 0 < sum(path.stat().st_size for path in files) < 3e6


def test_only_the_ratio_1_65_differs_from_the_paper(recomputed):
    table = claims.analytic_claims(recomputed)
    assert list(table["computed"][:4]) == ["23.942", "1.6566", "39.575", "1.2687"]
    assert list(table["computed"][4:10]) == ["2", "4", "2", "4", "4", "none"]
    [difference] = table[table["agrees"] != "yes"].itertuples()
    assert (difference.paper, difference.agrees) == ("1.65", "no: it rounds to 1.66")


def test_the_bias_claim_fails_if_the_steady_estimator_is_biased_too():
    table = pd.read_csv(COMMITTED / "startup_bias.csv")
    assert claims.bias_claim(table, *tables.bias_law(table)).agrees == "yes"
    shifted = table.assign(bias=table["bias"] + 0.005)
    assert claims.bias_claim(shifted, *tables.bias_law(shifted)).agrees == "no"


@pytest.mark.slow
def test_the_command_writes_what_is_committed(qmux, monkeypatch):
    monkeypatch.setattr(tables, "BIAS_LINKS", 2 * 10**6)
    result = qmux("reproduce --json")
    assert result.status == 0
    assert [claim["agrees"] for claim in result.json["claims"]].count("yes") == 17
    folder = Path("results/paper")
    for figure in folder.glob("*.png"):
        assert (COMMITTED / figure.name).exists()
        assert list(pd.read_csv(figure.with_suffix(".csv"))) == list(
            pd.read_csv(COMMITTED / f"{figure.stem}.csv")
        )
    assert (folder / "report.html").read_text("utf-8").count("<img") == 8
