"""Whether each run of a log counts its time from its own start.

A log does not say where its clock started, so the evidence is statistical. Two checks ask how
likely the runs' first deliveries would be if waits were independent and exponential.
"""

import math

import numpy as np

from experiments.reading.log_file import Log
from qmux._runtime.notes import Note
from qmux.policy import Counts
from qmux.states import Floats

# Each check speaks up if an honest log would look so suspect less often than this.
FALSE_ALARM = 0.01
# Mean waits that a first delivery gets for free, since a repeater starts with no link stored.
_START_UP = 3
# So many deliveries do not fall in order by chance, and the log is refused.
_CERTAIN_ORDER = 20
# No experiment waits 30 years for a link, but Unix time has been above this since 2001.
_DATE = 1e9
_REMEDY = "count each run's time from its start, or discard at least 1 link"


def clock_notes(path: object, log: Log, firsts: Counts, ends: Counts) -> list[Note]:
    """Run i has the deliveries from `firsts[i]` up to, but without, `ends[i]`."""
    starts = log.time[firsts]
    if (starts[1:] > log.time[ends[:-1] - 1]).all():
        order = "every run starts after the one before it has ended"
        if firsts[-1] >= _CERTAIN_ORDER:
            raise ValueError(
                f"{path}, line {log.line[firsts[1]]}: {order}, so the clock was not reset between "
                f"runs: {_REMEDY}"
            )
        if _chance_of_order(ends - firsts) < FALSE_ALARM:
            return [
                Note(
                    "log-clock",
                    f"{order}. If the clock was not reset between runs, it did not start at 0, and "
                    f"the rate is too low. In that case, {_REMEDY}",
                )
            ]
    late = _late_runs(starts, np.delete(np.diff(log.time), firsts[1:] - 1))
    if not late:
        return []
    latest = firsts[starts.argmax()]
    which = f" of {late} of the {len(starts)} runs" if len(starts) > 1 else ""
    return [
        Note(
            "log-clock",
            f"the first delivery{which} took too long to be chance ({log.time[latest]:.3g} s in "
            f"line {log.line[latest]}). If the clock did not start at 0, the rate is too low. In "
            f"that case, {_REMEDY}",
        )
    ]


def _chance_of_order(links: Counts) -> float:
    """That each run's first delivery comes after the last one of the run before it.

    Each wait of a run must then end before the first waits of all later runs do.

    >>> round(1 / _chance_of_order(np.array([1, 1, 1, 1])))  # One of 4! orders.
    24
    """
    racing = np.arange(len(links), 0, -1)
    return math.exp(-links @ np.log(racing))


def _late_runs(starts: Floats, gaps: Floats) -> int:
    """How many runs deliver their first link suspiciously late, or 0 if none does.

    For each k, the k latest starts are held against all other waits. With n of those, of total
    S, the chance that k given waits all exceed t is (1 + k t / S)^-n, whatever the rate.
    """
    from scipy.special import gammaln

    runs, starts = len(starts), np.sort(starts)
    late = np.arange(runs, 0, -1)
    count, total, squares = (
        (gaps**power).sum() + np.append(0, np.cumsum(starts[:-1] ** power)) for power in (0, 1, 2)
    )
    if not total[0]:  # Without gaps, only the scatter of the starts tells how long a wait is.
        scatter = starts[1:] - starts[0]
        count[0], total[0], squares[0] = runs - 1, scatter.sum(), scatter @ scatter
        if not total[0]:
            return runs if starts[0] > _DATE else 0
    known = total > 0
    starts, late, count, total, squares = (x[known] for x in (starts, late, count, total, squares))
    # Links that come in bursts are worth fewer waits. Exponential ones have <w^2> = 2 <w>^2.
    count = np.minimum(count, 2 * total**2 / squares)
    excess = np.maximum(starts / total - _START_UP / count, 0)
    log_choices = gammaln(runs + 1) - gammaln(late + 1) - gammaln(runs - late + 1)
    log_chance = math.log(runs) + log_choices - count * np.log1p(late * excess)
    return int(late[log_chance.argmin()]) if log_chance.min() < math.log(FALSE_ALARM) else 0
