"""Key against distance, beside what the bare fibre allows."""

from dataclasses import replace
from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.presenting import panels, style
from experiments.presenting.axes import Plots
from experiments.presenting.curves import Curves
from experiments.presenting.report import Picture
from experiments.presenting.study import KEYS, Study, ordered_groups, telling_apart
from experiments.running.derived import has_dead_chips, what_a_use_is


def draw_reach(summary: pd.DataFrame, plots: Plots, folder: Path) -> list[Picture]:
    """Nothing, unless the study has several distances and some figures for them."""
    if plots.kind in ("map", "hist") or "key_per_use" not in summary:
        return []
    study = Study.of(summary[summary["distance"].notna()], KEYS)
    if "distance" not in study.axes or study.table["key_per_use"].isna().all():
        return []
    # A point without key is simply left out here, whatever its cutoff.
    table = study.table.assign(no_key=False).sort_values("distance", kind="stable")
    curves = Curves.of(study, "distance", plots.kind)
    others = telling_apart(table, curves.others)
    curves = replace(
        curves, study=replace(study, table=table), title="Distance (km)", others=others
    )
    path = folder / "key_against_distance.png"
    with style.figure(path, panels.WIDTH, panels.height(2)) as drawing:
        places = panels.stacked(drawing, 2)
        for panel, figure in zip(places, KEYS, strict=True):
            handles = curves.draw(panel, figure)
            panel.set_title("")  # The caption says where the curves stop.
        _draw_bounds(curves, *places)
        for panel in places:  # Where nothing has a key, only the bounds can set this scale.
            panel.set_yscale("log", nonpositive="mask")
        bound = style.key(style.SLOW_BOUND, "black", **_look_of_bounds(curves))
        panels.legend_above(drawing, [bound, *_saying_no_key(handles, curves)])
    caption = (
        "Key against distance, with the repeaterless bound of Pirandola et al. (2017). "
        f"{what_a_use_is(table['repeaters'], table.get('timing', ()), has_dead_chips(table))} "
        "In the upper panel, the bound is that of a bare fibre which is used as "
        "often as the repeater uses it. A laser can use it far more often, as qmux compare shows. "
        "Lines are exact, and open markers are simulated. Each "
        "curve stops at the last distance that still gives a key."
    )
    return [Picture(path, caption)]


def _look_of_bounds(curves: Curves) -> dict[str, Any]:
    """A route has only one distance, so there is no line to draw through its bound."""
    are_single = curves.scatter or curves.study.of_routes
    return {"linestyle": "", "marker": "_"} if are_single else {"linestyle": ":"}


def _draw_bounds(curves: Curves, per_second: Any, per_use: Any) -> None:
    """Curves that use the fibre at different rates each have a bound of their own colour."""
    table = curves.study.table
    apart = table.groupby("distance")["uses_per_second"].nunique().max() > 1
    look = _look_of_bounds(curves)
    for (_, rows), colour in zip(ordered_groups(table, curves.others), cycle(style.COLOURS)):
        bound, own = (
            rows["repeaterless_bound"],
            colour if apart and not curves.overlaid else "black",
        )
        per_second.plot(rows["distance"], bound * rows["uses_per_second"], color=own, **look)
        per_use.plot(rows["distance"], bound, color="black", **look)


def _saying_no_key(handles: list[Any], curves: Curves) -> list[Any]:
    """A curve that never gives key is not drawn, so its entry in the legend says so."""
    if not (handles or curves.shaded):
        handles = [style.key("with repeaters", style.COLOURS[0], marker="o")]
    groups = ordered_groups(curves.study.table, curves.named)
    for handle, (_, rows) in zip(handles, groups, strict=False):
        if not rows["key_per_use"].gt(0).any():
            handle.set_label(f"{handle.get_label()}: no key")
    return handles
