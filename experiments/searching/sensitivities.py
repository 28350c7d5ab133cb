"""What to improve first: the gain from halving each imperfection alone."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from experiments.running.executors import on_threads
from experiments.running.runner import Runner
from experiments.running.store import Store
from experiments.searching import contests, evaluating, places, ranking_notes
from experiments.searching.budget import Budget
from experiments.searching.candidates import Candidate, is_exact_with_storage_cutoff
from experiments.searching.countdown import Countdown
from experiments.searching.gains import Comparison, peak, ranked
from experiments.searching.imperfections import Imperfection, imperfections
from experiments.searching.knobs import knobs
from experiments.searching.retuning import Retuner, Tuned
from experiments.searching.targets import TargetSearch
from experiments.writing.values import change
from netsim.interface import Measured
from qmux import Repeater
from qmux._inputs import checks
from qmux._inputs.declaration import flat_values
from qmux._runtime.progress import Progress, as_asked
from qmux._runtime.showing import LABELS, html_table, short, with_error

TUNED = ("c_local", "c_memory", "alpha")
UNKNOWN = "too rare to tell"
APART = "the fibre, which a lab cannot change"
# So many places still fit on a screen beside the other tables.
SHOWN_PLACES = 15
_IMPROVING, _CONFIRMING, _SEEKING = "improving", "confirming", "seeking the target"
# For the time that is left: the baseline takes about as long as so many rows, a climb makes about
# so many simulations, and the search for a target about so many climbs for each row.
_BASELINE_TASKS, _SIMULATIONS_PER_CLIMB, _CLIMBS_PER_TARGET = 5, 6, 4
# The baseline, and a row in a close contest, are tuned with simulations so many times as long.
_MORE_CAREFUL = 2
# So many remote links take a second or two. The baseline's search gets more, as all rows need it.
_RARE_LINKS_OF_A_ROW = 1e7
_UNDECIDED = "the simulations are too short to tell which improvement gains the most"


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """What `sensitivity` found."""

    baseline: Candidate
    """The hardware as it is, with its cutoffs optimized."""
    ranked_by: str
    """The figure that ranks the rows. It is "key_rate", or "fidelity" if no key was found.

    That fidelity is the overlap with whichever Bell state is nearest to the delivered state.
    """
    table: pd.DataFrame = field(compare=False)
    """A row for each imperfection, the largest `gain` first.

    The fibre's loss comes last whatever its gain, and is marked `of_the_fibre`, as a lab cannot
    change it. So does `t_message`, if messages already travel as fast as the light in the fibre.

    `key_rate_sem` is the standard error of the key rate at that row's cutoffs. `gain_sem` also
    allows for the chance that a search by simulation missed the best cutoffs.

    Some cutoffs deliver links too rarely to be simulated. `too_rare` and `needed_too_rare` mark the
    rows in which such cutoffs might do better. In those rows, a figure is NaN if nothing is known
    about it.
    """
    target_key_rate: float | None
    notes: tuple[str, ...]
    where: pd.DataFrame = field(compare=False, default_factory=pd.DataFrame)
    """A row for each improvement in one `place` alone, the largest `gain` first.

    A span of a route gets half its loss. A repeater of an asynchronous line gets twice the chips,
    or a memory that lasts twice as long. The cutoffs stay the baseline's. Other lines have no rows.
    """

    @property
    def level(self) -> float:
        """The baseline's value of the figure `ranked_by`. The gains are measured from it."""
        return float(ranked(self.baseline, self.ranked_by).value)

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def __repr__(self) -> str:
        level = with_error(*ranked(self.baseline, self.ranked_by), 4)
        own = self.table["parameter"][~self.table["of_the_fibre"] & (self.table["gain"] > 0)]
        first = [f"improve {name} first" for name in own[:1]]
        entries = [f"{self.ranked_by}={level}", *first]
        return short("Sensitivity", entries, self.notes, self.baseline.ideal_text)

    def _repr_html_(self) -> str:
        level = with_error(*ranked(self.baseline, self.ranked_by), 6)
        heads = ["halved imperfection", f"gain in {LABELS[self.ranked_by]}, from {level}"]
        rows = []
        for row in self.table.itertuples():
            apart = f"{APART}: " * row.of_the_fibre
            rows.append(
                [
                    apart + change(row.parameter, row.value, row.improved),
                    UNKNOWN if math.isnan(row.gain) else with_error(row.gain, row.gain_sem, 4),
                ]
            )
            if self.target_key_rate is not None:
                reachable = not math.isnan(row.needed)
                missing = UNKNOWN if row.needed_too_rare else "none"
                rows[-1].append(with_error(row.needed, row.needed_sem) if reachable else missing)
        for row in self.where.head(SHOWN_PLACES).itertuples():
            gain = UNKNOWN if math.isnan(row.gain) else with_error(row.gain, row.gain_sem, 4)
            needed = [""] * (self.target_key_rate is not None)
            rows.append([f"only in {row.place}: {row.change}", gain, *needed])
        if self.target_key_rate is not None:
            heads.append(f"value that alone gives {self.target_key_rate:g} bit/s")
        return html_table(heads, rows, self.notes, self.baseline.ideal_text)


