"""A study that is given in Python: a dict of axes, a DataFrame of points, or repeaters."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.reading import numbers
from experiments.reading.axes import MAX_POINTS
from experiments.reading.header import Column
from experiments.reading.study_file import Axes, check_filled, combinations, merged, parsed_axes
from experiments.reading.values import Parser
from experiments.reading.vocabulary import TERMS, known_name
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
    columns = [Column.of(str(head)) for head in table.columns]
    names = [known_name(column.name, TERMS, "column") for column in columns]
    for name, column in zip(names, columns, strict=True):
        if names.count(name) > 1:
            raise ValueError(f"{name} is given twice")
        numbers.unit_scale(column.unit, TERMS[name].kind)
    parser = Parser()
    for label, *cells in table.itertuples():
        try:
            values = {
                name: parser.value(name, cell, column.unit)
                for name, column, cell in zip(names, columns, cells, strict=True)
                if not (pd.api.types.is_scalar(cell) and pd.isna(cell))
            }
            check_filled(names, values)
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
