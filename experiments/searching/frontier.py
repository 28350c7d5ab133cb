"""The best rate at each fidelity: a race for the best links at each of a ladder of rates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from experiments.searching.candidates import Candidate, Family
from experiments.searching.goals import FidelityAtRate, Goal, RateAtFidelity
from experiments.searching.leaders import layout
from experiments.searching.methods.constants import CLOSE, ROUGH
from experiments.searching.methods.race import race
from experiments.searching.methods.trials import Entrant, Trials
from experiments.searching.request import Request

SECONDS = 3
# The ladder spans this factor in rate. Its rungs are then 30% apart, and every so many of them is
# raced by all the families. Those in between are left to the winners above and below.
_SPAN, _RUNGS, _OPEN_EVERY = 1000, 21, 4
# Links below this fidelity are not entangled, so the ladder starts at the highest rate that has it.
_ENTANGLED = 0.5
# The lines of so many leading designs are tried, if they differ.
_LINES = 3


def traced(
    trials: Trials[Candidate], request: Request, rows: Sequence[Candidate]
) -> list[Candidate]:
    """Designs on the frontier of the lines in these `rows`, which are among them if they can be."""
    with trials.budget.stage(0.15, "tracing the frontier"):
        goal: Goal = RateAtFidelity(_ENTANGLED)
        fastest = race(replace(trials, judge=goal), _families(request, rows, goal), last=ROUGH)[:1]
    if not (fastest and fastest[0].trial):
        return list(rows)
    highest = fastest[0].found.performance.rate
    lowest = min(highest / _SPAN, rows[0].performance.rate / 2) or highest / _SPAN
    rates = np.geomspace(highest, lowest, _RUNGS).tolist()
    everyone, winners = _families(request, rows, FidelityAtRate(lowest)), {0: fastest[0]}
    order = sorted(range(1, _RUNGS), key=lambda rung: rung % _OPEN_EVERY > 0)
    for done, rung in enumerate(order):
        above = winners[max(each for each in winners if each < rung)]
        below = [winners[each] for each in sorted(winners) if each > rung][:1]
        is_open = not rung % _OPEN_EVERY
        share = (_OPEN_EVERY if is_open else 1) / (len(order) - done)
        with trials.budget.stage(min(share, 1), "tracing the frontier"):
            entrants = [*map(_anew, [above, *below]), *everyone * is_open]
            judged = replace(trials, judge=FidelityAtRate(rates[rung]))
            field = race(judged, entrants, last=CLOSE)
        if field and field[0].trial:
            winners[rung] = field[0]
    found = {each.design: trials.afresh(each, CLOSE).found for each in winners.values()}
    return [*rows, *found.values()]


def unbeaten(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those that no other beats in both rate and fidelity, from the best links to the most."""
    found: list[Candidate] = []
    for each in sorted(candidates, key=lambda c: (-c.performance.fidelity, -c.performance.rate)):
        if not found or each.performance.rate > found[-1].performance.rate:
            found.append(each)
    return found


def _families(request: Request, rows: Sequence[Candidate], goal: Goal) -> list[Family]:
    """The rows themselves come first, as their chips have been shared out with care."""
    request = replace(request, goal=goal)
    found = [request.family_of(each.repeater, Entrant(each.repeater)) for each in rows[:1]]
    lines = {layout(each.repeater): each.repeater for each in rows if each.repeater.repeaters}
    for line in list(lines.values())[:_LINES]:
        for builder in request.builders:
            found += request.ways_to_run(builder, request.builder_of(line).ground.placing_of(line))
    return found


def _anew(family: Family) -> Family:
    """Where it has got to, but with nothing known about another goal."""
    return Entrant(family.design, family.free)
