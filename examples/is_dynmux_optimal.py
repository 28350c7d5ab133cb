"""
Is DynMux the best possible policy?
===================================

For a small repeater, ``markov.best_policy`` finds the policy that gives the most key. This example
compares it with DynMux at its best storage cutoff. It varies the chance ``p`` that an attempt
succeeds, and the coherence time of the memories.
"""

import math
from dataclasses import replace
from itertools import product

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import PowerNorm

import markov
from qmux import Repeater

SIZES = (2, 4)
LIFETIMES = (5, 10, 20)  # In steps.
CHANCES = (0.02, 0.1, 0.4, 0.8)
FAR_CHANCE = 0.02
TITLES = (
    "Centred",
    f"Off centre, p_right = {FAR_CHANCE}",
    "Off centre, best m_right",
)


def dynmux(repeater: Repeater, m_right: int) -> float:
    """The key rate at the best storage cutoff."""
    # A link that has waited half a coherence time gives no key, so
    # the cutoffs stop there.
    cutoffs = [*range(int(repeater.t_coh_idle) // 2), math.inf]
    return max(
        markov.exact(
            replace(repeater, m_right=m_right, c_memory=c)
        ).key_rate
        for c in cutoffs
    )


def gains(m: int, p: float, lifetime: float) -> list[float]:
    """The best policy's extra key in percent, for each title."""
    centred = Repeater(
        m=m, p=p, t_long=1, t_local=0, t_coh_idle=lifetime
    )
    off_centre = replace(centred, p_right=FAR_CHANCE)
    best_centred, best_off = (
        markov.best_policy(one).key_rate
        for one in (centred, off_centre)
    )
    splits = [
        dynmux(off_centre, m_right) for m_right in range(m, 2 * m)
    ]
    ratios = (
        best_centred / dynmux(centred, m),
        best_off / splits[0],
        best_off / max(splits),
    )
    return [100 * max(0, ratio - 1) for ratio in ratios]


maps = np.array(
    [gains(m, p, t) for m, t, p in product(SIZES, LIFETIMES, CHANCES)]
)
maps = maps.reshape(
    len(SIZES), len(LIFETIMES), len(CHANCES), len(TITLES)
)
figure, panels = plt.subplots(
    *maps.shape[::3], figsize=(10.5, 5.5), layout="constrained"
)
for (row, column), panel in np.ndenumerate(panels):
    percent = maps[row, :, :, column]
    print(
        f"{TITLES[column]}, m = {SIZES[row]}:"
        f" the best policy adds up to {percent.max():.2f}%"
    )
    if column == 0:
        rare = percent[:, np.array(CHANCES) <= 0.1]
        print(f"  and up to {rare.max():.2f}% where p <= 0.1")
    scale = PowerNorm(0.5, vmin=0, vmax=maps.max())
    panel.imshow(
        percent, cmap="Blues", norm=scale, origin="lower", aspect="auto"
    )
    for (y, x), value in np.ndenumerate(percent):
        colour = "white" if scale(value) > 0.6 else "black"
        panel.text(
            x, y, f"{value:.1f}", ha="center", va="center", color=colour
        )
    panel.set_xticks(range(len(CHANCES)), map(str, CHANCES))
    panel.set_yticks(range(len(LIFETIMES)), map(str, LIFETIMES))
    panel.set_title(
        TITLES[column] if row == 0 else "", fontsize="medium"
    )
    panel.set_xlabel("p" if row == len(SIZES) - 1 else "")
    panel.set_ylabel(
        f"m = {SIZES[row]}\nt_coh_idle / t_long" if column == 0 else ""
    )
figure.suptitle(
    "Key that the best policy adds to DynMux at its best c_memory (%)"
)
figure.savefig("is_dynmux_optimal.png", dpi=150)

# %%
# Each cell says how much more key the best policy gives than DynMux, in percent. In the left column
# the repeater is midway between the end nodes, and DynMux is close to the best as long as links are
# rare. In the middle column, links are rarer on the right side than on the left, and DynMux falls
# well short. The right column shows that DynMux recovers much of that loss if it starts with more
# of its chips on the weak side, which the parameter ``m_right`` sets.
