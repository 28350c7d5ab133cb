"""A study that is given in Python: a dict of axes, a DataFrame of points, or repeaters."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from experiments.reading.expanding import Axes, Blame, Row, expand, merged
from experiments.reading.header import Column
from experiments.reading.meanings import IGNORED, UNSAID, Meanings, is_for_people
from experiments.reading.study_file import LAYOUT, Given, name_and_unit, parsed_axes, row_of
from experiments.reading.totals import is_total, say
from experiments.reading.values import Parser
from experiments.reading.vocabulary import TERMS
from experiments.running.point import Point, Skipped
from qmux import Repeater
from qmux._inputs import checks
from qmux._inputs.declaration import given_values
from qmux._inputs.spelling import similar_name

_STUDIES = "a file's path, a dict of axes, a DataFrame, or a list of qmux.Repeater"


def points_of(study: Any, overrides: Given, said: Meanings = UNSAID) -> list[Point | Skipped]:
    axes = parsed_axes(overrides)
    if isinstance(study, Mapping):
        return expand([Row({}, lambda error: error)], merged(parsed_axes(study), axes))
    if isinstance(study, pd.DataFrame):
        return expand(list(_rows(_with_index(study), axes, said)), axes)
    repeaters = study if isinstance(study, list | tuple | Iterator) else [study]
    return expand([Row(_values(each), _blame(i)) for i, each in enumerate(repeaters)], axes)


def _blame(row: object) -> Blame:
    return lambda error: ValueError(f"row {row}: {error}")


def _column(head: object) -> Column:
    """Two rows of headers are the names and their units."""
    if isinstance(head, tuple) and len(head) == 2:
        return Column.in_unit(str(head[0]), str(head[1]).strip("[]() "))
    return Column.of(str(head))


def _with_index(table: pd.DataFrame) -> pd.DataFrame:
    """A level of the index that is named like a parameter is a column. The others are a label."""
    table = table.set_axis(pd.Index(list(table.columns), tupleize_cols=False), axis=1)
    labels = []
    for level, head in enumerate(table.index.names):
        values = table.index.get_level_values(level)
        if head is not None and similar_name(_column(head).term, TERMS):
            if not (head in table and values.equals(pd.Index(table[head]))):
                table.insert(0, head, values, allow_duplicates=True)
        elif head is not None or values.dtype.kind not in "iu":
            labels.append(values.map(str))
    if labels and not any(_column(head).name.casefold() == "label" for head in table):
        table.insert(0, "label", [", ".join(parts) for parts in zip(*labels, strict=True)])
    return table


def _rows(table: pd.DataFrame, axes: Axes, said: Meanings) -> Iterator[Row]:
    parser, used = Parser(), dict[str, tuple[int, str]]()
    for i, head in enumerate(table.columns):
        column = said.column(str(head), LAYOUT, i) or _column(head)
        if column != IGNORED and not is_for_people(column):
            name, unit = name_and_unit(column, used, "column")
            used[name] = i, unit
    filled = table.astype(object).where(table.notna(), None)
    for number, (label, *cells) in enumerate(filled.itertuples(name=None)):
        if number and is_total([label, *cells]):
            say(f"row {label} is left out, as it is a row of totals")
        else:
            given = {name: (cells[i], unit) for name, (i, unit) in used.items()}
            yield row_of(given, parser, axes, _blame(label))


def _values(repeater: object) -> dict[str, Any]:
    """Those that the user gave, so that a keyword can replace them as it would in a file."""
    if not isinstance(repeater, Repeater):
        raise checks.refuse("study", repeater, _STUDIES)
    # A `distillation` without `distill` is refused.
    return given_values(repeater) | {"distill": repeater.distill}
