"""Long simulations for those rows of a ranking whose order the brief ones leave open."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import TypeVar

from netsim.interface import Measured

Row = TypeVar("Row")

# The order of so many rows at the top is worth long simulations, and it gets at most so many.
_LEADERS, MOST_LONG = 3, 4
# Rows that are closer than so many standard errors get one. Closer than so many, a note says so.
_CLOSE, _UNDECIDED = 3, 2


def settled(
    rows: Sequence[Row], figure: Callable[[Row], Measured], longer: Callable[[Row], Row]
) -> list[Row]:
    """`rows` in their given order, with `longer` applied to those that are in a close contest.

    A row may have come to lead by chance. So `longer` must use a fresh seed, and its figure takes
    the place of the first one.
    """
    rows, repeated = list(rows), set[int]()
    while len(repeated) < MOST_LONG:
        waiting = (i for i in _contested([*map(figure, rows)]) if i not in repeated)
        if (index := next(waiting, None)) is None:
            break
        repeated.add(index)
        rows[index] = longer(rows[index])
    return rows


def is_undecided(figures: Sequence[Measured]) -> bool:
    """Whether the lead of the highest figure may be chance."""
    top = [figures[i] for i in _highest_first(figures)[:2]]
    return len(top) == 2 and _are_within(_UNDECIDED, *top)


def _contested(figures: Sequence[Measured]) -> Iterator[int]:
    for one, other in pairwise(_highest_first(figures)[: _LEADERS + 1]):
        if _are_within(_CLOSE, figures[one], figures[other]):
            yield from (i for i in (one, other) if figures[i].sem)


def _highest_first(figures: Sequence[Measured]) -> list[int]:
    known = (i for i, each in enumerate(figures) if not math.isnan(each.value))
    return sorted(known, key=lambda i: -figures[i].value)


def _are_within(errors: float, one: Measured, other: Measured) -> bool:
    return bool(abs(one.value - other.value) < errors * math.hypot(one.sem, other.sem))
