"""A study that is given in Python: a dict of axes, a DataFrame of points, or repeaters."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.reading.axes import MAX_POINTS
from experiments.reading.study_file import (
    Axes,
    check_filled,
    combinations,
    merged,
    name_and_unit,
    parsed_axes,
)
from experiments.reading.values import Parser
from experiments.running.point import Point
from qmux import Repeater, checks
from qmux.declaration import Implied, declarations, flat_values

_STUDIES = "a file's path, a dict of axes, a DataFrame, or a list of qmux.Repeater"


def points_of(study: Any, overrides: Mapping[str, Any]) -> list[Point]:
    axes = parsed_axes(overrides)
    rows: list[dict[str, Any]]
    if isinstance(study, Mapping):
        rows, axes = [{}], merged(parsed_axes(study), axes)
    elif isinstance(study, pd.DataFrame):
        rows = list(_rows(study))
    else:
        rows = list(map(_values, study if isinstance(study, list | tuple | Iterator) else [study]))
    count = len(rows) * math.prod(map(len, axes.values()))
    if not 0 < count <= MAX_POINTS:
        raise ValueError(f"the study has {count:,} points, and must have 1 to {MAX_POINTS:,}")
    names = study.index if isinstance(study, pd.DataFrame) else range(len(rows))
    return list(_points(rows, names, axes))


def _points(rows: list[dict[str, Any]], names: Iterable[Any], axes: Axes) -> Iterator[Point]:
    for name, values in zip(names, rows, strict=True):
        for replaced in combinations(axes):
            try:
                yield Point.of(merged(values, replaced))
            except ValueError as error:
                raise ValueError(f"row {name}: " * (len(rows) > 1) + str(error)) from None


def _rows(table: pd.DataFrame) -> Iterator[dict[str, Any]]:
    units: dict[str, str] = {}
    for head in table.columns:
        name, unit = name_and_unit(head, units, "column")
        units[name] = unit
    parser = Parser()
    for label, *cells in table.itertuples():
        try:
            values = {
                name: parser.value(name, cell, unit)
                for (name, unit), cell in zip(units.items(), cells, strict=True)
                if not (pd.api.types.is_scalar(cell) and pd.isna(cell))
            }
            check_filled(units, values)
        except ValueError as error:
            raise ValueError(f"row {label}: {error}") from None
        yield values


def _values(repeater: object) -> dict[str, Any]:
    """Those that the user gave, so that a keyword can replace them as it would in a file."""
    if not isinstance(repeater, Repeater):
        raise checks.refuse("study", repeater, _STUDIES)
    declared = declarations(Repeater)
    values = {
        name: value
        for name, value in flat_values(repeater).items()
        if not isinstance(value, Implied) and value != declared[name].default
    }
    return values | {"distill": repeater.distill}  # A `distillation` without it is refused.
