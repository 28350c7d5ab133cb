"""Numbers as people write them in flags and files."""

import re
from collections.abc import Iterable
from decimal import Decimal

from qmux.units import narrow
from qmux.units import scale as unit_scale

__all__ = ["TYPED", "decimal_mark", "number", "unit_scale"]

_QUANTITY = re.compile(
    r"(?P<sign>[+-]?)(?:(?P<infinite>inf(?:inity)?|∞)|"
    r"(?P<digits>[.,]?\d(?:[\d.,'_ ]*\d)?[.]?)(?P<exponent>e[+-]?\d{1,4})?) *"
    r"(?P<unit>[^\W\d]*(?:/[^\W\d]+)?|%)",
    re.IGNORECASE,
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'_ ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_PLAIN = re.compile(r"\d*[.,]?\d*")

TYPED = "typed"
"""The convention of flags and TOML strings, where a comma could also separate a list."""


def number(text: str, kind: str = "number", unit: str = "", mark: str | None = TYPED) -> float:
    """The value of a number with an optional unit. `unit` applies if the text has none.

    `mark` is the file's decimal mark, or None if the file does not show it.

    >>> number("1.5 µs", "time"), number("1E-05"), number("0,9", mark=",")
    (1.5e-06, 1e-05, 0.9)
    """
    found = _QUANTITY.fullmatch(narrow(text).strip())
    if not found:
        raise ValueError("it is not a number")
    scale = unit_scale(found["unit"] or unit, kind)
    if found["unit"] and unit and scale != unit_scale(unit, kind):
        raise ValueError(f"its unit differs from the column's {unit}")
    digits = "inf" if found["infinite"] else _digits(found["digits"], found["exponent"], mark)
    # Decimal arithmetic, so that "0.1 ms" and 1e-4 are the same float, and so the same point.
    value = Decimal(found["sign"] + digits + (found["exponent"] or ""))
    value = value if scale == 1 else value * scale
    return int(value) if abs(value) < 1e40 and value == int(value) else float(value)


def decimal_mark(cells: Iterable[str], default: str | None) -> str | None:
    """The decimal mark that the unambiguous numbers among `cells` agree on."""
    marks = set()
    for cell in map(narrow, cells):
        found = _QUANTITY.fullmatch(cell) if "." in cell or "," in cell else None
        if found and found["digits"] and not _is_ambiguous(found["digits"], found["exponent"]):
            digits = found["digits"]
            if grouped := None if _PLAIN.fullmatch(digits) else _GROUPED.fullmatch(digits):
                digits = digits.replace(grouped[1], "")
            marks |= set(digits) & {".", ","}
    return default if not marks else marks.pop() if len(marks) == 1 else None


def _is_ambiguous(digits: str, exponent: str | None) -> bool:
    return not exponent and bool(_AMBIGUOUS.fullmatch(digits))


def _digits(digits: str, exponent: str | None, mark: str | None) -> str:
    """`digits` without thousands separators, and with a decimal point."""
    if mark == TYPED:
        if "," in digits:
            raise ValueError("a comma is ambiguous here: write one number, with a decimal point")
        mark = "."
    if _is_ambiguous(digits, exponent):
        if mark is None:
            raise ValueError(
                f"it could be a decimal or a thousands separator: write {digits[:-4]}{digits[-3:]} "
                f"or {digits}0"
            )
        return digits.replace(mark, ".") if mark in digits else digits[:-4] + digits[-3:]
    if _PLAIN.fullmatch(digits):
        return digits.replace(",", ".")
    if grouped := _GROUPED.fullmatch(digits):
        return digits.replace(grouped[1], "").replace(",", ".")
    raise ValueError("it is not a number")
