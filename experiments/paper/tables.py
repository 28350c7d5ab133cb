"""The numbers behind each figure of `qmux reproduce`."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import markov
import netsim
from experiments.paper import points
from experiments.running.point import Point
from experiments.running.runner import Runner
from experiments.running.summary import summarize
from qmux import Repeater

BIAS_REPEATER = Repeater(policy="fxdmux", m=256, t_coh_idle=10)
BIAS_LINKS = 2 * 10**7


def _predicted(
    runner: Runner, repeaters: Iterable[Repeater], method: str | None = None
) -> pd.DataFrame:
    return summarize(runner.run([Point(repeater=r, cutoff_method=method) for r in repeaters]))


def _exact_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: name.removesuffix("_exact"))


def rate_werner(runner: Runner) -> pd.DataFrame:
    table = _exact_columns(_predicted(runner, points.ideal_local()))
    return table[["policy", "m", "t_coh_idle", "rate", "werner", "rate_oss", "werner_oss"]]


def key_rate(runner: Runner) -> pd.DataFrame:
    """The exact figures at the paper's OSS cutoff, beside the true optimum."""
    heuristic, optimum = (
        _exact_columns(_predicted(runner, points.key_rate_grid(), method))
        for method in ("oss", "exact")
    )
    return heuristic[["policy", "m", "eta_switch", "c_local", "rate", "werner", "key_rate"]].assign(
        c_local_optimal=optimum["c_local"], key_rate_optimal=optimum["key_rate"]
    )


def cutoff(runner: Runner) -> pd.DataFrame:
    repeaters = (points.key_rate_hardware(m=128, c_local=c) for c in range(1, 301))
    return _predicted(runner, repeaters)[["c_local", "key_rate_oss", "key_rate_exact"]]


def oss_accuracy(runner: Runner) -> pd.DataFrame:
    """The relative errors of OSS at t_coh_idle = 10 s, as p grows towards 2mp = 1."""
    loads = [float(f"{load:.3g}") for load in np.geomspace(1e-3, 0.9, 16)]
    grid = [(policy, m, load) for policy in points.POLICIES for m in points.SIZES for load in loads]
    table = _predicted(
        runner, (Repeater(policy=pol, m=m, p=load / (2 * m)) for pol, m, load in grid)
    )
    return table[["policy", "m", "p"]].assign(
        load=[load for _, _, load in grid],
        rate_error=table["rate_oss"] / table["rate_exact"] - 1,
        infidelity_error=(1 - table["werner_oss"]) / (1 - table["werner_exact"]) - 1,
    )


ANALYTIC = {
    "rate_werner": rate_werner,
    "key_rate": key_rate,
    "cutoff": cutoff,
    "oss_accuracy": oss_accuracy,
}


def startup_bias(runner: Runner, seed: int) -> pd.DataFrame:
    series: dict[str, dict[str, Any]] = {
        "paper estimator": {"estimator": "paper"},
        "first 500 discarded": {"estimator": "paper", "discard": 500},
        "steady estimator": {"estimator": "steady"},
    }
    wanted = [
        Point.sampled(
            BIAS_REPEATER,
            # A seed for each length, or the shorter runs would be the beginnings of the longer.
            settings | {"links": links, "runs": BIAS_LINKS // links, "seed": seed + links},
            label=name,
        )
        for name, settings in series.items()
        for links in (1000, 2000, 5000, 10_000)
    ]
    table = summarize(runner.run(wanted)).rename(columns={"label": "series"})
    return table[["series", "runs", "links", "discard", "seed"]].assign(
        bias=table["werner_sim"] - table["werner_exact"], sem=table["werner_sem"]
    )


def bias_law(table: pd.DataFrame) -> tuple[float, float]:
    """The weighted fit of bias = a / links to the paper's estimator: a and its standard error."""
    rows = table[table["series"] == "paper estimator"]
    slope = 1 / rows["links"] / rows["sem"]
    information = float((slope**2).sum())
    return float((slope * rows["bias"] / rows["sem"]).sum()) / information, information**-0.5


def qber(seed: int, workers: int | None) -> pd.DataFrame:
    """The running QBER estimate. It needs every delivered state, which the store does not keep."""
    # The decaying schedule tests about mp sqrt(N) links in N steps, so it needs a large p.
    cases = {
        "Constant p_z = 0.3": (Repeater(t_coh_idle=10), 0.3, 200_000),
        "The paper's decaying p_z": (
            Repeater(m=128, p=0.01, t_coh_idle=0.02, t_local=0),
            None,
            1_000_000,
        ),
    }
    curves = []
    for schedule, (hardware, p_z, links) in cases.items():
        for repeater in (replace(hardware, policy=policy) for policy in points.POLICIES):
            result = netsim.simulate(
                repeater, runs=20, links=links // 20, seed=seed, keep="states", workers=workers
            )
            curve = netsim.bb84(result, p_z=p_z).convergence
            rows = np.unique(np.geomspace(20, len(curve), 40).round().astype(int)) - 1
            exact = markov.exact(repeater).qber
            curves.append(
                curve.iloc[rows].assign(schedule=schedule, policy=repeater.policy, qber_exact=exact)
            )
    return pd.concat(curves)[["schedule", "policy", "step", "test_rounds", "qber", "qber_exact"]]
