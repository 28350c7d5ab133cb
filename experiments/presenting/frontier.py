"""The best rate at each fidelity, and which design gives it."""

from pathlib import Path
from typing import Any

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
    # Leave out links that are not entangled, unless they are most of what there is.
    floor = min(0.5, frontier["fidelity"].quantile(0.5), min_fidelity or 1)
    frontier = frontier[frontier["fidelity"] >= floor]
    panel.plot(frontier["fidelity"], frontier["rate"], color=GREY, linewidth=1)
    handles = []
    for family, points in frontier.groupby("family", sort=False):
        colour, marker = panels.next_look(panel)
        look = {"color": colour, "marker": marker, "markersize": 4, "linestyle": "none"}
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
    return handles
