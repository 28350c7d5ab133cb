"""The names and units of a table's columns."""

import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from experiments.reading.vocabulary import match_name
from qmux import units

_WITH_UNIT = re.compile(r"(.*?)\s*(?:\((.*)\)|\[(.*)\]|/\s*(\S+))")
# What people, and pandas, write for a column that has no unit.
_NO_UNIT = re.compile(
    r"(?i)|-+|\u2014|1|none|n/a|units?:?|unitless|dimensionless|text|name|id|#|count|number"
    r"|fraction|probability|unnamed: .*"
)
_COUNTED = {
    "m": "chips",
    "c_memory": "steps",
    "c_local": "attempts",
    "n_coh_active": "attempts",
    "links": "links",
    "runs": "runs",
}


class Column(NamedTuple):
    """A header such as "t_long (ms)"."""

    name: str
    unit: str

    @classmethod
    def of(cls, header: str) -> "Column":
        found = _WITH_UNIT.fullmatch(units.narrow(header).strip())
        if not found:
            return cls(header.strip(), "")
        return cls.in_unit(found[1], "".join(filter(None, found.groups()[1:])).strip())

    @classmethod
    def in_unit(cls, name: str, unit: str) -> "Column":
        counted = _COUNTED.get(match_name(name, _COUNTED) or "")
        if _NO_UNIT.fullmatch(unit) or unit.casefold() == counted:
            return cls(name, "")
        # In "T_Long (Ms)" the capital is a matter of style, and does not mean mega.
        return cls(name, unit.lower() if name[:1].isupper() and unit.istitle() else unit)


def row_of_units(
    columns: list[Column], cells: list[str], kinds: Mapping[str, str]
) -> list[Column] | None:
    """The columns with the units in `cells`, or None if that row may be data.

    >>> row_of_units([Column("time", "")], ["[ms]"], {"time": "time"})
    [Column(name='time', unit='ms')]
    """
    merged, is_marked, clash = list(columns), False, ""
    for i, (column, cell) in enumerate(zip(columns, cells, strict=False)):
        if not (name := match_name(column.name, kinds)):
            continue
        text = units.narrow(cell).strip().removeprefix("#").strip()
        given = Column.in_unit(column.name, text.strip("[]() "))
        if given.unit and not _is_unit(given.unit, kinds[name]):
            return None
        # A 1 or an n/a can stand for "no unit", but alone it is more likely a value or a gap.
        is_marked |= bool(given.unit) or (kinds[name] != "text" and text in ("-", "[-]", "(-)"))
        if not column.unit:
            merged[i] = given
        elif given.unit and _worth(given.unit, kinds[name]) != _worth(column.unit, kinds[name]):
            clash = f"{name} is in {given.unit}, but its header says {column.unit}"
    if clash:
        raise ValueError(clash)
    return merged if is_marked else None


def _is_unit(unit: str, kind: str) -> bool:
    """Also one of the wrong kind, which is then refused by name. A label can be anything."""
    return kind != "text" and any(_worth(unit, other) for other in units.SCALES)


def _worth(unit: str, kind: str) -> Decimal | None:
    return units.SCALES.get(kind, {}).get(unit.casefold())
