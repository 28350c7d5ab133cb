"""From the rows and the axes of a study to its points.

A grid combines every value with every other, and some combinations make no sense. They do not
stop the study: a parameter that does not apply to a point is left out of it, and a point that
cannot exist gets a row that says why.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple, cast

from experiments.reading.axes import MAX_POINTS
from experiments.reading.route import TIMING, with_route, with_route_read
from experiments.running.point import Point, Skipped
from qmux._inputs import by_node, checks
from qmux._runtime.notes import Note

Axes = Mapping[str, list[Any]]
Values = dict[str, Any]
Blame = Callable[[ValueError], ValueError]
"""Adds to the error of a point where in the study it comes from."""


class Row(NamedTuple):
    values: Values
    blame: Blame


class _Trial(NamedTuple):
    values: Values
    outcome: Point | ValueError
    left_out: list[checks.NoEffect]
    blame: Blame


def expand(rows: Sequence[Row], axes: Axes, simulate: bool = False) -> list[Point | Skipped]:
    """Each row with each combination of the axes. A study without any point is refused."""
    check_count(len(rows) * math.prod(map(len, axes.values())))
    variants = [dict(zip(axes, each, strict=True)) for each in product(*axes.values())]
    points = [[_read(row, variant) for variant in variants] for row in rows]
    said = (row.values.get("route_columns") for row in rows)
    for meanings in filter(None, axes.get("route_columns", said)):
        meanings.check_all_met()  # Only now, as it may name a column that some routes lack.
    sources = [(v, getattr(v.get("route"), "source", "")) for each in points for v in each]
    if len({source for _, source in sources}) > 1:
        for values, source in sources:
            values.setdefault("label", source)
    trials = []
    for row, each in zip(rows, points, strict=True):
        trials += _distinct(_tried(values, simulate, row.blame) for values in each)
    made = [trial for trial in trials if isinstance(trial.outcome, Point)]
    if not made:
        raise trials[0].blame(cast(ValueError, trials[0].outcome))
    used = dict.fromkeys(name for trial in made for name in trial.values)
    for trial in made:
        for unused in trial.left_out:
            if not _named(unused, used):
                raise trial.blame(unused)
    return list(map(_entry, trials))


def _read(row: Row, variant: Values) -> Values:
    """The values of one point, with its route read."""
    try:
        # A summary has each value twice: in the column nodes, and in one such as nodes.2.m.
        for name, value in by_node.flat(row.values.get("nodes")).items():
            if row.values.get(name, value) != value:
                raise ValueError(f"{name} is given twice, with another value in nodes")
        return with_route_read(merged(row.values, variant))
    except ValueError as error:
        raise row.blame(error) from None


def check_count(count: int) -> None:
    if not 0 < count <= MAX_POINTS:
        limit = f"the limit is {MAX_POINTS:,}: split the study" if count else "needs at least one"
        raise ValueError(f"the study has {count:,} points, and {limit}")


def merged(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> Values:
    """Runs and a precision stand in for each other, so an override of one drops both."""
    either = ("runs", "precision")
    dropped = [*either] if any(name in overrides for name in either) else []
    if "nodes" in overrides:  # As a whole, they replace all that single nodes were given.
        dropped += by_node.among(values)
    return {name: value for name, value in values.items() if name not in dropped} | dict(overrides)


def _tried(values: Values, simulate: bool, blame: Blame) -> _Trial:
    left_out: list[checks.NoEffect] = []
    while True:
        try:
            return _Trial(values, Point.of(with_route(values), simulate), left_out, blame)
        except ValueError as error:
            if not (isinstance(error, checks.NoEffect) and (names := _named(error, values))):
                return _Trial(values, error, left_out, blame)
            left_out.append(error)
            values = {name: value for name, value in values.items() if name not in names}


def _named(error: checks.NoEffect, values: Values) -> list[str]:
    """The values that an error is about. Those of `nodes` can stand under names of their own."""
    singles = by_node.among(values) if error.parameter == "nodes" else []
    return [name for name in (error.parameter, *singles) if name in values]


def _distinct(trials: Iterable[_Trial]) -> list[_Trial]:
    """Points that differed only in what was left out of them are one point."""
    found: dict[object, _Trial] = {}
    for number, trial in enumerate(trials):
        found.setdefault(repr(trial.values) if trial.left_out else number, trial)
    return list(found.values())


def _spelled_out(values: Values) -> Values:
    """With what a route and a preset stand for, as far as that holds for an impossible point."""
    if route := values.get("route"):
        values = {"timing": TIMING, "repeaters": route.repeaters} | route.keywords() | values
    with suppress(ValueError):
        values = values["preset"].overridden(values) if "preset" in values else values
    with suppress(ValueError):
        if nodes := by_node.read(by_node.gathered(values).get("nodes")):
            values = values | {"nodes": nodes} | by_node.flat(nodes)
    return values


def _entry(trial: _Trial) -> Point | Skipped:
    if isinstance(trial.outcome, ValueError):
        return Skipped(_spelled_out(trial.values), str(trial.outcome))
    names = (unused.parameter for unused in trial.left_out)
    notes = tuple(
        Note("no-effect", f"{name} does not apply to this point, and is left out") for name in names
    )
    return replace(trial.outcome, notes=notes) if notes else trial.outcome
