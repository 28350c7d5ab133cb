"""A table: its columns, each of which is used, plainly idle or refused, and its rows."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from experiments.reading import workbook
from experiments.reading.decoding import other_format, read_text, without_markdown
from experiments.reading.head import COMMENT, find_head, split
from experiments.reading.header import Layout
from experiments.reading.meanings import IGNORED, Meanings, is_for_people
from experiments.reading.sheet import STRUCK, Sheet
from experiments.reading.totals import is_footnote, is_total, say
from experiments.writing.files import as_it_was
from qmux._inputs import numerals
from qmux._inputs.spelling import match_name, normal_name, similar_name

DASHES = ("", "-", "--", "\N{EM DASH}", "n/a")
# A route can have several columns of these.
_MAY_REPEAT = ("site", "extra_loss", "part_loss")


class Table:
    def __init__(self, sheet: Sheet, layout: Layout, meanings: Meanings) -> None:
        self.head = head = find_head(sheet, layout, meanings)
        unread = "" if any(map(layout.kind, head.as_named)) else sheet.text
        if not sheet.has_cells and (other := other_format(Path(sheet.name), unread)):
            raise ValueError(f"{sheet.name}: it looks like {other}, but {layout.formats}")
        if not head.score:
            some = ", ".join(list(layout.known)[:3])
            cause = f"found no header with names such as {some}; {layout.formats}"
            raise sheet.error(1, f'{cause}. To name columns, give {meanings.flag} "HEADER=name"')
        self.sheet, self.error, self._layout, self._meanings = sheet, sheet.error, layout, meanings
        self.columns, self.above, doubts = head.columns(sheet, layout, meanings)
        self.body = "".join(sheet.text.split("\n", self.above)[self.above :])
        self.places: dict[str, int] = {}
        """Of the columns that are used, by their names as the code spells them."""
        self.declared: set[str] = set()
        """The names of those that the user has explained."""
        self.unit_columns: dict[int, int] = {}
        """By a column's place, that of another which holds the unit of each of its cells."""
        self._left_out: set[int] = set()
        self._width = max((i + 1 for i, each in enumerate(self.columns) if each.name), default=0)
        doubts |= {i: cause for i in range(self._width) if (cause := self._use_or_pass_over(i))}
        if doubts:
            raise self.doubt(doubts[min(doubts)], *sorted(doubts))

    @classmethod
    def read(cls, path: Path, layout: Layout, meanings: Meanings) -> "Table":
        """From delimited text, or from a workbook."""
        if workbook.is_workbook(path):
            return cls(_choose_sheet(path, layout, meanings), layout, meanings)
        return cls(Sheet(str(path), without_markdown(read_text(path))), layout, meanings)

    def doubt(self, cause: str, *places: int, line: int | None = None) -> ValueError:
        """An error that the user can settle by saying what these columns are."""
        advice = self._meanings.advice(self.head.headers, *places)
        return self.error(line or self.head.line, f"{cause}{'.' * (cause[-1] != '?')} {advice}")

    def _use_or_pass_over(self, i: int) -> str:
        """Only a column that cannot bear on the result is passed over. Returns any doubt."""
        column, header, layout = self.columns[i], self.head.headers[i], self._layout
        of = re.fullmatch(r"(.+)_units?", normal_name(column.name))
        names = list(map(layout.name, self.columns))
        if of and (name := layout.name(layout.column(of[1]))) and name in names:
            self.unit_columns[names.index(name)] = i
            return ""
        if not (name := names[i]):
            is_index = not any(self.head.headers[: i + 1])
            is_idle = column == IGNORED or is_index or is_for_people(column)
            if is_idle or not (cells := self.cells(i)):
                return ""
            if not column.name:
                return f"column {i + 1} has values but no name"
            if near := similar_name(column.name, layout.known.keys() - names, least=0.75):
                return f"unknown column {column.name!r}: did you mean {near}?"
            return layout.doubt(column, cells)
        if (first := self.places.setdefault(name, i)) != i and name not in _MAY_REPEAT:
            both = f"columns {first + 1} and {i + 1} both give {name}"
            return f"{name} is given twice: {both}" if self.cells(i) else ""
        if self._meanings.column(header, layout, i):
            self.declared.add(name)
        elif STRUCK in header or i in self.sheet.hidden_columns:
            return f"the column {header!r} is hidden or struck out"
        return layout.fault_of_unit(column)

    def cells(self, place: int) -> set[str]:
        return {row[place] for _, row in self._filled_rows() if place < len(row)} - set(DASHES)

    def leave_out(self, line: int, what: str = "a row of totals") -> None:
        if line not in self._left_out:
            self._left_out.add(line)
            say(f"{self.sheet.where(line)} is left out, as it is {what}")

    def rows(self, *, with_totals: bool = False) -> Iterator[tuple[int, list[str]]]:
        """(line, cells) of each row, but for comments, totals and what is struck out.

        Whoever asks for the totals must `check_look` of the other rows.
        """
        waiting: list[tuple[int, list[str]]] = []
        for line, cells in self._filled_rows():
            is_later = line > self.above + 1
            filled = [cells[i] for i in self.places.values() if i < len(cells) and cells[i]]
            if filled and all(cell.startswith(STRUCK) and cell.endswith(STRUCK) for cell in filled):
                self.leave_out(line, "struck out")
            elif is_later and not with_totals and is_total(cells):
                self.leave_out(line)
            else:
                waiting.append((line, cells))
                if not (is_later and self._width > 1 and is_footnote(cells)):
                    # Data follows any notes that wait, so they are rows like any other.
                    yield from (self._fitted(*each, with_totals) for each in waiting)
                    waiting.clear()
        for line, _ in waiting:
            self.leave_out(line, "a note below the table")

    def check_look(self, line: int, cells: list[str]) -> None:
        """Refuse a row if a cell that is used could look like something else than is read."""
        for i, cell in enumerate(cells):
            cause = self.sheet.unclear.get((line, i))
            if STRUCK in cell and self._layout.kind(self.columns[i]):
                raise self.error(line, f"{cell} is struck out, but not its whole row: delete it")
            if cause and self._layout.kind(self.columns[i]) not in (None, "text"):
                raise self.error(line, cause)

    def _filled_rows(self, limit: int | None = None) -> Iterator[tuple[int, list[str]]]:
        text = self.body if limit is None else self.body[: self.body.rfind("\n", 0, limit) + 1]
        numbered = enumerate(re.finditer(r".*\n|.+", text), self.above + 1)
        lines = (self._uncommented(line, found[0]) for line, found in numbered)
        reader = csv.reader(lines, delimiter=self.head.delimiter, skipinitialspace=True)
        try:
            for raw in reader:
                if any(cells := [cell.strip() for cell in raw]):
                    yield self.above + reader.line_num, cells
        except csv.Error as error:
            raise self.error(self.above + reader.line_num, error) from None

    def _fitted(self, line: int, cells: list[str], unchecked: bool) -> tuple[int, list[str]]:
        """With one cell for each column."""
        width, extra = self._width, [i for i in range(self._width, len(cells)) if cells[i]]
        if extra and self.sheet.has_cells:
            cause = f"{cells[extra[0]]!r} stands in a column that has no name"
            raise self.doubt(cause, *extra, line=line)
        if extra or (len(cells) < width and not self._layout.short_rows):
            cause = f"it has {len(cells)} cells and the header has {width}"
            if self.head.delimiter == "," and extra:
                cause += ". If a number has a decimal comma, put it in quotes"
            raise self.error(line, cause)
        cells = [as_it_was(cell) for cell in cells[:width]] + [""] * (width - len(cells))
        if not unchecked:
            self.check_look(line, cells)
        for i, unit in self.unit_columns.items():
            cells[i] += f" {cells[unit] or 'without a unit'}" * (cells[i] not in DASHES)
        return line, cells

    def _uncommented(self, line: int, text: str) -> str:
        """A name can start with # too. In a cell or in quotes, it is taken for one."""
        if not COMMENT.match(text):
            return text
        has_number = any(numerals.unit_in(c) is not None for c in split(text, self.head.delimiter))
        if has_number and match_name(self.columns[0].name, ["label", "to", "site", "from"]):
            if self.sheet.has_cells:
                return text
            if "# " not in text[:3]:
                cause = 'it could be a comment or a label. Start a comment with "# "'
                raise self.error(line, f"{cause}, or put the label in quotes")
            self.leave_out(line, "a comment. If it starts with a name, put that in quotes")
        return "\n"

    def decimal_mark(self, limit: int | None = None) -> str | None:
        """The mark that the numbers use. Semicolons suggest a comma, but do not prove it."""
        columns = [i for i in self.places.values() if self._layout.kind(self.columns[i]) != "text"]
        rows = (row for _, row in self._filled_rows(limit))
        cells = {row[i] for row in rows for i in columns if i < len(row)} - self.sheet.numbers
        return numerals.decimal_mark(cells, "." if self.head.delimiter == "," else None)


def _choose_sheet(path: Path, layout: Layout, meanings: Meanings) -> Sheet:
    """The one sheet that holds such a table. A single known word may as well stand in a note."""
    sheets, scores = workbook.read_sheets(path), {}
    for title, sheet in sheets.items():
        head = find_head(sheet, layout, meanings)
        is_meant = not layout.needs or any(each.name in layout.needs for each in head.as_named)
        scores[title] = min(head.score, 2) * is_meant
    best = max(scores.values())
    title, *others = (title for title, score in scores.items() if score == best)
    if others and best:
        cause = f"the sheets {', '.join([title, *others])} each hold a table"
        raise ValueError(f"{path}: {cause}. Name the one to read, as in {path}:{title}")
    if best and len(sheets) > 1:
        say(f"{path}: of its {len(sheets)} sheets, only {title} is read")
    return sheets[title]
