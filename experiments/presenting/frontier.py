"""The rate-fidelity frontier of each family of designs."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.presenting import panels, style
from experiments.presenting.style import GREY, LABELS
from qmux import Performance


def draw_frontier(path: Path, **shown: Any) -> None:
    """`shown` has the arguments of `frontier_panel`."""
    with style.figure(path, panels.WIDTH, panels.height(1)) as drawing:
        panels.legend_above(drawing, frontier_panel(panels.stacked(drawing, 1)[0], **shown))


def frontier_panel(
    panel: Any,
    frontier: pd.DataFrame,
    best: Performance | None,
    min_fidelity: float | None = None,
    label: str = "",
    name_of_best: str = "best design",
) -> list[Any]:
    """Returns the entries of the legend."""
    # Leave out links that are not entangled, and rates far below any that is of use.
    floor = min(0.5, frontier["fidelity"].quantile(0.5), min_fidelity or 1)
    frontier = frontier[frontier["fidelity"] >= floor]
    slowest = min(1e-4 * frontier["rate"].max(), best.rate / 10 if best else math.inf)
    families = frontier[frontier["rate"] >= slowest].groupby("family", sort=False)
    handles = []
    for family, tried in families:
        points, (colour, marker) = _envelope(tried), panels.next_look(panel)
        line = "-" if (points["method"] == "exact").all() else "--"
        look = {"color": colour, "marker": marker, "markersize": 3, "linestyle": line}
        name = ", ".join(filter(None, [label, *map(style.plain, str(family).split(", "))]))
        handles.append(style.key(name, **look))
        panel.plot(points["fidelity"], points["rate"], label=handles[-1].get_label(), **look)
    if min_fidelity is not None:
        name = "least fidelity asked for"
        handles.append(panel.axvline(min_fidelity, color=GREY, linestyle=":", label=name))
    if best:
        star = {"markersize": 15, "markerfacecolor": "none", "label": name_of_best}
        handles += panel.plot(best.fidelity, best.rate, "k*", **star)
    panel.set(xlabel="Fidelity $F$", ylabel=LABELS["rate"], yscale="log")
    panel.locator_params(axis="x", nbins=5)
    if any(handle.get_linestyle() == "--" for handle in handles):
        panel.set_title("Dashed lines are simulated", fontsize="medium")
    return handles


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
