"""The peak of a simulated design, found on a smooth surface that is laid through a few simulations.

Near the threshold of key, the key rate is a narrow ridge beside level ground, and noise hides both.
But the rate and the error rates that it is made of change slowly, and nearly add up over the
cutoffs. So each of those gets a parabola in each number. The climb moves all numbers at once to the
highest point that these parabolas predict, and starts again from there.
"""

import math
from collections.abc import Callable, Collection, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from experiments.searching.candidates import Candidate
from experiments.searching.heights import Height, errors_in_favour, figures_of
from experiments.searching.knobs import knobs, setting
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux.states import Floats

Measure = Callable[[Repeater], Candidate | None]
"""A design's figures, or None if it delivers too rarely to simulate."""

# The parabolas are trusted for two steps. If the move turns out badly, shorter ones are tried.
_REACHES = (2.0, 1.0, 0.5)
# With steps of 0.5, so many moves can change a cutoff by a factor of 20,000.
_MOST_MOVES = 10
# The surface is searched on a grid of about so many points, and of at most so many for one number.
_GRID, _FINEST = 20_000, 81
# A design that just misses the goal is moved again so many times, with what its miss has shown.
_CORRECTIONS = 3
# Another long simulation must promise to gain this share.
_WORTH_A_MOVE = 0.01


class Summit(NamedTuple):
    candidate: Candidate
    is_peak: bool
    """False if the climb ended early, or beside designs that it could not simulate."""
    noise: float
    """The share by which the peak could be higher if the figures were one error better."""


class _Slice(NamedTuple):
    """The surface along one number."""

    name: str
    values: list[float]
    distances: Floats
    """How far each value is from the centre, in steps."""
    changes: Floats
    """What each value adds to each figure of the centre."""
    is_cut_off: bool
    """Whether the centre lacks a neighbour that is in the number's range."""
    is_between: NDArray[np.bool_]
    """For each value, whether it is the centre or lies strictly between the simulated ones."""


class _Move(NamedTuple):
    values: dict[str, float]
    predicted: Floats
    steps: float
    """How far it goes in the number that changes most."""
    reach: float
    is_blocked: bool
    is_between: bool
    """Whether it stays between the simulated designs in every number."""


