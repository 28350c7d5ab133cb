"""Where along a line an improvement gains the most: in which span, or in which repeater.

A long line has many places. So each gets a short simulation at the baseline's cutoffs, and only
leaders that are close to each other get a long one.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from itertools import count
from typing import NamedTuple

import pandas as pd

from experiments.searching import contests
from experiments.searching.budget import TRUSTED_RUNS
from experiments.searching.candidates import Candidate
from experiments.searching.gains import Comparison
from experiments.searching.imperfections import longer_memory, with_own
from experiments.writing.values import change
from netsim import Result
from netsim.interface import Measured
from qmux import T1T2, Optics, Repeater
from qmux._inputs.flat import changed
from qmux._runtime.progress import Progress

COLUMNS = ("place", "change", "parameter", "value", "improved", "gain", "gain_sem", "method")
COMPARING, CONFIRMING = "comparing places", "confirming places"
# A line whose figure differs from the baseline's by less than this share scatters much as it does.
_ALIKE = 0.2
_UNDECIDED = "the simulations are too short to tell which of the leading places gains the most"


class Place(NamedTuple):
    """One improvement in one place."""

    place: str
    change: str
    parameter: str
    value: float
    improved: float
    repeater: Repeater
    """The line with that improvement."""


def places(line: Repeater) -> list[Place]:
    """Each span of a route, and each repeater of an asynchronous chain or route."""
    is_route = line.optics is not None and line.optics.sites is not None
    found = list(_spans(line, line.optics)) if line.optics and is_route else []
    if line.timing == "asynchronous" and (is_route or line.repeaters > 1):
        for number in range(1, line.repeaters + 1):
            found += [*_memory(line, number), *_chips(line, number)]
    return found


def _spans(line: Repeater, optics: Optics) -> Iterator[Place]:
    spans = optics.route.spans
    for index, (start, end, loss) in enumerate(spans):
        if loss:
            losses = [each.loss / (2 if i == index else 1) for i, each in enumerate(spans)]
            better = changed(line, losses=losses, attenuation=Optics.attenuation)
            names = [line.names.get(km) for km in (start, end)]
            ends = f"{start:g} to {end:g} km"
            if any(names):  # A route's sheet seldom names the place where it starts.
                ends = f"{names[0] or f'{start:g} km'} to {names[1] or f'{end:g} km'}"
            name = f"span {index + 1} ({ends})"
            yield Place(name, change("losses", loss, loss / 2), "losses", loss, loss / 2, better)


def _name(line: Repeater, number: int) -> str:
    """With the name of its hut, if a route file gave one."""
    huts = (line.optics.positions or line.optics.sites) if line.optics else None
    name = line.names.get(huts[number - 1]) if huts else None
    return f"node {number} ({name})" if name else f"node {number}"


def _memory(line: Repeater, number: int) -> Iterator[Place]:
    """One that lasts twice as long, in T1 as in T2."""
    own = line.hardware[number - 1]
    if (seconds := own.coherence_time) == math.inf:
        return
    memory = own.memory_noise
    times = asdict(memory) if isinstance(memory, T1T2) else {"t_coh_idle": seconds}
    text = ", ".join(change(name, t, 2 * t) for name, t in times.items() if t < math.inf)
    better = changed(line, nodes=with_own(line.nodes, number, longer_memory(own, 0.5, 0.5)))
    yield Place(_name(line, number), text, [*times][-1], seconds, 2 * seconds, better)


def _chips(line: Repeater, number: int) -> Iterator[Place]:
    """Twice as many, of which the same share faces right."""
    own = line.hardware[number - 1]
    values, before = {"m": 2 * own.m}, {"m": own.m}
    if (right := own.shares[1]) != own.m:
        values["m_right"], before["m_right"] = 2 * right, right
    text = ", ".join(change(name, before[name], after) for name, after in values.items())
    with suppress(ValueError):  # A user's policy may not know what to do with so many.
        better = changed(line, nodes=with_own(line.nodes, number, values))
        yield Place(_name(line, number), text, "m", own.m, 2 * own.m, better)


class _Trial(NamedTuple):
    place: Place
    level: Measured
    """The figure that is ranked."""
    method: str


def ranked(study: Comparison, tell: Progress) -> tuple[pd.DataFrame, list[str]]:
    """A row for each of the baseline's `places`, the largest gain first, and notes on the table."""
    found, trials, long = places(study.baseline.repeater), [], count()

    def longer(trial: _Trial) -> _Trial:
        tell(CONFIRMING, next(long), contests.MOST_LONG)
        return _trial(study, trial.place, study.at_length(trial.place.repeater))

    for done, place in enumerate(found):
        tell(COMPARING, done, len(found))
        trials.append(_briefly(study, place))
    trials = contests.settled(trials, lambda each: each.level, longer)
    rows = [t.place._asdict() | study.gain(t.level) | {"method": t.method} for t in trials]
    table = pd.DataFrame(rows, columns=COLUMNS)
    table = table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
    return table, [_UNDECIDED] * contests.is_undecided([each.level for each in trials])


def _trial(study: Comparison, place: Place, candidate: Candidate | None) -> _Trial:
    return _Trial(place, study.level(candidate), candidate.method if candidate else "simulated")


def _briefly(study: Comparison, place: Place) -> _Trial:
    """A long line warms up so slowly that a place may get too few runs for an error bar.

    But most places change the line very little. Their links then scatter as the baseline's do, and
    its many runs show how much that is.
    """
    effort = study.budget.brief(place.repeater, least_runs=1)
    candidate = study.retuner.measured(place.repeater, effort)
    trial = _trial(study, place, candidate)
    if candidate is None or candidate.method == "exact" or effort.runs >= TRUSTED_RUNS:
        return trial
    before = study.level(study.baseline)
    own, usual = candidate.performance, study.baseline.performance
    ratio = trial.level.value / before.value
    if abs(ratio - 1) < _ALIKE and isinstance(own, Result) and isinstance(usual, Result):
        sem = before.sem * ratio * math.sqrt(usual.delivered / own.delivered)
        return trial._replace(level=Measured(trial.level.value, sem))
    effort = study.budget.brief(place.repeater)
    return _trial(study, place, study.retuner.measured(place.repeater, effort, again=True))
