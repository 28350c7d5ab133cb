"""A study along one axis, as curves or as a scatter, and a study's values as a histogram."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.ticker import MaxNLocator

from experiments.presenting import scales, style
from experiments.presenting.panels import name_axes, next_look
from experiments.presenting.study import (
    KEYS,
    LINEAR,
    Study,
    best_known,
    not_following,
    ordered_groups,
    series_name,
    title_of,
)
from experiments.presenting.style import COLOURS, MARKERS

_MAX_CURVES = 60
# More points than this read better as a line alone.
_MOST_MARKERS = 40
_NO_KEY = "no cutoff gives key"
# The yellow end of viridis is too pale for a thin line on white.
_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.9, 256)))


@dataclass(frozen=True)
class Curves:
    """A study along one axis, with a curve for each combination of the `others`."""

    study: Study
    axis: str
    title: str
    others: list[str]
    scatter: bool = False

    @classmethod
    def of(cls, study: Study, axis: str, kind: str | None = None) -> "Curves":
        scatter = kind == "scatter" if kind else study.is_drawn_at_random(axis)
        others = study.by_route(not_following(study.table, axis, study.axes))
        return cls(study, axis, title_of(axis), others, scatter)

    @cached_property
    def numbers(self) -> "pd.Series[int]":
        """The number of each row's curve."""
        if not self.others:
            return pd.Series(0, self.study.table.index)
        return self.study.table.groupby(self.others, dropna=False).ngroup()

    @property
    def overlaid(self) -> bool:
        """Whether there are more curves than colours."""
        return bool(self.numbers.max() >= len(COLOURS))

    @cached_property
    def shaded(self) -> str | None:
        """The parameter that a colour bar shows, when there are too many curves for a legend."""
        table = self.study.table
        numeric = [name for name in self.others if scales.is_numeric(table[name])]
        usable = [name for name in numeric if table[name].notna().all() and self.overlaid]
        return max(usable, key=lambda name: table[name].nunique(), default=None)

    @property
    def named(self) -> list[str]:
        """The parameters that the legend tells apart."""
        if not self.overlaid:
            return self.others
        table, rest = self.study.table, [name for name in self.others if name != self.shaded]
        return [name for name in rest if table[name].nunique(dropna=False) <= len(COLOURS)][:1]

    def draw(self, panel: Any, figure: str, label: str = "") -> list[Any]:
        """Returns the entries of the legend."""
        table, handles = self.study.table, []
        numeric = scales.is_numeric(table[self.axis]) and table[self.axis].notna().all()
        joined = numeric and not self.scatter and self.numbers.max() < _MAX_CURVES
        table = table.assign(x=scales.positions(table[self.axis], panel), curve=self.numbers)
        table = table.sort_values("x", kind="stable")
        shade = self._colour_bar(panel, self.shaded) if self.shaded else None
        apart = ["curve"] if joined else [self.shaded] if self.shaded else []
        for i, (values, series) in enumerate(ordered_groups(table, self.named)):
            colour, marker = (style.GREY, MARKERS[i]) if shade else next_look(panel)
            line = ("-", "--", ":", "-.")[i % 4 if shade else 0] if joined else ""
            name = ", ".join(filter(None, [label, series_name(self.named, values)]))
            first = len(panel.lines)
            for _, points in ordered_groups(series, apart):
                own = shade(points[self.shaded].iloc[0]) if shade else colour
                drawn = self._with_gaps(points) if joined else points
                _plot(panel, drawn, figure, own, marker, line * (len(points) > 1))
            if name:
                line *= bool(series[f"{figure}_exact"].notna().any())
                face = "none" if series[f"{figure}_sim"].notna().any() else colour
                look = {"marker": marker, "linestyle": line, "markerfacecolor": face}
                handles.append(style.key(name, colour, **look))
                panel.lines[first].set_label(handles[-1].get_label())  # For a later ax.legend().
        name_axes(panel, xlabel=self.title, ylabel=title_of(figure))
        _scale_heights(panel, figure)
        if table["no_key"].any():
            handles.append(style.key(_NO_KEY, marker="x", markersize=6, linestyle=""))
        return handles

    def _with_gaps(self, points: pd.DataFrame) -> pd.DataFrame:
        """A point that was skipped breaks its curve."""
        gaps = scales.finite(self.study.skipped_at(self.axis, like=points[self.others]))
        gaps = np.setdiff1d(gaps, points["x"])
        if not len(gaps):
            return points
        figures = points.filter(regex="^(x|no_key)$|_(exact|sim|sem)$")
        empty = pd.DataFrame({"x": gaps, "no_key": False})
        return pd.concat([figures, empty], ignore_index=True).sort_values("x", kind="stable")

    def _colour_bar(self, panel: Any, name: str) -> Any:
        """Returns what gives the colour of a value. That of inf lies beyond the bar's end."""
        values = self.study.table[name].to_numpy(float)
        norm = scales.colour_scale(values, scales.is_logarithmic(values[np.isfinite(values)]))
        colours = ScalarMappable(norm, _SHADES.with_extremes(over=COLOURS[1]))
        extend = "max" if np.isinf(values).any() else "neither"
        panel.figure.colorbar(colours, ax=panel, label=title_of(name), extend=extend)

        def colour(value: float) -> Any:
            return COLOURS[1] if np.isinf(value) else _SHADES(min(float(norm(value)), 1.0))

        return colour