def sensitivity(
    repeater: Repeater,
    *,
    target_key_rate: float | None = None,
    hold: Collection[str] = ("alpha",),
    seed: int = 1,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> Sensitivity:
    """How much the key rate of `repeater` gains when each imperfection alone is halved.

    `c_local`, `c_memory` and `alpha` are optimized anew each time, except those in `hold`. If you
    give `target_key_rate` in bit/s, the table gets a column `needed`. It holds the value that each
    parameter would need to reach the target alone, or NaN if none was found. `seed`, `workers` and
    `progress` are as in `design`.

    On a route, and in an asynchronous chain, the result's `where` also ranks improvements to one
    span or one repeater at a time.

    >>> from qmux import preset
    >>> list(sensitivity(preset("paper", m=64), hold=["c_memory"]).table["parameter"][:2])
    ['t_long', 'p']
    """
    if not isinstance(repeater, Repeater):
        raise checks.refuse("repeater", repeater, "a qmux.Repeater")
    held = [
        checks.choice("hold", name, TUNED) for name in ([hold] if isinstance(hold, str) else hold)
    ]
    if target_key_rate is not None:
        target_key_rate = checks.key_rate("target_key_rate", target_key_rate)
    free, notes = _free(repeater, held)
    runner = Runner(Store(), on_threads(workers))
    retuner = Retuner(free, checks.whole("seed", seed, 0, 2**64), runner)
    with as_asked(progress) as display:
        if not (found := imperfections(repeater)):
            raise ValueError("this hardware has no imperfection, so there is nothing to rank")
        sizes = len(found), len(places.places(repeater)), target_key_rate is not None
        budget, tasks = Budget.of(*sizes), _BASELINE_TASKS + len(found)
        tell = _countdown(display, budget, *sizes)
        start = _baseline(retuner, budget, repeater, lambda done: tell(_IMPROVING, done, tasks))
        if (baseline := start.candidate) is None:
            raise ValueError(
                "this hardware delivers too rarely to simulate. Raise c_local or c_memory"
            )
        of_a_row = replace(retuner, rare_links=_RARE_LINKS_OF_A_ROW)
        study, trials = Comparison(of_a_row, budget, baseline, start), []
        for done, imperfection in enumerate(found, _BASELINE_TASKS):
            tell(_IMPROVING, done, tasks)
            trials.append(_tried(study, imperfection))
        tell(_IMPROVING, tasks, tasks)
        trials = _settled(study, trials, tell)
        rows = [_row(study, each) for each in trials]
        if target_key_rate is not None:
            for done, (row, trial) in enumerate(zip(rows, trials, strict=True)):
                tell(_SEEKING, done, len(rows))
                row |= TargetSearch(study, trial.imperfection, target_key_rate).needed(trial.best)
        where, about_places = places.ranked(study, tell)
    table = pd.DataFrame(rows).sort_values(["of_the_fibre", "gain"], ascending=[True, False])
    notes += ranking_notes.about_the_baseline(retuner, start)
    notes += ranking_notes.about_the_rows(baseline.repeater, table)
    own = [each.level(study) for each in trials if not each.imperfection.of_the_fibre]
    notes += [_UNDECIDED] * contests.is_undecided(own) + about_places
    if target_key_rate is not None and baseline.key_rate >= target_key_rate:
        notes.append("the hardware already reaches the target")
    notes += ranking_notes.about_the_model(study, table)
    return Sensitivity(
        baseline,
        study.figure,
        table.reset_index(drop=True),
        target_key_rate,
        tuple(dict.fromkeys(notes)),
        where,
    )


def _free(repeater: Repeater, held: list[str]) -> tuple[list[str], list[str]]:
    """What to optimize. A storage cutoff is left out if it alone would force a simulation."""
    free = [name for name in TUNED if name not in held]
    if (
        "c_memory" in free
        and evaluating.exactly(repeater)
        and not is_exact_with_storage_cutoff(repeater)
    ):
        note = (
            "c_memory keeps its value, because other storage cutoffs have no exact analysis here. "
            "To search them by simulation, give --c-memory best, or in Python any finite c_memory"
        )
        return [name for name in free if name != "c_memory"], [note]
    return free, []


class _Trial(NamedTuple):
    """The hardware with one imperfection halved."""

    imperfection: Imperfection
    halved: Repeater
    """At the baseline's cutoffs."""
    best: Tuned
    compared: Candidate | None
    """What the gain is taken from."""

    def level(self, study: Comparison) -> Measured:
        return peak(self.best) if study.figure == "key_rate" else study.level(self.compared)


def _countdown(tell: Progress, budget: Budget, rows: int, spots: int, has_target: bool) -> Progress:
    """Half of the long simulations that are allowed will be needed, as a rule."""
    climb = _SIMULATIONS_PER_CLIMB * budget.tuning_seconds
    confirming = contests.MOST_LONG / 2 * budget.long_seconds
    work = {
        _IMPROVING: (_BASELINE_TASKS + rows) * (climb + budget.brief_seconds),
        _CONFIRMING: confirming + contests.MOST_LONG / 2 * _MORE_CAREFUL * climb,
        _SEEKING: has_target * rows * _CLIMBS_PER_TARGET * climb,
        places.COMPARING: spots * budget.brief_seconds,
        places.CONFIRMING: confirming * (spots > 0),
    }
    return Countdown(tell, work)


def _baseline(
    retuner: Retuner, budget: Budget, hardware: Repeater, done: Callable[[int], None]
) -> Tuned:
    """The hardware at its best cutoffs. Every row starts from those, so they get more care."""
    done(0)
    best = retuner.optimized(hardware, evaluating.ROUGH)
    done(1)
    if best.may_gain:
        effort = budget.tuning(best.repeater, _MORE_CAREFUL)
        best = retuner.optimized(best.repeater, effort, nearby=True)
    done(2)
    best = retuner.without_needless_cutoffs(best)
    done(3)
    effort = budget.of_the_baseline(best.repeater)
    fresh = retuner.measured(best.repeater, effort)
    is_tuned = best.candidate is not None and best.candidate.tuned and not best.cut_short
    return best._replace(candidate=fresh and replace(fresh, tuned=is_tuned))


def _tried(study: Comparison, imperfection: Imperfection) -> _Trial:
    halved = imperfection.reduced(study.baseline.repeater, 0.5)
    start = study.retuner.carried_over(study.baseline.repeater, halved)
    best = study.tuned(start, nearby=study.figure == "key_rate")
    if best.cut_short and not best.key_rate:  # A fresh run of it would tell nothing new.
        best = best._replace(candidate=None)
    elif best.key_rate > 0 or not best.is_ruled_out:
        best = best._replace(candidate=study.briefly(best.repeater))
    # Cutoffs that give key are looser, so fidelities are compared at the baseline's.
    compared = best.candidate if study.figure == "key_rate" else study.briefly(halved)
    return _Trial(imperfection, halved, best, compared)


def _settled(study: Comparison, trials: list[_Trial], tell: Progress) -> list[_Trial]:
    """The fibre's rows stand apart from the ranking, so they are in no contest."""
    long = count()

    def longer(trial: _Trial) -> _Trial:
        tell(_CONFIRMING, next(long), contests.MOST_LONG)
        if study.figure != "key_rate":
            return trial._replace(compared=study.at_length(trial.halved))
        best = trial.best
        if best.may_gain:
            best = study.tuned(best.repeater, nearby=True, times=_MORE_CAREFUL)
        found = study.at_length(best.repeater)
        return trial._replace(best=best._replace(candidate=found), compared=found)

    own = [each for each in trials if not each.imperfection.of_the_fibre]
    own = contests.settled(own, lambda each: each.level(study), longer)
    return own + [each for each in trials if each.imperfection.of_the_fibre]


def _row(study: Comparison, trial: _Trial) -> dict[str, Any]:
    imperfection, halved, best, compared = trial
    values, key = flat_values(best.repeater), ranked(best.candidate, "key_rate")
    return {
        "parameter": imperfection.name,
        "value": imperfection.value(study.baseline.repeater),
        "improved": imperfection.value(halved),
        **study.gain(trial.level(study), is_retuned=study.figure == "key_rate"),
        "key_rate": key.value,
        "key_rate_sem": key.sem,
        "fidelity": compared.performance.fidelity if compared else math.nan,
        "fidelity_sem": compared.error("fidelity") if compared else math.nan,
        **{name: values[name] for name in TUNED if name != "alpha" or name in knobs(halved)},
        "method": best.candidate.method if best.candidate else "simulated",
        "too_rare": best.cut_short or compared is None,
        "of_the_fibre": imperfection.of_the_fibre,
    }
