"""The names and units of a table's columns."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from qmux._inputs import by_node, numerals, units
from qmux._inputs.spelling import match_name, narrow

_WITH_UNIT = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|/\s*(\S.*)|\sin\s+(\S.*))")
# What people, and pandas, write for a column that has no unit.
_NO_UNIT = re.compile(
    r"(?i)|-+|\u2014|1|none|n/a|units?:?|unitless|dimensionless|text|name|id|#|count|number"
    r"|fraction|probability|unnamed: .*"
)
# Headings above several columns that only sort them, and say nothing about their numbers.
_NEUTRAL = re.compile(
    r"(?i)east\b.*|((repeater|node|site|hut|hardware|memory|chip|gate|optics|fib(er|re)|span|link"
    r"|measured|simulation|parameter|setting|input|data|value|result|detail)s?\W*)+"
)
_UNITS_PREFIX = re.compile(r"(?i)^#?\s*(units?\s*:\s*)?")
_COUNTED = {"m": "chips", "m_right": "chips", "distill": "levels", "c_memory": "steps"}
_COUNTED |= {"c_local": "attempts", "n_coh_active": "attempts", "links": "links", "runs": "runs"}


class Column(NamedTuple):
    """A header such as "t_long (ms)"."""

    name: str
    unit: str

    @property
    def term(self) -> str:
        """The name that says which values it takes. For nodes.2.m that is m."""
        return by_node.plain_name(self.name)

    @classmethod
    def of(cls, header: str) -> "Column":
        found = _WITH_UNIT.fullmatch(narrow(header).strip())
        if not found:
            return cls(header.strip(), "")
        return cls.in_unit(found[1], "".join(filter(None, found.groups()[1:])).strip())

    @classmethod
    def in_unit(cls, name: str, unit: str) -> "Column":
        counted = _COUNTED.get(match_name(by_node.plain_name(name), _COUNTED) or "")
        if _NO_UNIT.fullmatch(unit) or unit.casefold() == counted:
            return cls(name, "")
        # In "T_Long (Ms)" the capital is a matter of style, and does not mean mega.
        return cls(name, unit.lower() if name[:1].isupper() and unit.istitle() else unit)


class Layout(NamedTuple):
    """What one kind of table looks like."""

    known: Mapping[str, str]
    """The names of its columns, each with its kind of value."""
    formats: str
    """Tells the owner of another file what is read."""
    doubt: Callable[[Column, set[str]], str]
    """Why any other column with these cells may bear on the result. Empty if it cannot."""
    column: Callable[[str], Column] = Column.of
    """Reads one header."""
    needs: Collection[str] = ()
    """One of these columns tells its sheet from the others in a workbook."""
    short_rows: bool = False
    """Whether a row may leave out its last cells if they are empty."""

    def kind(self, column: Column) -> str | None:
        return self.known.get(by_node.plain_name(self.name(column)))

    def name(self, column: Column) -> str:
        """As the code spells it, or empty if it is not known."""
        place = by_node.parts(column.name)
        known = match_name(column.term, self.known) or ""
        return by_node.name_of(*place) if place and known else known

    def fault_of_unit(self, column: Column) -> str:
        try:
            if (kind := self.kind(column)) and kind != "text":
                units.scale(column.unit, kind)
        except ValueError as error:
            return f"{self.name(column)} has an {error}"
        return ""


def under_heading(heading: str, header: str, layout: Layout, *, is_group: bool) -> Column | None:
    """What a header means with the words above it, or None if that is unclear.

    Words that make no known name with it are taken for a title, unless they head a group.
    """
    alone, joined = layout.column(header), layout.column(f"{heading} {header}")
    if heading in ("", header) or _NEUTRAL.fullmatch(heading) or layout.kind(alone) == "text":
        return alone
    if (kind := layout.kind(joined)) and (units.is_unit(joined.unit, kind) or not joined.unit):
        return joined
    return None if is_group and layout.kind(alone) else alone


def row_of_units(
    columns: list[Column], cells: list[str], layout: Layout, *, may_be_data: bool
) -> list[Column] | None:
    """The columns with the units in `cells`, or None if that row is something else.

    One cell that shows it to be a row of units is enough. A unit that qmux does not know is then
    kept too, and is refused by name with its column.
    """
    found, fits, is_marked = {}, False, False
    for i, (column, cell) in enumerate(zip(columns, cells, strict=False)):
        if (kind := layout.kind(column)) and kind != "text":
            text = _UNITS_PREFIX.sub("", narrow(cell).strip())
            # By a dash or by brackets. A 1 or an n/a alone is more likely a value or a gap.
            is_marked |= bool(re.fullmatch(r"-|\[\D+\]|\(\D+\)", text))
            if unit := Column.in_unit(column.name, text.strip("[]() ")).unit:
                found[i], fits = unit, fits or units.is_unit(unit, kind)
    has_value = any(numerals.unit_in(unit) is not None for unit in found.values())
    is_shown = fits or is_marked or (found and all(map(units.is_known, found.values())))
    if not is_shown or (has_value and (may_be_data or not fits)):
        return None
    merged = list(columns)
    for i, unit in found.items():
        (name, own), kind = columns[i], layout.kind(columns[i]) or ""
        if own and units.scale(own, kind) != units.scale(unit, kind):
            raise ValueError(f"{name} is in {unit}, but its header says {own}")
        merged[i] = layout.column(f"{name} ({unit})")
    return merged
