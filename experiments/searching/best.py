"""The best values of some numbers of one line, which is what the value "best" asks for."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from experiments.running.executors import Executor
from experiments.running.point import Choice, Point, untunable
from experiments.searching.bench import trials_for
from experiments.searching.candidates import Candidate, Family
from experiments.searching.goals import KEY_RATE, Goal
from experiments.searching.methods.constants import (
    CLEAR_PEAK,
    CLEARLY,
    FINE,
    LONG,
    NOT_WORTH_A_MOVE,
    ROUGH,
    ROUNDING,
)
from experiments.searching.methods.race import race
from experiments.searching.methods.trials import Trials
from experiments.searching.space.families import families, only_tuning
from experiments.searching.space.knobs import CUTOFFS, turned
from qmux import Repeater
from qmux._inputs.declaration import flat_values
from qmux._inputs.flat import changed
from qmux._runtime.notes import Note
from qmux._runtime.progress import Progress, silent
from qmux.caveats.jams import crossing_links

SEED = 2**127
"""Of every such search. It is far from any seed that a user would give, so the figures that are
reported never come from the runs that chose the design. And all seeds of a study get one design."""
# It is used up only near the threshold of key. Most searches take a second or two.
_SECONDS = 12


def by_simulation(point: Point, execute: Executor, progress: Progress = silent) -> Choice:
    """Raises `Untunable` if no values deliver often enough to be simulated."""
    trials = trials_for(KEY_RATE, SEED, _SECONDS, execute, progress)
    with trials.budget.stage(1, "choosing the best values"):
        best = at_its_best(trials, point.repeater, point.tuned, KEY_RATE)
    if best.trial is None:
        raise untunable(point.tuned, "this line delivers too rarely to simulate at any value")
    values = {name: flat_values(best.design)[name] for name in point.tuned}
    is_sure = best.found.key_rate and trials.bench.is_exact(best.design, point.tuned)
    return Choice(changed(point.repeater, **values), () if is_sure else (_note(point.tuned, best),))


def at_its_best(
    trials: Trials[Candidate], line: Repeater, names: Collection[str], goal: Goal
) -> Family:
    """From the first guesses of `design`. The line's own values for these names are ignored."""
    first, *others = families(line, only_tuning(names), goal)
    with trials.budget.stage(0.8):
        field = race(trials, [replace(first, is_shown=True), *others], last=LONG)
    # Without key, it may lie just where any of the families could not go.
    is_blocked = any(each.is_blocked for each in field[: 1 if trials.surely(field[0]) else None])
    return replace(simplest(trials, field[0], names), is_blocked=is_blocked)


def simplest(
    trials: Trials[Candidate], best: Family, names: Collection[str], also: Iterable[Repeater] = ()
) -> Family:
    """Without what gains nothing, as a climb over level ground would keep it.

    `also` are simpler lines that have its cutoffs. Then each cutoff in `names` is taken away.
    """
    for line in also:
        best = _if_as_good(trials, best, line)
    for name in (name for name in CUTOFFS if name in names):
        best = _if_as_good(trials, best, turned(best.design, {name: math.inf}))
    return best


def _if_as_good(trials: Trials[Candidate], best: Family, simpler: Repeater | None) -> Family:
    """The simpler line should win a tie, so it may be behind by as much as luck could explain."""
    if simpler is None or simpler == best.design or not trials.surely(best):
        return best
    if crossing_links(simpler) and not crossing_links(best.design):  # No short trial shows a jam.
        return best
    hope = trials.judge.score(trials(simpler, ROUGH), -CLEARLY).achieved
    if hope < (1 - CLEAR_PEAK) * trials.surely(best):
        return best
    rung = max(best.rung, FINE)  # A wide error bar would let go what is worth a few percent.
    own, other = (
        replace(best, design=line, trial=trials(line, rung), rung=rung)
        for line in (best.design, simpler)
    )
    allowance = ROUNDING + trials.error(own) + NOT_WORTH_A_MOVE * bool(trials.error(own))
    return other if trials.surely(other) >= (1 - allowance) * trials.surely(own) > 0 else best


def _note(names: Sequence[str], best: Family) -> Note:
    what = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    if not best.bound:
        return Note(
            "nothing-gives-key",
            f"no value of {what} gives key, so the figures are for a typical one",
        )
    if not best.found.key_rate:
        hidden = ". Values that deliver too rarely to simulate may give some" * best.is_blocked
        return Note(
            "nothing-gives-key",
            f"a search by simulation found no value of {what} that gives key, so the figures are "
            f"for the closest that it came{hidden}",
        )
    chosen = f"the best {what} {'were' if names[1:] else 'was'} chosen by simulation"
    if KEY_RATE.result(best).tuned:
        return Note("chosen-by-simulation", f"{chosen}, on a seed of its own")
    reason = "its simulations were too short to show the peak"
    if best.is_blocked:
        reason = "values close by deliver too rarely to simulate"
    return Note(
        "not-tuned",
        f"{chosen}, but the search did not get to the end, as {reason}. Others may give more key",
    )
