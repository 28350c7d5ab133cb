"""The gain from halving each imperfection, as bars."""

from pathlib import Path
from typing import Any

import pandas as pd

from experiments.presenting import panels, style
from experiments.presenting.style import GREY
from experiments.writing.values import change


def draw_gains(table: pd.DataFrame, figure: str, baseline: float, path: Path) -> None:
    """`figure` is the one that the gains are in, and `baseline` its value without any."""
    with style.figure(path, panels.WIDTH, gains_height(table)) as drawing:
        gains_panel(panels.stacked(drawing, 1)[0], table, figure, baseline)


def gains_height(table: pd.DataFrame) -> float:
    """The inches that the bars need, each with a label of two lines."""
    return 1.3 + 0.38 * len(table)


_BESIDE = {"textcoords": "offset points", "va": "center"}


def gains_panel(
    panel: Any, table: pd.DataFrame, figure: str, baseline: float, label: str = ""
) -> list[Any]:
    """The bars of a second plot stand below those of the first. Returns the legend."""
    table = table.dropna(subset=["gain"])  # These were too rare to simulate.
    scale = 100 / baseline if figure == "key_rate" else 1
    errors = scale * table["gain_sem"] if table["gain_sem"].any() else None
    names, (colour, _) = panels.shown(panel).words, panels.next_look(panel)
    places = range(len(names), len(names) + len(table))
    changes = (change(row.parameter, row.value, row.improved) for row in table.itertuples())
    # The table of an earlier release does not mark the fibre.
    of_the_fibre = table.get("of_the_fibre", [False] * len(table))
    names += [
        text.replace(" ", " (the fibre)" * apart + "\n", 1)
        for text, apart in zip(changes, of_the_fibre, strict=True)
    ]
    fills = ["none" if apart else colour for apart in of_the_fibre]
    gains = scale * table["gain"]
    panel.barh(places, gains, 0.65, xerr=errors, color=fills, edgecolor=colour)
    unit = "%" * (figure == "key_rate")
    for place, gain, error in zip(places, gains, scale * table["gain_sem"], strict=True):
        text = f"{float(f'{gain:.3g}'):+zg}{unit}"  # So 3600, not 3.6e+03.
        # Each stands on the right, as that of a small loss would run into the axis.
        panel.annotate(text, (max(gain + error, 0), place), (3, 0), **_BESIDE)
    panel.axvline(0, color=GREY, linewidth=0.6)
    panel.set_yticks(range(len(names)), names)
    panel.yaxis.set_inverted(True)
    panel.margins(x=0.35, y=0.02)
    panel.locator_params(axis="x", nbins=4)
    if figure == "key_rate":
        title = f"Gain in key rate (%)\nfrom {baseline:.4g} bit/s"
    else:
        title = f"Gain in fidelity from {baseline:.4g}\n(there is no key)"
    panels.name_axes(panel, xlabel=title)
    panel.set_title("If one imperfection is halved", fontsize="medium")
    return [style.key(label, colour, linewidth=6)] if label else []
