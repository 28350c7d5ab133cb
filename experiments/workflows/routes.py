"""A line from the sheet of a real route."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.reading.route import with_route
from experiments.reading.values import Parser
from qmux import Repeater
from qmux._inputs import flat


def read_route(
    route: str | PathLike[str] | pd.DataFrame,
    *,
    preset: str | PathLike[str] | None = None,
    route_columns: str | Mapping[str, str] | None = None,
    **hardware: Any,
) -> Repeater:
    """The line along a route. Its timing is asynchronous unless you give `timing`.

    Parameters
    ----------
    route : a path or a DataFrame
        A CSV or .xlsx file with a row for each span, from the left. Its columns are `to`, `length`
        and `loss`. An optional column `repeater` says which huts have a repeater. Further columns,
        such as `m`, give a repeater its own value of a parameter.
    preset : a name, or the path of a hardware file
        Start from this hardware, as `qmux.preset` does.
    route_columns : a dict
        What some columns are, by their headers: `{"Con_in": "extra loss", "fidelity": "ignore"}`.
        A column that may bear on the result, and that qmux does not know, must be named here.
    hardware
        Keywords of a `qmux.Repeater`, for the parameters that the route does not set.

    Examples
    --------
    >>> survey = pd.DataFrame({"to": ["Hut", "End"], "length": [61, 57], "loss": [15.1, 13.0]})
    >>> [segment.loss for segment in read_route(survey, efficiency=0.5).segments]
    [15.1, 13.0]
    """
    given = Path(route) if isinstance(route, PathLike) else route
    sheet = {"route": given, "route_columns": route_columns}
    values = with_route(hardware | {name: Parser().value(name, sheet[name]) for name in sheet})
    if preset is None:
        return flat.build(values)
    line: Repeater = Parser().value("preset", preset).line(values)
    return line
