"""Local moves on the leading lines, each checked by simulation: first the huts, then the chips."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from experiments.searching import evaluating
from experiments.searching.candidates import Candidate
from experiments.searching.judging import Entrant, Shortlist
from experiments.searching.knobs import free_in
from experiments.searching.siting import sharing
from experiments.searching.siting.building import Builder
from experiments.searching.siting.kinds import Kind, LayoutDesigner
from experiments.searching.siting.racing import Race, Rated
from qmux import Repeater
from qmux.nodes import positions_of

# The leaders of each round. A margin is what a line can still gain in that round and those after.
_MOVING_HUTS = (Shortlist(0.3, most=3), Shortlist(0.1, most=2), Shortlist(0.03, most=1))
# The same for the chips, each round with the share of its chips that a segment gains or loses.
_MOVING_CHIPS = (
    (Shortlist(0.25, most=3), 0.25),
    (Shortlist(0.06, most=2), 0.12),
    (Shortlist(0.02, most=1), 0.12),
    (Shortlist(0.0, most=1), 0.06),
)
# A round tries so many moves, divided by the number of segments. On a longer line each simulation
# costs more, and a move in one place changes less.
_MOVES = 200
# The rounds share so many remote links for each segment, and a short line counts as six. Near the
# threshold of key most links are discarded, and these are then enough only for the first moves.
_LINKS_FOR_A_SEGMENT, _LEAST_SEGMENTS = 4e6, 6
_TUNED_IF_EXACT = 4
_Move = TypeVar("_Move")


@dataclass
class Improver:
    designer: LayoutDesigner
    builder: Builder
    entrants: list[Entrant]
    """Best first, with one for each choice of huts and kind of design."""

    def __post_init__(self) -> None:
        self._enter([])

    def improve(self) -> None:
        rounds: list[tuple[Shortlist, Callable[[Entrant], None]]]
        rounds = [(shortlist, self._move_huts) for shortlist in _MOVING_HUTS]
        if self.builder.chips:
            rounds += [(s, partial(self._move_chips, step=step)) for s, step in _MOVING_CHIPS]
        logbook = self.designer.logbook
        before = len(logbook.seen)
        for done, (shortlist, move) in enumerate(rounds):
            logbook.announce("improving the leaders", done, len(rounds))
            for rank, leader in enumerate(self.designer.judge.contenders(self.entrants, shortlist)):
                segments = max(leader.candidate.repeater.repeaters + 1, _LEAST_SEGMENTS)
                spent = (
                    sum(map(_generated, logbook.seen[before:])) / segments / _LINKS_FOR_A_SEGMENT
                )
                is_vital = rank == 0 and done in (0, len(_MOVING_HUTS))
                if not leader.is_ruled_out and (is_vital or spent < (done + 1) / len(rounds)):
                    move(leader)

    def _move_huts(self, leader: Entrant) -> None:
        leader = self._retuned(leader)
        line = leader.candidate.repeater
        rivals = self.builder.lines(self.builder.ground.nearby(line), line)
        race = Race(self.designer.refiner, leader.candidate)
        lines = [*self.builder.with_other_routers(line), *_affordable(rivals, line)]
        lines += self.builder.with_other_sides(line)
        if leader.candidate.method == "exact":  # Tuning is then quick, so the rivals get it too.
            rivals_ahead = race.heat(lines)[:_TUNED_IF_EXACT]
            self._enter([leader, *(self._retuned(self._entrant(each)) for each in rivals_ahead)])
        else:
            self._settle(leader, race.finalists(lines))

    def _move_chips(self, leader: Entrant, step: float) -> None:
        line = leader.candidate.repeater
        if not line.repeaters:
            return
        race = Race(self.designer.refiner, leader.candidate)
        level = race.heat([line], evaluating.CLOSE)
        lines, helpful = list(_affordable(self.builder.with_one_other_router(line), line)), []
        for factors in _affordable(sharing.shifts(line, step), line):
            for rated in race.heat(self.builder.shifted(line, factors)):
                lines.append(rated.candidate.repeater)
                if level and rated.merit > level[0].merit:
                    helpful.append(factors)
        # Each move gains too little to stand out from the noise, but together they may.
        for power in (1, 0.5) if len(helpful) > 1 else ():
            lines += self.builder.shifted(line, np.prod(helpful, axis=0) ** power)
        self._settle(leader, race.finalists(lines))

    def _entrant(self, rated: Rated) -> Entrant:
        return Entrant(rated.candidate, free_in(rated.candidate.repeater, self.designer.hold))

    def _retuned(self, entrant: Entrant) -> Entrant:
        return self.designer.refiner.tuned(entrant, evaluating.CLOSE)

    def _settle(self, leader: Entrant, finalists: list[Rated]) -> None:
        """The finalists take the leader's place, as their figures come from longer simulations."""
        new = list(map(self._entrant, finalists))
        if self.designer.judge.goal.has_edge:  # Another line is no longer just at the edge.
            new = [leader, *map(self._retuned, new[:1])]
        self._enter(new or [leader])

    def _enter(self, new: list[Entrant]) -> None:
        judge = self.designer.judge
        distinct: dict[object, Entrant] = {}
        for entrant in (*judge.best_first(new), *judge.best_first(self.entrants)):
            distinct.setdefault(identity(entrant.candidate.repeater), entrant)
        self.entrants = judge.best_first(distinct.values())


def identity(line: Repeater) -> object:
    """What lines have in common that differ only in their stations, chips and cutoffs."""
    return line.repeaters, positions_of(line), Kind.of(line)


def _generated(candidate: Candidate) -> float:
    return float(getattr(candidate.performance, "generated", 0))


def _affordable(moves: Iterable[_Move], line: Repeater) -> Iterable[_Move]:
    return islice(moves, _MOVES // (line.repeaters + 1))
