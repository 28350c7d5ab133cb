"""From the rows of an operator's sheet to a route."""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

from experiments.reading import route_sums
from experiments.reading.frames import sheet_of
from experiments.reading.meanings import NO, YES, Meanings
from experiments.reading.route import Route, Span, running_sums, steps
from experiments.reading.route_columns import KINDS, LAYOUT, settle_columns
from experiments.reading.route_rows import Row, agree, read_rows
from experiments.reading.table import Table
from experiments.reading.totals import say
from qmux._inputs import checks, units
from qmux._inputs.spelling import narrow, normal_name
from qmux.parameters import OF_A_NODE

_LOSSES = {"loss", "attenuation", "loss_so_far"}
_STATION = "heralding_station"
_SAID = {"": None} | dict.fromkeys(YES, True) | dict.fromkeys(NO, False)
# A loss in dB/km often has two digits, so the loss that follows from it can be off by this share.
_ROUNDED_PER_KM = 0.05


def read(given: object, folder: Path, parser: Callable[..., Any], meanings: Meanings) -> Route:
    """From a path within `folder`, or a DataFrame. `parser` takes a folder and a decimal mark."""
    if isinstance(given, str | Path):
        path = folder / str(given).strip()
        table, folder, source = Table.read(path, LAYOUT, meanings), path.parent, str(given).strip()
    elif hasattr(given, "columns"):
        table, source = Table(sheet_of(given, "route"), LAYOUT, meanings), "a DataFrame"
    else:
        raise checks.refuse("route", given, "the path of a CSV or .xlsx file, or a DataFrame")
    settle_columns(table)
    mark = table.decimal_mark()
    start, rows = _measured(table, read_rows(table, mark))
    ends, reader = running_sums(row.numbers["length"] for row in rows), parser(folder, mark)
    spans = [_span(row, km, reader, row is rows[-1]) for row, km in zip(rows, ends, strict=True)]
    _check_huts(table, rows, spans)
    return Route(start, tuple(spans), source)


def _measured(table: Table, written: Sequence[Row]) -> tuple[str, list[Row]]:
    """The name of the start, and a row with a name, a length and any loss for each span."""
    rows, total = route_sums.without_summaries(table, written)
    start = rows.pop(0) if rows and _only_names_the_start(rows[0]) else Row(table, 0, {})
    if _STATION in start.numbers:
        raise start.error("give a segment's heralding station in the row where that segment ends")
    if not rows:
        raise table.error(table.head.line, "there is no span below the header")
    _say_unused(start, "it is an end node")
    _name_places(table, start, rows)
    _fill("length", "chainage", start, rows)
    if table.places.keys() & {*_LOSSES, "extra_loss"}:
        _fill_losses(start, rows)
    else:
        say(f"{table.sheet.name}: it has no losses, so they follow from attenuation")
    _join_patches(rows)
    lengths = [row.numbers["length"] for row in rows]
    losses = [row.numbers["loss"] for row in rows if "loss" in row.numbers]
    if not (table.places.keys() & {"chainage", "total_length"} or "length" in table.declared):
        route_sums.check_lengths(table, lengths, losses, total)
    if "loss" not in table.declared:
        route_sums.check_losses(table, lengths, losses)
    return start.to, rows


def _only_names_the_start(row: Row) -> bool:
    has_loss = any(row.numbers.get(name) for name, kind in KINDS.items() if kind == "loss")
    if "length" in row.table.places or "chainage" not in row.numbers:
        return not (row.numbers.get("length") or has_loss)
    if row.numbers["chainage"]:  # Posts need not start at 0. A loss shows a span before the place.
        return bool(_LOSSES & row.table.places.keys()) and not any(map(row.numbers.get, _LOSSES))
    if loss := row.numbers.get("loss"):
        cause = f"this place is at 0 km, so no span ends here, yet it has a loss of {loss:g} dB"
        raise row.error(f"{cause}: give each loss in the row of the place where its span ends")
    return True


def _name_places(table: Table, start: Row, rows: Sequence[Row]) -> None:
    """A span starts where the one before it ends, so a column `from` names that or must agree."""
    of_huts = [name for name in ("repeater", *OF_A_NODE) if name in table.places]
    if of_huts and table.places.keys() & {"to", "from"} == {"from"}:
        cause = f"{of_huts[0]} is of the place where a span ends, so add a column named to"
        raise table.error(table.head.line, cause)
    start.cells.setdefault("to", start.cells.get("from") or rows[0].cells.get("from", ""))
    for before, row in pairwise([start, *rows]):
        origin = row.cells.get("from", "")
        # One name may leave out words of the other, as "A" does of "Hut A".
        words = [set(normal_name(name).split("_")) for name in (origin, before.to or origin)]
        if origin and not (words[0] <= words[1] or words[1] <= words[0]):
            cause = f"this span starts at {origin}, but the one before it ends at {before.to}"
            raise row.error(f"{cause}. Give every span, in order from the left")
        before.cells["to"] = before.to or origin


def _fill(name: str, so_far: str, start: Row, rows: Sequence[Row]) -> None:
    """Gives each row its own length or loss. All the columns that tell it must agree."""
    if so_far in start.table.places and not any(name in row.numbers for row in rows):
        found = steps([_needed(row, so_far) for row in rows], start.numbers.get(so_far, 0.0))
        for row, step in zip(rows, found, strict=True):
            if row.numbers.setdefault(name, step) < 0:
                raise row.error(f"the cumulative {name} does not rise: give the sites in order")
    for before, row in pairwise([start, *rows]):
        own = _needed(row, name)
        if so_far in before.numbers and so_far in row.numbers:
            _check(row, name, so_far, row.numbers[so_far] - before.numbers[so_far])
        if name == "length" and (given := row.numbers.get("total_length")) is not None:
            step = given - before.numbers.get("total_length", 0.0)  # It repeats it, or adds it up.
            _check(row, name, "total_length", step if agree(step, own) else given)


