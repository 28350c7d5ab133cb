"""What must improve, as bars, and a line beside its rivals against the distance."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.ticker import NullFormatter, ScalarFormatter

from experiments.presenting import panels, style
from experiments.presenting.gains import gains_height
from experiments.presenting.style import COLOURS, GREY
from experiments.writing.values import quantity
from qmux.rivals import NAMES

_RIVALS: dict[str, dict[str, Any]] = {
    "decoy": {"color": GREY, "linestyle": ":"},
    "trusted_nodes": {"color": GREY, "linestyle": "-."},
    "twin_field": {"color": "black", "linestyle": "--"},
}
# Beyond this factor the small bars would vanish on a linear scale.
_LINEAR_UP_TO = 40


def draw_factors(table: pd.DataFrame, title: str, path: Path) -> None:
    with style.figure(path, panels.WIDTH, gains_height(table)) as drawing:
        factors_panel(panels.stacked(drawing, 1)[0], table, title)


def factors_panel(panel: Any, table: pd.DataFrame, title: str, label: str = "") -> list[Any]:
    """Each bar starts at 1, which is today. Those of a second plot stand below the first's."""
    names, (colour, _) = panels.shown(panel).words, panels.next_look(panel)
    places = range(len(names), len(names) + len(table))
    for place, row in zip(places, table.itertuples(), strict=True):
        values = [row.today, row.needed][: 1 + (row.factor > 1)]
        names.append(
            f"{row.parameter}\n" + " → ".join(quantity(row.parameter, v, digits=3) for v in values)
        )
        text = f"× {row.factor:,.{1 if row.factor >= 10 else 2}f}" if row.factor > 1 else "as today"
        panel.annotate(text, (row.factor, place), (3, 0), textcoords="offset points", va="center")
    panel.barh(places, table["factor"] - 1, 0.65, left=1, color=colour)
    panel.set_yticks(range(len(names)), names)
    panel.set_ylim(len(names) - 0.5, -0.5)
    most = max(panel.dataLim.x1, 1.1)
    if most > _LINEAR_UP_TO:
        panel.set_xscale("log")
        panel.xaxis.set_major_formatter(ScalarFormatter())
        panel.xaxis.set_minor_formatter(NullFormatter())
    panel.set_xlim(1, most**1.5 if most > _LINEAR_UP_TO else 1 + 1.35 * (most - 1))
    panels.name_axes(panel, xlabel="Improvement factor $k$")
    panel.set_title(title.replace(" at ", "\nat "), fontsize="medium")
    return [style.key(label, colour, linewidth=6)] if label else []


def draw_rivals(path: Path, **result: Any) -> None:
    with style.figure(path, panels.WIDTH, panels.height(1)) as drawing:
        panels.legend_above(drawing, rivals_panel(panels.stacked(drawing, 1)[0], **result))


def rivals_panel(
    panel: Any,
    table: pd.DataFrame,
    distance: float,
    wins: tuple[tuple[float, float], ...],
    label: str = "",
) -> list[Any]:
    """Each curve stops at the last distance with a key. A marker shows the line's own distance."""
    (colour, marker), keys = panels.next_look(panel), table.where(table > 0)
    name = (label or "repeater") + ": no key" * bool(keys["repeater"].isna().all())
    handles = [style.key(name, colour, marker=marker)]
    for rival, look in _RIVALS.items():
        panel.plot(table["distance"], keys[rival], **look)
        handles.append(style.key(NAMES[rival], **look))
    panel.plot(table["distance"], keys["repeater"], color=colour, linewidth=1.8)
    panel.plot(
        distance, keys["repeater"][table["distance"] == distance].max(), marker, color=colour
    )
    farthest = table["distance"].max()
    for start, end in wins:
        panel.axvspan(start, min(end, farthest), color=COLOURS[2], alpha=0.12, linewidth=0)
    if wins:
        handles.append(style.key("repeater wins", COLOURS[2], linewidth=6, alpha=0.25))
    if math.isfinite(keys[["repeater", *NAMES]].max().max()):
        panel.set_yscale("log")
    panel.set_xlim(0, max(farthest, panel.dataLim.x1))
    panels.name_axes(panel, xlabel="Distance (km)", ylabel=style.LABELS["key_rate"])
    return handles