def _plot(
    panel: Any, series: pd.DataFrame, figure: str, colour: Any, marker: str, line: str
) -> None:
    """A point for which no cutoff gives key is a cross, and leaves a gap in its curve."""
    x, no_key = series["x"], series["no_key"]
    exact, sim, sem = (series[f"{figure}_{part}"] for part in ("exact", "sim", "sem"))
    look = {"color": colour, "rasterized": len(series) > 500}
    unbroken = line and exact.mask(no_key).notna().all()
    bare = unbroken and (sim.notna().all() or len(series) > _MOST_MARKERS)
    shown = "" if bare else marker
    panel.plot(x, exact.mask(no_key), markersize=3, linestyle=line, marker=shown, **look)
    if sim.notna().any():
        hollow = {"fmt": marker, "markerfacecolor": "none", "markersize": 5.5}
        panel.errorbar(x, sim.mask(no_key), sem.fillna(0), **hollow, **look)
    if no_key.any():
        panel.plot(x[no_key], exact[no_key], "x", markersize=6, **look)


def _scale_heights(panel: Any, figure: str) -> None:
    """The vertical axis is logarithmic if all that the panel shows, old and new, spans decades."""
    # An error bar's caps are lines too, and one that nearly reaches 0 must not decide the scale.
    caps = {cap for bars in panel.containers for cap in getattr(bars, "lines", [(), ()])[1]}
    lines = [each for each in panel.lines if each.get_transform() == panel.transData]
    heights = np.concatenate([each.get_xydata()[:, 1] for each in lines if each not in caps])
    heights = heights[np.isfinite(heights)]
    if figure not in LINEAR and scales.spans_decades(heights[heights > 0]) and heights.min() >= 0:
        panel.set_yscale("log", nonpositive="mask")
    if panel.get_yscale() == "log" and (heights == 0).any():
        what = "without key" if figure in KEYS else "at 0"
        panel.set_title(f"Points {what} are not shown", fontsize="medium")


def draw_histogram(study: Study, panel: Any, figure: str, label: str = "") -> list[Any]:
    """The values of a figure, apart for each policy or other choice. Returns the legend."""
    table = study.table.assign(value=best_known(study.table, figure))
    known = table["value"][np.isfinite(table["value"])].to_numpy()
    if not len(known):
        raise ValueError(f"no point has a value of {figure}, so there is no histogram to draw")
    log = figure not in LINEAR and scales.is_logarithmic(known)
    edges = _bins(known[known > 0] if log else known, log)
    axis = study.likeliest_axis() if study.axes else None
    named = Curves.of(study, axis).named if axis else []
    if axis and not scales.is_numeric(table[axis]):
        named = []
    handles = []
    for values, rows in ordered_groups(table, named):
        colour, _ = next_look(panel)
        counts = np.histogram(rows["value"][np.isfinite(rows["value"])], edges)[0]
        name = ", ".join(filter(None, [label, series_name(named, values)]))
        remarks = ", ".join(_remarks(rows["value"], figure, log))
        name = f"{name} ({remarks})" if name and remarks else name or remarks
        panel.stairs(counts, edges, fill=True, color=colour, alpha=0.55)
        if name:
            handles.append(style.key(name, colour, linewidth=6, alpha=0.55))
    if log:
        panel.set_xscale("log")
    elif panel.get_xscale() == "linear":
        panel.locator_params(axis="x", nbins=5)
    panel.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    name_axes(panel, xlabel=title_of(figure), ylabel="Number of points")
    return handles


def _remarks(values: "pd.Series[float]", figure: str, log: bool) -> list[str]:
    """What the bars cannot show, or would hide among small values."""
    remarks = []
    if (zeros := (values == 0).sum()) and (log or figure in KEYS):
        what = "give no key" if figure in KEYS else "are 0"
        remarks.append(f"{zeros} of {len(values)} points {what}" + " and are not shown" * log)
    if lacking := (~np.isfinite(values)).sum():
        remarks.append(f"{lacking} of {len(values)} points have no finite value")
    return remarks


def _bins(values: Any, log: bool) -> Any:
    """The square root of the number of values is the usual number of bins."""
    count = int(np.clip(np.sqrt(len(values)), 5, 50))
    span: Any = scales.colour_scale(values, log=False)
    return (np.geomspace if log else np.linspace)(span.vmin, span.vmax, count + 1)
