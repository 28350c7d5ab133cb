"""The rows of a route's sheet, with their lengths and losses as numbers."""

import math
import re
from dataclasses import dataclass, field

from experiments.reading.route import running_sums
from experiments.reading.route_columns import KINDS
from experiments.reading.table import DASHES, Table
from experiments.reading.totals import is_total, say
from qmux._inputs import checks, numerals, units
from qmux._inputs.spelling import narrow

_MEASURES = [name for name, kind in KINDS.items() if kind in ("length", "loss", "attenuation")]
_TOTAL = re.compile(r"(?i)\b(total|overall|gesamt\w*|(whole|entire) \w+|end[ -]to[ -]end)\b")
_STATISTIC = re.compile(r"(?i)(mean|average|avg\.?|median|min(imum)?|max(imum)?|mittelwert):?")
# Fibre loses between so many dB/km. That tells when a number without a unit could be in either.
_PER_KM = 0.1, 1.0
# In km. A longer span without a unit is more likely in metres.
_LONGEST_BARE = 2000


@dataclass
class Row:
    table: Table
    line: int
    cells: dict[str, str]
    """By column of `KINDS`, those that are not empty."""
    numbers: dict[str, float] = field(default_factory=dict)
    """Its lengths in km and its losses in dB or dB/km."""
    summary: str = ""
    """The word "total" or "statistic" if the row is named like one."""
    leads_on: bool = False
    """Whether its cumulative length shows that it is a span, whatever else it looks like."""

    @property
    def to(self) -> str:
        return self.cells.get("to", "")

    def add(self, name: str, number: float | None) -> None:
        if number is not None:
            self.numbers[name] = running_sums([self.numbers.get(name, 0.0), number])[-1]

    def error(self, cause: object) -> ValueError:
        return self.table.error(self.line, cause)

    def say(self, message: str) -> None:
        say(f"{self.table.sheet.where(self.line)}: {message}")


def agree(one: float, other: float, share: float = 0.01) -> bool:
    """Up to the rounding of a sheet."""
    return math.isclose(one, other, rel_tol=share, abs_tol=0.11)


def read_rows(table: Table, mark: str | None) -> list[Row]:
    rows, reached = list[Row](), 0.0
    measures = [i for name in _MEASURES for i, c in enumerate(table.columns) if c.name == name]
    for line, written in table.rows(with_totals=True):
        cells = ["" if narrow(c).casefold() in DASHES else " ".join(c.split()) for c in written]
        row = Row(table, line, {name: cells[i] for name, i in table.places.items() if cells[i]})
        labels = [*cells[: min(measures)], row.to] if rows or len(row.cells) > 1 else []
        if is_total(labels) or any(map(_TOTAL.search, labels)):
            row.summary = "total"
        elif any(map(_STATISTIC.fullmatch, labels)):
            row.summary = "statistic"
        else:
            table.check_look(line, cells)
        for i in (i for i in measures if cells[i]):
            try:
                _read_number(row, i, cells[i], mark)
            except ValueError as error:
                if not row.summary:  # A total only serves as a check, so it need not be readable.
                    raise row.error(error) from None
        before, reached = reached, row.numbers.get("chainage", reached)
        row.leads_on = math.isclose(reached - before, row.numbers.get("length") or -1)
        row.summary *= not row.leads_on
        rows += [row] * bool(row.cells)
    return rows


def _read_number(row: Row, place: int, cell: str, mark: str | None) -> None:
    """A loss and an attenuation go by their unit, whatever the header says."""
    (name, unit), own_unit = row.table.columns[place], numerals.unit_in(cell) or ""
    if (row.line, place) in row.table.sheet.merged and name != "attenuation":
        raise ValueError(f"{name} is merged with another cell: give each span its own")
    if name in ("loss", "attenuation") and own_unit and not unit:
        name = "attenuation" if units.is_unit(own_unit, "attenuation") else "loss"
    number = checks.non_negative(name, checks.in_base_unit(name, cell, KINDS[name], unit, mark))
    if not (unit or own_unit) and (doubt := _doubt(name, number, row.numbers.get("length", 0))):
        raise ValueError(f"{name} = {cell} could be in {doubt}: give the column a unit")
    row.add(name, number)


def _doubt(name: str, number: float, length: float) -> str:
    """The units that a bare number could be in, if its size speaks against the usual one."""
    least, most = _PER_KM
    is_too_low = name == "loss" and least < number < min(most, least * length)
    if is_too_low or (name == "attenuation" and number > most):
        return "dB or in dB/km"
    return "km or in m" if KINDS[name] == "length" and number > _LONGEST_BARE else ""
