"""The top of a sheet: its delimiter, its header, and the headings and units beside that."""

import csv
import re
from typing import NamedTuple

from experiments.reading.header import Column, Layout, row_of_units, under_heading
from experiments.reading.meanings import Meanings
from experiments.reading.sheet import DELIMITER, Sheet
from qmux._inputs.spelling import similar_name

# A spreadsheet's #N/A or #DIV/0! is a faulty cell, not a comment.
COMMENT = re.compile(r" *#(?!N/?[AV]\b|[A-Z/0]+[!?])")
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50


class Head(NamedTuple):
    score: float
    line: int
    last: int
    """A header takes several lines if its cells have line breaks."""
    delimiter: str
    headers: list[str]
    as_named: list[Column]
    """Without what stands above or below the header."""

    def columns(
        self, sheet: Sheet, layout: Layout, meanings: Meanings
    ) -> tuple[list[Column], int, dict[int, str]]:
        """With headings and units. Then the number of lines above the data, and any doubts."""
        lines = enumerate(_top(sheet), 1)
        filled = {line: text for line, text in lines if text.strip(" " + _DELIMITERS)}
        above, below = [n for n in filled if n < self.line], [n for n in filled if n > self.last]
        first_row = next((n for n in below if not COMMENT.match(filled[n])), _HEADER_WITHIN)
        said = [meanings.column(header, layout, i) for i, header in enumerate(self.headers)]
        columns = [own or named for own, named in zip(said, self.as_named, strict=True)]
        last, doubts = self.last, {}
        for line in (*above[-1:], *(n for n in below if n <= first_row)):
            pairs = zip(split(filled[line], self.delimiter), self.headers, strict=False)
            cells = [cell * (cell != header) for cell, header in pairs]  # If merged with it.
            try:
                if found := row_of_units(columns, cells, layout, may_be_data=line == first_row):
                    columns, last, above = found, max(last, line), [n for n in above if n != line]
            except ValueError as error:
                raise sheet.error(line, error) from None
        for line in above:
            cells = [*split(filled[line], self.delimiter), *[""] * len(columns)]
            corner, heading = next(cells[i] for i, each in enumerate(self.headers) if each), ""
            for i, header in enumerate(self.headers):
                heading = cells[i] or heading  # In text, a merged cell is followed by empty ones.
                is_merged = {(line, i), (line, i + 1)} & sheet.merged
                is_group = cells[i] not in ("", corner) and bool(is_merged or not corner)
                is_group &= line == above[-1] and line >= self.line - 2
                meant = under_heading(heading, header, layout, is_group=is_group)
                if said[i] or not header or meant == layout.column(header):
                    continue
                if meant and cells[i]:
                    columns[i] = Column(meant.name, meant.unit or columns[i].unit)
                else:
                    doubts[i] = f"cannot tell what {heading!r} above it means for {header!r}"
        return columns, last, doubts


def find_head(sheet: Sheet, layout: Layout, meanings: Meanings) -> Head:
    """The header is the line with the most known names."""
    lines, best = _top(sheet), Head(0, 1, 1, ",", [], [])
    for first, line in enumerate(lines):
        if re.match(r"\s*#(?![,;\t|])", line):  # A lone # heads a column of row numbers.
            continue
        for delimiter in DELIMITER if sheet.has_cells else _DELIMITERS:
            rest = (f"{each}\n" for each in lines[first:])
            reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True)
            headers = [" ".join(cell.split()) for cell in next(reader)]
            named = [meanings.column(h, layout) or layout.column(h.strip("~")) for h in headers]
            if (score := sum(_resemblance(each, layout) for each in set(named))) > best.score:
                # In a single column, a comma belongs to the number.
                used = delimiter if len(headers) > 1 else ";"
                best = Head(score, first + 1, first + reader.line_num, used, headers, named)
    return best


def split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _top(sheet: Sheet) -> list[str]:
    """Cut to what the csv module takes for one cell, as an open quote can join all these lines."""
    longest = csv.field_size_limit() // _HEADER_WITHIN - 1
    return [line[:longest] for line in sheet.text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN]]


def _resemblance(column: Column, layout: Layout) -> float:
    return 1 if layout.kind(column) else 0.6 * bool(similar_name(column.term, layout.known, 0.8))
