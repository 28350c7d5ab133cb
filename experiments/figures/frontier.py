"""The rate-fidelity frontier of each family of designs."""

from pathlib import Path

import pandas as pd

from experiments.figures import style
from experiments.figures.style import COLOURS, GREY, LABELS, MARKERS
from qmux import Performance


def draw_frontier(
    frontier: pd.DataFrame, best: Performance | None, min_fidelity: float | None, path: Path
) -> None:
    with style.figure(path, 7, 5) as drawing:
        panel = drawing.subplots()
        families = frontier.groupby("family", sort=False)
        for i, (family, points) in enumerate(families):
            look = {"color": COLOURS[i % 8], "marker": MARKERS[i % 8], "markersize": 3}
            line = "-" if (points["method"] == "exact").all() else "--"
            panel.plot(
                points["fidelity"], points["rate"], ls=line, label=style.plain(family), **look
            )
        if min_fidelity is not None:
            panel.axvline(min_fidelity, color=GREY, linestyle=":", label="least fidelity asked for")
        if best:
            star = {"markersize": 15, "markerfacecolor": "none", "label": "best design"}
            panel.plot(best.fidelity, best.rate, "k*", **star)
        panel.set(xlabel="Fidelity $F$", ylabel=LABELS["rate"], yscale="log")
        panel.set_title("Solid lines are exact, dashed lines simulated")
        style.legend(drawing, panel.get_legend_handles_labels()[0], columns=3)
