"""A line along a route: the names of its places, and the sheet that a route file holds."""

from typing import TYPE_CHECKING, Any

from experiments.writing.values import as_written
from qmux import Repeater
from qmux.nodes import all_chips, positions_of
from qmux.parameters import OF_A_NODE

if TYPE_CHECKING:
    import pandas as pd

# With this column, spans that happen to grow longer cannot be mistaken for cumulative ones.
_SO_FAR = "cumulative length (km)"
_STATION = "heralding station (km)"


def place_name(line: Repeater, km: float) -> str:
    """Its name in the route, or else how far it is from the left end node."""
    return line.names.get(km) or f"{km:.5g} km"


def chips_in_use(line: Repeater) -> int:
    """Those of all its repeaters. A direct link has none, so they are those of its end nodes."""
    return all_chips(line) or 2 * line.m


def chips_of_sides(line: Repeater) -> list[str]:
    """Of each repeater, those that face left and those that face right.

    >>> chips_of_sides(Repeater(m=4, m_right=5))
    ['3+5']
    """
    return ["+".join(map(str, each.shares)) for each in line.hardware]


def fits_a_sheet(line: Repeater) -> bool:
    """Whether it has sites, and every repeater stands at one of them."""
    sites = line.optics.sites if line.optics else None
    return sites is not None and set(positions_of(line)) <= set(sites)


def sheet_of(line: Repeater, lengths: list[float]) -> "pd.DataFrame":
    """For a line that `fits_a_sheet`. `lengths` are those of its spans, as they are to be written.

    Every hut says whether it has a repeater, so a search on this sheet keeps them all.
    """
    import pandas as pd

    assert line.optics is not None
    optics, names = line.optics, line.names
    numbers = {km: number for number, km in enumerate(positions_of(line), 1)}
    stations = iter(optics.stations if isinstance(optics.stations, tuple) else ())
    rows: list[dict[str, Any]] = [{"to": names[0]}] if 0 in names else []
    for span, length in zip(optics.route.spans, lengths, strict=True):
        row = {"to": names.get(span.end), "length (km)": length, _SO_FAR: span.end}
        row["loss (dB)"] = None if optics.losses is None else span.loss
        if span.end < optics.distance:
            row["repeater"] = "yes" if span.end in numbers else "no"
        if row.get("repeater") != "no":
            row[_STATION] = next(stations, None)
        own = _own_values(line, numbers[span.end]) if span.end in numbers else {}
        rows.append(row | {n: "singlet" if v is None else as_written(v) for n, v in own.items()})
    columns = ["to", "length (km)", _SO_FAR, "loss (dB)", "repeater", _STATION, *OF_A_NODE]
    return pd.DataFrame(rows, columns=columns, dtype=object).dropna(axis="columns", how="all")


def _own_values(line: Repeater, number: int) -> dict[str, Any]:
    """If any repeater has its own m, all are given theirs, so that the sheet shows every chip."""
    own = dict((line.nodes or {}).get(number, {}))
    return own | {"m": line.hardware[number - 1].m} if line.in_nodes("m") else own
