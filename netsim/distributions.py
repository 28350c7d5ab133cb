"""Quantiles and shares of the delivered links. As for the means, only whole runs are samples."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.estimators import ratio_with_error
from netsim.rare_events import HANDFUL
from netsim.run import FIDELITY, LINKS, TIME, WHEN
from qmux import checks
from qmux.showing import with_error
from qmux.states import Floats

QUANTITIES = ("fidelity", "waiting_time")
# A fidelity that equals the threshold but for rounding counts as reaching it.
_ROUNDING = 1e-12


class Measured(NamedTuple):
    value: float
    sem: float
    """The standard error over runs. NaN for a single run."""

    def __repr__(self) -> str:
        return with_error(self.value, self.sem)


def by_run(quantity: str, logs: Sequence[Floats], totals: Floats) -> list[Floats]:
    """The values of each run's counted deliveries, which are the last of its log."""
    checks.choice("quantity", quantity, QUANTITIES)
    if not logs:
        raise ValueError('this needs the single links: simulate with keep="deliveries"')
    counted = zip(logs, totals[:, LINKS].astype(int), strict=True)
    if quantity == "fidelity":
        return [log[-links:, FIDELITY].clip(0, 1) for log, links in counted]
    return [np.diff(log[:, WHEN])[-links:] for log, links in counted]


def quantile(runs: list[Floats], q: float) -> Measured:
    """Of all runs pooled, with Woodruff's error (J. Am. Stat. Assoc. 47, 635, 1952).

    The runs' scatter gives a 95% interval for the share of values below the quantile. The error is
    a quarter of the range of values that this interval spans.
    """
    q = checks.real("q", q, "in (0, 1)", lambda x: 0 < x < 1)
    pooled = np.concatenate(runs)
    if min(q, 1 - q) * len(pooled) < HANDFUL:
        raise ValueError(f"q = {q:g} leaves only a handful of links beyond it: raise runs or links")
    value = float(np.quantile(pooled, q, method="inverted_cdf"))
    sizes = np.array([len(run) for run in runs], dtype=float)
    # Many links can share the value, and then either end of that step may be the one near q.
    below = ([test(run, value).sum() for run in runs] for test in (np.less, np.less_equal))
    doubt = max(ratio_with_error(np.array(counts, dtype=float), sizes)[1] for counts in below)
    if math.isnan(doubt):
        return Measured(value, math.nan)
    shares = np.clip([q - 2 * doubt, q + 2 * doubt], 0, 1)
    low, high = np.quantile(pooled, shares, method="inverted_cdf")
    return Measured(value, float(high - low) / 4)


def rate_above(runs: list[Floats], totals: Floats, fidelity: float, estimator: str) -> Measured:
    fidelity = checks.fraction("fidelity", fidelity)
    good = np.array([(run >= fidelity - _ROUNDING).sum() for run in runs], dtype=float)
    seconds = totals[:, TIME]
    pair = (good / seconds, np.ones(len(runs))) if estimator == "paper" else (good, seconds)
    rate, error = ratio_with_error(*pair)
    if good.sum() < HANDFUL:  # Their scatter says little, and with none at all it is 0.
        error = math.hypot(error, (math.sqrt(good.sum()) + 1.5) / seconds.sum())
    return Measured(rate, error)
