"""Numbers as people write them: with decimal commas, thousands separators and a unit."""

import re
from collections.abc import Iterable
from decimal import Decimal

from qmux._inputs.spelling import narrow

_QUANTITY = re.compile(
    r"(?P<sign>[+-]?)(?:(?P<infinite>inf(?:inity)?\b|∞)|"
    r"(?P<digits>[.,]?\d(?:[\d.,'_ ]*\d)?[.]?)(?P<exponent>e[+-]?\d{1,4})?) *"
    r"(?P<unit>(?:[^\W\d]|[%°/]).*|)",
    re.IGNORECASE,
)
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'_ ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_PLAIN = re.compile(r"\d*[.,]?\d*")
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")

TYPED = "typed"
"""The convention of Python, flags and TOML strings, where a comma could also separate a list."""


def read(text: str, mark: str | None = TYPED) -> tuple[Decimal, str]:
    """The number that `text` starts with, and the unit after it.

    `mark` is the file's decimal mark, or None if the file does not show it.

    >>> read("1.5 ms"), read("1.000,9", mark=",")
    ((Decimal('1.5'), 'ms'), (Decimal('1000.9'), ''))
    """
    found = _QUANTITY.fullmatch(narrow(text).strip())
    if not found:
        raise ValueError("it is not a number")
    digits = "inf" if found["infinite"] else _digits(found["digits"], found["exponent"], mark)
    return Decimal(found["sign"] + digits + (found["exponent"] or "")), found["unit"]


def clock_seconds(text: str) -> Decimal | None:
    """The seconds of a duration that is written as h:mm:ss, or None for any other text.

    >>> clock_seconds("26:01:30.5"), clock_seconds("90")
    (Decimal('93690.5'), None)
    """
    if ":" not in text or not (found := _CLOCK.fullmatch(narrow(text).strip())):
        return None
    hours, minutes, seconds = found.groups()
    if seconds is None:
        raise ValueError(f"it could be hours or minutes: write {found[0]}:00 or 0:{found[0]:0>5}")
    return 3600 * int(hours) + 60 * int(minutes) + Decimal(seconds.replace(",", "."))


def unit_in(text: str) -> str | None:
    """What follows the number in `text`, or None if it does not start with a number."""
    found = _QUANTITY.fullmatch(narrow(text).strip())
    return found["unit"] if found else None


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
