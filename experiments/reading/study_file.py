"""A study: a TOML grid, or a CSV file with one point a row."""

import math
import re
from collections.abc import Collection, Container, Iterator, Mapping
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from experiments.reading.axes import MAX_POINTS, axis
from experiments.reading.decoding import read_text
from experiments.reading.expanding import Axes, Blame, Row, check_count, expand, merged
from experiments.reading.header import Column, Layout
from experiments.reading.meanings import UNSAID, Meanings
from experiments.reading.table import Table
from experiments.reading.values import Parser
from experiments.reading.vocabulary import REPEATER, TERMS
from experiments.running.point import Point, Skipped
from experiments.running.settings import SESSION, SIMULATION
from qmux import T1T2, Optics
from qmux._inputs import by_node
from qmux._inputs.declaration import declarations
from qmux._inputs.keywords import KEYWORDS
from qmux._inputs.spelling import known_name, match_name, normal_name, similar_name
from qmux._inputs.text_files import Toml
from qmux.repeater import FROM_OPTICS

Given = Mapping[str, Any]
_SECTIONS = {
    "repeater": [*REPEATER, "label"],
    "simulation": list(SIMULATION),
    "session": list(SESSION),
}
_FORMATS = "a study is read as TOML if its name ends in .toml, and otherwise as CSV or .xlsx"
_UNSET = [name for name, declared in KEYWORDS.items() if declared.default is None]
# A table can hold points with a preset and without, and with both kinds of heralding.
_OPTIONAL = ("preset", "route", "route_columns", "alpha", "phase_noise", "local_alpha")
_MAY_BE_EMPTY = ("label", "runs", "precision", *SESSION, *_UNSET, *_OPTIONAL)


def _doubt(other: Column, cells: set[str]) -> str:
    """Any word can be the value of a parameter, so any column may bear on the result."""
    if re.search(r"_(sim|sem|exact|oss)$", other.name):
        return "this is the summary of a study: run the study's own file again to resume it"
    return f"unknown column {other.name!r}: the nearest is {similar_name(other.name, TERMS, 0)}"


LAYOUT = Layout({name: term.kind for name, term in TERMS.items()}, _FORMATS, _doubt)


def read_study(path: Path, overrides: Given, said: Meanings = UNSAID) -> list[Point | Skipped]:
    """Each of `overrides` replaces the file's values for its name. One with several is an axis."""
    axes = parsed_axes(overrides)
    return _grid(path, axes) if path.suffix.lower() == ".toml" else _rows(path, axes, said)


def parsed_axes(values: Mapping[str, Any]) -> Axes:
    parser = Parser()
    axes: dict[str, list[Any]] = {}
    for key, given in _by_single_values({k: v for k, v in values.items() if v is not None}):
        name, unit = name_and_unit(Column.of(key), axes)
        axes[name] = [parser.value(name, value, unit) for value in axis(name, given)]
    return axes


def _by_single_values(values: Mapping[Any, Any]) -> Iterator[tuple[str, Any]]:
    """The keys and values, with `nodes` taken apart so that each of its values can be an axis."""
    for key, given in values.items():
        if not match_name(str(key), ["nodes"]):
            yield str(key), given
        elif isinstance(given, Mapping) and all(isinstance(own, Mapping) for own in given.values()):
            for number, own in given.items():  # A key may bring a unit, as anywhere else.
                yield from ((f"nodes.{number}.{name}", value) for name, value in own.items())
        elif isinstance(given, str):
            yield from by_node.as_given(given).items()
        else:
            yield str(key), given


def name_and_unit(column: Column, taken: Container[str], what: str = "key") -> tuple[str, str]:
    """Of a key or a header, wherever it stands. `what` is its word in an error."""
    place = by_node.parts(column.name)
    name = by_node.name_of(*place) if place else known_name(column.name, TERMS, what)
    if name in taken:
        raise ValueError(f"{name} is given twice")
    if fault := LAYOUT.fault_of_unit(column):
        raise ValueError(fault)
    return name, column.unit


def _section_of(key: str) -> str:
    for section, names in _SECTIONS.items():
        if match_name(by_node.plain_name(Column.of(key).name), names):
            return f"[{section}]"
    return "[repeater], [simulation] or [session]"


