"""The figures that a study writes: maps, plots along each of its axes, and histograms."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from experiments.presenting import panels, style
from experiments.presenting.curves import Curves, draw_histogram
from experiments.presenting.maps import Map, Target
from experiments.presenting.quantities import TITLES, label_quantity, natural_order
from experiments.presenting.report import Picture
from experiments.presenting.scales import is_numeric
from experiments.presenting.study import (
    FIGURES,
    NEEDS_DURATION,
    USUAL_FIGURES,
    Study,
    not_following,
    title_of,
)
from experiments.reading.vocabulary import TERMS
from qmux._inputs import checks
from qmux._runtime.showing import number

_MAX_AXES = 6
# More points than this cannot each stand under a name of their own.
_MOST_NAMED_POINTS = 40
_KEY = (
    "Lines and filled markers are exact. Open markers are simulated, and their error bars are one "
    "standard error."
)


class Plots(NamedTuple):
    """What the user asked to have drawn. Without a kind, the shape of the study decides."""

    figures: tuple[str, ...] = USUAL_FIGURES
    kind: str | None = None
    target: Target | None = None

    @classmethod
    def of(cls, names: str | None, kind: str | None, key_rate: float | None = None) -> "Plots":
        """From the flags --plot, --kind and --target-key-rate, before the study runs."""
        given = USUAL_FIGURES if names is None else dict.fromkeys(map(str.strip, names.split(",")))
        figures = tuple(checks.choice("plot", name, FIGURES) for name in given)
        return cls(figures, *Target.checked(kind, "key_rate", key_rate))

    def for_study(self, *, has_sessions: bool) -> "Plots":
        """A study that asks for finite keys has them drawn beside the usual figures."""
        if "secret_bits" in self.figures and not has_sessions:
            raise ValueError(NEEDS_DURATION)
        if has_sessions and self.figures == USUAL_FIGURES:
            return self._replace(figures=(*USUAL_FIGURES, "secret_bits"))
        return self


def remove_plots(folder: Path) -> None:
    """Remove those of an earlier sweep, which may have had other axes."""
    stems = [f"along_{name}" for name in (*TERMS, *TITLES, "point")]
    stems += [f"map_{name}" for name in FIGURES]
    for stem in (*stems, "key_against_distance", "spread"):
        for suffix in ("png", "pdf"):
            (folder / f"{stem}.{suffix}").unlink(missing_ok=True)
    for path in folder.glob("along_nodes.*.*.p[nd][gf]"):
        path.unlink()


def draw_maps(summary: pd.DataFrame, plots: Plots, folder: Path) -> list[Picture]:
    if plots.kind not in (None, "map") or _has_no_figures(summary):
        return []
    study = Study.of(summary, plots.figures)
    found = Map.of(study) if plots.kind else Map.if_clearer(study)
    if found is None:
        return []
    pictures, found = [], replace(found, target=plots.target)
    for figure in sorted(plots.figures, key=lambda name: name != "key_rate"):
        path = folder / f"map_{figure}.png"
        with style.figure(path, panels.WIDTH, panels.height(1)) as drawing:
            found.draw_new(drawing, [figure])
        caption = (
            f"A map of {figure} over {found.x} and {found.y}. Each cell is one point of the study, "
            "and its value is exact unless a dot marks it as simulated."
        )
        pictures.append(Picture(path, caption))
    return pictures


def draw_spread(summary: pd.DataFrame, plots: Plots, folder: Path) -> list[Picture]:
    """Histograms, if they were asked for or the points are random draws."""
    if plots.kind not in (None, "hist") or _has_no_figures(summary):
        return []
    study = Study.of(summary, plots.figures)
    many = study.axes and len(study.table) > _MOST_NAMED_POINTS
    if not (plots.kind or (many and study.is_drawn_at_random(study.likeliest_axis()))):
        return []
    path, count = folder / "spread.png", len(plots.figures)
    with style.figure(path, panels.WIDTH, panels.height(count)) as drawing:
        for panel, figure in zip(panels.stacked(drawing, count), plots.figures, strict=True):
            panels.legend_within(panel, draw_histogram(study, panel, figure))
    return [Picture(path, "How the figures of merit are spread over the points of the study.")]


def draw_axes(summary: pd.DataFrame, plots: Plots, folder: Path) -> list[Picture]:
    """One figure for each numeric axis along which there are curves, or else one by row."""
    if plots.kind in ("map", "hist") or _has_no_figures(summary):
        return []
    study = Study.of(summary, plots.figures)
    table, axes = study.table, study.axes
    numeric = [name for name in axes if is_numeric(table[name])]

    def has_curves(axis: str) -> bool:
        others = [name for name in axes if name != axis]
        return not others or bool(table.duplicated(others).any())

    along = [name for name in numeric if has_curves(name)]
    if not along and (plots.kind or len(table) > _MOST_NAMED_POINTS):
        along = numeric
    drawn = [Curves.of(study, name, plots.kind) for name in along[:_MAX_AXES]]
    if quantity := label_quantity(table["label"]):
        table = table.assign(label=quantity[0])
        # A label such as a distance stands for the numbers that change along with it.
        free = not_following(table, "label", axes)
        others = [name for name in axes if name not in numeric or name in free]
        labelled = replace(study, table=table, skipped=study.skipped[:0])
        scatter = plots.kind == "scatter" or (
            not plots.kind
            and len(table) > _MOST_NAMED_POINTS
            and labelled.is_drawn_at_random("label")
        )
        drawn.append(Curves(labelled, "label", style.plain(quantity[1]), others, scatter))
    if not drawn and len(table) > 1:
        drawn = [_by_row(study)]
    return [_draw(curves, plots.figures, folder) for curves in drawn]


def _has_no_figures(summary: pd.DataFrame) -> bool:
    return bool(summary[["rate_exact", "rate_sim"]].isna().all(axis=None))


def _by_row(study: Study) -> Curves:
    """Each point under its label, or else under the one value or the row that sets it apart."""
    table, axes = study.table, study.parameters
    rows = pd.Series([f"row {i + 1}" for i in range(len(table))], table.index)
    names, title = table["label"], "point"
    if len(axes) == 1 and (names == "").all():
        names, title = table[axes[0]].map(number), title_of(axes[0])
        if names.str.contains(r"\d").any():
            table = table.loc[sorted(table.index, key=lambda i: natural_order(names[i]))]
    names = names.where(~names.duplicated(keep=False), names + " (" + rows + ")").where(
        names != "", rows
    )
    return Curves(replace(study, table=table.assign(point=names)), "point", title, [])


def _draw(curves: Curves, figures: tuple[str, ...], folder: Path) -> Picture:
    path = folder / f"along_{curves.axis}.png"
    with style.figure(path, panels.WIDTH, panels.height(len(figures))) as drawing:
        for panel, figure in zip(panels.stacked(drawing, len(figures)), figures, strict=True):
            handles = curves.draw(panel, figure)
        panels.legend_above(drawing, handles)
    return Picture(path, _caption(curves))


def _caption(curves: Curves) -> str:
    table, axes = curves.study.table, curves.study.axes
    sentences = [f"The figures of merit against {curves.title}.", _KEY]
    if hidden := [name for name in curves.others if name not in (*curves.named, curves.shaded)]:
        sentences.append(f"Points that differ only in {', '.join(hidden)} look the same.")
    tied = [TITLES[name] for name in TITLES if name in table and name not in axes]
    if curves.axis in TITLES and tied:
        sentences.append(f"These are not shown, but may change too: {', '.join(tied)}.")
    if table["no_key"].any():
        sentences.append(
            "Crosses are off the curves: no cutoff gives key there, so they are drawn at the "
            "cutoffs in the table."
        )
    return " ".join(sentences)
