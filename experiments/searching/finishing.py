"""From the leaders of a search to the rows of its result, and to what they are compared with."""

from collections.abc import Iterator
from dataclasses import replace

from experiments.searching import shortcuts
from experiments.searching.bench import confirmed
from experiments.searching.best import simplest
from experiments.searching.candidates import Candidate, Family, chips_in_all
from experiments.searching.leaders import MOST_RANKED, best_of_each_count, layout, resized, twins
from experiments.searching.methods import constants as c
from experiments.searching.methods.race import best_first, race
from experiments.searching.methods.trials import Trials
from experiments.searching.methods.tune import tune
from experiments.searching.request import Request
from experiments.searching.space.families import other_depths, paper_family
from experiments.searching.space.knobs import turned
from qmux import Repeater
from qmux._inputs.declaration import flat_values
from qmux.performance import NOTABLE
from qmux.policy import BUILT_IN

# A row is left untuned once its links are too few to give even this share of the leader's figure.
_WORTH_TUNING = 0.05


def ranking(trials: Trials[Candidate], request: Request, field: list[Family]) -> list[Family]:
    """The best of each family. The winner has no needless choices, and figures of its own."""
    if request.lists_each_count:
        field = [each for each in field if layout(each.design) == layout(field[0].design)]
    with trials.budget.stage(0.35, "tuning the other rows"):
        field = _with_twins(trials, request, field)
        rows = _tuned(trials, request, _rows(field), field[0])
    with trials.budget.stage(0.45, "refining"):
        rows = race(trials, rows, last=c.TOP - 1 if request.goal.has_edge else c.LONG)
    with trials.budget.stage(0.6, "confirming"):
        rows = _rows(_with_a_confirmed_winner(trials, request, rows))
    return [_for_all_cutoffs(request, each, field) for each in rows]


def paper_policies(trials: Trials[Candidate], request: Request, rows: list[Family]) -> list[Family]:
    """On the best line with repeaters. Each has its own best `c_local` and `alpha`, unless held."""
    found = []
    for leader in [each for each in rows if each.design.repeaters][:1]:
        line = next(request.builder_of(leader.design).evened(leader.design), leader.design)
        for policy in BUILT_IN:
            family = paper_family(line, policy, request.hold, request.goal)
            guess = {name: flat_values(family.design)[name] for name in family.free}
            same = (
                each for each in rows if each.is_peak and _is(turned(each.design, guess), family)
            )
            found.append(next(same, family))
    new = [_started_like(trials, each, rows) for each in found if not each.trial]
    tuned = iter(_tuned(trials, request, new, rows[0]))
    return [each for each in (each if each.trial else next(tuned) for each in found) if each.trial]


def direct_link(trials: Trials[Candidate], request: Request, line: Repeater) -> Family | None:
    """The baseline of a line with repeaters. With shared chips it gets as many in all."""
    m = chips_in_all(line) // 2 if request.chips else None
    return next(iter(race(trials, request.direct_links(line, m), last=c.CLOSE)), None)


def other_counts(
    trials: Trials[Candidate], request: Request, field: list[Family], winner: Family
) -> list[Family]:
    """The best line for each other number of repeaters, on a seed that has not chosen it."""
    rows = [e for e in best_of_each_count(field) if e.design.repeaters != winner.design.repeaters]
    with trials.budget.stage(0.6):
        rows = _tuned(trials, request, best_first(trials, rows), winner, last=c.CLOSE)
    return [trials.afresh(each, c.CLOSE if trials.surely(each) else c.ROUGH) for each in rows]


