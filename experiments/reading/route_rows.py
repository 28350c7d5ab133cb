"""The rows of a route's sheet, with their lengths and losses as numbers."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from experiments.reading.route_columns import KINDS
from experiments.reading.table import Table
from experiments.reading.totals import is_total
from qmux._inputs import checks, numerals, units
from qmux._inputs.spelling import narrow

_MEASURES = (
    *("length", "chainage", "total_length"),
    *("loss", "loss_so_far", "total_loss", "attenuation"),
    "heralding_station",
)
_DASHES = ("-", "--", "\N{EM DASH}", "n/a")
_TOTAL = re.compile(r"(?i)\b(total|overall|gesamt\w*|(whole|entire) \w+|end[ -]to[ -]end)\b")
_STATISTIC = re.compile(r"(?i)(mean|average|avg\.?|median|min(imum)?|max(imum)?|mittelwert):?")
# Fibre loses between so many dB/km. That tells when a number without a unit could be in either.
_PER_KM = 0.1, 1.0
# In km. A longer span without a unit is more likely in metres.
_LONGEST_BARE = 2000


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By column of `KINDS`, those that are not empty."""
    numbers: dict[str, float]
    """Its lengths in km and its losses in dB or dB/km, as they stand in the sheet."""
    summary: str
    """The word "total" or "statistic" if the row is named like one, or else empty."""

    @property
    def to(self) -> str:
        return self.cells.get("to", "")


def read_rows(table: Table, where: Mapping[str, int], mark: str | None) -> list[Row]:
    """`where` is the place of each column, and `mark` the decimal mark."""
    rows, first_number = [], min(i for name, i in where.items() if name in _MEASURES)
    for line, all_cells in table.rows(with_totals=True):
        cells = {name: all_cells[i] for name, i in where.items() if not _is_empty(all_cells[i])}
        summary = _summary([*all_cells[:first_number], cells.get("to", "")])
        numbers: dict[str, float] = {}
        for name in (name for name in _MEASURES if name in cells):
            try:
                if table.is_merged(line, where[name]) and name != "attenuation":
                    raise ValueError(f"{name} is merged with another cell: give each span its own")
                numbers |= _number(
                    name, cells[name], table.columns[where[name]].unit, mark, numbers
                )
            except ValueError as error:
                if not summary:  # A total only serves as a check, so it need not be readable.
                    raise table.error(line, error) from None
        if cells:
            rows.append(Row(line, cells, numbers, summary))
    return rows


def _is_empty(cell: str) -> bool:
    return not cell or narrow(cell).casefold() in _DASHES


def _summary(labels: Iterable[str]) -> str:
    for label in labels:
        if is_total([label]) or _TOTAL.search(label):
            return "total"
        if _STATISTIC.fullmatch(label):
            return "statistic"
    return ""


def _number(
    name: str, cell: str, unit: str, mark: str | None, before: Mapping[str, float]
) -> dict[str, float]:
    """Under its name. A loss and an attenuation go by their unit, whatever the header says."""
    own_unit = numerals.unit_in(cell) or ""
    if name in ("loss", "attenuation") and not unit:
        fitting = (each for each in ("loss", "attenuation") if units.is_unit(own_unit, each))
        name = next(fitting, name)
    number = checks.non_negative(name, checks.in_base_unit(name, cell, KINDS[name], unit, mark))
    if not (unit or own_unit) and (doubt := _doubt(name, number, before.get("length", 0))):
        raise ValueError(f"{name} = {cell} could be in {doubt}: give the header a unit")
    return {name: number}


def _doubt(name: str, number: float, length: float) -> str:
    """The units that a bare number could be in, if its size speaks against the usual one."""
    least, most = _PER_KM
    is_too_low = name == "loss" and least < number < min(most, least * length)
    if is_too_low or (name == "attenuation" and number > most):
        return "dB or in dB/km"
    return "km or in m" if KINDS[name] == "length" and number > _LONGEST_BARE else ""
