"""Panels for the result of one repeater or chain."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from experiments.presenting import style
from experiments.presenting.style import COLOURS
from netsim import Result
from qmux import Performance, bell_diagonal

HISTOGRAMS = {"fidelity": "Fidelity of a delivered link", "waiting_time": "Waiting time (s)"}
_BINS = 50
# A queue length that is this much rarer than the commonest would not show.
_INVISIBLE = 1e-3
_BELL_NAMES = {
    "psi_minus": r"$\Psi^-$ (ideal)",
    "psi_plus": r"$\Psi^+$",
    "phi_minus": r"$\Phi^-$",
    "phi_plus": r"$\Phi^+$",
}


def bell_weights(panel: Any, result: Performance) -> None:
    weights = [np.trace(result.state @ bell_diagonal(**{name: 1})).real for name in _BELL_NAMES]
    bars = panel.bar(list(_BELL_NAMES.values()), weights, color=COLOURS[0])
    panel.bar_label(bars, [f"{round(weight, 12):z.3g}" for weight in weights])
    panel.set(ylabel="Weight in the mean delivered state", ylim=(0, 1.08))


def queues(panel: Any, chances: "pd.Series[float]") -> None:
    """In a chain, one outline for each repeater."""
    by_repeater = (
        chances.unstack(0, fill_value=0) if chances.index.nlevels > 1 else chances.to_frame()
    )
    seen = by_repeater.index[by_repeater.max(axis=1) > _INVISIBLE * chances.max()]
    shown = by_repeater.reindex(range(seen.min(), seen.max() + 1), fill_value=0)
    edges, alone = np.arange(seen.min(), seen.max() + 2) - 0.5, shown.shape[1] == 1
    for name, column in shown.items():
        panel.stairs(column, edges, fill=alone, label=f"repeater {name}")
    if not alone:
        panel.legend()
    panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.set(xlabel="Queue length (right minus left)", ylabel="Share of time steps")


def histogram(panel: Any, result: Result, quantity: str) -> None:
    values = result.values(quantity)
    edges = _edges(values, result.repeater.t_long if quantity == "waiting_time" else 0)
    shares = np.histogram(values, edges)[0] / max(1, len(values))
    panel.stairs(shares, edges, fill=True, color=COLOURS[0])
    panel.set(xlabel=HISTOGRAMS[quantity], ylabel="Share of links")


def _edges(values: Any, grain: float) -> Any:
    """Waits cluster at whole time steps, so other widths would draw a comb that is not there."""
    low, high = (values.min(), values.max()) if len(values) else (0, 0)
    if grain:
        width = grain * max(1, np.ceil(high / grain / _BINS))
        return np.arange(-grain / 2, high + width, width)
    margin = 0.01 * (high - low < 1e-9)  # All links are alike.
    return np.linspace(low - margin, high + margin, _BINS + 1)


def draw_histograms(result: Result, path: Path) -> None:
    with style.figure(path, 8, 3.3) as drawing:
        for panel, quantity in zip(drawing.subplots(1, 2), HISTOGRAMS, strict=True):
            histogram(panel, result, quantity)
