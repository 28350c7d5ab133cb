"""A smooth surface that is laid through a few trials, and its highest point.

Near a threshold the goal's figure is a narrow ridge beside level ground, and noise hides both. But
the figures that it is made of change slowly, and nearly add up over the numbers. So each of those
gets a curve in each number: an exponential where the number levels off, and otherwise a parabola.
"""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import exprel

from experiments.searching.methods import constants as c
from experiments.searching.methods.trials import Height
from qmux.states import Floats


class Slice(NamedTuple):
    """The surface along one number."""

    name: str
    values: list[float]
    distances: Floats
    """How far each value is from the centre, in steps."""
    changes: Floats
    """What each value adds to each figure of the centre."""
    neighbours: list[Any]
    """Their trials."""
    is_cut_off: bool
    """Whether the centre lacks a neighbour that is in the number's range."""
    is_between: NDArray[np.bool_]
    """For each value, whether it is the centre or lies between measured ones, also in speed."""
    levels_off: bool


class Move(NamedTuple):
    values: dict[str, float]
    predicted: Floats
    steps: float
    """How far it goes in the number that changes most."""
    reach: float
    is_blocked: bool
    is_between: bool
    """Whether it stays between the measured designs in every number."""
    may_be_level: bool
    """Whether it leaves them only in numbers that level off."""


def changes_along(
    known: dict[float, Floats], distances: Floats, errors: Floats, levels_off: bool
) -> Floats:
    """By distance and figure, on curves through the centre and its neighbours.

    `known` has their figures by distance, and `errors` has the sign that makes each better.
    Beyond a neighbour, a curve that noise has bent would promise much. So there it may get no
    better than the straight line does.
    """
    slopes = {at: (figures - known[0.0]) / at for at, figures in known.items() if at}
    is_level = (np.ptp(list(known.values()), axis=0) <= c.LUCK * abs(errors)).all()
    if not slopes or (levels_off and is_level):  # Noise must not carry a number away.
        return np.zeros((len(distances), len(errors)))
    low, high, x = min(slopes), max(slopes), distances[:, None]
    curve = x * (slopes[low] + (slopes[high] - slopes[low]) * (x - low) / (high - low or 1))
    if levels_off and low < 0 < high:
        down, up = _of_one_sign(slopes[low], slopes[high], errors)
        with np.errstate(all="ignore"):
            growth = 2 * np.log(up / down) / (high - low)
            side, slope = np.where(x < 0, low, high), np.where(x < 0, down, up)
            exponential = slope * x * exprel(growth * x) / exprel(growth * side)
        curve = np.where(down * up > 0, exponential, curve)
        slopes = {low: down, high: up}
    straight = x * np.where(x < 0, slopes[low], slopes[high])
    is_too_good = ((x < low) | (x > high)) & (errors * (curve - straight) > 0)
    return np.where(is_too_good, straight, curve)


def _of_one_sign(one: Floats, other: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Two slopes. Where noise could hide the smaller one, it is a small share of the larger."""
    least = c.FLATTENING * np.where(abs(one) > abs(other), one, other)

    def raised(slope: Floats) -> Floats:
        is_hidden = (slope * least < least**2) & (abs(slope - least) < c.HIDDEN_SLOPE * abs(errors))
        return np.where(is_hidden, least, slope)

    return raised(one), raised(other)


class _Top(NamedTuple):
    height: float
    figures: Floats
    rows: list[NDArray[np.intp]]
    """One of each slice."""


def points_of_a_grid(numbers: int) -> int:
    """In each of so many numbers."""
    points: int = round(c.GRID ** (1 / numbers))
    return points


def _top(
    height: Height, figures: Floats, slices: list[Slice], grid: list[NDArray[np.intp]]
) -> _Top:
    """Among all combinations of these rows of the slices."""
    changes = (each.changes[rows] for each, rows in zip(slices, grid, strict=True))
    surface = reduce(lambda total, more: total[..., None, :] + more, changes, figures)
    heights = height(surface)
    top = np.unravel_index(np.argmax(heights), heights.shape)
    chosen = [rows[[i]] for rows, i in zip(grid, top, strict=True)]
    return _Top(float(heights[top]), surface[top], chosen)


def best_move(
    height: Height, figures: Floats, slices: list[Slice], reach: float = c.REACHES[0]
) -> Move:
    """To the highest point of the surface that is within `reach` steps in every number."""
    near = [np.flatnonzero(abs(each.distances) <= reach) for each in slices]
    grid = [rows[:: max(1, len(rows) // points_of_a_grid(len(slices)))] for rows in near]
    top = _top(height, figures, slices, grid)
    # Where the grid has left values out, single numbers then move to those, the best move first.
    for _ in range(len(slices) * (sum(map(len, grid)) < sum(map(len, near)))):
        lines = ([*top.rows[:n], rows, *top.rows[n + 1 :]] for n, rows in enumerate(near))
        top = max((_top(height, figures, slices, line) for line in lines), key=lambda t: t.height)
    chosen = [(each, row) for each, [row] in zip(slices, top.rows, strict=True)]
    return Move(
        values={each.name: each.values[row] for each, row in chosen},
        predicted=top.figures,
        steps=max(abs(each.distances[row]) for each, row in chosen),
        reach=reach,
        is_blocked=any(each.is_cut_off and not each.distances[row] for each, row in chosen),
        is_between=all(each.is_between[row] for each, row in chosen),
        may_be_level=all(each.is_between[row] or each.levels_off for each, row in chosen),
    )
