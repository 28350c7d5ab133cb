"""Rows of totals and notes below a table, as spreadsheets have. They are no data."""

import logging
import re
from collections.abc import Iterable

# "Mean" and "average" are not among them, as each is also a natural name for a scenario.
_TOTAL = re.compile(
    r"(?i)\s*(?:(?:grand |sub-? ?)?totals?|sums?|[Σ∑]|summe|gesamt(?:ergebnis)?|totaal|totale"
    r"|suma|somme|合计|合計)\s*(?::|\(.*\))?\s*"
)
# A footnote, the end of a Markdown block, a few words and a colon, or four words or more.
_REMARK = re.compile(r"\*|```|[^\W\d][\w ]*:(\s|$)|[^\W\d]\S*(\s+\S+){3}")


def is_total(cells: Iterable[object]) -> bool:
    """
    >>> is_total(["TOTAL:", 12]), is_total(["total loss 3 dB", 4])
    (True, False)
    """
    return any(isinstance(cell, str) and _TOTAL.fullmatch(cell) for cell in cells)


def is_footnote(cells: Iterable[str]) -> bool:
    """A row of one cell with a remark in it. A shorter text may name a row that lacks its values.

    >>> is_footnote(["Source: OTDR", ""]), is_footnote(["Hut C north", ""])
    (True, False)
    """
    first, *others = dict.fromkeys(filter(None, cells))  # A merged cell repeats its text.
    return not others and bool(_REMARK.match(first))


def say(message: str) -> None:
    """Tell the user how a file was read, where that may not be what they meant."""
    logging.getLogger(__name__).warning(message)
