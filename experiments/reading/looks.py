"""A workbook's cell as it looks, but with every digit. A ValueError says why that is unclear."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from experiments.reading.sheet import STRUCK, Number

# In a number format: text in quotes, an escaped sign, a currency, a colour, padding, or a code.
_PART = re.compile(r'(?i)"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|(General|E[+-]|.)')
_SECTION_END = re.compile(r'(?<!\\);(?=(?:[^"]*"[^"]*")*[^"]*$)')
_CODE = re.compile(r"(?i)General|E[+-]|[0#?.,@]")
# With each code as a #: a number or a fraction, and then any text, which is its unit.
_NUMBER_AND_UNIT = re.compile(r"[ +]*(#+(?: #+)*(?:/[#\d]+)?) *((?:[^#\d][^#]*)?)")
_SHIFTED = {
    "superscript": str.maketrans("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"),
    "subscript": str.maketrans("0123456789+-", "₀₁₂₃₄₅₆₇₈₉₊₋"),
}


def shown(cell: Any) -> str:
    """Struck-out text stands between two marks, as in Markdown."""
    _check_in_plain_view(cell)
    if isinstance(cell.value, list):  # Its runs of text have fonts of their own.
        runs = ((str(run), getattr(run, "font", cell.font)) for run in cell.value)
        return "".join(_marked(t.translate(_SHIFTED.get(f.vertAlign, {})), f) for t, f in runs)
    return _marked(_formatted(cell.value, cell.number_format), cell.font)


def _check_in_plain_view(cell: Any) -> None:
    row = cell.parent.row_dimensions[cell.row]
    paper = _colour(cell.fill.fgColor) if getattr(cell.fill, "patternType", None) else "FFFFFF"
    if row.hidden or row.height == 0:
        raise ValueError("is in a hidden row: show the row or delete it")
    if cell.font.color and _colour(cell.font.color) == paper:
        raise ValueError("has the colour of its background: make it visible or delete it")
    for area in cell.parent.conditional_formatting:
        styles = (rule.dxf for rule in area.rules if rule.dxf and cell.coordinate in area)
        if any(style.numFmt or (style.font and style.font.strike) for style in styles):
            raise ValueError("has a conditional format that may change its look: remove that")


def _marked(text: str, font: Any) -> str:
    return f"{STRUCK}{text}{STRUCK}" if font.strike and text.strip() else text


def _colour(colour: Any) -> object:
    """The first colour of a theme is the white of the page."""
    name = colour.rgb[-6:] if colour.type == "rgb" else (colour.type, colour.value, colour.tint)
    return "FFFFFF" if name == ("theme", 0, 0) else name


def _formatted(value: object, number_format: str) -> str:
    """
    >>> _formatted(0.07, "0%"), _formatted(61500, '0.0, "km"'), _formatted(time(1, 30), "h:mm")
    ('7 %', '61.5 km', '1:30:00')
    """
    sections = _SECTION_END.split(number_format)  # For positive, negative, zero and text.
    if isinstance(value, time) and re.fullmatch(r"(?i)(\[.*\])?h[^ap]*", sections[0]):
        return value.isoformat().removeprefix("0")
    if isinstance(value, time) and not value.hour and sections[0].lower().startswith("m"):
        return value.isoformat()
    if isinstance(value, timedelta):
        hours, rest = divmod(value, timedelta(hours=1))
        return f"{hours}{(datetime.min + rest).time().isoformat()[2:]}"
    if isinstance(value, date | time):
        raise ValueError("is a date or a time of day: enter a number, or a duration as [h]:mm")
    if isinstance(value, str) and ("@" in sections[-1] or len(sections) == 4):
        return _literal(sections[-1], "@").replace("@", value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    found = _NUMBER_AND_UNIT.fullmatch(_literal(sections[0], "#"))
    if not found or re.search(r"\[[<>=]", number_format):  # A condition chooses among formats.
        raise ValueError(f"has the format {number_format}, which changes its look: use General")
    # A percent sign multiplies by 100, and a comma after the digits divides by 1000.
    codes = "".join(part[4] or "" for part in _PART.finditer(sections[0]))
    commas = "".join(re.findall(r"(?<=[0#?]),+(?![0#?,])", codes))
    if power := 2 * codes.count("%") - 3 * len(commas):
        value = f"{Decimal(repr(value)).scaleb(power).normalize():f}"
    return Number.of(value, found[2].strip())


def _literal(section: str, for_code: str) -> str:
    parts = _PART.findall(section)
    return "".join(for_code if _CODE.fullmatch(part[3]) else "".join(part) for part in parts)
