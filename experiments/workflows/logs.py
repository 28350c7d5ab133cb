"""The figures of merit of deliveries from anywhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from experiments.reading.log_file import Log, read_log
from experiments.workflows.log_clock import clock_notes
from netsim import Estimate
from netsim.interface import ESTIMATORS, estimate_from_fidelities
from qmux._inputs import checks, units
from qmux._runtime.notes import Note
from qmux.policy import Counts
from qmux.states import Floats

BATCHES = 20
# The two estimators' rates may differ by this fraction without a note.
_SAME_RATE = 0.01


@dataclass(frozen=True, kw_only=True, repr=False)
class Analysis(Estimate):
    """A log holds only fidelities, so the QBER, key rate and state are those of Werner states."""

    estimator: str = "steady"
    discard: int


def analyze(
    log: str | PathLike[str],
    *,
    time_unit: str | None = None,
    discard: int = 0,
    estimator: str = "steady",
    columns: str | Mapping[str, str] | None = None,
) -> Analysis:
    """Estimates from `log`, a CSV file with the columns time, fidelity and optionally run.

    `estimator="steady"` pools the runs. The rate is then the total number of links divided by the
    total time, and the state is the mean over all links. `"paper"` follows the paper's
    ProcessRawResults: it computes the figures of each run, and then averages them over the runs.

    Each run's time counts from its start, in seconds unless `time_unit` or the header says
    otherwise. The first `discard` deliveries of each run are left out. `columns` says what some
    columns are, by their headers, as in `{"t": "time (ns)", "status": "ignore"}`.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (log := Path(folder, "log.csv")).write_text("time,fidelity\\n2,0.9\\n4,0.8")
    ...     analyze(log).rate
    0.5
    """
    checks.choice("estimator", estimator, ESTIMATORS)
    discard = checks.whole("discard", discard, 0)
    try:
        units.scale(time_unit or "", "time")
    except ValueError as error:
        raise ValueError(f"time_unit: {error}") from None
    deliveries = read_log(Path(log), time_unit, columns)
    ends = np.cumsum(np.bincount(deliveries.run))
    firsts = np.concatenate([[0], ends[:-1]])
    if discard >= (shortest := int((ends - firsts).min())):
        raise checks.refuse("discard", discard, f"less than the shortest run's {shortest} links")
    notes = [
        Note(
            "werner-assumed",
            "a log has only fidelities, so the QBER and the key rate assume Werner states",
        )
    ]
    if not discard:
        notes += clock_notes(log, deliveries, firsts, ends)

    starts = firsts + discard
    batched = len(ends) == 1 and shortest - discard >= 2 * BATCHES
    if batched:
        edges = np.linspace(discard, shortest, BATCHES + 1).astype(np.int64)
        starts, ends = edges[:-1], edges[1:]
        notes.append(
            Note(
                "single-run",
                f"the log has a single run, so the error bars come from cutting it into {BATCHES} "
                "batches. They are too small if links stay correlated for as long as a batch",
            )
        )
    elif len(ends) == 1:
        notes.append(
            Note(
                "no-error-bars",
                f"a single run of fewer than {2 * BATCHES} links is too short to give error bars",
            )
        )

    links, seconds, sums = _totals(deliveries, starts, ends, from_zero=starts == firsts)
    # Pooled batches give the whole run's ratios, which for a single run are also the paper's.
    pooled = batched or estimator == "steady"
    if not (seconds.any() if pooled else seconds.all()):
        raise ValueError(f"{log}: no time passes during the counted deliveries of a run")
    fields = estimate_from_fidelities(links, seconds, sums, "steady" if pooled else "paper")
    notes += fields.pop("notes")
    fields["runs"] = len(firsts)
    overall = links.sum() / seconds.sum()
    if abs(fields["rate"] / overall - 1) > _SAME_RATE:
        notes.append(
            Note(
                "paper-estimator",
                "the paper estimator averages the rates of the runs, which is biased in short "
                "runs. The steady estimator divides all links by all time, and gives "
                f"{overall:.4g} links/s",
            )
        )
    return Analysis(**fields, estimator=estimator, discard=discard, notes=tuple(notes))


def _totals(
    log: Log, starts: Counts, ends: Counts, from_zero: np.ndarray
) -> tuple[Floats, Floats, Floats]:
    """The links, the seconds and the summed fidelity of each stretch of the log."""
    seconds = log.time[ends - 1] - np.where(from_zero, 0, log.time[starts - 1])
    edges = np.stack([starts, ends], axis=1).ravel()[:-1]
    return (ends - starts).astype(float), seconds, np.add.reduceat(log.fidelity, edges)[::2]
