"""Quantiles and shares of the delivered links. As for the means, only whole runs are samples."""

import math
from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from netsim.run import FIDELITY, LINKS, TIME, WHEN
from netsim.statistics.estimators import ratio_with_error
from netsim.statistics.measured import Measured
from netsim.statistics.rare_events import HANDFUL
from qmux._inputs import checks
from qmux.states import Floats

QUANTITIES = ("fidelity", "waiting_time")
# A fidelity that equals the threshold but for rounding counts as reaching it.
ROUNDING = 1e-12


def by_run(quantity: str, logs: Sequence[Floats], totals: Floats) -> list[Floats]:
    """The values of each run's counted deliveries, which are the last of its log."""
    checks.choice("quantity", quantity, QUANTITIES)
    if not logs:
        raise ValueError('this needs the individual links: simulate with keep="deliveries"')
    counted = zip(logs, totals[:, LINKS].astype(int), strict=True)
    if quantity == "fidelity":
        return [log[-links:, FIDELITY].clip(0, 1) for log, links in counted]
    return [np.diff(log[:, WHEN])[-links:] for log, links in counted]


def quantile(runs: list[Floats], q: ArrayLike) -> Measured:
    """Of all runs pooled, with Woodruff's error (J. Am. Stat. Assoc. 47, 635, 1952).

    The runs' scatter gives a 95% interval for the share of values below the quantile. The error is
    a quarter of the range of values that this interval spans.
    """
    shares = _each(q, lambda one: checks.real("q", one, "in (0, 1)", lambda x: 0 < x < 1))
    if not shares.size:
        return Measured(shares, shares)
    pooled, flat = np.concatenate(runs), shares.ravel()
    for share in flat[np.minimum(flat, 1 - flat) * len(pooled) < HANDFUL]:
        raise ValueError(
            f"q = {share:g} leaves only a handful of links beyond it: raise runs or links"
        )
    values = np.quantile(pooled, flat, method="inverted_cdf")
    sizes = np.array([len(run) for run in runs], dtype=float)
    # Many links can share the value, and then either end of that step may be the one near q.
    steps = _counts_below(runs, values, "left"), _counts_below(runs, values, "right")
    doubts = np.max([[ratio_with_error(counts, sizes)[1] for counts in end] for end in steps], 0)
    ends = np.clip(flat + np.outer([-2, 2], np.nan_to_num(doubts)), 0, 1)
    low, high = np.quantile(pooled, ends, method="inverted_cdf")
    return _shaped(shares, values, np.where(np.isnan(doubts), np.nan, (high - low) / 4))


def rate_above(runs: list[Floats], totals: Floats, fidelity: ArrayLike, estimator: str) -> Measured:
    thresholds = _each(fidelity, lambda one: checks.fraction("fidelity", one))
    below = _counts_below(runs, thresholds.ravel() - ROUNDING, "left")
    good = np.array([len(run) for run in runs]) - below
    rates = np.array([rate_of(counts, totals[:, TIME], estimator) for counts in good])
    return _shaped(thresholds, *rates.reshape(-1, 2).T)


def rate_of(good: Floats, seconds: Floats, estimator: str) -> tuple[float, float]:
    pair = (good / seconds, np.ones(len(good))) if estimator == "paper" else (good, seconds)
    rate, error = ratio_with_error(*pair)
    if good.sum() < HANDFUL:  # Their scatter says little, and with none at all it is 0.
        error = math.hypot(error, (math.sqrt(good.sum()) + 1.5) / seconds.sum())
    return rate, error


def _counts_below(runs: list[Floats], limits: Floats, side: Literal["left", "right"]) -> Floats:
    """By limit and run. With the side "right", a value that equals the limit counts too."""
    return np.array([np.sort(run).searchsorted(limits, side) for run in runs], dtype=float).T


def _each(given: Any, check: Callable[[object], float]) -> Floats:
    """A number, or an array of them. Each is checked as given, so no unit or mask is lost."""
    if isinstance(given, Measured):  # It stands for its value, and is no list of two.
        given = given.value
    if hasattr(given, "to_numpy"):  # A table would go through its column names.
        given = given.to_numpy()
    is_list = isinstance(given, Sequence) and not isinstance(given, str | bytes)
    if is_list or getattr(given, "ndim", 0) > 0:
        return np.array([_each(one, check) for one in given], dtype=float)
    return np.array(check(given))


def _shaped(asked: Floats, values: Floats, errors: Floats) -> Measured:
    if asked.ndim == 0:
        return Measured(values.item(), errors.item())
    return Measured(values.reshape(asked.shape), errors.reshape(asked.shape))
