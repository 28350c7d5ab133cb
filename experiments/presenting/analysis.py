"""The paper's analytic figures, and the map of where OSS holds."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm

from experiments.presenting import style
from experiments.presenting.style import COLOURS, GREY, LABELS, POLICY_NAMES, POLICY_STYLES


def _policy_keys() -> list[Any]:
    return [style.key(name, **POLICY_STYLES[policy]) for policy, name in POLICY_NAMES.items()]


def _against_m(panel: Any, table: pd.DataFrame, column: str, colour: str) -> None:
    for policy, series in table.groupby("policy"):
        shown = series[column].where(series[column] > 0)
        panel.plot(np.log2(series["m"]), shown, color=colour, **POLICY_STYLES[str(policy)])
    ticks = np.log2(table["m"].unique())
    panel.set(xlabel=LABELS["log2_m"], xticks=ticks, xlim=(ticks.min() - 0.3, ticks.max() + 0.3))


def draw_rate_werner(table: pd.DataFrame, threshold: float, path: Path) -> None:
    with style.figure(path, 9, 3.8) as drawing:
        rate, werner = drawing.subplots(1, 2)
        handles = _policy_keys()
        for colour, (seconds, points) in zip(COLOURS, table.groupby("t_coh_idle"), strict=False):
            _against_m(werner, points, "werner", colour)
            handles.append(style.key(style.coherence_label(seconds), colour, linewidth=4))
        _against_m(rate, points, "rate", GREY)
        rate.set(title="(a) Rate, for any coherence time", ylabel=LABELS["rate"], yscale="log")
        werner.set(title="(b) Werner parameter", ylabel=LABELS["werner"], ylim=(0, 1.03))
        werner.axhline(threshold, color="black", linestyle=":", linewidth=1)
        style.legend(drawing, [*handles, style.key(r"$w_\mathrm{QKD}$", "black", linestyle=":")])


def draw_key_rate(table: pd.DataFrame, path: Path) -> None:
    with style.figure(path, 5.6, 4.4) as drawing:
        panel, handles = drawing.subplots(), _policy_keys()
        groups = table.sort_values("eta_switch", ascending=False, kind="stable")
        for colour, (eta, points) in zip(
            COLOURS, groups.groupby("eta_switch", sort=False), strict=False
        ):
            _against_m(panel, points, "key_rate", colour)
            handles.append(style.key(rf"$\eta_\mathrm{{switch}}$ = {eta:g}", colour, linewidth=4))
        panel.set(ylabel=LABELS["key_rate"], yscale="log")
        style.legend(drawing, handles, columns=3)


def draw_cutoff(table: pd.DataFrame, path: Path) -> None:
    best = table.loc[table["key_rate_oss"].idxmax()]
    with style.figure(path, 5.6, 3.8) as drawing:
        panel = drawing.subplots()
        panel.plot(table["c_local"], table["key_rate_oss"], color=COLOURS[0], label="OSS")
        label = f"OSS optimum, {best['c_local']:.0f}"
        panel.axvline(best["c_local"], color=COLOURS[2], linestyle="--", label=label)
        star = best["c_local"], best["key_rate_exact"]
        panel.plot(*star, "*", color=COLOURS[1], markersize=12, label="exact at that cutoff")
        panel.set(xlabel=r"Cutoff $c_\mathrm{local}$ (local attempts)", ylabel=LABELS["key_rate"])
        panel.set(xlim=(0, table["c_local"].max()), ylim=(0, None))
        style.legend(drawing, panel.get_legend_handles_labels()[0])


def draw_oss_accuracy(table: pd.DataFrame, path: Path) -> None:
    with style.figure(path, 9, 6.2) as drawing:
        panels, letters = drawing.subplots(2, 2, sharex=True, sharey=True), iter("abcd")
        for row, (policy, name) in zip(panels, POLICY_NAMES.items(), strict=True):
            points = table[table["policy"] == policy]
            errors = {"rate_error": "rate", "infidelity_error": "infidelity $1 - F$"}
            for panel, (column, what) in zip(row, errors.items(), strict=True):
                grid = points.pivot(index="load", columns="m", values=column).abs().clip(lower=1e-9)
                x, y = np.log2(grid.columns), grid.index
                middles = np.log(y)
                half = (middles[1] - middles[0]) / 2
                edges = (
                    np.append(x - 0.5, x[-1] + 0.5),
                    np.exp(np.append(middles - half, middles[-1] + half)),
                )
                mesh = panel.pcolormesh(*edges, grid, norm=LogNorm(1e-5, 1), cmap="cividis")
                mesh.set_rasterized(True)  # As vectors, the cells show seams in a PDF.
                if grid.to_numpy().max() > 0.01:
                    panel.contour(x, y, np.log10(grid), [-2], colors="white", linestyles="solid")
                panel.set(title=f"({next(letters)}) {name}, {what}", yscale="log", xticks=x)
            row[0].set_ylabel("Links made per time step, $2mp$")
        for panel in panels[1]:
            panel.set_xlabel(LABELS["log2_m"])
        label = "Relative error of OSS (white line: 1%)"
        drawing.colorbar(mesh, ax=panels, label=label, extend="min", shrink=0.8)
