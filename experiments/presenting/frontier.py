"""The rate-fidelity frontier of each family of designs."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.presenting import style
from experiments.presenting.style import COLOURS, GREY, LABELS, MARKERS
from qmux import Performance


def draw_frontier(
    frontier: pd.DataFrame, best: Performance | None, min_fidelity: float | None, path: Path
) -> None:
    with style.figure(path, 7, 5) as drawing:
        handles = frontier_panel(drawing.subplots(), frontier, best, min_fidelity)
        style.legend(drawing, handles, style.columns_for(handles, 115))


def frontier_panel(
    panel: Any, frontier: pd.DataFrame, best: Performance | None, min_fidelity: float | None = None
) -> list[Any]:
    """Returns the entries of the legend."""
    # Leave out links that are not entangled, and rates far below any that is of use.
    floor = min(0.5, frontier["fidelity"].quantile(0.5), min_fidelity or 1)
    frontier = frontier[frontier["fidelity"] >= floor]
    slowest = min(1e-4 * frontier["rate"].max(), best.rate / 10 if best else math.inf)
    families = frontier[frontier["rate"] >= slowest].groupby("family", sort=False)
    for i, (family, tried) in enumerate(families):
        points = _envelope(tried)
        look = {"color": COLOURS[i % 8], "marker": MARKERS[i % 8], "markersize": 3}
        name = ", ".join(map(style.plain, family.split(", ")))
        line = "-" if (points["method"] == "exact").all() else "--"
        panel.plot(points["fidelity"], points["rate"], ls=line, label=name, **look)
    if min_fidelity is not None:
        panel.axvline(min_fidelity, color=GREY, linestyle=":", label="least fidelity asked for")
    if best:
        star = {"markersize": 15, "markerfacecolor": "none", "label": "best design"}
        panel.plot(best.fidelity, best.rate, "k*", **star)
    panel.set(xlabel="Fidelity $F$", ylabel=LABELS["rate"], yscale="log")
    panel.set_title("Designs that were tried: solid exact, dashed simulated")
    return list(panel.get_legend_handles_labels()[0])


def _envelope(points: pd.DataFrame) -> pd.DataFrame:
    """The upper hull. The search samples unevenly, and a line through all points would sag."""
    points = points.sort_values("fidelity")
    x, y = points["fidelity"].to_numpy(), np.log(points["rate"].to_numpy())
    hull: list[int] = []
    for c in range(len(x)):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (y[b] - y[a]) * (x[c] - x[a]) > (y[c] - y[a]) * (x[b] - x[a]):
                break
            hull.pop()
        hull.append(c)
    return points.iloc[hull]
