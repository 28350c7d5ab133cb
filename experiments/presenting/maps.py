"""A study over two numeric axes, as a map with one cell for each point."""

import textwrap
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from experiments.presenting import panels, scales, style
from experiments.presenting.curves import Curves
from experiments.presenting.study import (
    KEYS,
    KINDS,
    LINEAR,
    Study,
    best_known,
    not_following,
    ordered_groups,
    series_name,
    telling_apart,
    title_of,
)
from experiments.presenting.style import SLOW_BOUND
from qmux._inputs import checks

_MAX_PANELS = 12
# With fewer values than this on one axis, curves show more than a map does.
_MANY = 5
# A grid may lack a triangle of its points, but random draws fill far less of it than this.
_FILLED = 0.25
# Only the sign of the decades between key and bound matters, and no key at all has no logarithm.
_DECADES = 3
_BOUND: dict[str, Any] = {
    "color": "#D7191C",
    "path_effects": [withStroke(linewidth=3, foreground="white")],
}
_TARGET: dict[str, Any] = {**_BOUND, "color": "black"}
_MARKS: dict[str, dict[str, Any]] = {
    "blank": {"label": "no key", "facecolor": "#D0D0D0"},
    "hatched": {"label": "no key", "facecolor": "none", "edgecolor": "#B0B0B0", "hatch": "////"},
    "missing": {"label": "not computed", "facecolor": "white", "edgecolor": "k", "hatch": "xxx"},
}


class Target(NamedTuple):
    """A value of one figure of merit, whose contour a map draws."""

    figure: str
    value: float

    @classmethod
    def checked(
        cls, kind: str | None, figure: str, value: float | None
    ) -> "tuple[str | None, Target | None]":
        """With the kind of plot, which a target makes a map."""
        kind = None if kind is None else checks.choice("kind", kind, KINDS)
        if value is None:
            return kind, None
        if kind not in (None, "map"):
            raise checks.refuse("kind", kind, "map or left out, as only a map shows a target")
        return "map", cls(figure, checks.positive("target", value))


