"""The best designs with given chips: a race of families, and then of the leaders' neighbours."""

import math
from collections.abc import Iterable
from dataclasses import replace

from experiments.searching.candidates import Candidate, Family, among_its_like
from experiments.searching.methods.constants import (
    CLOSE,
    FINE,
    LONG,
    LUCK,
    PRECISE,
    ROUGH,
    TELLING_APART,
)
from experiments.searching.methods.race import best_first, may_reach, race
from experiments.searching.methods.trials import Effort, Entrant, Trials
from experiments.searching.methods.tune import trials_of_a_climb, tune
from experiments.searching.request import Request
from experiments.searching.space.families import matchings
from experiments.searching.space.nestings import may_nest, neighbours
from markov.interface import Scheme
from qmux import Repeater
from qmux.nodes import positions_of

# So many rows, and the paper's two below them, still fit on one screen.
MOST_RANKED = 8
# With other huts, shares or routers, a family that has this share of the best can still come first.
_WITHIN_REACH = 0.6
# With only a few chips shifted, it needs this share.
_WITHIN_A_SHIFT = 0.9
# For each round of moves: how many leaders get it, and the share of their chips that a move shifts.
# A round with no such share moves huts, stations and whole splits.
_ROUNDS = ((3, 0), (2, 0), (1, 0), (2, 0.25), (1, 0.12), (1, 0.12), (1, 0.06))
# So many families are tried at another size, and so many exact neighbours are tuned.
_FEW = 4
# The rough model's nesting is seldom more than a step or two from the best one.
_STEPS_OF_NESTING = 3


def leaders(trials: Trials[Candidate], request: Request, to_beat: float = 0.0) -> list[Family]:
    """The best first. Designs that cannot come near `to_beat` get little effort."""
    size = f"{request.chips} chips" if request.chips else f"m = {request.hardware.m}"
    size = "the families" if request.hardware.in_nodes("m") else size
    with trials.budget.stage(0.35 if request.lists_each_count else 0.6, f"searching {size}"):
        field = race(trials, request.scouts, last=CLOSE, to_beat=to_beat)
    if field and field[0].trial and (not to_beat or may_reach(trials, field[0], to_beat)):
        with trials.budget.stage(0.75, "improving the leaders"):
            field = _improved(trials, request, field) if field[0].bound else field
        with trials.budget.stage(1, "comparing"):
            field = _run_in_every_way(trials, request, _nested_otherwise(trials, request, field))
    return _with_the_direct_link(trials, request, field)


def resized(
    trials: Trials[Candidate], request: Request, known: list[Family], to_beat: float
) -> list[Family]:
    """A quick search that follows only the leaders which are `known` from another size."""
    entrants = []
    for leader in _ahead(trials, [each for each in known if each.design.repeaters], _FEW):
        if lines := list(dict.fromkeys(request.builder_of(leader.design).resized(leader.design))):
            judge = request.goal.at_the_cutoffs_of(leader.found)
            family = request.family_of(lines[0], leader)
            if lines[1:] and family.bound > to_beat:
                best = max(lines, key=lambda line: judge.score(trials(line, ROUGH)))
                family = request.family_of(best, leader)
            entrants.append(family)
    return _with_the_direct_link(
        trials, request, race(trials, entrants, last=FINE, to_beat=to_beat)
    )


def identity(family: Family) -> object:
    """What designs have in common that differ only in their numbers, stations and chips."""
    line = family.design
    storage = None if "c_memory" in family.free else line.c_memory
    protocol = line.policy, line.matching, line.distill and (line.distill, line.distillation)
    return layout(line), line.optics and line.optics.heralding, protocol, storage, line.nesting


def layout(line: Repeater) -> object:
    return line.repeaters, positions_of(line)


def best_of_each_count(field: list[Family]) -> list[Family]:
    best = {each.design.repeaters: each for each in reversed(field) if each.trial}
    return [best[count] for count in sorted(best)]


def _ahead(
    trials: Trials[Candidate], field: list[Family], most: int, share: float = _WITHIN_REACH
) -> list[Family]:
    field = [each for each in field if each.trial]
    needed = share * max(map(trials.surely, field), default=0)
    return [each for each in field if may_reach(trials, each, needed)][:most] or field[:1]


def _improved(trials: Trials[Candidate], request: Request, field: list[Family]) -> list[Family]:
    """First each number of repeaters tries the other huts that the rough model proposes."""
    with trials.budget.stage(0.2):
        rows = [each for each in best_of_each_count(field) if trials.surely(each)]
        for done, row in enumerate(best_first(trials, rows)):
            builder = request.builder_of(row.design)
            placings = builder.ground.proposals(row.design.repeaters)[1:]
            with trials.budget.stage(1 / (len(rows) - done)):
                field = _moved(trials, request, field, row, builder.lines(placings, row.design))
    turns = [(place, step) for most, step in _ROUNDS for place in range(most)]
    for done, (place, step) in enumerate(turns):
        share = _WITHIN_A_SHIFT if step else _WITHIN_REACH
        for leader in _ahead(trials, field, place + 1, share)[place:]:
            line, builder = leader.design, request.builder_of(leader.design)
            lines = builder.with_other_shares(line, step) if step else builder.with_other_huts(line)
            with trials.budget.stage(min(1, 1.5 / (len(turns) - done))):
                field = _moved(trials, request, field, leader, lines, is_small=step > 0)
    return field