def fewer_chips(
    trials: Trials[Candidate], request: Request, rows: list[Family]
) -> Iterator[Family]:
    """Down the powers of two, for as long as the switches or the waits saved outweigh the chips."""
    best, m = rows[0], request.hardware.m
    ahead = [best, *(each for each in rows[1:2] if each.design.matching == best.design.matching)]
    while _fewer_chips_may_pay(request, best.design) and (m := (1 << (m - 1).bit_length()) // 2):
        to_beat, smaller = trials.judge.score(best.trial, -c.LUCK).achieved, request.at_size(m)
        with trials.budget.stage(0.5):
            found = resized(trials, smaller, ahead, to_beat) if smaller else []
        if not found or trials.surely(found[0]) <= to_beat:
            return
        yield (best := trials.afresh(found[0], trials.rung_for(best.design, 0.5, c.FINE, c.LONG)))


def _with_twins(trials: Trials[Candidate], request: Request, field: list[Family]) -> list[Family]:
    """A glance at the other matching of each row. One that shows nothing is not worth a row."""

    def worth_a_row(each: Family) -> bool:
        return each.rung > c.GLANCE or bool(trials.surely(each)) or not trials.surely(field[0])

    new = twins(request, [*filter(worth_a_row, field)], field)
    new = [replace(each, trial=trials(each.design, c.GLANCE), rung=c.GLANCE) for each in new]
    return [field[0], *filter(worth_a_row, best_first(trials, [*field[1:], *new]))]


def _started_like(trials: Trials[Candidate], family: Family, rows: list[Family]) -> Family:
    like = trials.bench.like(family.design, family.free, [each.design for each in rows])
    return tune(trials, family, c.GLANCE, _WORTH_TUNING * trials.surely(rows[0]), like)


def _rows(field: list[Family]) -> list[Family]:
    """The first of each name."""
    rows: dict[object, Family] = {}
    for each in (each for each in field if each.trial):
        optics = each.design.optics
        rows.setdefault((each.found.family, optics and optics.heralding), each)
    return list(rows.values())[:MOST_RANKED]


def _for_all_cutoffs(request: Request, row: Family, field: list[Family]) -> Family:
    """A storage cutoff of 0 is solved apart, so it is the best only if the others were tuned."""
    if row.design.c_memory or "c_memory" in (*row.free, *request.hold):
        return row
    others = (each for each in field if each.trial and "c_memory" in each.free)
    same = [each for each in others if each.found.family == row.found.family]
    is_peak, is_blocked = any(e.is_peak for e in same), any(e.is_blocked for e in same)
    return replace(row, is_peak=is_peak, is_blocked=is_blocked)


def _tuned(
    trials: Trials[Candidate],
    request: Request,
    rows: list[Family],
    leader: Family,
    last: int = c.FINE - 1,
) -> list[Family]:
    """Each as well as its share of the budget allows, in a race with its own other splits."""
    found, least = [], _WORTH_TUNING * trials.surely(leader)
    for done, row in enumerate(rows):
        with trials.budget.stage(1 / (len(rows) - done)):
            rivals = [request.family_of(each, row) for each in other_depths(row)]
            found += race(trials, [row, *rivals], last=last, to_beat=least)[:1]
    return found


def _with_a_confirmed_winner(
    trials: Trials[Candidate], request: Request, rows: list[Family]
) -> list[Family]:
    """A leader that met the goal only by luck makes way for the next."""
    leader, *others = rows
    evened = request.builder_of(leader.design).evened(leader.design)
    winner = simplest(trials, leader, leader.free, evened)
    # With four times the links, chance will hardly ever put a winner back beyond its edge.
    least = min(winner.rung + c.STRIDE, c.TOP) if request.goal.has_edge else c.CLOSE
    winner = confirmed(trials, winner, c.PRECISE, least, c.TOP)
    if trials.judge.score(winner.trial, 0).meets_goal or not any(map(trials.surely, others[:1])):
        return [winner, *others]
    winner_now, *others = _with_a_confirmed_winner(trials, request, others)
    return [winner_now, *best_first(trials, [*others, winner])]


def _is(line: Repeater | None, family: Family) -> bool:
    return line is not None and line.fingerprint == family.design.fingerprint


def _fewer_chips_may_pay(request: Request, line: Repeater) -> bool:
    if request.chips or request.hardware.in_nodes("m", "m_right") or not line.repeaters:
        return False
    if line.eta_switch < 1 or not shortcuts.ONLY_SWITCHES_FAVOUR_FEWER_CHIPS.covers(line):
        return True
    pairs_in_a_step = line.m * max(segment.chance for segment in line.segments)
    waiting = pairs_in_a_step * line.t_local / line.chances.local
    is_long = waiting > NOTABLE * min(line.coherence_time, line.t_coh_end)
    return is_long or request.goal.link_fidelity is not None
