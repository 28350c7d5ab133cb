"""`race`: which of several entrants is best, by successive halving.

All that could win are tuned with short trials. Ever fewer of them then get ever longer ones, until
the order is clear or the budget is spent.
"""

import math
from collections.abc import Iterable

from experiments.searching.methods import constants as c
from experiments.searching.methods.trials import Effort, Entrant, Score, T, Trials
from experiments.searching.methods.tune import needs_a_climb, trials_of_a_climb, tune


def race(
    trials: Trials[T],
    entrants: Iterable[Entrant[T]],
    *,
    last: int,
    to_beat: float = 0.0,
    ranks: int = 1,
    error: float = c.TELLING_APART,
) -> list[Entrant[T]]:
    """The best first, without those that their bound rules out. The unmeasurable come last.

    New entrants are tried in their order, so the likely winners should be early. No trial is above
    the rung `last`. The first `ranks` are told apart, as far as they may reach `to_beat`, and down
    to this relative `error`.
    """
    field = _first_round(trials, list(entrants), to_beat)
    while runner := _next_runner(trials, field, last, to_beat, ranks, error):
        others = [each for each in field if each is not runner]
        needed = max([to_beat, *map(trials.surely, others[ranks - 1 : ranks])])
        rung = min(runner.rung + _stride(runner), last)
        field = best_first(trials, [tune(trials, runner, rung, needed), *others])
    return field


def best_first(trials: Trials[T], entrants: Iterable[Entrant[T]]) -> list[Entrant[T]]:
    """With their error bars counted against them, so that luck does not win."""
    return sorted(entrants, key=lambda each: trials.judge.score(each.trial, c.LUCK), reverse=True)


def may_reach(trials: Trials[T], entrant: Entrant[T], figure: float) -> bool:
    """Whether its family may achieve this much, as far as its trials and their errors tell."""
    hope = trials.judge.score(entrant.trial, -c.LUCK)
    if hope.meets_goal and entrant.noise < math.inf:
        # The noise at an edge counts several errors already.
        room = entrant.noise * (1 if trials.judge.has_edge else c.LUCK)
        level = trials.judge.score(entrant.trial, 0).achieved
        hope = max(hope, Score(True, level * math.exp(min(room, c.MOST_ROOM))))
    margin = c.STILL_TO_GAIN.get(entrant.rung, 0) if entrant.free or not entrant.rung else 0
    margin /= 1 + (entrant.is_peak and entrant.rung == c.GLANCE)
    return hope >= Score(True, (1 - margin) * figure)


def _stride(entrant: Entrant[T]) -> int:
    """One rung will do for a climb that was only a little too noisy."""
    is_nearly_done = entrant.rung > c.GLANCE and c.LOW_NOISE < entrant.noise < 2**0.5 * c.LOW_NOISE
    return 1 if is_nearly_done else c.STRIDE


def _first_round(trials: Trials[T], entrants: list[Entrant[T]], to_beat: float) -> list[Entrant[T]]:
    field = best_first(trials, (each for each in entrants if each.rung >= c.GLANCE))
    if len(field) == len(entrants):
        return field
    with trials.budget.stage(c.FIRST_ROUND):
        for entrant in (each for each in entrants if each.rung < c.GLANCE):
            needed = max([to_beat, *map(trials.surely, field[:1])])
            if entrant.bound <= needed and not entrant.is_shown:
                continue
            good = [each.design for each in field if trials.surely(each)]
            like = trials.bench.like(entrant.design, entrant.free, good)
            field = best_first(trials, [*field, tune(trials, entrant, c.GLANCE, needed, like)])
    return field


def _next_runner(
    trials: Trials[T],
    field: list[Entrant[T]],
    last: int,
    to_beat: float,
    ranks: int,
    error: float,
) -> Entrant[T] | None:
    """Of those that should go on, the one that has had the shortest trials."""
    field = [each for each in field if each.trial]
    needed = max([to_beat, *map(trials.surely, field[:ranks][-1:])])
    contenders = [each for each in field if each.bound and may_reach(trials, each, needed)]
    doubted = [each for each in field[: c.BENEFIT_OF_THE_DOUBT] if each.bound > needed]
    runners = [e for e in doubted if e.rung == c.GLANCE and not (e.is_peak and trials.surely(e))]
    for place, entrant in enumerate(contenders):
        width = max(c.WIDEST >> (entrant.rung // c.STRIDE), c.NARROWEST + ranks - 1)
        is_close_call = trials.error(entrant) > error and _has_a_rival(trials, entrant, contenders)
        is_open = needs_a_climb(entrant) or is_close_call
        if place < width and is_open:
            runners.append(entrant)
    runners = [each for each in runners if each.rung < last and _is_affordable(trials, each)]
    may_win = field and (not to_beat or field[0] in contenders)
    if may_win and field[0].rung == c.GLANCE < last:  # A glance must not decide a race.
        runners.append(field[0])
    return min(runners, key=lambda each: each.rung, default=None)


def _has_a_rival(trials: Trials[T], entrant: Entrant[T], contenders: list[Entrant[T]]) -> bool:
    """Whether a longer trial of it could change their order, or show that it misses the goal."""
    own = trials.surely(entrant)
    return not own or any(
        may_reach(trials, other, own) and may_reach(trials, entrant, trials.surely(other))
        for other in contenders
        if other is not entrant
    )


def _is_affordable(trials: Trials[T], entrant: Entrant[T]) -> bool:
    price = trials.bench.price(entrant.design, Effort(entrant.rung + c.STRIDE))
    is_only_levelled = trials.judge.has_edge and entrant.is_peak and entrant.rung >= c.FINE
    count = c.CORRECTIONS if is_only_levelled else trials_of_a_climb(entrant)
    return count * price <= trials.budget.left
