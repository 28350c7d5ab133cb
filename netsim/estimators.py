"""From the totals of independent runs to figures with error bars.

Links within a run are correlated, so only whole runs count as samples.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netsim.run import LINKS, STATE, TIME
from qmux import Performance, checks
from qmux.performance import FIGURES, figures, performance_fields
from qmux.states import Floats

ESTIMATORS = ("steady", "paper")


@dataclass(frozen=True, kw_only=True)
class Estimate(Performance):
    """Measured figures, each with its standard error. A single run has NaN for those."""

    rate_sem: float
    werner_sem: float
    fidelity_sem: float
    qber_sem: float
    key_rate_sem: float
    qber_x_sem: float = field(repr=False)
    qber_z_sem: float = field(repr=False)
    runs: int
    delivered: int
    """The links that the figures rest on."""

    def interval(self, figure: str, confidence: float = 0.95) -> tuple[float, float]:
        """Student's confidence interval for a figure such as "rate"."""
        from scipy.special import stdtrit

        checks.choice("figure", figure, FIGURES)
        checks.real("confidence", confidence, "in (0, 1)", lambda x: 0 < x < 1)
        half = float(stdtrit(self.runs - 1, (1 + confidence) / 2)) * getattr(self, f"{figure}_sem")
        return getattr(self, figure) - half, getattr(self, figure) + half


def estimate(totals: Floats, estimator: str) -> dict[str, Any]:
    """The fields of an `Estimate`, with jackknife errors over runs.

    `steady` pools the runs: all links over all time. `paper` is the paper's ProcessRawResults, the
    mean of each run's own ratio; its jackknife error is the usual standard error of that mean.
    """
    runs = len(totals)
    links, time, states = totals[:, LINKS], totals[:, TIME], totals[:, STATE]
    if not (time.all() if estimator == "paper" else time.any()):
        raise ValueError("links is too small: the counted links of a run all came at one instant")
    if estimator == "paper":
        rate, left_out_rates = _ratio(links / time, np.ones(runs))
        state, left_out_states = _ratio(states / links[:, None], np.ones((runs, 1)))
    else:
        rate, left_out_rates = _ratio(links, time)
        state, left_out_states = _ratio(states, links[:, None])
    values = performance_fields(float(rate), state.reshape(4, 4))
    errors = dict.fromkeys(FIGURES, math.nan)
    if runs > 1 and np.isfinite(left_out_rates).all():
        left_out = figures(left_out_rates, *left_out_states[:, [5, 10, 15]].T)
        errors = {name: float(left_out[name].std()) * math.sqrt(runs - 1) for name in FIGURES}
        # Close below the threshold, 0 +- 0 would claim a certainty that the runs do not give.
        if left_out["key_rate"].mean() < -4 * errors["key_rate"]:
            errors["key_rate"] = 0.0
    sems = {f"{name}_sem": error for name, error in errors.items()}
    return values | sems | {"runs": runs, "delivered": int(links.sum())}


def _ratio(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """The ratio of the sums over runs, and the same with each run left out in turn."""
    top_sum, bottom_sum = top.sum(axis=0), bottom.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return top_sum / bottom_sum, (top_sum - top) / (bottom_sum - bottom)
