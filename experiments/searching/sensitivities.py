"""What to improve first: the gain from halving each imperfection alone."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from experiments.searching import sensitivity_notes as notes
from experiments.searching.bench import doubts_of, exactly, open_trials
from experiments.searching.candidates import (
    BRIGHTNESSES,
    SOME_STORAGE_CUTOFF,
    Candidate,
    Family,
    brightnesses,
    is_exact,
)
from experiments.searching.goals import KEY_RATE
from experiments.searching.improving import Baseline, level
from experiments.searching.space.imperfections import Imperfection, imperfections, more_chips
from experiments.searching.space.knobs import CUTOFFS
from experiments.searching.space.places import Place, places
from experiments.writing.values import change
from qmux import Repeater
from qmux._inputs import checks
from qmux._inputs.declaration import flat_values
from qmux._runtime.progress import Progress
from qmux._runtime.showing import LABELS, html_table, short, with_error

TUNED = (*CUTOFFS, *BRIGHTNESSES)
UNKNOWN = "too rare to tell"
APART = "the fibre, which a lab cannot change"
# So many places still fit on a screen beside the other tables.
SHOWN_PLACES = 15
_OF_A_PLACE = ("place", "change", "parameter", "value", "improved", "gain", "gain_sem", "method")
# The budget for the ranking, which only a noisy line uses up, and more for a place and a target.
_SECONDS, _FOR_A_PLACE, _FOR_A_TARGET = 6.4, 0.22, 12
# A place is not tuned, and gets what the rows leave over. So it needs this share of a row's time.
_SHARE_OF_A_PLACE = 0.15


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
    """A row for each imperfection and one for twice the chips, the largest `gain` first.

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
    for_free: Candidate | None = None
    """The same hardware under another policy, matching or split, if that gives notably more key."""
    ranked_at_rate: float | None = None
    """If the ranking is by fidelity, the links per second that the cutoffs had to leave."""

    @property
    def level(self) -> float:
        """The baseline's value of the figure `ranked_by`. The gains are measured from it."""
        return float(level(self.baseline, self.ranked_by).value)

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def __repr__(self) -> str:
        now = with_error(*level(self.baseline, self.ranked_by), 4)
        own = self.table["parameter"][~self.table["of_the_fibre"] & (self.table["gain"] > 0)]
        first = [f"improve {name} first" for name in own[:1]]
        if self.for_free:
            first = [f"first switch to {self.for_free.family}"]
        entries = [f"{self.ranked_by}={now}", *first]
        return short("Sensitivity", entries, self.notes, self.baseline.ideal_text)

    def _repr_html_(self) -> str:
        now = with_error(*level(self.baseline, self.ranked_by), 6)
        heads = ["halved imperfection", f"gain in {LABELS[self.ranked_by]}, from {now}"]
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

    One more row doubles the chips. If another policy or matching would gain at no cost, the result
    has that design as `for_free`.

    `c_local`, `c_memory`, `alpha` and `local_alpha` are optimized anew each time, except those in
    `hold`. If you give `target_key_rate` in bit/s, the table gets a column `needed`. It holds the
    value that each parameter would need to reach the target alone, or NaN if none was found.
    `seed`, `workers` and `progress` are as in `design`.

    On a route, and in an asynchronous chain, the result's `where` also ranks improvements to one
    span or one repeater at a time.

    >>> from qmux import preset
    >>> list(sensitivity(preset("paper", m=64), hold=["c_memory"]).table["parameter"][:2])
    ['m', 't_long']
    """
    if not isinstance(repeater, Repeater):
        raise checks.refuse("repeater", repeater, "a qmux.Repeater")
    held = [
        checks.choice("hold", name, TUNED) for name in ([hold] if isinstance(hold, str) else hold)
    ]
    if target_key_rate is not None:
        target_key_rate = checks.key_rate("target_key_rate", target_key_rate)
    if not (found := imperfections(repeater)):
        raise ValueError("this hardware has no imperfection, so there is nothing to rank")
    seed, free = checks.whole("seed", seed, 0, 2**64), _free(repeater, held)
    for_ranking = _SECONDS + _FOR_A_PLACE * len(places(repeater))
    seconds = for_ranking + _FOR_A_TARGET * bool(target_key_rate)
    with open_trials(KEY_RATE, seed, seconds, workers=workers, progress=progress) as trials:
        with trials.budget.stage(for_ranking / seconds):
            with trials.budget.stage(0.2, "tuning the hardware as it is"):
                baseline = Baseline.of(trials, repeater, free)
                before = baseline.ranked
            with trials.budget.stage(0.12, "trying what costs nothing"):
                for_free = baseline.for_free(held)
            spots = places(before.design)
            found += more_chips(repeater)
            share = len(found) / (len(found) + _SHARE_OF_A_PLACE * len(spots))
            with trials.budget.stage(share, "improving"):
                rows = _rows(baseline, found)
            with trials.budget.stage(1, "comparing places"):
                where = _where(baseline, spots)
        for done, (row, each) in enumerate(zip(rows, found, strict=True)):
            with trials.budget.stage(min(1, 2 / (len(rows) - done)), "seeking the target"):
                row |= baseline.needed(each, target_key_rate) if target_key_rate else {}
    table = pd.DataFrame(rows).sort_values(["of_the_fibre", "gain"], ascending=[True, False])
    better = KEY_RATE.result(for_free) if for_free else None
    said = [
        *notes.on_what_is_free(baseline, better),
        *[notes.KEEPS_C_MEMORY] * ("c_memory" not in (*free, *held)),
        *notes.on_the_baseline(baseline),
        *notes.on_the_rows(baseline, table, target_key_rate),
        *notes.on_close_leaders(baseline, table[~table["of_the_fibre"]], "improvement"),
        *notes.on_close_leaders(baseline, where, "place"),
        *doubts_of(trials),
        *notes.on_the_model(baseline, table),
    ]
    return Sensitivity(
        KEY_RATE.result(replace(before, is_blocked=baseline.for_key.is_blocked)),
        baseline.figure,
        table.reset_index(drop=True),
        target_key_rate,
        tuple(dict.fromkeys(said)),
        where,
        better,
        baseline.usable_rate,
    )


def _free(repeater: Repeater, held: list[str]) -> list[str]:
    """What to optimize. A storage cutoff is left out if it alone would force a simulation."""
    must_stay = not is_exact(repeater, c_memory=SOME_STORAGE_CUTOFF) and exactly(repeater)
    return [name for name in TUNED if name not in held and not (name == "c_memory" and must_stay)]


def _rows(baseline: Baseline, found: Sequence[Imperfection]) -> list[dict[str, Any]]:
    """The fibre's rows stand apart from the ranking, so they are in no race."""
    budget, ranked, for_key = baseline.trials.budget, {}, {}
    for done, each in enumerate(found):
        with budget.stage(1 / (len(found) - done + len(found) / 3)):
            with budget.stage(1 if baseline.usable_rate is None else 0.6):
                ranked[each] = baseline.improved(each)
            if baseline.usable_rate is not None:
                for_key[each] = baseline.with_key(each, 0.5)
    own = [each for each in found if not each.of_the_fibre]
    with budget.stage(1, "confirming"):
        ranked |= dict(zip(own, baseline.in_order([ranked[each] for each in own]), strict=True))
    return [_row(baseline, each, ranked[each], for_key.get(each) or ranked[each]) for each in found]


