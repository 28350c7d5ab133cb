"""
Which design wins with lossy switches?
======================================

DynMux needs a router with more switches than FxdMux does, so it suffers more from their loss. This
example asks ``design`` for the best way to run the same memories with switches of different
efficiencies.
"""

import math

import matplotlib.pyplot as plt

from experiments import design
from qmux import Repeater

HARDWARE = {"t_coh_idle": 100, "p_local": 1e-3, "n_coh_active": 1000}
SIZES = (2, 8)
EFFICIENCIES = (1, 0.99, 0.95)
POLICIES = {
    "dynmux": ("DynMux wins", "#0072B2", "o"),
    "fxdmux": ("FxdMux wins", "#D55E00", "s"),
}


def describe(result):
    """Print the winner, and how it compares with other designs."""
    best, error = result.best, result.best.error("key_rate")
    tied = any(
        abs(best.key_rate - other.key_rate)
        < 2 * math.hypot(error, other.error("key_rate"))
        for other in result.ranking[1:]
    )
    print(
        f"  {best.family}"
        + " (a tie)" * tied
        + " (search limited)" * bool(result.caveats)
    )
    print(
        f"  c_local = {best.repeater.c_local}, c_memory = {best.repeater.c_memory}"
    )
    key = f"{best.key_rate:.3g} bit/s" + (
        f" ± {error / best.key_rate:.1%}" if error else ""
    )
    if paper := max(candidate.key_rate for candidate in result.paper):
        print(
            f"  {key}, or {best.key_rate / paper:.2f} times the paper's best"
        )
    else:
        print(f"  {key}, where the paper's designs give no key")


figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
markers = {}
for m in SIZES:
    keys = []
    for eta_switch in EFFICIENCIES:
        print(f"{2 * m} chips, eta_switch = {eta_switch}:")
        result = design(
            Repeater(m=m, eta_switch=eta_switch, **HARDWARE)
        )
        if result.best is None:
            print(f"  {result.note}")
            keys.append(math.nan)
            continue
        describe(result)
        keys.append(result.best.key_rate)
        label, colour, marker = POLICIES[
            result.best.family.partition(",")[0]
        ]
        markers[label] = ax.scatter(
            eta_switch, keys[-1], color=colour, marker=marker, zorder=3
        )
    ax.plot(EFFICIENCIES, keys, color="grey")
    ax.annotate(
        f"{2 * m} chips",
        (1, keys[0]),
        (8, -3),
        textcoords="offset points",
    )
ax.set(
    xlabel="Efficiency of a switch",
    ylabel="Secret key rate (bit/s)",
    yscale="log",
)
ax.set(xticks=EFFICIENCIES, xmargin=0.25)
figure.legend(
    markers.values(),
    markers.keys(),
    loc="outside upper center",
    ncols=2,
    frameon=False,
)
figure.savefig("which_design_wins.png", dpi=150)

# %%
# Each line follows one size of repeater, and each marker shows the policy of the best design there.
# DynMux wins while the switches are nearly lossless. As they get worse, FxdMux takes over, because
# its photons pass fewer switches. The printed lines give the cutoffs of each winner. A winner is
# marked as a tie if another design is within two standard errors of it.