def _fill_losses(start: Row, rows: Sequence[Row]) -> None:
    has_total = "total_loss" in start.table.places
    for row in (row for row in rows if "attenuation" in row.numbers):
        fibre = Decimal(repr(row.numbers["attenuation"])) * Decimal(repr(row.numbers["length"]))
        parts = Decimal(0 if has_total else repr(row.numbers.get("part_loss", 0)))
        _check(row, "loss", "attenuation", float(fibre + parts), 0 if parts else _ROUNDED_PER_KM)
    _fill("loss", "loss_so_far", start, rows)
    if has_total:  # It adds up the spans, or else `loss` is only a part of it.
        totals = [_needed(row, "total_loss") for row in rows]
        named = [row.numbers["loss"] + row.numbers.get("part_loss", 0.0) for row in rows]
        wholes = steps(totals) if all(map(agree, steps(totals), named)) else totals
        for row, whole, least in zip(rows, wholes, named, strict=True):
            row.numbers["loss"] = max(whole, least)
            _check(row, "loss", "total_loss", whole)
    for row in rows:
        row.add("loss", row.numbers.get("extra_loss"))


def _check(row: Row, name: str, other: str, value: float, share: float = 0.01) -> None:
    """The column `other` implies this value for `name`, which the row gets if it has none."""
    if not agree(own := row.numbers.setdefault(name, value), value, share):
        unit, place = units.base(name), row.table.places.get(other, 0)
        cause = f"one column gives a {name} of {own:g} {unit}, and another {value:g} {unit}"
        raise row.table.doubt(cause, place, line=row.line)


def _needed(row: Row, name: str) -> float:
    if name not in row.numbers:
        shown = {"chainage": "cumulative length", "loss_so_far": "cumulative loss"}
        raise row.error(f"{shown.get(name, name)} is empty: give a value")
    return row.numbers[name]


def _join_patches(rows: list[Row]) -> None:
    """A row of length 0 lies within one place. Its loss goes to the span on its side of that."""
    while patch := next((row for row in rows if not row.numbers["length"]), None):
        i = rows.index(patch)
        before, own = (_wish(rows[i - 1]) if i else False), _wish(patch)
        ends_a_span = patch is rows[-1] or own or (i > 0 and (before, own) == (False, None))
        if ends_a_span and (before or i == 0):
            raise patch.error("length = 0 is allowed only for a patch, not for a whole segment")
        span = rows[i - 1 if ends_a_span else i + 1]
        span.add("loss", rows.pop(i).numbers.get("loss"))
        if ends_a_span:
            span.cells, span.numbers = patch.cells, patch.numbers | span.numbers
        patch.say(f"this patch is joined to the span to {span.to or 'the next place'}")


def _wish(row: Row) -> bool | None:
    """Whether the row asks for a repeater, by a yes or by a value for one. None if it is blank."""
    said = _SAID.get(row.cells.get("repeater", "").casefold())
    return True if said is None and row.cells.keys() & OF_A_NODE else said


def _span(row: Row, end: float, parser: Any, is_last: bool) -> Span:
    if (said := narrow(row.cells.get("repeater", "")).casefold().removesuffix(".0")) not in _SAID:
        raise row.error(checks.refuse("repeater", row.cells["repeater"], "yes or no"))
    repeater, own = _SAID[said], {}
    for name in (name for name in row.cells if name in OF_A_NODE):
        try:
            unit = row.table.columns[row.table.places[name]].unit
            own[name] = parser.own_value(name, row.cells[name], unit)
        except ValueError as error:
            raise row.error(error) from None
    if is_last or repeater is False:
        _say_unused(row, "it is an end node" if is_last else "it has no repeater")
        repeater, own = False, {}
    # A sum can miss the last digit of a cumulative length that qmux itself wrote.
    if math.isclose(given := row.numbers.get("chainage", end), end):
        end = given
    return Span(row.to, end, row.numbers.get("loss"), repeater, own, row.numbers.get(_STATION))


def _say_unused(row: Row, reason: str) -> None:
    names = ["repeater"] * (row.cells.get("repeater", "").casefold() in YES)
    if unused := ", ".join(names + [name for name in row.cells if name in OF_A_NODE]):
        row.say(f"{unused} cannot apply to {row.to or 'this place'}, as {reason}, and is left out")


def _check_huts(table: Table, rows: Sequence[Row], spans: Sequence[Span]) -> None:
    """A segment's station is in the row of the node at its right end. All have one, or none."""
    has_stations = any(span.station is not None for span in spans)
    for row, span in zip(rows, spans, strict=True):
        ends_a_segment = span.repeater is not False or row is rows[-1]
        if span.station is not None and not ends_a_segment:
            cause = f"no segment ends at {row.to or 'this hut'}, as it has no repeater"
            raise row.error(f"{cause}. Give the heralding station in the row of the next node")
        if span.station is None and ends_a_segment and has_stations:
            raise row.error("the heralding station is empty: give one for every segment, or none")
        for name in (
            set(OF_A_NODE).intersection(row.cells).difference(*(each.own for each in spans))
        ):
            raise table.doubt(f"{name} is given for no repeater", table.places[name])
    if {hut.repeater for hut in spans[:-1]} == {True, None}:
        rule = "a hut has a repeater unless its cell says no"
        say(f"{table.sheet.name}: {rule}. Only design chooses for itself where a cell is blank")
