"""A figure for the screen, which can also be had as a PDF with its numbers."""

import base64
import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from experiments.presenting import line as of_a_line
from experiments.presenting import panels, style
from experiments.workflows.plotting import plot
from experiments.writing import segments
from qmux import Repeater

# Matplotlib's settings are global, so only one thread may draw at a time.
_DRAWING = threading.Lock()
# A spreadsheet would run a cell that starts like this as a formula, and a route's names are text.
_FORMULA = r"^(?=[=+\-@\t\r])"


@dataclass(frozen=True)
class Picture:
    name: str
    """It is also the stem of its files."""
    size: tuple[float, float]
    draw: Callable[[Any], object]
    """It takes an empty Matplotlib figure."""
    numbers: pd.DataFrame

    @classmethod
    def of_result(cls, name: str, result: Any, height: float) -> "Picture":
        def draw(figure: Any) -> None:
            plot(result, ax=(panel := panels.stacked(figure, 1)[0]))
            with_one_legend(figure, [panel])

        numbers = result.frontier if name == "frontier" else result.to_frame()
        return cls(name, (panels.WIDTH, height), draw, numbers)

    @classmethod
    def of_line(cls, line: Repeater) -> "Picture":
        def draw(figure: Any) -> None:
            panels.legend_above(figure, of_a_line.line_panel(figure.subplots(), line))

        numbers = pd.DataFrame({"segment": row.name, **row.cells} for row in segments.rows(line))
        return cls("line", (of_a_line.WIDTH, of_a_line.height(line)), draw, numbers)

    @cached_property
    def source(self) -> str:
        """For an `img`, in which no script can run."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.saved("svg")).decode()

    def saved(self, kind: str) -> bytes:
        with _DRAWING, style.drawing(*self.size) as figure:
            self.draw(figure)
            figure.savefig(file := io.BytesIO(), format=kind)
        return file.getvalue()

    def csv(self) -> bytes:
        return str(self.numbers.replace(_FORMULA, "'", regex=True).to_csv(index=False)).encode()


def with_one_legend(figure: Any, places: list[Any]) -> None:
    """Above the panels, where it covers nothing."""
    handles = {each.get_label(): each for place in places for each in panels.shown(place).handles}
    for legend in filter(None, (place.get_legend() for place in places)):
        legend.remove()
    panels.legend_above(figure, list(handles.values()))
