"""From the totals of independent runs to figures with error bars.

Links within a run are correlated, so only whole runs count as samples.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from netsim.run import LINKS, STATE, TIME, TOTALS
from netsim.statistics import finite_keys
from netsim.statistics.measured import Interval, Measured
from netsim.statistics.rare_events import HANDFUL, Reach, allowance
from qmux import Performance
from qmux._inputs import checks
from qmux._runtime.notes import Note
from qmux.finite_key import EPSILON, F, Security, checked_duration
from qmux.performance import FIGURES, figures, performance_fields
from qmux.states import Floats

ESTIMATORS = ("steady", "paper")
"""For any runs. A simulation can also be "controlled", which is "steady" on corrected totals."""
NO_REACH = Reach(0, 0, 0, 0)
_CORRELATIONS = [5, 10, 15]  # XX, YY and ZZ among the 16 Pauli coefficients.


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Performance):
    """Measured figures, each with its standard error. With only one run, the errors are NaN.

    >>> import netsim, qmux
    >>> low, high = netsim.simulate(qmux.Repeater(m=256)).interval("rate")
    >>> round(low, 1), low < high
    (2.6, True)
    """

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
    notes: tuple[Note, ...] = ()
    """Reasons to doubt the figures or their error bars."""
    _scatter: dict[str, float] | None = field(default=None, repr=False, compare=False)
    """The errors without what they allow for hidden links, if that is anything."""

    def interval(self, figure: str, confidence: float = 0.95) -> Interval:
        """Student's confidence interval for a figure such as "rate"."""
        from scipy.special import stdtrit

        checks.choice("figure", figure, FIGURES)
        confidence = checks.real("confidence", confidence, "in (0, 1)", lambda x: 0 < x < 1)
        half = float(stdtrit(self.runs - 1, (1 + confidence) / 2)) * getattr(self, f"{figure}_sem")
        return Interval(getattr(self, figure) - half, getattr(self, figure) + half)

    def secret_bits(
        self, duration: float | str, *, epsilon: float = EPSILON, f: float = F
    ) -> Measured:
        """`Performance.secret_bits` for this `duration`, `epsilon` and `f`, with its error."""
        seconds = checked_duration("duration", duration)
        return finite_keys.secret_bits(vars(self), seconds, Security(epsilon, f))

    def shortest_session(self, *, epsilon: float = EPSILON, f: float = F) -> Measured:
        """`Performance.shortest_session` for this `epsilon` and `f`, with its error."""
        return finite_keys.shortest_session(vars(self), Security(epsilon, f))


def estimate(
    totals: Floats, estimator: str, reach: Reach = NO_REACH, hidden: float = 0.0
) -> dict[str, Any]:
    """The fields of an `Estimate`, with jackknife errors over runs.

    `steady` pools the runs: all links over all time. `paper` is the paper's ProcessRawResults, the
    mean of each run's own ratio; its jackknife error is the usual standard error of that mean.
    Errors allow for rare links within `reach`, and for a share of links known to be `hidden`.
    """
    runs = len(totals)
    links, time, states = totals[:, LINKS], totals[:, TIME], totals[:, STATE]
    if not (time.all() if estimator == "paper" else time.any()):
        raise ValueError(
            "links is too small: all the counted links of a run arrived at the same instant, so "
            "they give no rate. Raise links"
        )
    if estimator == "paper":
        rate, left_out_rates = _ratio(links / time, np.ones(runs))
        state, left_out_states = _ratio(states / links[:, None], np.ones((runs, 1)))
    else:
        rate, left_out_rates = _ratio(links, time)
        state, left_out_states = _ratio(states, links[:, None])
    errors, unseen, scatter = dict.fromkeys(FIGURES, math.nan), np.zeros(4), None
    if runs > 1 and np.isfinite(left_out_rates).all():
        means = np.array([rate, *state[_CORRELATIONS]])
        left_out = np.array([left_out_rates, *left_out_states[:, _CORRELATIONS].T])
        unseen = _unseen(totals, means, left_out, reach)
        errors = _errors(means, left_out, unseen)
        if (deep := _hidden(left_out, reach, hidden)).any():
            scatter, errors = errors, _errors(means, left_out, np.maximum(unseen, deep))
    return (
        performance_fields(float(rate), state.reshape(4, 4))
        | {f"{name}_sem": error for name, error in errors.items()}
        | {"runs": runs, "delivered": int(links.sum()), "notes": _notes(links.sum(), unseen)}
        | {"_scatter": scatter}
    )


