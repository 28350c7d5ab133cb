"""`plot`: any result as a Matplotlib figure, in the user's own style."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.presenting import frontier, gains, line, panels, single, worth
from experiments.presenting.curves import Curves, draw_histogram
from experiments.presenting.maps import Map, Target
from experiments.presenting.study import USUAL_FIGURES, Study
from experiments.searching import comparing
from experiments.searching.candidates import Candidate
from experiments.searching.require import Requirement
from experiments.searching.results import Design, in_the_figure
from experiments.searching.sensitivities import Sensitivity
from markov import Exact
from netsim import Result
from qmux import Performance, Repeater
from qmux._inputs import checks

Panels = dict[str, Callable[..., list[Any]]]
"""By name, what draws on one panel. It takes a `label`, and returns the entries of a legend."""
Size = tuple[float, float]
"""Width and height in inches."""

_RESULTS = "a Repeater, a result of markov, netsim or a search, or the table of a sweep"


class _Figure(Figure):
    """A notebook shows it even if pyplot has a back end that draws only into files."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := BytesIO(), format="png")
        return image.getvalue()


def plot(
    result: Any,
    panel: str | None = None,
    *,
    along: str | None = None,
    kind: str | None = None,
    label: str | None = None,
    target: float | None = None,
    ax: Any = None,
) -> Figure:
    """Draw a result, and return the Matplotlib figure.

    A new figure is pyplot's current one, so `plt.savefig("a.pdf")` and `plt.show()` work on it.
    In a loop that draws many, close each with `plt.close(figure)`.

    Parameters
    ----------
    result : a result, the table of `sweep`, or a `Repeater`
        A `Design` is drawn as its rate-fidelity frontier, and a `Sensitivity` as its gains.
        A `Requirement` is drawn as its factors, and a `Comparison` as key against distance.
        A `Repeater` is drawn as its nodes and segments, with the weakest segment marked.
    panel : str
        What to draw. A sweep shows "rate", "werner" and "key_rate" unless you name one of them,
        or "fidelity", "qber", "qber_x", "qber_z", "key_per_use" or any column of numbers. A single
        point has "state". An exact one also has "queue", and a simulation that kept its
        deliveries has "fidelity" and "waiting_time" (s).
    along : str
        The parameter on a sweep's horizontal axis. By default it is the one with the most values.
    kind : "line", "map", "scatter" or "hist"
        How a sweep is drawn. By default, randomly drawn points make a scatter plot. A grid over two
        numeric parameters with many values makes a map, unless you give `along` or `label`. Any
        other sweep is drawn as lines.
    label : str
        The name of this plot in the legend, to tell it from others on the same `ax`.
    target : float
        Draw a map, with the contour on which `panel` has this value. Without a `panel`, it is a
        key rate in bit/s.
    ax : Matplotlib axes
        Where to draw, if there is one panel. A map with several panels takes a list of axes.

    Examples
    --------
    >>> from experiments import sweep
    >>> plot(sweep({"m": [2, 4, 8]}), "rate").axes[0].get_xlabel()
    'm'
    """
    places = None if ax is None else list(np.ravel(ax))
    if places is not None and not (places and all(isinstance(each, Axes) for each in places)):
        raise checks.refuse("ax", ax, "Matplotlib axes, such as those of plt.subplots()")
    name = "" if label is None else str(label)
    if isinstance(result, pd.DataFrame):
        figure = _plot_study(result, panel, along, kind, name, places, target)
    else:
        for argument, value in (("along", along), ("kind", kind), ("target", target)):
            if value is not None:
                raise checks.refuse(
                    argument, value, "left out, unless the table of a sweep is drawn"
                )
        chosen = _panels(result)
        if panel is not None:
            chosen = {panel: chosen[checks.choice("panel", panel, chosen)]}
        figure = _plot_panels(chosen, name, places, _own_size(result))
    vars(figure)["_repr_mimebundle_"] = partial(_show_once, figure)
    return figure


def _show_once(figure: Figure, **_: Any) -> dict[str, Any]:
    """A notebook calls this as it shows a cell's value, and then shows every open figure too."""
    if "inline" in plt.get_backend():
        plt.close(figure)
    return {}


def _own_size(result: Any) -> Size | None:
    """That of a figure which grows with the rows that it lists."""
    if isinstance(result, Repeater):
        return line.WIDTH, line.height(result)
    if isinstance(result, Sensitivity | Requirement):
        return panels.WIDTH, gains.gains_height(result.table)
    return None


def _new_figure(fill: Callable[[Figure], None], size: Size) -> Figure:
    figure = plt.figure(figsize=size, layout="constrained", FigureClass=_Figure)
    try:
        fill(figure)
    except BaseException:
        plt.close(figure)
        raise
    return figure


