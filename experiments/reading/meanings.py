"""What the user says that columns are, and which columns can be passed over without being told."""

import re
from collections.abc import Mapping, Sequence

from experiments.reading.header import Column, Layout
from qmux._inputs import checks, units
from qmux._inputs.spelling import normal_name

IGNORED = Column("(ignored)", "")
"""No header gives this name, as brackets hold a unit."""
YES = ("yes", "y", "true", "1", "x", "✓", "ja", "oui", "sí", "si", "wahr", "vrai")
NO = ("no", "n", "false", "0", "nein", "nee", "non", "falsch", "faux")
# Headers of columns that are only for people to read: remarks, who and when, and serial numbers.
_FOR_PEOPLE = re.compile(
    r"(.*_)?((comment|note|remark)s?|description|owner|operator|author|by|date|year|address|url)"
    r"|(.*_)?(u?id|ref|reference|(post|zip)_?code)|zip|bemerkung(en)?|kommentar|unnamed:_\d+|index"
    r"|((span|section|segment|link|row|site|cable|fib(er|re))_)?(no\.?|nr\.?|number|#)"
)


class Meanings:
    """From `given`, such as "Con_in=extra loss; column 7=ignore", or a dict of the same."""

    def __init__(self, option: str, given: object = None) -> None:
        if isinstance(given, str):
            given = dict(part.rpartition("=")[::2] for part in given.split(";") if part.strip())
        if not isinstance(said := {} if given is None else given, Mapping) or "" in said:
            raise checks.refuse(option, given, 'pairs such as "km=length (mi); fidelity=ignore"')
        self._option, self.flag = option, "--" + option.replace("_", "-")
        self._said = {normal_name(str(key)): str(value).strip() for key, value in said.items()}
        self._unmet = set(self._said)

    def column(self, header: str, layout: Layout, place: int | None = None) -> Column | None:
        """What the column is said to be. It keeps the unit of its header, unless it gets one."""
        names = [] if place is None else [f"column {place + 1}"]
        keys = map(normal_name, [*names, header, Column.of(header).name])
        if (key := next((key for key in keys if key in self._said), None)) is None:
            return None
        self._unmet -= set() if place is None else {key}
        if (said := self._said[key]).casefold() == "ignore":
            return IGNORED
        if not layout.kind(found := layout.column(said.removesuffix(" unit"))):
            some = ", ".join(list(layout.known)[:3])
            raise checks.refuse(f"{self._option}: {key}", said, f"ignore, or a name such as {some}")
        unit = found.unit or layout.column(header).unit
        return Column(said, "") if said.endswith(" unit") else Column(found.name, unit)

    def check_all_met(self) -> None:
        for key in sorted(self._unmet):
            raise ValueError(f"{self._option} names {key!r}, but no sheet has such a column")

    def advice(self, headers: Sequence[str], *places: int) -> str:
        """How to settle a doubt about these columns."""
        plain = [h for h in headers if headers.count(h) == 1 and re.fullmatch(r'[^;="$`]+', h)]
        names = (headers[i] if headers[i] in plain else f"column {i + 1}" for i in places)
        example = f'{self.flag} "{"; ".join(f"{name}=ignore" for name in names)}"'
        return f"Say what it is, or that it is to be ignored: {example} ({self._option} in Python)"


UNSAID = Meanings("columns")


def is_for_people(column: Column) -> bool:
    return bool(_FOR_PEOPLE.fullmatch(normal_name(column.name))) and not units.is_known(column.unit)


def are_marks(cells: set[str]) -> bool:
    """Whether they say yes or no, or are units. Either could change how their rows are read."""
    return all(cell.casefold() in (*YES, *NO) for cell in cells) or all(map(units.is_known, cells))