class Climb(NamedTuple):
    names: Collection[str]
    """The numbers to tune."""
    measure: Measure
    height_near: Callable[[Candidate], Height]
    """What to climb. It may allow for the errors of a design that is close by."""
    step: float
    """The distance to the neighbours that are simulated. A number's positions are logarithms."""
    is_enough: Callable[[Candidate], bool] = lambda _: True
    """Whether the climb may end at this design, as it meets a condition that the height holds."""
    has_too_few_links: Callable[[Candidate], bool] = lambda _: False
    """Whether the climb should be given up at this design, if the way up leads to fewer still."""
    errors: Callable[[Candidate], Floats] = errors_in_favour
    """The errors from which the summit's `noise` is worked out."""

    def to_the_peak(self, centre: Candidate) -> Summit:
        visited, noise = list[Repeater](), math.inf
        while len(visited) < _MOST_MOVES:
            visited.append(centre.repeater)
            slices, height = list(self._slices(centre)), self.height_near(centre)
            noise = self._noise(centre, figures_of(centre), slices)
            if _leads_to_fewer_links(height, centre, slices) and self.has_too_few_links(centre):
                break
            move, found, is_blocked = self._moved(centre, slices, height)
            if found is None or not move.steps:
                return Summit(centre, not is_blocked, noise)
            is_near = move.is_between or _is_lost_in_noise(height, centre, move)
            if (is_near and move.reach == _REACHES[0]) or found.repeater in visited:
                return Summit(self._corrected(centre, slices, move, found), not is_blocked, noise)
            centre = found
        return Summit(centre, False, noise)

    def to_the_edge(self, centre: Candidate, precisely: Measure) -> Summit | None:
        """From near the peak to the best design that longer simulations show to be enough.

        The surface's shape still comes from short simulations, and only its level from long ones.
        """
        slices, tried, noise = list(self._slices(centre)), list[Candidate](), math.inf
        found, change = precisely(centre.repeater), np.zeros_like(figures_of(centre))
        while found and found not in tried:
            tried.append(found)
            figures, height = figures_of(found) - change, self.height_near(found)
            move = _best_move(height, figures, slices, _REACHES[0])
            noise = self._noise(found, figures, slices)
            gain = height(move.predicted) - height(figures_of(found))
            if (self.is_enough(found) and gain < _WORTH_A_MOVE) or len(tried) > _CORRECTIONS:
                break
            found = self._replace(measure=precisely)._having(centre, move.values)
            change = move.predicted - figures
        if not (enough := [each for each in tried if self.is_enough(each)]):
            return None
        best = max(enough, key=lambda each: each.achieved.value)
        # The surface may promise more than any design gave that was enough.
        lag = float(height(move.predicted)) - math.log(best.achieved.value)
        return Summit(best, move.steps < _REACHES[0] and lag < 2 * _WORTH_A_MOVE, noise)

    def _noise(self, typical: Candidate, figures: Floats, slices: list[_Slice]) -> float:
        height = self.height_near(typical)
        low, high = (
            height(_best_move(height, each, slices, _REACHES[0]).predicted)
            for each in (figures, figures + self.errors(typical))
        )
        return float(high - low)

    def _moved(
        self, centre: Candidate, slices: list[_Slice], height: Height
    ) -> tuple[_Move, Candidate | None, bool]:
        """The longest move that does not lead downhill, and the design that it finds, if any.

        The last value says whether designs that cannot be simulated stood in the way.
        """
        is_blocked = False
        for reach in _REACHES:
            move = _best_move(height, figures_of(centre), slices, reach)
            found = self._having(centre, move.values)
            is_blocked |= move.is_blocked or found is None
            if found and _may_be_as_high(height, found, centre):
                return move, found, is_blocked
        return move, None, is_blocked

    def _corrected(
        self, centre: Candidate, slices: list[_Slice], move: _Move, found: Candidate
    ) -> Candidate:
        """The surface is shifted by what it got wrong, until its best design is enough."""
        figures = figures_of(centre)
        for _ in range(_CORRECTIONS):
            if self.is_enough(found):
                break
            figures = figures + figures_of(found) - move.predicted
            move = _best_move(self.height_near(found), figures, slices, _REACHES[0])
            found = self._having(centre, move.values) or found
        return centre if self.is_enough(centre) and not self.is_enough(found) else found

    def _having(self, centre: Candidate, values: dict[str, float]) -> Candidate | None:
        old = centre.repeater
        new = {name: value for name, value in values.items() if value != setting(old, name)}
        try:
            repeater = changed(old, **new)
        except ValueError:  # Such as a cutoff that a user's policy cannot live with.
            return None
        return self.measure(repeater)

    def _slices(self, centre: Candidate) -> Iterator[_Slice]:
        names = [name for name in knobs(centre.repeater) if name in self.names]
        for name in names:
            yield self._slice(centre, name, points=min(_FINEST, round(_GRID ** (1 / len(names)))))

    def _slice(self, centre: Candidate, name: str, points: int) -> _Slice:
        knob, value = knobs(centre.repeater)[name], setting(centre.repeater, name)
        middle = knob.clipped(knob.position(value))
        step = max(self.step, knob.grain(middle))

        def at(steps: float) -> float:
            return knob.value(knob.clipped(middle + steps * step))

        def distance(other: float) -> float:
            return (knob.clipped(knob.position(other)) - middle) / step

        known, is_cut_off = {0.0: figures_of(centre)}, False
        for neighbour in (at(-1), at(1)):
            if math.isclose(distance(neighbour), 0, abs_tol=1e-9):  # The range ends here.
                continue
            if found := self._having(centre, {name: neighbour}):
                known[distance(neighbour)] = figures_of(found)
            else:
                is_cut_off = True
        parabola = polynomial.polyfit(list(known), list(known.values()), len(known) - 1)
        ends = _REACHES[0] * np.sign([min(known), max(known)])
        values = list(dict.fromkeys([value, *map(at, np.linspace(ends[0], ends[1], points))]))
        distances = np.array([distance(each) for each in values])
        changes = polynomial.polyval(distances, parabola).T - known[0.0]
        is_between = (distances == 0) | ((min(known) < distances) & (distances < max(known)))
        return _Slice(name, values, distances, changes, is_cut_off, is_between)


def _best_move(height: Height, figures: Floats, slices: list[_Slice], reach: float) -> _Move:
    """To the highest point of the surface that is within `reach` steps in every number."""
    near = [np.flatnonzero(abs(each.distances) <= reach) for each in slices]
    changes = (each.changes[rows] for each, rows in zip(slices, near, strict=True))
    surface = reduce(lambda total, more: total[..., None, :] + more, changes, figures)
    top = np.unravel_index(np.argmax(height(surface)), surface.shape[:-1])
    chosen = [(each, rows[i]) for each, rows, i in zip(slices, near, top, strict=True)]
    return _Move(
        values={each.name: each.values[row] for each, row in chosen},
        predicted=surface[top],
        steps=max((abs(each.distances[row]) for each, row in chosen), default=0.0),
        reach=reach,
        is_blocked=any(each.is_cut_off and not each.distances[row] for each, row in chosen),
        is_between=all(each.is_between[row] for each, row in chosen),
    )


def _leads_to_fewer_links(height: Height, centre: Candidate, slices: list[_Slice]) -> bool:
    """Only a move that goes beyond the neighbours counts, as a shorter one ends the climb."""
    move = _best_move(height, figures_of(centre), slices, _REACHES[0])
    return bool(not move.is_between and move.predicted[0] < figures_of(centre)[0])


def _may_be_as_high(height: Height, found: Candidate, centre: Candidate) -> bool:
    hope = height(figures_of(found) + 2 * errors_in_favour(found))
    return bool(hope >= height(figures_of(centre)))


def _is_lost_in_noise(height: Height, centre: Candidate, move: _Move) -> bool:
    """Whether the move promises less than half a standard error."""
    promised = height(move.predicted)
    noise = height(move.predicted + errors_in_favour(centre) / 2) - promised
    return bool(promised - height(figures_of(centre)) <= noise)
