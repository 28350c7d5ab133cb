"""What each chip does, and which messages the nodes send, from a trace."""

from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from experiments.presenting import panels, style
from experiments.presenting.style import COLOURS
from experiments.writing.values import chips_text

SHOWN_SWAPS = 12
SHOWN_IN_A_CHAIN = 6  # Deliveries or losses, each of which takes several swaps.
_MOST_LABELS = 16
_ACTIVITIES = {
    "free": "#EEEEEE",
    "attempting left": "#B9DEF4",
    "holding left": COLOURS[0],
    "attempting right": "#F7D9A8",
    "holding right": COLOURS[1],
}
# No chip is in these by default, so the legend names them only where a run has them.
_FURTHER = {
    "dead": "#555555",
    "storing": COLOURS[3],
    "queued": "#5B3E8C",
    "gate and readout": COLOURS[7],
    "waiting for a message": "#F0E442",
}
# These are far shorter than a wait, and would vanish as bars.
_MOMENTS = {
    "swapping": "D",
    "swap failed": "x",
    "lost": "+",
    "distilling": "o",
    "round failed": "1",
    "discarded": "v",
}
_MESSAGES: dict[str, dict[str, Any]] = {
    "sends outcomes": {"label": "outcomes of swaps", "color": COLOURS[0], "linestyle": "-"},
    "sends loss": {"label": "news of a loss", "color": COLOURS[1], "linestyle": "--"},
    "sends parity": {"label": "bit from distillation", "color": COLOURS[2], "linestyle": ":"},
}


def draw_timeline(events: pd.DataFrame, sizes: Sequence[int], title: str, path: Path) -> None:
    with style.figure(path, panels.WIDTH, sum(heights_of(events, sizes))) as drawing:
        fill(drawing, events, sizes, title)


def heights_of(events: pd.DataFrame, sizes: Sequence[int]) -> list[float]:
    """Of the panels, in inches. An asynchronous line gets a second one, with its messages."""
    of_chips = 1.6 + 0.2 * sum(sizes)
    if "arrives" in events:
        return [min(5, of_chips), min(3, 1.2 + 0.3 * len(sizes))]
    return [min(7, of_chips)]


def fill(drawing: Any, events: pd.DataFrame, sizes: Sequence[int], title: str) -> None:
    """The first swaps of a run. Repeaters with these numbers of chips stand below each other."""
    of_chips, heights = events.dropna(subset="chip"), heights_of(events, sizes)
    end = _last_moment_shown(events, len(sizes))
    grid = drawing.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)
    top, *below = grid.flat
    handles = _draw_chips(top, of_chips[of_chips["time"] <= end], sizes, end)
    for panel in below:
        handles += _draw_messages(panel, events[events["time"] <= end], len(sizes))
    top.set_title(style.plain(title), wrap=True)
    grid.flat[-1].set(xlabel="Time (s)", xlim=(0, end))
    top.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    drawing.align_ylabels()
    panels.legend_above(drawing, handles)


def _last_moment_shown(events: pd.DataFrame, repeaters: int) -> float:
    ends = events.loc[events["event"].isin(["delivered", "swap failed", "discarded"]), "time"]
    return float(ends.iloc[: 2 * (SHOWN_SWAPS if repeaters == 1 else SHOWN_IN_A_CHAIN)].iloc[-1])


def _draw_chips(panel: Any, events: pd.DataFrame, sizes: Sequence[int], end: float) -> list[Any]:
    """A row for each chip. Returns the entries of the legend."""
    firsts = dict(enumerate(accumulate(sizes, initial=0), 1))
    before = events["repeater"].map(firsts) if len(sizes) > 1 else 0
    events = events.assign(row=(before + events["chip"]).astype(int))
    spans = events.assign(until=events.groupby("row")["time"].shift(-1).fillna(end))
    spans = spans[spans["until"] > spans["time"]]
    panel.set_facecolor(_ACTIVITIES["free"])
    colours = _ACTIVITIES | _FURTHER | {"swapping": "black", "distilling": COLOURS[2]}
    for row, own in spans.groupby("row"):
        bars = list(zip(own["time"], own["until"] - own["time"], strict=True))
        fill = list(own["event"].map(colours))
        panel.broken_barh(bars, (row - 0.42, 0.84), facecolors=fill, antialiased=False)
    named = [*_ACTIVITIES, *(name for name in _FURTHER if (spans["event"] == name).any())]
    handles: list[Any] = [Patch(color=colours[name], label=name) for name in named]
    for name, marker in _MOMENTS.items():
        found = events[events["event"] == name]
        look = {"color": "black", "markerfacecolor": "white", "clip_on": False, "label": name}
        if len(found):
            size = 8 if marker in "x+1" else 4
            handles += panel.plot(found["time"], found["row"], marker, markersize=size, **look)
    panel.set(ylabel="Chip", ylim=(sum(sizes) - 0.5, -0.5))
    panel.yaxis.set_major_locator(MaxNLocator(integer=True))
    if len(sizes) > 1:
        _label_repeaters(panel, sizes)
    return handles


def _draw_messages(panel: Any, events: pd.DataFrame, repeaters: int) -> list[Any]:
    """A message slants from its sender to its receiver. Returns the entries of the legend."""
    handles: list[Any] = []
    for name, look in _MESSAGES.items():
        sent = events.loc[events["event"] == name, ["time", "repeater", "arrives", "to"]]
        if len(sent):
            paths = list(sent.to_numpy(dtype=float).reshape(-1, 2, 2))
            panel.add_collection(LineCollection(paths, linewidth=1, **look))
            handles.append(style.key(**look))
    found = events[events["event"] == "delivered"]
    if len(found):
        star = {"color": "black", "markersize": 6, "clip_on": False, "label": "delivered"}
        handles += panel.plot(found["time"], found["repeater"].astype(int), "*", **star)
    step = 1 + (repeaters - 1) // (_MOST_LABELS // 2)  # This panel is half as high as the other.
    shown = range(step, repeaters + 2 - step, step)
    panel.set_yticks([0, *shown, repeaters + 1], ["left", *map(str, shown), "right"])
    panel.set(ylabel="Node", ylim=(repeaters + 1.3, -0.3))
    panel.grid(axis="y", color="#DDDDDD")
    panel.set_axisbelow(True)
    return handles


def _label_repeaters(panel: Any, sizes: Sequence[int]) -> None:
    tops = list(accumulate(sizes, initial=-0.5))
    shown = range(0, len(sizes), 1 + (len(sizes) - 1) // _MOST_LABELS)
    panel.set_yticks([tops[i] + sizes[i] / 2 for i in shown], [str(i + 1) for i in shown])
    panel.set_ylabel(f"Repeater ({chips_text(sizes)} each)")
    for i in shown[1:]:
        panel.axhline(tops[i], color="black", linewidth=0.8)