def _plot_panels(
    chosen: Panels, label: str, places: list[Any] | None, size: Size | None = None
) -> Figure:
    if places is None:
        usual = panels.WIDTH, panels.height(len(chosen))
        return _new_figure(partial(_fill, chosen, label), size or usual)
    if len(places) != len(chosen):
        raise ValueError(
            f"each ax holds one panel, so choose it with panel, from {', '.join(chosen)}"
            if len(places) == 1
            else f"ax has {len(places)} axes, but the panels to draw are {', '.join(chosen)}"
        )
    for place, draw in zip(places, chosen.values(), strict=True):
        panels.legend_within(place, draw(place, label=label))
    return _whole(places[0])


def _fill(chosen: Panels, label: str, figure: Figure) -> None:
    """Panels that have the same legend share one, above them."""
    places = panels.stacked(figure, len(chosen))
    legends = [
        draw(place, label=label) for place, draw in zip(places, chosen.values(), strict=True)
    ]
    shared = len({tuple(entry.get_label() for entry in each) for each in legends}) == 1
    above = panels.legend_above(figure, legends[0]) if shared else None
    for place, handles in zip(places, legends, strict=True):
        if shared:
            panels.shown(place).handles = handles
            panels.shown(place).legend = above if len(places) == 1 else None
        else:
            panels.legend_within(place, handles)


def _whole(place: Any) -> Figure:
    whole: Figure = place.figure.figure  # The axes may lie in a subfigure.
    return whole


def _panels(result: Any) -> Panels:
    if isinstance(result, Repeater):
        return {"line": partial(line.line_panel, line=result)}
    if isinstance(result, Design):
        return {"frontier": partial(frontier.frontier_panel, **in_the_figure(result))}
    if isinstance(result, Sensitivity):
        figure = result.ranked_by
        level = getattr(result.baseline.performance, figure)
        return {
            "gains": partial(gains.gains_panel, table=result.table, figure=figure, baseline=level)
        }
    if isinstance(result, Requirement):
        return {"factors": partial(worth.factors_panel, table=result.table, title=result.title)}
    if isinstance(result, comparing.Comparison):
        return {"rivals": partial(worth.rivals_panel, **comparing.in_the_figure(result))}
    if isinstance(result, Candidate):
        result = result.performance
    if not isinstance(result, Performance):
        raise ValueError(f"result must be {_RESULTS}, not {type(result).__name__}")
    found: Panels = {"state": partial(single.bell_weights, result=result)}
    if isinstance(result, Exact):
        found["queue"] = partial(single.queues, chances=result.queue_distribution)
    if isinstance(result, Result) and result.deliveries is not None:
        found |= {
            n: partial(single.histogram, result=result, quantity=n) for n in single.HISTOGRAMS
        }
    return found


def _plot_study(
    table: pd.DataFrame,
    panel: str | None,
    along: str | None,
    kind: str | None,
    label: str,
    places: list[Any] | None,
    target: float | None,
) -> Figure:
    figures = list(USUAL_FIGURES) if panel is None else [panel]
    kind, aim = Target.checked(kind, panel or "key_rate", target)
    try:
        study = Study.of(table, figures)
    except KeyError as error:
        raise ValueError(f"result must be {_RESULTS}, which has a column {error}") from None
    if kind == "hist":
        if along is not None:
            raise checks.refuse("along", along, "left out, as a histogram has no such axis")
        chosen: Panels = {f: partial(draw_histogram, study, figure=f) for f in figures}
        return _plot_panels(chosen, label, places)
    axis = study.likeliest_axis()
    if along is not None:
        axis = checks.choice("along", along, study.axes)
    if kind == "map":
        if label:
            raise checks.refuse("label", label, "left out, as a map has no curve to name")
        return _plot_map(replace(Map.of(study, along), target=aim), figures, places)
    found = None if kind or along or label else Map.if_clearer(study)
    if found and (places is None or _has_room(found, figures, places)):
        return _plot_map(found, figures, places)
    curves = Curves.of(study, axis, kind)
    return _plot_panels({f: partial(curves.draw, figure=f) for f in figures}, label, places)


def _has_room(found: Map, figures: list[str], places: list[Any]) -> bool:
    """A map would cover whatever its axes show already."""
    fits = len(places) == len(found.groups) and len(figures) == 1
    return fits and not any(panels.shown(place).series for place in places)


def _plot_map(found: Map, figures: list[str], places: list[Any] | None) -> Figure:
    if places is None:
        return _new_figure(
            partial(found.draw_new, figures=figures), (panels.WIDTH, panels.height(1))
        )
    if len(figures) > 1:
        raise ValueError("a map on your own ax shows one figure of merit, so choose it with panel")
    if len(places) != len(found.groups):
        raise ValueError(
            f"this map needs {len(found.groups)} axes, one for each panel, but ax has {len(places)}"
        )
    panels.legend_within(places[0], found.draw(places, figures[0]))
    return _whole(places[0])
