"""From the rows of an operator's sheet to a route."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from experiments.reading import route_sums
from experiments.reading.frames import sheet_of
from experiments.reading.route import Route, Span, running_sums, steps
from experiments.reading.route_columns import KINDS, LAYOUT, find_columns
from experiments.reading.route_rows import Row, read_rows
from experiments.reading.table import Table
from experiments.reading.totals import say
from qmux._inputs import checks
from qmux._inputs.spelling import narrow, normal_name
from qmux.parameters import OF_A_NODE

ReadValue = Callable[[str, str, str], Any]
"""Takes a parameter's name, a cell and the column's unit."""
_YES = ("yes", "y", "true", "1", "ja", "oui", "sí", "si", "wahr", "vrai")
_NO = ("no", "n", "false", "0", "nein", "nee", "non", "falsch", "faux")
_LOSSES = {"loss", "attenuation", "loss_so_far"}


def read(given: object, folder: Path, reader: Callable[[Path, str | None], ReadValue]) -> Route:
    """From a path within `folder`, or a DataFrame. `reader` takes a folder and a decimal mark."""
    if isinstance(given, str | Path):
        path = folder / str(given).strip()
        table, folder, source = Table.read(path, LAYOUT), path.parent, str(given).strip()
    elif hasattr(given, "columns"):
        table, source = Table.of(sheet_of(given, "route"), LAYOUT), "a DataFrame"
    else:
        raise checks.refuse("route", given, "the path of a CSV or .xlsx file, or a DataFrame")
    try:
        where = find_columns(table)
    except ValueError as error:
        raise table.error(table.header_line, error) from None
    mark = table.decimal_mark([i for name, i in where.items() if KINDS[name] != "text"])
    return _Survey(table, where, reader(folder, mark)).route(read_rows(table, where, mark), source)


class _Survey(NamedTuple):
    table: Table
    where: dict[str, int]
    read_value: ReadValue

    def route(self, written: Sequence[Row], source: str) -> Route:
        rows, total = route_sums.without_summaries(self.table, written)
        start = rows.pop(0) if rows and self._only_names_the_start(rows[0]) else None
        if start:
            self._say_unused(start, "it is an end node")
            if "heralding_station" in start.numbers:
                cause = "give a segment's heralding station in the row where that segment ends"
                raise self.table.error(start.line, cause)
        if not rows:
            raise self.table.error(self.table.header_line, "there is no span below the header")
        if total is None and route_sums.ends_in_total(self.table, rows):
            total = rows.pop()
        names = self._names(start, rows)
        lengths = self._of_each_span("length", "chainage", start, rows)
        if "total_length" in self.where:
            self._check_second_length(start, rows, lengths)
        losses = self._losses(start, rows, lengths)
        measured = [loss for loss in losses if loss is not None]
        if not self.where.keys() & {"chainage", "total_length"}:
            stated = total and total.numbers.get("length")
            route_sums.check_lengths(self.table, lengths, measured, stated)
        route_sums.check_losses(self.table, lengths, measured)
        spans = [
            Span(to, length, loss, *self._hut(row, is_end=row is rows[-1]))
            for row, to, length, loss in zip(rows, names[1:], lengths, losses, strict=True)
        ]
        if {hut.repeater for hut in spans[:-1]} == {True, None}:
            say(
                f"{self.table.sheet.name}: a hut has a repeater unless its cell says no. Only "
                "design chooses for itself where a cell is blank"
            )
        if "heralding_station" in self.where:
            spans = self._with_stations(rows, spans)
        return Route(names[0], tuple(spans), source)

    def _with_stations(self, rows: Sequence[Row], spans: Sequence[Span]) -> list[Span]:
        """A segment's station is in the row of the node at its right end. All have one, or none."""
        stations = [row.numbers.get("heralding_station") for row in rows]
        for row, span, station in zip(rows, spans, stations, strict=True):
            ends_a_segment = span.repeater is not False or row is rows[-1]
            if station is not None and not ends_a_segment:
                cause = (
                    f"no segment ends at {row.to or 'this hut'}, as it has no repeater. Give the "
                    "heralding station in the row of the next repeater, or of the end node"
                )
                raise self.table.error(row.line, cause)
            if station is None and ends_a_segment and set(stations) != {None}:
                cause = "the heralding station is empty: give one for every segment, or for none"
                raise self.table.error(row.line, cause)
        return [span._replace(station=km) for span, km in zip(spans, stations, strict=True)]

    def _only_names_the_start(self, row: Row) -> bool:
        has_loss = any(row.numbers.get(name) for name in ("loss", "loss_so_far"))
        if "length" in self.where:
            return not (row.numbers.get("length") or has_loss)
        # Kilometre posts need not start at 0. A place with a loss has a span before it.
        is_lossless = not (has_loss or row.numbers.get("attenuation"))
        if row.numbers.get("chainage"):
            return is_lossless and bool(_LOSSES & set(self.where))
        if "chainage" not in row.numbers:
            return not has_loss
        if loss := row.numbers.get("loss"):
            cause = (
                f"this place is at 0 km, so no span ends here, yet it has a loss of {loss:g} dB: "
                "give each loss in the row of the place where its span ends"
            )
            raise self.table.error(row.line, cause)
        return True

    def _names(self, start: Row | None, rows: Sequence[Row]) -> list[str]:
        """Of every place from the left end node on. A column `from` must agree with `to`."""
        origins = [row.cells.get("from", "") for row in rows]
        if "to" not in self.where and "from" in self.where:
            if of_huts := [name for name in ("repeater", *OF_A_NODE) if name in self.where]:
                cause = f"{of_huts[0]} is of the place where a span ends, so add a column named to"
                raise self.table.error(self.table.header_line, cause)
            return [*origins, ""]
        names = [(start.to or start.cells.get("from", "")) if start else "", *(r.to for r in rows)]
        for row, origin, before in zip(rows, origins, names, strict=False):
            if origin and before and not _same_place(origin, before):
                cause = (
                    f"this span starts at {origin}, but the one before it ends at {before}. Give "
                    "every span, in order from the left"
                )
                raise self.table.error(row.line, cause)
        return [names[0] or origins[0], *names[1:]]

    def _of_each_span(
        self, name: str, so_far: str, start: Row | None, rows: Sequence[Row]
    ) -> list[float]:
        """From the column `name`, or from the one that counts from the start, or from both."""
        if so_far not in self.where:
            return [self._needed(row, name) for row in rows]
        if name not in self.where:
            origin = start.numbers.get(so_far, 0.0) if start else 0.0
            found = steps([self._needed(row, so_far) for row in rows], origin)
            for row, step in zip(rows, found, strict=True):
                if step < 0 or (step == 0 and name == "length"):
                    cause = f"the cumulative {name} does not rise: give the sites in their order"
                    raise self.table.error(row.line, cause)
            return found
        for before, row in pairwise(rows):
            if so_far in before.numbers and so_far in row.numbers:
                step = row.numbers[so_far] - before.numbers[so_far]
                if not route_sums.agree(step, self._needed(row, name)):
                    where = self.table.sheet.where(row.line)
                    say(f"{where}: the {name} is used, but its cumulative column grows by {step:g}")
        return [self._needed(row, name) for row in rows]

    def _check_second_length(
        self, start: Row | None, rows: Sequence[Row], lengths: Sequence[float]
    ) -> None:
        """A "distance" or a "total length" beside the length must repeat it, or add it up."""
        origin = start.numbers.get("total_length", 0.0) if start else 0.0
        for row, length, so_far in zip(rows, lengths, running_sums(lengths), strict=True):
            given = row.numbers.get("total_length", length)
            if not any(route_sums.agree(given, each) for each in (length, origin + so_far)):
                cause = (
                    f"one column gives a length of {length:g} km, and another {given:g} km, which "
                    "is not the sum so far: keep only the length of the fibre"
                )
                raise self.table.error(row.line, cause)

    def _needed(self, row: Row, name: str) -> float:
        if name not in row.numbers:
            shown = {"chainage": "cumulative length", "loss_so_far": "cumulative loss"}
            raise self.table.error(row.line, f"{shown.get(name, name)} is empty: give a value")
        if name == "length" and not row.numbers[name]:
            raise self.table.error(row.line, checks.refuse(name, 0, "greater than 0"))
        return row.numbers[name]

    def _losses(
        self, start: Row | None, rows: Sequence[Row], lengths: Sequence[float]
    ) -> Sequence[float | None]:
        if not any(row.numbers.keys() & _LOSSES for row in rows):
            if self.where.keys() & _LOSSES:
                raise self.table.error(rows[0].line, "loss is empty: give a value")
            say(f"{self.table.sheet.name}: it has no losses, so they follow from attenuation")
            return [None] * len(rows)
        if "loss_so_far" in self.where and "loss" not in self.where:
            return self._of_each_span("loss", "loss_so_far", start, rows)
        for row, length in zip(rows, lengths, strict=True):
            if (per_km := row.numbers.get("attenuation")) is not None:
                loss = float(Decimal(repr(per_km)) * Decimal(repr(length)))
                if not route_sums.agree(row.numbers.setdefault("loss", loss), loss, share=0.05):
                    where = self.table.sheet.where(row.line)
                    say(f"{where}: its loss in dB is used, though its dB/km would give {loss:g} dB")
        if "total_loss" in self.where:  # Unless it is cumulative, `loss` is only a part of it.
            totals = [self._needed(row, "total_loss") for row in rows]
            if not all(
                map(route_sums.agree, steps(totals), (self._needed(r, "loss") for r in rows))
            ):
                say(f"{self.table.sheet.name}: each span has the loss in the column of total loss")
                return totals
        return self._of_each_span("loss", "loss_so_far", start, rows)

    def _hut(self, row: Row, *, is_end: bool) -> tuple[bool | None, dict[str, Any]]:
        """Whether the place has a repeater, and what that has of its own."""
        try:
            repeater = _yes_or_no(row.cells.get("repeater"))
            own = {
                name: self.read_value(name, cell, self.table.columns[self.where[name]].unit)
                for name, cell in row.cells.items()
                if name in OF_A_NODE
            }
        except ValueError as error:
            raise self.table.error(row.line, error) from None
        if is_end or repeater is False:
            self._say_unused(row, "it is an end node" if is_end else "it has no repeater")
            return False, {}
        return repeater, own

    def _say_unused(self, row: Row, reason: str) -> None:
        names = ["repeater"] * (row.cells.get("repeater", "").casefold() in _YES)
        if names := names + [name for name in row.cells if name in OF_A_NODE]:
            say(
                f"{self.table.sheet.where(row.line)}: {', '.join(names)} cannot apply to "
                f"{row.to or 'this place'}, as {reason}, and is left out"
            )


def _yes_or_no(cell: str | None) -> bool | None:
    if cell is None:
        return None
    if (word := narrow(cell).casefold().removesuffix(".0")) not in (*_YES, *_NO):
        raise checks.refuse("repeater", cell, "yes or no")
    return word in _YES


def _same_place(one: str, other: str) -> bool:
    """One name may leave out words of the other, as "A" does of "Hut A"."""
    first, second = (set(normal_name(name).split("_")) for name in (one, other))
    return first <= second or second <= first
