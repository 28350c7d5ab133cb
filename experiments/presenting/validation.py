"""The two figures of the paper's validation appendix."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.presenting import style
from experiments.presenting.style import COLOURS, GREY, LABELS, MARKERS, POLICY_NAMES


def draw_validation(table: pd.DataFrame, path: Path) -> None:
    with style.figure(path, 9, 7) as drawing:
        panels, letters = drawing.subplots(2, 2, sharex=True), iter("abcd")
        for row, (policy, name) in zip(panels, POLICY_NAMES.items(), strict=True):
            points = table[table["policy"] == policy]
            for panel, figure in zip(row, ("rate", "werner"), strict=True):
                what = "rate" if figure == "rate" else "Werner parameter"
                panel.set(title=f"({next(letters)}) {name}, {what}", ylabel=LABELS[figure])
                _comparison(panel, points, figure)
        for panel in panels[1]:
            panel.set_xlabel(LABELS["log2_m"])
        engine = table["engine"].iloc[0]
        handles = [
            style.key("exact", linewidth=2.6, alpha=0.45),
            style.key("OSS", "black", linestyle=(0, (3, 3)), linewidth=0.8),
            *_coherence_keys(table, f"simulated ({engine}), ", markerfacecolor="none"),
        ]
        style.legend(drawing, handles, columns=3)


def _comparison(panel: Any, points: pd.DataFrame, figure: str) -> None:
    for i, (_, series) in enumerate(points.groupby("t_coh_idle")):
        x = np.log2(series["m"])
        if figure == "werner" or i == 0:  # The rate does not depend on the coherence time.
            colour = COLOURS[i] if figure == "werner" else GREY
            panel.plot(x, series[f"{figure}_exact"], color=colour, linewidth=2.6, alpha=0.45)
            panel.plot(x, series[f"{figure}_oss"], "k", linestyle=(0, (3, 3)), linewidth=0.8)
        sim, sem = series[f"{figure}_sim"], series[f"{figure}_sem"]
        panel.errorbar(x, sim, sem, fmt=MARKERS[i], color=COLOURS[i], markerfacecolor="none")
    if figure == "rate":
        panel.set_yscale("log")
        panel.set_ylim(top=8 * points["rate_exact"].max())
    else:  # Room for the inset above the data.
        panel.set(ylim=(0, 1.75), yticks=np.linspace(0, 1, 6))
        panel.spines["left"].set_bounds(0, 1)
        panel.set_ylabel(LABELS["werner"], y=0.5 / 1.75)
    inset = panel.inset_axes((0.17, 0.67, 0.42, 0.31))
    _deviations(inset, points, figure, markersize=2.5, elinewidth=0.7, capsize=0)
    inset.set_ylabel(r"$\Delta r/r_\mathrm{exact}$" if figure == "rate" else r"$\Delta w$", size=8)
    inset.tick_params(labelsize=6.5, length=2, pad=1.5)


def draw_bias(table: pd.DataFrame, path: Path) -> None:
    with style.figure(path, 9, 3.3) as drawing:
        panels = drawing.subplots(1, 3, sharey=True)
        groups = table.groupby(["discard", "links"])
        for panel, letter, ((discard, links), points) in zip(panels, "abc", groups, strict=False):
            _deviations(panel, points, "werner")
            dropped = f", first {discard} discarded" if discard else ""
            panel.set(title=f"({letter}) {links} links a run{dropped}", xlabel=LABELS["log2_m"])
        panels[0].set_ylabel(r"FxdMux, $w_\mathrm{sim} - w_\mathrm{exact}$")
        style.legend(drawing, _coherence_keys(table, ""))


def _deviations(panel: Any, points: pd.DataFrame, figure: str, **look: float) -> None:
    panel.axhline(0, color=GREY, linewidth=0.6)
    for i, (_, series) in enumerate(points.groupby("t_coh_idle")):
        exact = series[f"{figure}_exact"]
        unit = exact if figure == "rate" else 1
        x = np.log2(series["m"]) + 0.2 * (i - 1)
        deviation, error = (series[f"{figure}_sim"] - exact) / unit, series[f"{figure}_sem"] / unit
        panel.errorbar(x, deviation, error, fmt=MARKERS[i], color=COLOURS[i], **look)
    panel.set_xticks(np.log2(points["m"].unique()))


def _coherence_keys(table: pd.DataFrame, prefix: str, **look: str) -> list[Any]:
    return [
        style.key(
            prefix + style.coherence_label(seconds), COLOURS[i], marker=MARKERS[i], ls="", **look
        )
        for i, seconds in enumerate(sorted(table["t_coh_idle"].unique()))
    ]