def _row(
    baseline: Baseline, halved: Imperfection, ranked: Family, for_key: Family
) -> dict[str, Any]:
    """Its cutoffs are those that give the most key, or without key those of the ranking."""
    key, compared = level(for_key.trial, "key_rate"), ranked.trial
    shown = for_key if key.value > 0 else ranked
    values, before, after = (
        flat_values(shown.design),
        *map(baseline.peak, (baseline.ranked, ranked)),
    )
    return {
        "parameter": halved.name,
        "value": halved.value(baseline.ranked.design),
        "improved": halved.value(ranked.design),
        "gain": after.value - before.value,
        "gain_sem": math.hypot(after.sem, before.sem),
        "key_rate": key.value,
        "key_rate_sem": key.sem,
        "fidelity": compared.performance.fidelity if compared else math.nan,
        "fidelity_sem": compared.error("fidelity") if compared else math.nan,
        **{name: values[name] for name in (*CUTOFFS, *brightnesses(shown.design))},
        "method": shown.trial.method if shown.trial else "simulated",
        "too_rare": for_key.is_blocked or compared is None,
        "of_the_fibre": halved.of_the_fibre,
    }


def _where(baseline: Baseline, spots: Sequence[Place]) -> pd.DataFrame:
    """A long line has many places, so each keeps the baseline's cutoffs."""
    found, rows, before = [], [], level(baseline.ranked.trial, baseline.figure)
    for done, spot in enumerate(spots):
        with baseline.trials.budget.stage(1 / (len(spots) - done + len(spots) / 3)):
            found.append(baseline.as_it_is(spot.repeater))
    for spot, each in zip(spots, baseline.in_order(found), strict=True):
        value, sem = level(each.trial, baseline.figure)
        gain = {"gain": value - before.value, "gain_sem": math.hypot(sem, before.sem)}
        rows.append(spot._asdict() | gain | {"method": getattr(each.trial, "method", "simulated")})
    table = pd.DataFrame(rows, columns=_OF_A_PLACE)
    return table.sort_values("gain", ascending=False, kind="stable", ignore_index=True)
