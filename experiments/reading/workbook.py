"""The sheets of an .xlsx file."""

import io
import re
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from experiments.reading import looks
from experiments.reading.sheet import Sheet
from experiments.writing import provenance
from qmux._inputs.spelling import normal_name

_WITH_SHEET = re.compile(r"(?i)(.*\.xls[xm]):(.+)")
_BOOK = "xl/workbook.xml"
# Strict Open XML is the usual format under other namespaces, which openpyxl does not know.
_STRICT = rb"http://purl\.oclc\.org/ooxml/(\w+)/", rb"http://schemas.openxmlformats.org/\1/2006/"


def is_workbook(path: Path) -> bool:
    """By its content, as files get renamed. The path may name a sheet, as in book.xlsx:North."""
    file = file_and_sheet(path)[0]
    if file.is_file():  # A pipe can be read only once.
        with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(file) as archive:
            return _BOOK in archive.namelist()
    return False


def read_sheets(path: Path) -> dict[str, Sheet]:
    """By title, the sheet that the path names, or else all that are visible and not empty."""
    file, wanted = file_and_sheet(path)
    values, formulas, is_stale = _load(file)
    provenance.add_input(file, file.read_bytes())
    chosen = [each for each in values if normal_name(each.title) == normal_name(wanted)]
    if wanted and not chosen:
        titles = ", ".join(values.sheetnames)
        raise ValueError(f"{file}: it has no sheet {wanted!r}, but only {titles}")
    sheets = {}
    for each in chosen or (each for each in values if each.sheet_state == "visible"):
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


def _load(file: Path) -> tuple[Any, Any, bool]:
    """The workbook with values and with formulas, and whether it asks for a calculation."""
    from openpyxl import load_workbook  # It is slow to load, and most files are text.

    try:
        with zipfile.ZipFile(file) as given, zipfile.ZipFile(data := io.BytesIO(), "w") as usual:
            for part in given.namelist():
                usual.writestr(part, re.sub(*_STRICT, given.read(part)))
            is_stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', given.read(_BOOK)))
        with warnings.catch_warnings(action="ignore"):  # Of styles and extensions that it skips.
            values = load_workbook(data, data_only=True, rich_text=True)
            return values, load_workbook(data), is_stale
    except Exception as error:  # Each layer of the format has errors of its own.
        remedy = "save it again as .xlsx or as CSV"
        raise ValueError(f"{file}: cannot read the workbook ({error}); {remedy}") from None


def _sheet(name: str, values: Any, formulas: Any, is_stale: bool) -> Sheet:
    texts, unclear = {}, {}
    # `iter_rows` would create every cell up to the last with a style, which can be millions.
    for source in (each for each in formulas._cells.values() if each.value is not None):
        cell, place = values.cell(source.row, source.column), (source.row, source.column - 1)
        is_empty = cell.value is None and cell.data_type == "n"
        # A program that cannot compute formulas stores 0 for them, and asks for a calculation.
        try:
            if source.data_type == "f" and (is_empty or (is_stale and cell.value == 0)):
                raise ValueError("has never been computed: open and save the file in a spreadsheet")
            texts[place] = looks.shown(cell)
        except ValueError as error:
            texts[place] = str(cell.value or source.value).removesuffix(" 00:00:00")
            unclear[place] = f"{cell.coordinate} {error}"
    lines, columns = ({place[i] for place in texts} for i in (0, 1))
    merged = {  # A row or a column that holds nothing of its own only makes its neighbour larger.
        (line, column - 1): (area.min_row, area.min_col - 1)
        for area in values.merged_cells.ranges
        for line, column in list(area.cells)[1:]
        if line in lines and column - 1 in columns
    }
    texts |= {place: texts.get(origin, "") for place, origin in merged.items()}
    width, height = max(columns, default=0) + 1, max(lines, default=0)
    rows = ([texts.get((line, i), "") for i in range(width)] for line in range(1, height + 1))
    narrow = (each for each in values.column_dimensions.values() if each.hidden or not each.width)
    hidden = frozenset(i for each in narrow for i in range(each.min - 1, each.max))
    return Sheet.of(name, rows, merged=frozenset(merged), unclear=unclear, hidden_columns=hidden)
