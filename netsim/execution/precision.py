"""As many runs as a target precision needs."""

import math

from netsim.execution.job import MAX_RUNS, Job
from netsim.execution.settling import Ordering, Sample, settled
from qmux._inputs import checks
from qmux._runtime.notes import Note

RUNS = 50
# With a target precision. Fewer runs would not show their own error well enough to stop on it.
_FIRST_RUNS = 32
# So many times the runs that should just do, since the error bar has an error too.
_TO_SPARE = 1.1


def first_runs(runs: object, precision: object) -> tuple[int, float | None]:
    """Both as they were given, with None for one that was not."""
    if precision is None:
        return RUNS if runs is None else checks.whole("runs", runs, 1, MAX_RUNS), None
    if runs is not None:
        raise ValueError(
            "precision stands in place of runs, whose number it chooses, so give only one"
        )
    return _FIRST_RUNS, checks.real("precision", precision, "in (0, 1)", lambda x: 0 < x < 1)


def default_estimator(precision: object) -> str:
    """Of `simulate`. A study keeps "steady", with which it may have stored runs."""
    return "steady" if precision is None else "controlled"


def precise(job: Job, runs: int, precision: float | None) -> Ordering[Sample]:
    """Adds runs until the rate's relative and the Werner parameter's error are this small."""
    runs = job.check(runs)
    while True:
        sample = yield from settled(job, runs)
        if precision is None:
            return sample
        figures = sample.figures
        error = max(figures["rate_sem"] / figures["rate"], figures["werner_sem"])
        if error <= precision:
            return sample
        needed = math.ceil(_TO_SPARE * runs * (error / precision) ** 2)
        try:
            runs = sample.job.check(needed)
        except ValueError:
            return sample._replace(doubts=(*sample.doubts, _missed(needed)))


def _missed(needed: int) -> Note:
    advice = "Raise links" if needed > MAX_RUNS else "Ask for less precision"
    return Note(
        "precision-missed",
        f"precision not reached: it would take about {needed:.1g} runs, which is more than "
        f"the engine allows. {advice}",
    )