def _grid(path: Path, overrides: Axes) -> list[Point | Skipped]:
    file = Toml(path, read_text(path))
    document, at = file.document, file.error
    axes: dict[str, list[Any]] = {}
    parser, keys, sections = Parser(path.parent), {}, set()
    for title, section in document.items():
        key = title
        try:
            if isinstance(section, list) and match_name(title, _SECTIONS):
                remedy = "To get several points, give a list of values"
                raise ValueError(f"write [{title}] once, in single brackets. {remedy}")
            if not isinstance(section, dict):
                raise ValueError(f"{title} must stand under {_section_of(title)}")
            # [nodes.2] is short for [repeater.nodes.2], and [nesting] for [repeater.nesting].
            is_value = match_name(title, ["nodes", "nesting"])
            home = "repeater" if is_value else known_name(title, _SECTIONS, "section")
            sections.add(home)
            for key, given in _by_single_values({title: section} if is_value else section):
                name, unit = name_and_unit(Column.of(key), axes)
                if by_node.plain_name(name) not in _SECTIONS[home]:
                    raise ValueError(
                        f"{name} does not belong under [{home}], but under {_section_of(name)}"
                    )
                axes[name] = [parser.value(name, value, unit) for value in axis(name, given)]
                keys[name] = key
        except ValueError as error:
            raise at(key, error) from None
    if not sections:
        raise ValueError(f"{path}, line 1: it has no [repeater] section")

    def blame(error: ValueError) -> ValueError:
        name = str(error).split()[0].rstrip(":")
        return error if name in overrides else at(keys.get(name, name), error)

    grid = merged(axes, overrides)
    try:
        check_count(math.prod(map(len, grid.values())))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return expand([Row({}, blame)], grid, "simulation" in sections)


def _rows(path: Path, overrides: Axes, meanings: Meanings) -> list[Point | Skipped]:
    table = Table.read(path, LAYOUT, meanings)
    most = MAX_POINTS // math.prod(map(len, overrides.values()))
    if len(written := list(islice(table.rows(), most + 1))) > most:
        raise ValueError(f"{path}: it has more than {MAX_POINTS:,} points: split the study")
    if not written:
        raise table.error(table.head.line, "there is no row below the header")
    places, parser = table.places, Parser(path.parent, table.decimal_mark())
    # An index column names the points, unless it only numbers them or they have labels.
    for i, column in enumerate(table.columns[: min(places.values(), default=0)]):
        is_named = any(cells[i] and not cells[i].isdecimal() for _, cells in written)
        if is_named and re.fullmatch(r"|unnamed:_\d+|index|#", normal_name(column.name)):
            places.setdefault("label", i)
    rows = []
    for line, cells in written:
        given = {name: (cells[i] or None, table.columns[i].unit) for name, i in places.items()}
        rows.append(row_of(given, parser, overrides, partial(table.error, line)))
    return expand(rows, overrides)


def row_of(cells: dict[str, tuple[Any, str]], parser: Parser, axes: Axes, blame: Blame) -> Row:
    """From each name's cell and unit. An empty cell is None."""
    try:
        values = {n: parser.value(n, *cell) for n, cell in cells.items() if cell[0] is not None}
        _check_filled(cells, values | dict(axes))
    except ValueError as error:
        raise blame(error) from None
    return Row(values, blame)


def _check_filled(names: Collection[str], values: Mapping[str, Any]) -> None:
    """A cell may be empty if the row's other values leave no room for it, or a preset fills it."""
    if "preset" in values:
        return
    excused = {*_MAY_BE_EMPTY, *by_node.among(names)}
    if isinstance(values.get("memory_noise"), T1T2) or "t2" in values:
        excused.update(("t_coh_idle", "memory_noise"))
    if not values.get("distill"):
        excused.add("distillation")
    if values.get("local_link", "given") != "given":
        excused.update(("p_local", "t_local"))
    if values.get("decay_exponent", 1) != 1 or values.get("nesting"):
        excused.add("timing")
    if "losses" in values:
        excused.add("attenuation")
    if "sites" in values:
        excused.add("repeaters")
    if "p_segments" in values:
        excused.add("p")
    if "route" in values:
        excused.update((*FROM_OPTICS, "distance", "attenuation", "repeaters", "timing"))
    elif "distance" in values:
        excused.update(FROM_OPTICS)
    elif values.keys() & {"p", "p_segments"}:
        excused.update(declarations(Optics))
    for name in names:
        if name not in values and name not in excused:
            example = f", such as {TERMS[name].default}" * bool(TERMS[name].default)
            raise ValueError(f"{name} is empty: give a value{example}")
