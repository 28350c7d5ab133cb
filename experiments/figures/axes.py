"""A study's figures of merit along each of its axes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.figures import style
from experiments.figures.style import COLOURS, LABELS, MARKERS
from experiments.report import Picture, heading
from experiments.writing import number

_FIGURES = ("rate", "werner", "key_rate")
_MAX_AXES = 6


def draw_axes(table: pd.DataFrame, axes: list[str], folder: Path) -> list[Picture]:
    """One figure for each numeric axis, or for the first axis if none is numeric."""
    for stale in folder.glob("along_*.p[nd][gf]"):
        stale.unlink()
    numeric = [name for name in axes if table[name].dtype.kind in "if"]
    return [_draw(table, name, axes, folder) for name in (numeric or axes[:1])[:_MAX_AXES]]


def _draw(table: pd.DataFrame, axis: str, axes: list[str], folder: Path) -> Picture:
    others = [name for name in axes if name != axis]
    caption = f"Along {axis}. Lines are exact; markers with one standard error are simulated."
    curves = not others or len(table[others].drop_duplicates()) <= len(COLOURS)
    if not curves:
        others = [name for name in others if table[name].nunique() <= len(COLOURS)][:1]
        caption = f"Along {axis}, with the other axes overlaid. Dots are exact, markers simulated."
    path = folder / f"along_{axis}.png"
    with style.figure(path, 10, 3.9) as drawing:
        panels, handles = drawing.subplots(1, 3), []
        table = table.assign(x=_positions(table[axis], panels)).sort_values("x", kind="stable")
        groups = table.groupby(others, dropna=False) if others else [((), table)]
        for (values, series), colour, marker in zip(groups, COLOURS, MARKERS * 2, strict=False):
            joined = curves and len(series) > 1 and table[axis].dtype.kind in "if"
            for panel, figure in zip(panels, _FIGURES, strict=True):
                _plot(panel, series, figure, colour, marker, joined)
            names = (
                f"{heading(n)} = {style.plain(number(v))}"
                for n, v in zip(others, values, strict=True)
            )
            handles.append(style.key(", ".join(names), colour, marker=marker))
        for panel, figure in zip(panels, _FIGURES, strict=True):
            panel.set(xlabel=heading(axis), ylabel=LABELS[figure])
            shown = table[[f"{figure}_exact", f"{figure}_sim"]].to_numpy().ravel()
            if figure != "werner" and _spans_decades(shown[shown > 0]):
                panel.set_yscale("log", nonpositive="mask")
                if (shown == 0).any():
                    panel.set_title("Points without key are not shown")
        if others:
            longest = max(len(str(handle.get_label())) for handle in handles)
            style.legend(drawing, handles, columns=max(1, min(len(handles), 135 // (longest + 8))))
    return Picture(path, caption)


def _plot(
    panel: Any, series: pd.DataFrame, figure: str, colour: str, marker: str, joined: bool
) -> None:
    many = len(series) > 500
    line = "-" if joined else ""
    if joined and (series[f"{figure}_sim"].notna().all() or len(series) > 40):
        dots = line
    else:
        dots = line + "."
    panel.plot(series["x"], series[f"{figure}_exact"], dots, color=colour, rasterized=many)
    if series[f"{figure}_sim"].notna().any():
        sim, sem = series[f"{figure}_sim"], series[f"{figure}_sem"].fillna(0)
        look = {"color": colour, "markerfacecolor": "none", "rasterized": many}
        panel.errorbar(series["x"], sim, sem, fmt=marker, **look)


def _positions(values: "pd.Series[Any]", panels: Any) -> Any:
    """Numbers stand at their value. Words, and an axis that holds inf, stand in a row."""
    numeric = values.dtype.kind in "if"
    if numeric and np.isfinite(values).all():
        if values.min() > 0 and _spans_decades(values):
            for panel in panels:
                panel.set_xscale("log")
        return values.astype(float)
    places, names = pd.factorize(values, sort=numeric, use_na_sentinel=False)
    ticks = range(len(names) - 1, -1, -(len(names) // 8 + 1))
    for panel in panels:
        labels = [style.plain(number(names[i], 3)) for i in ticks]
        tilt = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 32 else {}
        panel.set_xticks(ticks, labels, **tilt)
        panel.set_xlim(-0.5, len(names) - 0.5)
    return places


def _spans_decades(values: Any) -> bool:
    return bool(len(values) and values.max() > 20 * values.min())