def estimate_from_fidelities(
    links: Floats, seconds: Floats, fidelity_sums: Floats, estimator: str
) -> dict[str, Any]:
    """The same for runs of which only this much is known. Their states count as Werner states."""
    totals = np.zeros((len(links), TOTALS))
    totals[:, LINKS], totals[:, TIME], totals[:, STATE.start] = links, seconds, links
    totals[:, STATE][:, _CORRELATIONS] = -(4 * fidelity_sums - links)[:, None] / 3
    # The hardware is unknown, so a link that was missed could have had any fidelity.
    return estimate(totals, estimator, Reach(rate=0, xx=1, yy=1, zz=1))


def _jackknife(left_out: Floats) -> float:
    deviations = left_out - left_out.sum() / len(left_out)
    return math.sqrt((deviations * deviations).sum() / len(left_out)) * math.sqrt(len(left_out) - 1)


def _unseen(totals: Floats, means: Floats, left_out: Floats, reach: Reach) -> Floats:
    """The allowance for rare events in the rate and in each correlation."""
    links = totals[:, LINKS]
    with np.errstate(divide="ignore"):
        by_run = [links / totals[:, TIME], *(totals[:, STATE][:, _CORRELATIONS].T / links)]
    units = (means[0], 1, 1, 1)  # The rate counts relative to itself.
    return np.array(
        [
            unit * allowance(mean / unit, _jackknife(others) / unit, own / unit, links.sum(), far)
            for unit, mean, others, own, far in zip(
                units, means, left_out, by_run, reach, strict=True
            )
        ]
    )


def _hidden(left_out: Floats, reach: Reach, share: float) -> Floats:
    """The most that hidden links can shift each correlation, where that exceeds its error."""
    if not share:
        return np.zeros(len(reach))
    shifts = share * np.array([0.0, *reach[1:]])
    # A 95% interval reaches two errors.
    return np.where(shifts > list(map(_jackknife, left_out)), shifts / 2, 0.0)


def _errors(means: Floats, left_out: Floats, allowances: Floats) -> dict[str, float]:
    """Each figure's scatter between runs, joined with what the allowances would shift it by."""
    scattered = figures(*left_out)
    errors = {name: _jackknife(scattered[name]) for name in FIGURES}
    if allowances.any():
        centre = figures(*means)
        shifted = figures(*(means[:, None] - np.diag(np.copysign(allowances, means))))
        for name in FIGURES:
            errors[name] = math.hypot(errors[name], np.abs(shifted[name] - centre[name]).sum())
    # Close below the threshold, 0 +- 0 would claim a certainty that the runs do not give.
    if scattered["key_rate"].mean() < -4 * errors["key_rate"]:
        errors["key_rate"] = 0.0
    return errors


def _notes(links: float, unseen: Floats) -> tuple[Note, ...]:
    if links < HANDFUL:
        return (Note("few-links", f"the figures rest on a handful of links, only {links:.0f}"),)
    subjects = {"the rate": unseen[0], "the state (Werner parameter, fidelity, QBER)": unseen[1:]}
    return tuple(
        Note(
            "rare-events",
            f"{subject} depends on rare events, and these {links:,.0f} links include few or none "
            "of them. The error bars have been widened to allow for that. More links would narrow "
            "them",
        )
        for subject, added in subjects.items()
        if added.any()
    )


def ratio_with_error(top: Floats, bottom: Floats) -> tuple[float, float]:
    """The ratio of two sums over runs, and its jackknife error."""
    ratio, left_out = _ratio(top, bottom)
    return float(ratio), _jackknife(left_out) if np.isfinite(left_out).all() else math.nan


def _ratio(top: Floats, bottom: Floats) -> tuple[Floats, Floats]:
    """The ratio of the sums over runs, and the same with each run left out in turn."""
    top_sum, bottom_sum = top.sum(axis=0), bottom.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        return top_sum / bottom_sum, (top_sum - top) / (bottom_sum - bottom)