def _nested_otherwise(
    trials: Trials[Candidate], request: Request, field: list[Family]
) -> list[Family]:
    """The best nested line tries its neighbours, for as long as one of them does better."""
    tried = {
        Scheme.of(each.design) for each in field if layout(each.design) == _layout_of(field[0])
    }
    leader = None
    for _ in range(_STEPS_OF_NESTING * may_nest(field[0].design, request.hold)):
        nested = [each for each in _ahead(trials, field, len(field)) if each.design.nesting]
        if not nested or nested[0].design.nesting == (leader and leader.design.nesting):
            break
        leader = nested[0]
        lines = list(neighbours(leader.design, request.hold, request.goal, tried))
        tried |= set(map(Scheme.of, lines))
        with trials.budget.stage(0.25):
            field = _moved(trials, request, field, leader, lines)
    return field


def _moved(
    trials: Trials[Candidate],
    request: Request,
    field: list[Family],
    leader: Family,
    lines: Iterable[Repeater],
    *,
    is_small: bool = False,
) -> list[Family]:
    """The field after these lines have raced a leader at its cutoffs, and the best is tuned.

    A small move hardly changes the best cutoffs, so its tuning waits for the end of the search.
    """
    rivals = [each for each in dict.fromkeys(lines) if each.repeaters and each != leader.design]
    price = trials.bench.price(leader.design, Effort(ROUGH))
    if not (rivals := rivals[: int(trials.budget.left / 2 / price) if price else None]):
        return field
    typical = replace(leader, trial=among_its_like(leader.found))
    most = FINE if request.goal.has_edge else trials.rung_with(TELLING_APART, typical, FINE + 1)
    # One that lags behind has no use for a gain that is too small for a rough trial to show.
    lags = not may_reach(trials, leader, trials.surely(field[0]))
    share = 0.25 / trials_of_a_climb(leader)
    rung = ROUGH if lags else trials.rung_for(leader.design, share, ROUGH + 1, most)
    held = Entrant(leader.design, trial=trials(leader.design, rung), rung=rung)
    untuned = replace(trials, judge=request.goal.at_the_cutoffs_of(leader.found))
    entrants = [tune(untuned, Entrant(each), ROUGH, math.inf) for each in rivals]
    raced = race(untuned, [held, *entrants], last=rung)
    # Exact tuning is quick, so there it is not only the winner that gets it.
    winners = [each for each in raced[: 1 if price else _FEW] if each.trial and each is not held]
    if price and trials.surely(held):  # What gains next to nothing is not worth tuning.
        least = (1 + PRECISE) * untuned.judge.score(held.trial, 0).value
        winners = [e for e in winners if untuned.judge.score(e.trial, LUCK * lags).value > least]
    if not winners:
        return field
    new = [request.family_of(each.design, leader) for each in winners]
    if is_small and price and not request.goal.has_edge:
        new = [replace(each, trial=trials(each.design, rung), rung=ROUGH) for each in new]
    else:
        new = [tune(trials, each, rung) for each in new]
    if leader.rung < rung and held.trial:  # Its wider error bars alone could make it lose.
        field = [replace(each, trial=held.trial) if each is leader else each for each in field]
    return _distinct(best_first(trials, [*field, *new]))


def _run_in_every_way(
    trials: Trials[Candidate], request: Request, field: list[Family]
) -> list[Family]:
    """On a route, the other lines then drop behind the leading one, whatever their figures."""
    rows, others = field, []
    if request.lists_each_count:
        with trials.budget.stage(0.6):
            field = race(trials, field, last=LONG) if len({*map(_layout_of, field)}) > 1 else field
            rows = [each for each in field if _layout_of(each) == _layout_of(field[0])]
            others = [each for each in field if _layout_of(each) != _layout_of(field[0])]
            rows = race(
                trials, _distinct([*rows, *_ways_not_tried(trials, request, field)]), last=CLOSE
            )
    # The matching changes little, so it cannot bring a row to the front that lags behind.
    needed = max(map(trials.surely, rows), default=0)
    near = [e for e in rows if not (needed and e.trial) or may_reach(trials, e, needed)]
    return [*race(trials, [*rows, *twins(request, near, rows)], last=CLOSE), *others]


def twins(request: Request, rows: list[Family], known: list[Family]) -> list[Family]:
    """The first of these rows with another matching, unless that is `known` already."""
    found = (
        Family(replace(each.design, matching=name), each.free, each.bound, is_shown=True)
        for each in rows[:MOST_RANKED]
        if each.trial or each.design.matching == "lifo"
        for name in matchings(each.design, request.hold)
    )
    identities = {*map(identity, known)}
    return [each for each in found if identity(each) not in identities]


def _ways_not_tried(
    trials: Trials[Candidate], request: Request, field: list[Family]
) -> list[Family]:
    """On the leader's huts. Levels of distillation that lag far behind are slow, and left out."""
    line, builder = field[0].design, request.builder_of(field[0].design)
    levels = max(each.design.distill for each in _ahead(trials, field, len(field)))
    ways = request.ways_to_run(builder, builder.ground.placing_of(line))
    return [each for each in ways if each.design.distill <= levels]


def _with_the_direct_link(
    trials: Trials[Candidate], request: Request, field: list[Family]
) -> list[Family]:
    """It comes last, as it takes the end nodes of the best line with repeaters."""
    if 0 not in request.ground.counts:
        return field
    rival = field[0].design if field else request.hardware
    links = race(trials, request.direct_links(rival), last=CLOSE)
    ahead = [each for each in links if best_first(trials, [*field[:1], each])[0] is each]
    behind = best_first(trials, [*field[1:], *links[len(ahead) :]])
    return [*ahead, *field[:1], *behind]


def _layout_of(family: Family) -> object:
    return layout(family.design)


def _distinct(field: list[Family]) -> list[Family]:
    """The first of those that share an identity."""
    distinct: dict[object, Family] = {}
    for each in field:
        distinct.setdefault(identity(each), each)
    return list(distinct.values())
