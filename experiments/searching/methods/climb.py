"""The peak of a noisy figure.

A climb measures the neighbours of a design and lays a surface through them. It moves all numbers at
once to the highest point of that, and starts again from there.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple

import numpy as np

from experiments.searching.methods import constants as c
from experiments.searching.methods.surfaces import (
    Move,
    Slice,
    best_move,
    changes_along,
    points_of_a_grid,
)
from experiments.searching.methods.trials import Height, T, Trials
from qmux.states import Floats


class Summit(NamedTuple, Generic[T]):
    """The other fields are those of an `Entrant`."""

    trial: T
    is_peak: bool
    is_blocked: bool
    noise: float


@dataclass(frozen=True)
class Climb(Generic[T]):
    trials: Trials[T]
    names: Sequence[str]
    """The numbers to tune."""
    rung: int
    step: float
    """The distance to the neighbours that are measured."""

    def to_the_peak(self, centre: T, to_beat: float = 0.0) -> Summit[T]:
        """It gives up where the way leads only to designs that are too slow for `to_beat`."""
        judge, visited = self.trials.judge, list[T]()
        while len(visited) < c.MOST_MOVES:
            visited.append(centre)
            slices, height = self._slices(centre), judge.height(centre)
            figures = judge.figures(centre)
            if _leads_to_slower(height, figures, slices) and judge.is_too_slow(centre, to_beat):
                break
            move, found, is_blocked = self._moved(centre, slices)
            found = found or centre
            if (higher := self._clearly_above(found, slices)) and higher not in visited:
                found = higher
            elif found in visited or self._is_the_last(centre, move, found):
                found = centre if self._is_a_bad_guess(centre, move, found) else found
                found, typical, figures = self._corrected(centre, slices, move, found)
                noise = self._noise(typical, self.rung, figures, slices)
                return Summit(found, not is_blocked, is_blocked, noise)
            centre = found
        return Summit(centre, False, False, self._noise(centre, self.rung, figures, slices))

    def best_start(self, centre: T, others: Mapping[str, T | None]) -> T:
        """Each of the others differs from the centre in the number of that name.

        At an edge a slower design can be the better start, if the other numbers spend its margin.
        """
        judge, slices = self.trials.judge, self._slices(centre)
        height = judge.height(centre)

        def promise(start: T, held: str) -> float:
            free = [each for each in slices if each.name != held]
            return float(height(best_move(height, judge.figures(start), free).predicted))

        for name, other in others.items():
            if other and promise(other, name) > promise(centre, name) + c.LOW_NOISE:
                return other
        return centre

    def to_the_edge(self, centre: T, rung: int) -> Summit[T] | None:
        """From near the peak to the best design that trials on a higher rung show to be enough.

        The surface's shape still comes from short trials, and only its level from long ones.
        """
        judge, slices, tried = self.trials.judge, self._slices(centre), list[T]()
        found, change = self.trials(centre.design, rung), 0 * judge.figures(centre)
        while found and found not in tried:
            tried.append(found)
            figures, height = judge.figures(found) - change, judge.height(found)
            move = best_move(height, figures, slices)
            noise = self._noise(found, rung, figures, slices)
            gain = height(move.predicted) - height(judge.figures(found))
            if (self._is_enough(found) and gain < c.LOW_NOISE / 2) or len(tried) > c.CORRECTIONS:
                break
            found = replace(self, rung=rung)._having(centre, move.values)
            change = move.predicted - figures
        if not (enough := [each for each in tried if self._is_enough(each)]):
            return None
        best = max(enough, key=lambda each: judge.score(each, 0))
        # The surface may promise more than any design gave that was enough.
        lag = float(height(move.predicted)) - math.log(judge.score(best, 0).value)
        return Summit(best, move.steps < c.REACHES[0] and lag < c.CLEAR_PEAK / 2, False, noise)

    def _is_enough(self, trial: T) -> bool:
        judge = self.trials.judge
        return not judge.has_edge or judge.score(trial, c.FROM_THE_EDGE).meets_goal

    def _noise(self, typical: T, rung: int, figures: Floats, slices: list[Slice]) -> float:
        judge = self.trials.judge
        height, own = judge.height(typical), judge.errors(typical)
        # A few runs can understate an error by far, but hardly those of all the trials. They count
        # as if they had been as long as this one. Any of them may be exact.
        shorter = 2 ** ((rung - self.rung) / 2)
        near = [judge.errors(each) / shorter for one in slices for each in one.neighbours]
        errors = np.mean([each for each in (own, *near) if each.any()] or [own], axis=0)
        low, high = (
            height(best_move(height, each, slices).predicted)
            for each in (figures, figures + judge.doubts(errors))
        )
        return float(high - low)

    def _moved(self, centre: T, slices: list[Slice]) -> tuple[Move, T | None, bool]:
        """The longest move that does not lead downhill, and the design that it finds, if any.

        The last value says whether designs that cannot be measured stood in the way.
        """
        judge, is_blocked = self.trials.judge, False
        height, figures = judge.height(centre), judge.figures(centre)
        for reach in c.REACHES:
            move = best_move(height, figures, slices, reach)
            found = self._having(centre, move.values)
            is_blocked |= move.is_blocked or found is None
            if found is not None:
                luck = c.LUCK * (judge.errors(found) + judge.errors(centre)) / math.sqrt(2)
                hope = height(judge.figures(found) + luck)
                if hope >= height(figures):
                    return move, found, is_blocked
        return move, None, is_blocked

    def _clearly_above(self, found: T, slices: list[Slice]) -> T | None:
        """A measured design that shows the surface to be wrong, such as by hiding one slope."""
        judge, near = self.trials.judge, (each for one in slices for each in one.neighbours)
        height = judge.height(found)
        best: T = max(near, key=lambda each: float(height(judge.figures(each))), default=found)
        return best if self._gains(found, judge.figures(best), errors=c.LUCK) else None

    def _is_the_last(self, centre: T, move: Move, found: T) -> bool:
        """On level ground the noise keeps promising a gain, so one must also have been measured."""
        measured = self.trials.judge.figures(found)
        if move.may_be_level and not self._gains(centre, measured, errors=1):
            return True
        is_near = move.is_between or not self._gains(centre, move.predicted, errors=0.5)
        return is_near and move.reach == c.REACHES[0]

    def _is_a_bad_guess(self, centre: T, move: Move, found: T) -> bool:
        """Beyond the measured designs, level ground can end in a slope that no curve foresaw."""
        judge = self.trials.judge
        before, after = map(judge.height(centre), map(judge.figures, (centre, found)))
        return not move.is_between and self._is_enough(found) and bool(after < before)

    def _gains(self, centre: T, figures: Floats, errors: float) -> bool:
        """Whether these figures beat the centre by so many errors, and by more than a trifle."""
        judge = self.trials.judge
        height = judge.height(centre)
        noise = float(height(figures + errors * judge.errors(centre)) - height(figures))
        gain = float(height(figures) - height(judge.figures(centre)))
        return gain > max(noise, c.NOT_WORTH_A_MOVE)

    def _corrected(
        self, centre: T, slices: list[Slice], move: Move, found: T
    ) -> tuple[T, T, Floats]:
        """The surface is shifted by what it got wrong, until its best design is enough.

        Returns that design, the one whose errors kept it from the edge, and the figures that the
        shifted surface has at the centre.
        """
        judge = self.trials.judge
        typical, figures = centre, judge.figures(centre)
        for _ in range(c.CORRECTIONS * (found is not centre)):
            if self._is_enough(found):
                break
            typical, figures = found, figures + judge.figures(found) - move.predicted
            move = best_move(judge.height(typical), figures, slices)
            found = self._having(centre, move.values) or found
        is_lost = self._is_enough(centre) and not self._is_enough(found)
        return centre if is_lost else found, typical, figures

    def _having(self, centre: T, values: dict[str, float]) -> T | None:
        design = self.trials.bench.changed(centre.design, values)
        return self.trials(design, self.rung) if design else None

    def _slices(self, centre: T) -> list[Slice]:
        points = min(c.FINEST, points_of_a_grid(len(self.names)))
        points = c.FINEST_AT_AN_EDGE if self.trials.judge.has_edge else points
        return [self._slice(centre, name, points) for name in self.names]

    def _slice(self, centre: T, name: str, points: int) -> Slice:
        judge, knob = self.trials.judge, self.trials.bench.knobs(centre.design)[name]
        middle = knob.clipped(knob.position(knob.setting))
        step = max(self.step, knob.grain(middle))

        def at(steps: float) -> float:
            return knob.value(knob.clipped(middle + steps * step))

        def distance(other: float) -> float:
            return (knob.clipped(knob.position(other)) - middle) / step

        known, neighbours, is_cut_off = {0.0: judge.figures(centre)}, list[T](), False
        for neighbour in (at(-1), at(1)):
            if math.isclose(distance(neighbour), 0, abs_tol=c.ROUNDING):  # The range ends here.
                continue
            if found := self._having(centre, {name: neighbour}):
                known[distance(neighbour)] = judge.figures(found)
                neighbours.append(found)
            else:
                is_cut_off = True
        low, high = c.REACHES[0] * np.sign([min(known), max(known)])
        values = list(dict.fromkeys([knob.setting, *map(at, np.linspace(low, high, points))]))
        distances = np.array([distance(each) for each in values])
        errors = np.mean([judge.errors(each) for each in (centre, *neighbours)], axis=0)
        levels_off = knob.levels_off and bool(errors.any())  # Only noise can hide a slope.
        changes = changes_along(known, distances, errors, levels_off)
        is_between = (min(known) < distances) & (distances < max(known))
        is_between &= changes[:, 0] <= max(each[0] for each in known.values()) - known[0.0][0]
        is_between |= distances == 0
        return Slice(
            name, values, distances, changes, neighbours, is_cut_off, is_between, levels_off
        )


def _leads_to_slower(height: Height, figures: Floats, slices: list[Slice]) -> bool:
    """Only a move that goes beyond the neighbours counts, as a shorter one ends the climb."""
    move = best_move(height, figures, slices)
    return bool(not move.is_between and move.predicted[0] < figures[0])
