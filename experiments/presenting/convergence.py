"""How estimates approach the steady state: the sampled QBER, and the start-up bias."""

from pathlib import Path

import pandas as pd

from experiments.presenting import style
from experiments.presenting.style import COLOURS, GREY, MARKERS, POLICY_NAMES


def draw_qber(table: pd.DataFrame, path: Path) -> None:
    with style.figure(path, 9, 3.6) as drawing:
        panels, groups = drawing.subplots(1, 2), table.groupby("schedule", sort=False)
        for panel, letter, (schedule, points) in zip(panels, "ab", groups, strict=True):
            for colour, marker, policy in zip(COLOURS, MARKERS, POLICY_NAMES, strict=False):
                series = points[points["policy"] == policy]
                steps, exact = series["step"], series["qber_exact"]
                spread = 1.96 * (exact * (1 - exact) / series["test_rounds"]) ** 0.5
                panel.fill_between(
                    steps, exact - spread, exact + spread, color=colour, alpha=0.15, lw=0
                )
                panel.plot(steps, exact, color=colour, linestyle="--", linewidth=0.9)
                panel.plot(steps, series["qber"], color=colour, marker=marker, markersize=2.5)
            title = f"({letter}) " + str(schedule).replace("p_z", r"$p^\mathrm{z}$")
            panel.set(title=title, xlabel="Time step $N$", xscale="log")
            panel.set(ylabel=r"QBER estimate $\bar{Q}_N$", ylim=(0, None))
        handles = [
            style.key(name, colour, marker=marker)
            for colour, marker, name in zip(COLOURS, MARKERS, POLICY_NAMES.values(), strict=False)
        ]
        exact_key = style.key("exact $(1 - w)/2$", linestyle="--")
        band_key = style.key("95% of independent rounds", linewidth=8, alpha=0.2)
        style.legend(drawing, [*handles, exact_key, band_key])


def draw_startup_bias(table: pd.DataFrame, coefficient: float, path: Path) -> None:
    with style.figure(path, 5.6, 4.2) as drawing:
        panel = drawing.subplots()
        panel.axhline(0, color=GREY, linewidth=0.6)
        lengths = sorted(table["links"].unique())
        smooth = pd.Series(range(lengths[0], lengths[-1], 20))
        label = f"{coefficient:.0f} / links"
        panel.plot(smooth, coefficient / smooth, color=COLOURS[0], linestyle=":", label=label)
        for i, (name, series) in enumerate(table.groupby("series", sort=False)):
            x = series["links"] * (1, 0.96, 1.04)[i]
            panel.errorbar(
                x, series["bias"], series["sem"], fmt=MARKERS[i], color=COLOURS[i], label=name
            )
        panel.set(
            xscale="log", xlabel="Links per run", ylabel=r"$w_\mathrm{sim} - w_\mathrm{exact}$"
        )
        panel.set_xticks(lengths, map(str, lengths))
        panel.minorticks_off()
        style.legend(drawing, panel.get_legend_handles_labels()[0], columns=2)
