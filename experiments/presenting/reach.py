"""Key against distance, beside what the bare fibre allows."""

from itertools import cycle
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.presenting import style
from experiments.presenting.axes import not_following, ordered_groups, series_name
from experiments.presenting.quantities import with_quantities
from experiments.presenting.report import Picture
from experiments.presenting.style import COLOURS, LABELS, MARKERS
from experiments.running.derived import WHAT_A_USE_IS

# More points than this read better as a line alone.
_MOST_MARKERS = 25


def draw_reach(table: pd.DataFrame, axes: list[str], folder: Path) -> list[Picture]:
    """Nothing, unless the study has several distances and some figures for them."""
    if table["distance"].nunique() < 2 or table["key_per_use"].isna().all():
        return []
    table, others = with_quantities(table, [name for name in axes if name != "distance"])
    table = table[table["distance"].notna()].sort_values("distance", kind="stable")
    others = not_following(table, "distance", others)
    groups = ordered_groups(table, others)
    legend = _telling_apart(table, others)
    apart = table.groupby("distance")["uses_per_second"].nunique().max() > 1
    path = folder / "key_against_distance.png"
    with style.figure(path, 9, 4.2) as drawing:
        per_second, per_use = drawing.subplots(1, 2, sharex=True)
        handles = [style.key("repeaterless bound", "black", linestyle=":")]
        for (_, series), colour, marker in zip(groups, cycle(COLOURS), cycle(MARKERS)):
            uses, bound = series["uses_per_second"], series["repeaterless_bound"]
            _key(per_second, series, 1, colour, marker)
            _key(per_use, series, uses, colour, marker)
            per_second.plot(
                series["distance"], bound * uses, ":", color=colour if apart else "black"
            )
            per_use.plot(series["distance"], bound, ":", color="black")
            if len(groups) <= len(COLOURS):
                name = series_name(legend, tuple(series[legend].iloc[0])) or "with repeaters"
                name += ", …" * (legend != others)
                name += ": no key" * (not series["key_per_use"].gt(0).any())
                handles.append(style.key(name, colour, marker=marker))
        per_second.set(
            ylabel=LABELS["key_rate"], title="(a) The bound is for as many uses a second"
        )
        per_use.set(ylabel="Secret bits per channel use", title="(b) Every attempt is a use")
        for panel in (per_second, per_use):
            panel.set_xlabel("Distance (km)")
            panel.set_yscale("log", nonpositive="mask")
        style.legend(drawing, handles, style.columns_for(handles, 135))
    caption = (
        "Key against distance, with the repeaterless bound of Pirandola et al. (2017). "
        f"{WHAT_A_USE_IS} Lines are exact, and open markers simulated. A curve ends with its key."
    )
    return [Picture(path, caption)]


def _telling_apart(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Those that split the curves further. Presets differ in more than a legend has room for."""
    kept: list[str] = []
    curves = 1
    for name in names:
        if (more := len(table[[*kept, name]].drop_duplicates())) > curves:
            kept.append(name)
            curves = more
    return kept


def _key(panel: Any, series: pd.DataFrame, per: Any, colour: str, marker: str) -> None:
    exact, simulated = (series[f"key_rate_{how}"] / per for how in ("exact", "sim"))
    shown = marker if len(series) <= _MOST_MARKERS else ""
    panel.plot(series["distance"], exact.where(exact > 0), color=colour, marker=shown, markersize=3)
    if (simulated > 0).any():
        errors = series["key_rate_sem"].fillna(0) / per
        look = {"fmt": marker, "color": colour, "markerfacecolor": "none"}
        panel.errorbar(series["distance"], simulated.where(simulated > 0), errors, **look)
