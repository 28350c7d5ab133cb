"""A study: a TOML grid, or a CSV file with one point a row."""

import math
import re
import tomllib
from collections.abc import Container, Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from experiments.reading import numbers
from experiments.reading.axes import MAX_POINTS, axis
from experiments.reading.decoding import read_text
from experiments.reading.header import Column
from experiments.reading.table import Table
from experiments.reading.values import Parser
from experiments.reading.vocabulary import REPEATER, TERMS, known_name, match_name, normal_name
from experiments.running.point import Point
from experiments.running.settings import SIMULATION
from qmux import T1T2, Optics, Repeater
from qmux.declaration import declarations
from qmux.repeater import FROM_OPTICS
from qmux.units import narrow

Axes = Mapping[str, list[Any]]

_SECTIONS = {"repeater": [*REPEATER, "label"], "simulation": list(SIMULATION)}
_FORMATS = "a study is read as TOML if its name ends in .toml, and otherwise as CSV"
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks")
_UNSET = [name for name, declared in declarations(Repeater).items() if declared.default is None]
# A table can hold points with a preset and without, and with both kinds of heralding.
_OPTIONAL = ("preset", "alpha", "phase_noise")
_MAY_BE_EMPTY = ("label", "runs", "precision", *_UNSET, *_OPTIONAL)


def read_study(path: Path, overrides: Mapping[str, Any]) -> list[Point]:
    """The points of a study.

    Each of `overrides` replaces the file's values for that name, and one with several is an axis.
    """
    toml = path.suffix.lower() == ".toml"
    return list((_grid if toml else _rows)(path, parsed_axes(overrides)))


def parsed_axes(values: Mapping[str, Any]) -> Axes:
    parser = Parser()
    axes: dict[str, list[Any]] = {}
    for key, given in values.items():
        if given is not None:
            name, unit = name_and_unit(key, axes)
            axes[name] = [parser.value(name, value, unit) for value in axis(name, given)]
    return axes


def name_and_unit(head: object, taken: Container[str], what: str = "key") -> tuple[str, str]:
    """Of a key or a header such as "t_long (ms)". `what` is its word in an error."""
    column = Column.of(str(head))
    name = known_name(column.name, TERMS, what)
    if name in taken:
        raise ValueError(f"{name} is given twice")
    numbers.unit_scale(column.unit, TERMS[name].kind)
    return name, column.unit


def combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def merged(values: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Runs and a precision stand in for each other, so an override of one drops both."""
    either = ("runs", "precision")
    dropped = either if any(name in overrides for name in either) else ()
    return {name: value for name, value in values.items() if name not in dropped} | dict(overrides)


def _too_many(path: Path, count: str) -> ValueError:
    return ValueError(
        f"{path}: it has {count} points, and the limit is {MAX_POINTS:,}: split the study"
    )


def _grid(path: Path, overrides: Axes) -> Iterator[Point]:
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ")  # As pasted from a web page.
    # Full-width digits and signs, but not within quotes, where they may be a label or a path.
    text = re.sub(r"""(".*?"|'.*?')|[^\0-\x7f]""", lambda found: found[1] or narrow(found[0]), text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = 'text and values with units need straight quotes, as in "10 s"'
        raise ValueError(f"{path}: not valid TOML: {error}; {hint}") from None

    def at(key: str, cause: object) -> ValueError:
        found = re.search(rf"(?m)^[ \t\[\"']*(?:\w+\.)?{re.escape(key)}[\"' \t]*[=\].]", text)
        line = f", line {text.count(chr(10), 0, found.end()) + 1}" if found else ""
        return ValueError(f"{path}{line}: {cause}")

    parser, axes, keys, sections = Parser(path.parent), {}, {}, set()
    for title, section in document.items():
        key = title
        try:
            if isinstance(section, list) and match_name(title, _SECTIONS):
                raise ValueError(f"write [{title}] once, in single brackets; lists make the grid")
            if not isinstance(section, dict):
                raise ValueError(f"{title} must stand under [repeater] or [simulation]")
            sections.add(home := known_name(title, _SECTIONS, "section"))
            for key, given in section.items():
                column = Column.of(key)
                name = known_name(column.name, TERMS)
                if name not in _SECTIONS[home]:
                    raise ValueError(f"{name} does not belong under [{home}]")
                if name in axes:
                    raise ValueError(f"{name} is given twice")
                numbers.unit_scale(column.unit, TERMS[name].kind)
                axes[name] = [parser.value(name, value, column.unit) for value in axis(name, given)]
                keys[name] = key
        except ValueError as error:
            raise at(key, error) from None
    if not sections:
        raise ValueError(f"{path}, line 1: it has no [repeater] section")

    axes = merged(axes, overrides)
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise _too_many(path, f"{count:,}")
    for point in combinations(axes):
        try:
            yield Point.of(point, "simulation" in sections)
        except ValueError as error:
            name = str(error).split()[0].rstrip(":")
            cause, others = str(error), [n for n in axes if len(axes[n]) > 1 and n != name]
            if others and "is not allowed" not in cause:  # It is the combination that fails.
                shown = (f"{n} = {getattr(point[n], 'name', point[n])}" for n in others)
                cause += f" (at {', '.join(shown)})"
            raise (
                ValueError(cause) if name in overrides else at(keys.get(name, name), cause)
            ) from None


def _rows(path: Path, overrides: Axes) -> Iterator[Point]:
    table = Table.read(path, {name: term.kind for name, term in TERMS.items()}, _FORMATS)
    names = _column_names(table)
    most = MAX_POINTS // math.prod(map(len, overrides.values()))
    if table.body.count("\n") >= most and sum(1 for _ in table.rows()) > most:
        raise _too_many(path, f"more than {MAX_POINTS:,}")
    mark = table.decimal_mark([i for i, name in names.items() if name != "label"])
    parser, line = Parser(path.parent, mark), 0
    for line, cells in table.rows():
        try:
            values = {
                name: parser.value(name, cells[i], table.columns[i].unit)
                for i, name in names.items()
                if cells[i]
            }
            check_filled(names.values(), values)
            for replaced in combinations(overrides):
                yield Point.of(merged(values, replaced))
        except ValueError as error:
            raise table.error(line, error) from None
    if not line:
        raise table.error(table.header_line, "there is no row below the header")


def check_filled(names: Iterable[str], values: Mapping[str, Any]) -> None:
    """A cell may be empty if the row's other values leave no room for it, or a preset fills it."""
    if "preset" in values:
        return
    excused = {*_MAY_BE_EMPTY}
    if isinstance(values.get("memory_noise"), T1T2):
        excused.add("t_coh_idle")
    if "distance" in values:
        excused.update(FROM_OPTICS)
    elif "p" in values:
        excused.update(declarations(Optics))
    for name in names:
        if name not in values and name not in excused:
            example = f", such as {TERMS[name].default}" * bool(TERMS[name].default)
            raise ValueError(f"{name} is empty: give a value{example}")


def _column_names(table: Table) -> dict[int, str]:
    names: dict[int, str] = {}
    last = max(i for i, column in enumerate(table.columns) if column.name)
    for i, column in enumerate(table.columns[: last + 1]):
        is_index = re.fullmatch(r"|unnamed:_\d+|index|#", normal_name(column.name))
        if (is_index and not names) or match_name(column.name, _REMARKS):
            continue
        try:
            if not column.name:
                if any(cells[i] for _, cells in table.rows()):
                    raise ValueError(f"column {i + 1} has values but no name")
                continue
            name = known_name(column.name, TERMS, "column")
            if name in names.values():
                raise ValueError(f"{name} is given twice")
            names[i] = name
            numbers.unit_scale(column.unit, TERMS[name].kind)
        except ValueError as error:
            about = f"{names[i]} has an " if i in names else ""
            raise table.error(table.header_line, f"{about}{error}") from None
    return names
