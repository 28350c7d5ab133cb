"""Cells that were not text to begin with, as the delimited text that a table is read from."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

DELIMITER = ";"
STRUCK = "~~"


class Number(str):
    """The text of a cell that holds a number, and so says nothing about decimal marks.

    >>> Number.of(16.0), Number.of(1.234, "km")
    ('16', '1.2340 km')
    """

    @classmethod
    def of(cls, value: object, unit: str = "") -> "Number":
        digits = str(value).removesuffix(".0")
        # With a fourth decimal, the point cannot be taken to separate thousands.
        digits += "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", digits))
        return cls(f"{digits} {unit}".strip())


@dataclass(frozen=True)
class Sheet:
    """A text file, a sheet of a workbook, or a DataFrame. Lines count from 1."""

    name: str
    text: str
    has_cells: bool = False
    numbers: frozenset[str] = frozenset()
    """The cells that held numbers. In a text file, no cell has a type."""
    merged: frozenset[tuple[int, int]] = frozenset()
    """By line and column, the cells that repeat another, with which they are merged."""
    unclear: Mapping[tuple[int, int], str] = field(default_factory=dict)
    """By line and column, why a cell cannot be read as it looks."""
    hidden_columns: frozenset[int] = frozenset()
    row_names: Mapping[int, str] = field(default_factory=dict)
    """By line, if the user knows the rows by something else than their number."""

    @classmethod
    def of(cls, name: str, rows: Iterable[Sequence[str]], **more: Any) -> "Sheet":
        text, numbers = io.StringIO(), set[str]()
        writer = csv.writer(text, delimiter=DELIMITER, lineterminator="\n")
        for row in rows:
            numbers.update(cell for cell in row if isinstance(cell, Number))
            writer.writerow(" ".join(cell.split()) for cell in row)
        return cls(name, text.getvalue(), has_cells=True, numbers=frozenset(numbers), **more)

    def where(self, line: int) -> str:
        word = "row" if self.has_cells else "line"
        return f"{self.name}, {self.row_names.get(line, f'{word} {line}')}"

    def error(self, line: int, cause: object) -> ValueError:
        return ValueError(f"{self.where(line)}: {cause}")