@dataclass(frozen=True)
class Map:
    """A study over `x` and `y`, with a panel for each combination of the `others`."""

    study: Study
    x: str
    y: str
    others: list[str]
    target: Target | None = None

    @classmethod
    def of(cls, study: Study, along: str | None = None) -> "Map":
        """Over the two numbers with the most values, with `along` as the horizontal one."""
        table = study.table
        numeric = [n for n in study.axes if scales.is_numeric(table[n]) and table[n].notna().all()]
        numeric.sort(key=lambda name: (name != along, -table[name].nunique(), name != "distance"))
        for x, y in combinations(numeric, 2):
            cells = len(table[[x, y]].drop_duplicates())
            sizes = table[x].nunique(), table[y].nunique()
            if along in (None, x) and cells > max(sizes) and cells >= _FILLED * np.prod(sizes):
                others = not_following(table, y, not_following(table, x, study.axes))
                found = cls(study, x, y, study.by_route(others))
                break
        else:
            among = f", with {along} as one of them" if along else ""
            raise ValueError(
                f"a map needs a grid over two numeric parameters{among}. This study has none, "
                "so draw it as line, scatter or hist"
            )
        if len(found.groups) > _MAX_PANELS:
            raise ValueError(
                f"a map would need {len(found.groups)} panels for {', '.join(found.others)}, and "
                f"{_MAX_PANELS} is the most that fit. Select fewer rows of the table"
            )
        return found

    @classmethod
    def if_clearer(cls, study: Study) -> "Map | None":
        """A map, if both axes have many values and a legend could not name all the curves."""
        try:
            found = cls.of(study)
        except ValueError:
            return None
        many = study.table[[found.x, found.y]].nunique().min() >= _MANY
        return found if many and Curves.of(study, found.x, "line").overlaid else None

    @property
    def groups(self) -> list[tuple[Any, pd.DataFrame]]:
        return ordered_groups(self.study.table, self.others)

    def layout(self, figures: int) -> tuple[int, int]:
        """The rows and columns of panels for so many figures of merit."""
        count = len(self.groups)
        columns = 1 if count * figures <= 3 or count == 1 else 2 if count in (2, 4) else 3
        return figures * -(-count // columns), columns

    def draw(self, places: list[Any], figure: str) -> list[Any]:
        """All panels share one scale of colours. Returns the entries of the legend."""
        table, groups = self.study.table, self.groups
        values = best_known(table, figure)
        # Where no cutoff gives key, the other figures belong to no cutoff that anyone would use.
        values = values.mask(values == 0 if figure in KEYS else table["no_key"])
        norm = scales.colour_scale(values.to_numpy(), log=figure not in LINEAR)
        endless = bool(np.isinf(values).any())
        values = values.replace(np.inf, 2 * abs(norm.vmax or 1))
        colours = colormaps["viridis"].with_extremes(over=style.COLOURS[1])
        named = telling_apart(table, self.others)
        handles: dict[Any, Any] = {}
        for spare in places[len(groups) :]:
            spare.set_visible(False)
        for panel, (_, rows) in zip(places, groups, strict=False):
            cells = _Cells(self, panel, rows)
            grid = np.ma.masked_invalid(cells.grid(values))
            # As vectors, the cells would show seams in a PDF.
            mesh = panel.pcolormesh(*cells.edges, grid, norm=norm, cmap=colours, rasterized=True)
            marks = [*cells.mark(figure, grid.mask), *cells.bound(), *cells.reaching(self.target)]
            handles |= {mark.get_label(): mark for mark in marks}
            panel.set(xlabel=title_of(self.x), ylabel=title_of(self.y))
            if named:
                name = series_name(named, tuple(rows[named].iloc[0]))
                panel.set_title(name.replace(", ", ",\n"), fontsize="medium")
        if values.notna().any():
            used = places[: len(groups)]
            look = {"label": title_of(figure), "extend": "max" if endless else "neither"}
            used[0].figure.colorbar(mesh, ax=used, aspect=20 * self.layout(1)[0], **look)
        return list(handles.values())

    def draw_new(self, drawing: Any, figures: list[str]) -> None:
        """Fill an empty figure."""
        rows, columns = self.layout(len(figures))
        drawing.set_size_inches(panels.WIDTH + 2.2 * (columns - 1), panels.height(rows))
        places = panels.stacked(drawing, rows, columns)
        handles: dict[Any, Any] = {}
        each = len(places) // len(figures)
        for i, figure in enumerate(figures):
            for mark in self.draw(places[i * each : (i + 1) * each], figure):
                handles[mark.get_label(), isinstance(mark, Patch) and mark.get_hatch()] = mark
        for i, panel in enumerate(places):
            if i % columns:
                panel.set_ylabel("")
        panels.legend_above(drawing, list(handles.values()))


class _Cells:
    """One panel of a map. Its axes hold the values of all panels, and those that were skipped."""

    def __init__(self, whole: Map, panel: Any, rows: pd.DataFrame) -> None:
        self.panel, self.rows = panel, rows.drop_duplicates([whole.x, whole.y])
        self.values, self.edges, self.places = [], [], []
        for side, name in (("x", whole.x), ("y", whole.y)):
            given = whole.study.table[name].to_numpy(float)
            values = np.unique(scales.finite([*given, *whole.study.skipped_at(name)]))
            scales.set_scale(panel, side, values)
            edges = scales.cell_edges(getattr(panel, f"{side}axis"), values)
            getattr(panel, f"set_{side}lim")(edges[0], edges[-1])
            self.values.append(values)
            self.edges.append(edges)
            self.places.append(np.searchsorted(values, scales.finite(self.rows[name])))

    def grid(self, column: "pd.Series[Any]") -> Any:
        """The column by cell, with NaN where there is no point."""
        grid = np.full((len(self.values[1]), len(self.values[0])), np.nan)
        grid[self.places[1], self.places[0]] = column[self.rows.index].to_numpy(float)
        return grid

    def mark(self, figure: str, blank: Any) -> list[Any]:
        """Mark the cells without key, without a value, and with only a simulated one."""
        no_key = self.grid(best_known(self.rows, "key_rate")) == 0
        regions = {"blank": no_key & blank, "hatched": no_key & ~blank, "missing": blank & ~no_key}
        x, y = self.edges
        handles: list[Any] = []
        for name, region in regions.items():
            if region.any():
                look = {**_MARKS[name], "linewidth": 0}
                boxes = [
                    [(x[i], y[j]), (x[i + 1], y[j]), (x[i + 1], y[j + 1]), (x[i], y[j + 1])]
                    for j, i in np.argwhere(region)
                ]
                self.panel.add_collection(PolyCollection(boxes, antialiased=False, **look), False)
                handles.append(Patch(**look))
        simulated = self.rows[f"{figure}_exact"].isna() & self.rows[f"{figure}_sim"].notna()
        if simulated.any():
            up, across = np.nonzero(self.grid(simulated) == 1)
            dot = {"marker": "o", "markersize": 2.5, "markeredgewidth": 0.4, "linestyle": ""}
            dots: dict[str, Any] = {"color": "black", "markerfacecolor": "white", **dot}
            self.panel.plot(self.values[0][across], self.values[1][up], **dots)
            handles.append(style.key("simulated", **dots))
        return handles

    def bound(self) -> list[Any]:
        """The line on which the key equals the repeaterless bound."""
        if "repeaterless_bound" not in self.rows:
            return []
        limit = self.rows["repeaterless_bound"] * self.rows["uses_per_second"]
        ratio = best_known(self.rows, "key_rate") / limit
        return self._contour(ratio, SLOW_BOUND, _BOUND, 0.04)

    def reaching(self, target: Target | None) -> list[Any]:
        if not target:
            return []
        name = f"target of {target.value:g}" + " bit/s" * (target.figure == "key_rate")
        return self._contour(
            best_known(self.rows, target.figure) / target.value, name, _TARGET, 0.82
        )

    def _contour(
        self, ratio: "pd.Series[Any]", name: str, look: dict[str, Any], height: float
    ) -> list[Any]:
        """Where the ratio is 1. It stops at a missing cell, and words at this height replace it."""
        cells = np.clip(self.grid(ratio), 10.0**-_DECADES, 10.0**_DECADES)
        decades = np.ma.masked_invalid(np.log10(cells))
        if not decades.count():
            return []
        if decades.min() < 0 < decades.max():
            line = self.panel.contour(
                *self.values, decades, [0], colors=look["color"], corner_mask=False
            )
            line.set_path_effects(look["path_effects"])
            return [style.key(name, **look)]
        side = "Below" if decades.max() <= 0 else "Above"
        box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 2}
        text = textwrap.fill(f"{side} the {name} everywhere", 32)
        self.panel.text(0.03, height, text, transform=self.panel.transAxes, bbox=box, size="small")
        return []
