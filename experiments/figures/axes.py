"""A study's figures of merit along each of its axes."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.figures import style
from experiments.figures.style import COLOURS, LABELS, MARKERS
from experiments.report import Picture, heading
from experiments.vocabulary import TERMS
from experiments.writing import number

_FIGURES = ("rate", "werner", "key_rate")
_MAX_AXES = 6
_MAX_CURVES = 30
_KEY = "Lines and filled markers are exact; open markers with one standard error are simulated."


def remove_plots(folder: Path) -> None:
    """Those of an earlier sweep, which may have had other axes."""
    for name in (*TERMS, "point"):
        for suffix in ("png", "pdf"):
            (folder / f"along_{name}.{suffix}").unlink(missing_ok=True)


def draw_axes(table: pd.DataFrame, axes: list[str], folder: Path) -> list[Picture]:
    """One figure for each numeric axis along which there are curves, or else one by row."""
    if table[["rate_exact", "rate_sim"]].isna().all(axis=None):
        return []

    def has_curves(axis: str) -> bool:
        others = [name for name in axes if name != axis]
        return table[axis].dtype.kind in "if" and (not others or table.duplicated(others).any())

    along = [name for name in axes if has_curves(name)][:_MAX_AXES]
    if not along and len(table) > 40:  # Scattered points, such as a random sample.
        along = [name for name in axes if table[name].dtype.kind in "if"][:_MAX_AXES]
    if along or len(table) < 2:
        return [_draw(table, name, axes, folder) for name in along]
    words = table[axes[0]].map(number) if len(axes) == 1 else ""
    rows = pd.Series(range(1, len(table) + 1)).astype(str)
    names = (rows + " " + table["label"].where(table["label"] != "", words)).str.strip()
    return [_draw(table.assign(point=names), "point", [], folder)]


def _draw(table: pd.DataFrame, axis: str, axes: list[str], folder: Path) -> Picture:
    others = [name for name in axes if name != axis]
    caption = f"Along {axis}. {_KEY}"
    curve = table.groupby(others, dropna=False).ngroup() if others else pd.Series(0, table.index)
    joined = curve.max() < _MAX_CURVES and table[axis].dtype.kind in "if"
    if curve.max() >= len(COLOURS):
        others = [name for name in others if table[name].nunique() <= len(COLOURS)][:1]
        caption = f"Along {axis}, with the other axes overlaid. {_KEY}"
    path = folder / f"along_{axis}.png"
    with style.figure(path, 10, 3.9) as drawing:
        panels, handles = drawing.subplots(1, 3), []
        table = table.assign(x=_positions(table[axis], panels), curve=curve if joined else 0)
        table = table.sort_values("x", kind="stable")
        groups = table.groupby(others, dropna=False) if others else [((), table)]
        for (values, series), colour, marker in zip(groups, COLOURS, MARKERS * 2, strict=False):
            for _, points in series.groupby("curve"):
                for panel, figure in zip(panels, _FIGURES, strict=True):
                    _plot(panel, points, figure, colour, marker, joined and len(points) > 1)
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
    bare = joined and (series[f"{figure}_sim"].notna().all() or len(series) > 40)
    style_of_exact = {
        "linestyle": "-" if joined else "",
        "marker": "" if bare else marker,
        "markersize": 3,
    }
    panel.plot(
        series["x"], series[f"{figure}_exact"], color=colour, rasterized=many, **style_of_exact
    )
    if series[f"{figure}_sim"].notna().any():
        sim, sem = series[f"{figure}_sim"], series[f"{figure}_sem"].fillna(0)
        look = {"color": colour, "markerfacecolor": "none", "markersize": 5.5, "rasterized": many}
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
