"""The paper's ProcessRawResults, on deliveries from anywhere."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from experiments.reading.log_file import Log, read_log
from experiments.reading.numbers import unit_scale
from netsim import Estimate
from netsim.estimators import estimate
from netsim.run import LINKS, STATE, TIME, TOTALS
from qmux import checks
from qmux.policy import Counts
from qmux.states import Floats

BATCHES = 20


@dataclass(frozen=True, kw_only=True)
class Analysis(Estimate):
    """A log holds only fidelities, so the QBER, key rate and state are those of Werner states."""

    discard: int
    notes: tuple[str, ...]


def analyze(
    log: str | PathLike[str], *, time_unit: str | None = None, discard: int = 0
) -> Analysis:
    """The `paper` estimates from a CSV file with the columns time, fidelity and optionally run.

    Each run's time counts from its start, in seconds unless `time_unit` or the header says
    otherwise. The first `discard` deliveries of each run are left out.
    """
    discard = checks.whole("discard", discard, 0)
    try:
        unit_scale(time_unit or "", "time")
    except ValueError as error:
        raise ValueError(f"time_unit: {error}") from None
    deliveries = read_log(Path(log), time_unit)
    ends = np.cumsum(np.bincount(deliveries.run))
    firsts = np.concatenate([[0], ends[:-1]])
    if discard >= (shortest := int((ends - firsts).min())):
        raise checks.refuse("discard", discard, f"less than the shortest run's {shortest} links")
    notes = ["the QBER and the key rate assume Werner states"]
    if not discard:
        notes += _check_origins(log, deliveries, firsts, ends)

    starts, estimator = firsts + discard, "paper"
    batched = len(ends) == 1 and shortest - discard >= 2 * BATCHES
    if batched:
        edges = np.linspace(discard, shortest, BATCHES + 1).astype(np.int64)
        # Pooling the batches gives the whole run's ratios, which are the paper's estimates.
        starts, ends, estimator = edges[:-1], edges[1:], "steady"
        notes.append(
            f"a single run: the error bars are batch means over {BATCHES} batches, and are too "
            "small if links stay correlated for as long as a batch"
        )
    elif len(ends) == 1:
        notes.append(f"a single run of fewer than {2 * BATCHES} links gives no batch-means error")

    totals = _totals(deliveries, starts, ends, from_zero=starts == firsts)
    if not (totals[:, TIME].any() if batched else totals[:, TIME].all()):
        raise ValueError(f"{log}: no time passes during the counted deliveries of a run")
    fields = estimate(totals, estimator)
    fields["runs"] = len(firsts)
    return Analysis(**fields, discard=discard, notes=tuple(notes))


def _check_origins(path: object, log: Log, firsts: Counts, ends: Counts) -> list[str]:
    """With nothing discarded, a run's duration counts from time 0. Is that where it started?"""
    remedy = "count each run's time from its start, or discard at least 1 link"
    # Fewer than 20 deliveries could fall in this order by chance.
    if firsts[-1] >= 20 and (log.time[firsts[1:]] > log.time[ends[:-1] - 1]).all():
        raise ValueError(
            f"{path}, line {log.line[firsts[1]]}: every run starts after the one before it has "
            f"ended, so the clock was not reset between runs: {remedy}"
        )
    gaps = np.diff(log.time[: ends[0]])
    if len(gaps) >= 20 and log.time[0] > 20 * gaps.max():
        return [
            f"the first delivery took far longer than any other ({log.time[0]:.3g} s); if the "
            f"clock did not start at 0, the rate is too low: {remedy}"
        ]
    return []


def _totals(log: Log, starts: Counts, ends: Counts, from_zero: np.ndarray) -> Floats:
    totals = np.zeros((len(starts), TOTALS))
    links = totals[:, LINKS] = ends - starts
    totals[:, TIME] = log.time[ends - 1] - np.where(from_zero, 0, log.time[starts - 1])
    edges = np.stack([starts, ends], axis=1).ravel()[:-1]
    werner = (4 * np.add.reduceat(log.fidelity, edges)[::2] - links) / 3
    totals[:, STATE][:, ::5] = np.stack([links, -werner, -werner, -werner], axis=1)
    return totals
