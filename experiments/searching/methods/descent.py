"""`descend`: the cheapest point at which some conditions are still met.

A point is a vector of logarithms. Some are *priced*, and cost their weight times their exponential,
and the others are free. As in a climb, each figure gets a curve through a few neighbours in each
number. The descent moves to the cheapest point that these curves allow, and starts again there. A
number that turns back has overshot, and may move only half as far from then on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize

from experiments.searching.methods import constants as c
from qmux.states import Floats


class Reading(NamedTuple):
    point: Floats
    figures: Floats
    errors: Floats
    """Each with the sign that helps the conditions."""


class Terrain(Protocol):
    @property
    def weights(self) -> Floats: ...
    @property
    def bounds(self) -> tuple[Floats, Floats]: ...
    @property
    def ties(self) -> Floats:
        """Entry [i, j] says how far number i should move along with number j."""

    def read(self, point: Floats) -> Reading | None:
        """At the nearest point that exists. None if that cannot be measured."""

    def snapped(self, point: Floats) -> Floats:
        """The nearest point that exists, as some numbers are whole."""

    def grains(self, point: Floats) -> Floats:
        """The step that changes each whole number by one, and 0 for the others."""

    def margins(self, figures: Floats) -> Floats:
        """Along the last axis, a logarithm for each condition that is at least 0 if it is met."""


class Bottom(NamedTuple):
    point: Floats
    lacking: float
    """By how much it is expected to miss a condition."""
    is_blocked: bool = False
    """Whether points that could not be measured stood in the way."""


def descend(
    terrain: Terrain, start: Reading, tolerance: float, to_beat: float = math.inf
) -> Bottom:
    """Until the cost is known to this share, or has clearly no chance to get below `to_beat`."""
    centre, count = start, len(start.point)
    leash, steps = np.full(count, c.FIRST_LEASH), np.full(count, c.WIDEST_PROBE)
    last_move = np.zeros(count)
    for turn in range(c.MOST_DESCENTS):
        surface = _Surface.around(terrain, centre, steps)
        while True:
            point, lacking = surface.cheapest(leash)
            lag = surface.log_cost(centre.point) - surface.log_cost(point)
            if surface.has_arrived(lag, lacking, tolerance):
                return Bottom(point, lacking, surface.is_blocked)
            if (found := terrain.read(point)) or leash.max() < c.NARROWEST_PROBE:
                break
            leash = leash / 3
        hope = surface.log_cost(point) - c.LAGS_TO_COME * max(lag, 0) - c.STILL_TO_SAVE
        if not found or (turn and hope > math.log(to_beat)):
            return Bottom(point, lacking, not found) if found else surface.stay()
        move = surface.untied(found.point - centre.point)
        leash = _next_leash(leash, move, last_move)
        steps = surface.next_steps(leash)
        centre, last_move = found, np.where(move, move, last_move)
    return Bottom(point, lacking, surface.is_blocked)


def _next_leash(leash: Floats, move: Floats, last_move: Floats) -> Floats:
    longer = np.where(abs(move) > 0.9 * leash, np.minimum(1.5 * leash, c.LONGEST_LEASH), leash)
    return np.where(move * last_move < 0, np.minimum(leash, abs(last_move) + abs(move)) / 2, longer)


@dataclass(frozen=True)
class _Surface:
    terrain: Terrain
    centre: Reading
    coefficients: Floats
    """For each of `_terms`, what it adds to each figure."""
    bounds: tuple[Floats, Floats]
    is_blocked: bool

    @classmethod
    def around(cls, terrain: Terrain, centre: Reading, steps: Floats) -> "_Surface":
        """A number stays where it is on a side whose neighbour cannot be measured."""
        low, high = (each.copy() for each in terrain.bounds)
        found, sides, is_blocked = [], np.zeros(len(steps)), False
        for number, sign, point in _neighbours(terrain, centre.point, steps):
            if reading := terrain.read(point):
                found.append(reading)
                sides[number] += 1
            else:
                (low if sign < 0 else high)[number], is_blocked = centre.point[number], True
        surface = cls(terrain, centre, np.zeros(0), (low, high), is_blocked)
        used = np.concatenate([sides > 0, sides > 1])
        coefficients = np.zeros((len(used), len(centre.figures)))
        if found:
            terms = surface._terms(np.array([each.point for each in found]))
            changes = np.array([each.figures - centre.figures for each in found])
            coefficients[used] = np.linalg.lstsq(terms[:, used], changes, rcond=None)[0]
        return cls(terrain, centre, coefficients, (low, high), is_blocked)

    def untied(self, moves: Floats) -> Floats:
        """How far each number has gone beyond following the others."""
        own: Floats = moves - moves @ self.terrain.ties.T
        return own

    def _terms(self, points: Floats) -> Floats:
        """What is improved by a factor adds to a figure as one over that factor."""
        moves = self.untied(points - self.centre.point)
        first = np.where(self.terrain.weights > 0, -np.expm1(-moves), moves)
        return np.concatenate([first, moves**2], axis=-1)

    def margins(self, points: Floats) -> Floats:
        return self.terrain.margins(self.centre.figures + self._terms(points) @ self.coefficients)

    def log_cost(self, point: Floats) -> float:
        return math.log(self.terrain.weights @ np.exp(point))

    def stay(self) -> Bottom:
        return Bottom(self.centre.point, max(0, -self.margins(self.centre.point).min()), True)

    def has_arrived(self, lag: float, lacking: float, tolerance: float) -> bool:
        """Whether the next move would change neither the cost nor a missed condition."""
        figures, errors = self.centre[1:]
        hoped = self.terrain.margins(figures + c.LUCK * errors).min()
        return bool(abs(lag) < tolerance and hoped + lacking > -tolerance)

    def next_steps(self, leash: Floats) -> Floats:
        """A neighbour should differ by much more than the noise, but not by far."""
        figures, errors = self.centre[1:]
        here = self.terrain.margins(figures)
        noise = (self.terrain.margins(figures + errors) - here).max()
        slopes = self.coefficients[: len(leash)]
        effects = abs(self.terrain.margins(figures + _NUDGE * slopes) - here).max(axis=1) / _NUDGE
        clear = c.ERRORS_IN_A_PROBE * noise / np.maximum(effects, c.ROUNDING)
        gentle = np.minimum(leash / 2, c.MOST_IN_A_PROBE / np.maximum(effects, c.ROUNDING))
        steps: Floats = np.clip(np.maximum(clear, gentle), c.NARROWEST_PROBE, c.WIDEST_PROBE)
        return steps

    def cheapest(self, leash: Floats) -> tuple[Floats, float]:
        """And what it lacks. Small whole numbers are tried on both sides of their best value."""
        terrain = self.terrain
        leash = np.maximum(leash, 1.5 * terrain.grains(self.centre.point))
        point, _ = self._solved(leash, *self.bounds)
        grains = terrain.grains(point)
        coarse = np.flatnonzero(grains > c.COARSE_GRAIN)
        options = []
        for signs in product((-0.5, 0.5), repeat=len(coarse)):
            rounded = point.copy()
            rounded[coarse] += signs * grains[coarse]
            rounded = terrain.snapped(rounded)
            low, high = (np.where(grains > 0, rounded, each) for each in self.bounds)
            options.append(self._solved(leash + 2 * grains, low, high))
        return min(options, key=lambda each: self.log_cost(each[0]) + c.FINE_FOR_LACKING * each[1])

    def _solved(self, leash: Floats, low: Floats, high: Floats) -> tuple[Floats, float]:
        """The last variable is what the conditions lack, which is dear but always possible."""
        centre, weights, count = self.centre.point, self.terrain.weights, len(leash)
        # A number on level ground stays where it is.
        inertia = c.INERTIA * (weights == 0)
        rows = np.hstack([self.untied(np.eye(count)).T, np.zeros((count, 1))])

        def objective(x: Floats) -> tuple[float, Floats]:
            parts, moves = weights * np.exp(x[:-1]), self.untied(x[:-1] - centre)
            value = math.log(parts.sum()) + inertia @ moves**2 + x[-1]
            slope = parts / parts.sum() + 2 * (inertia * moves) @ rows[:, :-1]
            return value, np.append(slope, 1)

        def conditions(x: Floats) -> Floats:
            moves = self.untied(x[:-1] - centre)
            met = self.margins(x[:-1]) + x[-1] / c.FINE_FOR_LACKING
            return np.concatenate([met, leash - moves, leash + moves])

        def slopes(x: Floats) -> Floats:
            near = self.margins(x[:-1] + _NUDGE * np.vstack([np.eye(count), np.zeros(count)]))
            met = np.vstack(
                [(near[:-1] - near[-1]) / _NUDGE, near[-1] * 0 + 1 / c.FINE_FOR_LACKING]
            )
            return np.vstack([met.T, -rows, rows])

        first = np.clip(centre, low, high)
        lacking = max(0, -self.margins(first).min())
        found = minimize(
            objective,
            np.append(first, c.FINE_FOR_LACKING * lacking),
            jac=True,
            method="SLSQP",
            bounds=[*zip(low, high, strict=True), (0, None)],
            constraints={"type": "ineq", "fun": conditions, "jac": slopes},
            options={"ftol": c.LAST_STEP**3},
        )
        point = np.clip(np.where(np.isfinite(found.x[:-1]), found.x[:-1], first), low, high)
        return point, max(0.0, float(-self.margins(point).min()))


# For the slopes of the surface, which is smooth and costs nothing to evaluate.
_NUDGE = 1e-7


def _neighbours(
    terrain: Terrain, centre: Floats, steps: Floats
) -> Iterator[tuple[int, int, Floats]]:
    low, high = terrain.bounds
    steps = np.maximum(steps, terrain.grains(centre))
    for number, sign in product(range(len(centre)), (-1, 1)):
        distance = np.clip(centre + sign * steps, low, high)[number] - centre[number]
        along = np.eye(len(centre))[number] + terrain.ties[:, number]
        point = terrain.snapped(centre + distance * along)
        # One that a bound has brought much nearer would show little but noise.
        if abs(point - centre)[number] > np.minimum(steps, high - low)[number] / 3:
            yield number, sign, point
