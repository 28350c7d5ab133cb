"""What a reader should know of the ranking that `sensitivity` gives."""

import math
from collections.abc import Iterator

import pandas as pd

from experiments.searching import shortcuts
from experiments.searching.candidates import BRIGHTNESSES, Candidate
from experiments.searching.goals import KEY_RATE
from experiments.searching.improving import Baseline, level
from experiments.searching.methods.constants import LUCK
from experiments.searching.space import imperfections
from experiments.searching.space.bounds import with_best_swaps
from experiments.searching.space.knobs import knobs
from experiments.writing.values import parameters
from markov.interface import at_best, has_bound
from qmux import Repeater, bell
from qmux._inputs.coverage import the_parameters
from qmux._runtime.notes import Note, codes
from qmux._runtime.showing import number
from qmux.caveats import longer_t2, notes_on

KEEPS_C_MEMORY = Note(
    "c-memory-kept",
    "c_memory keeps its value, because other storage cutoffs have no exact analysis here. To "
    "search them by simulation, give --c-memory best, or in Python any finite c_memory",
)
_COSTS_NOTHING = ("policy", "matching", "m_right", "c_local", "c_memory", *BRIGHTNESSES)


def on_what_is_free(baseline: Baseline, better: Candidate | None) -> Iterator[Note]:
    if better:
        now, then = parameters(baseline.for_key.design), parameters(better.repeater)
        flags = [
            f"--{n.replace('_', '-')} {number(then[n])}"
            for n in _COSTS_NOTHING
            if then[n] != now[n]
        ]
        key = baseline.for_key.found.key_rate
        gain = f", or {better.key_rate / key:.2f} times the key" if key else ""
        yield Note(
            "free-gain",
            f"the same hardware gives {KEY_RATE.achievement(better)}{gain}, with {' '.join(flags)}"
            ". That costs nothing, so do it first, and then rank the improvements again",
        )


def on_the_baseline(baseline: Baseline) -> Iterator[Note]:
    """Whether its search was cut short, and why the ranking is by fidelity, if it is."""
    start, ranked = baseline.for_key, baseline.ranked.found
    if baseline.usable_rate is None:
        if start.is_blocked:
            yield Note(
                "too-rare",
                "for the hardware as it is, the search stopped at cutoffs that deliver too rarely "
                "to simulate. Its key may be higher than shown, and the gains smaller",
            )
        return
    nearest = bell.nearest_to_result(vars(ranked.performance)).name
    figure = "fidelity" if nearest == bell.IDEAL else f"fidelity with {nearest}"
    rate = f"{ranked.performance.rate:.2g} links/s"
    if baseline.ranked.free:
        rate = f"{baseline.usable_rate:g} links/s or more, a tenth of the rate with no cutoffs"
    yield Note(
        "key-too-rare" if start.is_blocked else "no-key",
        f"{_why_no_key(baseline)}. So the ranking is by the gain in {figure} at {rate}",
    )


def on_the_rows(baseline: Baseline, table: pd.DataFrame, target: float | None) -> Iterator[Note]:
    line = baseline.ranked.design
    if unknown := imperfections.COVERS.missing(line):
        what = the_parameters(unknown)
        yield Note("not-ranked", f"the ranking does not cover {what}, which may matter more")
    states = [("remote_state", line.remote_state)]
    states += [("local_state", each.local_state) for each in line.hardware or (line,)]
    for name, state in states:
        if state is not None and (nearest := bell.nearest_to_state(state).name) != bell.IDEAL:
            yield Note(
                "towards-other-bell-state",
                f"{name} is nearest {nearest}, not Psi-. So it is improved towards {nearest}, and "
                f"its value in the ranking is its overlap with {nearest}",
            )
    for row in table[table["parameter"] == "t_message"].itertuples():
        if not math.isclose(row.improved, row.value / 2):
            yield Note(
                "messages-differ",
                "one t_message serves all segments, and must slow none. So its row goes from the "
                "mean time to half of the shortest, which is more than a halving",
            )
    if names := ", ".join(table["parameter"][table["too_rare"]]):
        yield Note(
            "too-rare",
            f"with a better {names}, the search stopped at cutoffs that deliver too rarely to "
            "simulate, so the key may be higher than any shown",
        )
    if "needed" in table and (names := ", ".join(table["parameter"][table["needed_too_rare"]])):
        yield Note(
            "too-rare",
            f"for {names} the target may be easier to reach than shown, at cutoffs that deliver "
            "too rarely to simulate",
        )
    if target and baseline.for_key.found.key_rate >= target:
        yield Note("target-reached", "the hardware already reaches the target")
    elif target and table["needed"][~table["of_the_fibre"]].isna().all():
        yield Note(
            "needs-several",
            "no parameter that a lab can change was found to reach the target alone. qmux require, "
            "or experiments.require, finds what must improve together",
        )


def on_close_leaders(baseline: Baseline, table: pd.DataFrame, what: str) -> Iterator[Note]:
    """Both gains hold the baseline's error, which cannot change their order."""
    top, shared = table.head(2), level(baseline.ranked.trial, baseline.figure).sem
    variance = (top["gain_sem"] ** 2).sum() - 2 * shared**2
    if len(top) == 2 and (top["gain"].iloc[0] - top["gain"].iloc[1]) ** 2 < LUCK**2 * variance:
        yield Note(
            "undecided", f"the simulations are too short to tell which {what} gains the most"
        )


def on_the_model(baseline: Baseline, table: pd.DataFrame) -> Iterator[str]:
    """The baseline's notes. The table has tried a longer t2, so its row replaces the estimate."""
    line, found = baseline.ranked.design, baseline.ranked.found
    tried = longer_t2.note(baseline.figure.replace("_", " "))
    yield from (n for n in notes_on(line, vars(found.performance)) if codes([n]) != codes([tried]))
    row = table[table["parameter"] == "t2"]
    visible = longer_t2.VISIBLE * level(found, baseline.figure).value
    falls = (row["gain"] < -(visible + LUCK * row["gain_sem"])).any()
    if falls and longer_t2.relaxes_in_swaps(line):
        yield tried


def _why_no_key(baseline: Baseline) -> str:
    start = baseline.for_key
    line = start.design
    if start.is_blocked:
        if "c_local" in start.free and _waiting_is_harmless(line):
            hope = with_best_swaps(line, KEY_RATE)
            if at_best(hope).key_rate > 0 and hope.c_local < line.c_local:
                return (
                    f"c_local = {hope.c_local:g} gives key, but it delivers too rarely to simulate"
                )
        return (
            "it is not known whether this hardware gives key, because the cutoffs that might give "
            "some deliver too rarely to simulate"
        )
    if start.bound and start.found.error("key_rate") > 0:
        return "the simulation shows no clear key"
    held = {n: k.setting for n, k in knobs(line).items() if n not in (*baseline.free, "m_right")}
    at = " and ".join(f"{name} = {value:g}" for name, value in held.items())
    return "there is no key" + f" at the held {at}" * bool(held)


def _waiting_is_harmless(line: Repeater) -> bool:
    """Whether the real links are as good as those of the bound, however long they wait."""
    if not (has_bound(line) and shortcuts.WAITING_IS_HARMLESS.covers(line)):
        return False
    return line.coherence_time == math.inf and not (line.distill or line.noise.damping)
