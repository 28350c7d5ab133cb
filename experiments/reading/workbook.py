"""The sheets of an .xlsx file. A cell reads as the spreadsheet shows it, but with every digit."""

import io
import re
import warnings
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from experiments.reading.decoding import read_bytes
from experiments.reading.sheet import Merged, Number, Sheet
from qmux._inputs.spelling import normal_name

_WITH_SHEET = re.compile(r"(?i)(.*\.xls[xm]):(.+)")
_BOOK = "xl/workbook.xml"
# In a number format: text in quotes, an escaped sign, a colour or a condition, and padding.
_FORMAT_PART = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].|(General|.)')


def is_workbook(path: Path) -> bool:
    """By its content, as files get renamed. The path may name a sheet, as in book.xlsx:North."""
    file = file_and_sheet(path)[0]
    if not file.is_file():  # A pipe can be read only once.
        return False
    try:
        with zipfile.ZipFile(file) as archive:
            return _BOOK in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_sheets(path: Path) -> dict[str, Sheet]:
    """By title, the sheet that the path names, or else all that are visible and not empty."""
    file, wanted = file_and_sheet(path)
    data = read_bytes(file)
    values, formulas = _load(file, data, data_only=True), _load(file, data, data_only=False)
    if wanted:
        chosen = [each for each in values if normal_name(each.title) == normal_name(wanted)]
        if not chosen:
            titles = ", ".join(each.title for each in values)
            raise ValueError(f"{file}: it has no sheet {wanted!r}, but only {titles}")
    else:
        chosen = [each for each in values if each.sheet_state == "visible"]
    # A program that cannot compute formulas stores 0 for them, and asks for a calculation.
    book = zipfile.ZipFile(io.BytesIO(data)).read(_BOOK)
    is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    sheets = {}
    for each in chosen:
        name = f"{file}, sheet {each.title}" if len(values.worksheets) > 1 else str(file)
        sheet = _sheet(name, each, formulas[each.title], is_stale)
        if re.search(r"\w", sheet.text):
            sheets[each.title] = sheet
    if not sheets:
        raise ValueError(f"{path}: it is empty")
    return sheets


def file_and_sheet(path: Path) -> tuple[Path, str]:
    found = _WITH_SHEET.fullmatch(path.name)
    return (path.with_name(found[1]), found[2]) if found and not path.exists() else (path, "")


def _load(file: Path, data: bytes, *, data_only: bool) -> Any:
    import openpyxl  # It is slow to load, and most files are text.

    try:
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it skips.
            return openpyxl.load_workbook(io.BytesIO(data), data_only=data_only)
    except Exception as error:  # Each layer of the format has errors of its own.
        raise ValueError(
            f"{file}: cannot read the workbook ({error}); save it again as .xlsx or as CSV"
        ) from None


def _sheet(name: str, values: Any, formulas: Any, is_stale: bool) -> Sheet:
    texts: dict[tuple[int, int], str] = {}
    hints = {}
    # `iter_rows` would create every cell up to the last with a style, which can be millions.
    for (line, column), source in formulas._cells.items():
        if source.value is None:
            continue
        cell = values.cell(line, column)
        text = _shown(cell.value, cell.number_format)
        is_missing = cell.value is None and cell.data_type == "n"
        if source.data_type == "f" and (is_missing or (is_stale and cell.value == 0)):
            text = str(getattr(source.value, "text", source.value))
            hints[line] = (
                f"The formula in {cell.coordinate} has never been computed: open the file in a "
                "spreadsheet program and save it"
            )
        elif isinstance(cell.value, date | time):
            hints.setdefault(line, f"The spreadsheet holds {cell.coordinate} as a date or a time")
        texts[line, column - 1] = text
    height = max((line for line, _ in texts), default=0)
    width = max((column + 1 for _, column in texts), default=0)
    rows = ([texts.get((line, i), "") for i in range(width)] for line in range(1, height + 1))
    merged = {
        (line, column): Merged(area.min_row, texts.get((area.min_row, area.min_col - 1), ""))
        for area in values.merged_cells.ranges
        for line in range(area.min_row, min(area.max_row, height) + 1)
        for column in range(area.min_col - 1, min(area.max_col, width))
        if (line, column) != (area.min_row, area.min_col - 1)
    }
    hidden = frozenset(line for line, row in values.row_dimensions.items() if row.hidden)
    return replace(Sheet.of(name, rows), merged=merged, hints=hints, hidden=hidden)


def _shown(value: object, number_format: str) -> str:
    """A number keeps the unit that its format shows.

    >>> _shown(0.07, "0%"), _shown(7, '0"%"'), _shown(61500, '0.0, "km"'), _shown(2, "0.00E+00")
    ('7 %', '7 %', '61.5 km', '2')
    """
    if isinstance(value, timedelta):
        return Number.of(value.total_seconds(), "s")
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    codes, unit = "", ""
    for quoted, escaped, code in _FORMAT_PART.findall(number_format.partition(";")[0]):
        codes += code
        is_digit = code in ("0", "#", "?", "General")
        unit = "" if is_digit else unit + quoted + escaped + code.strip(".,@")
    if not (unit := unit.strip()):
        return Number.of(value)
    # In a format, a percent sign multiplies by 100, and a comma after the digits divides by 1000.
    commas = re.search(r"[0#?](,+)[^0#?]*$", codes)
    power = 2 * codes.count("%") - (3 * len(commas[1]) if commas else 0)
    return Number.of(f"{Decimal(repr(value)).scaleb(power).normalize():f}", unit)
