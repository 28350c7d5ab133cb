"""
When does distillation pay?
===========================

Distillation spends two links for the chance of one better link. Each such round also needs a local
link between two chips, and the memories decay while that is being made. The better links can be
distilled again, and each repetition is called a level. This example asks ``design`` for the best
number of levels in a chain of three repeaters. It varies the fidelity of fresh links, and the
chance ``p_local`` that a local attempt succeeds.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from experiments import design
from qmux import Repeater, bell_diagonal

FIDELITIES = (0.92, 0.97, 0.99)
LOCAL_CHANCES = (1, 0.01)
HARDWARE = {
    "repeaters": 3,
    "m": 16,
    "p": 0.01,
    "t_coh_idle": 5,
    "n_coh_active": 1e4,
}
HELD = ["policy", "matching", "c_memory"]
COLOURS = {
    "no key": "#DDDDDD",
    "no distillation": "#F0E442",
    "1 level": "#56B4E9",
}
COLOURS |= {"2 levels": "#009E73", "3 levels": "#CC79A7"}

figure, panel = plt.subplots(figsize=(7.5, 4), layout="constrained")
kinds = np.zeros((len(LOCAL_CHANCES), len(FIDELITIES)))
for (row, column), _ in np.ndenumerate(kinds):
    fidelity, rest = FIDELITIES[column], (1 - FIDELITIES[column]) / 3
    link = bell_diagonal(
        psi_minus=fidelity, psi_plus=rest, phi_minus=rest, phi_plus=rest
    )
    hardware = Repeater(
        remote_state=link, p_local=LOCAL_CHANCES[row], **HARDWARE
    )
    if best := design(hardware, hold=HELD).best:
        kinds[row, column] = 1 + best.repeater.distill
        panel.text(
            column,
            row,
            f"{best.key_rate:.2g}",
            ha="center",
            va="center",
        )
panel.imshow(
    kinds,
    cmap=ListedColormap(list(COLOURS.values())),
    vmin=-0.5,
    vmax=4.5,
    aspect="auto",
)
panel.set_xticks(range(len(FIDELITIES)), map(str, FIDELITIES))
panel.set_yticks(range(len(LOCAL_CHANCES)), map(str, LOCAL_CHANCES))
panel.set(
    xlabel="Fidelity of a fresh link",
    ylabel="p_local",
    title="Key rate (bit/s)",
)
handles = [
    Patch(color=colour, label=name) for name, colour in COLOURS.items()
]
figure.legend(
    handles=handles[: int(kinds.max()) + 1],
    loc="outside right center",
    frameon=False,
)
figure.savefig("when_distillation_pays.png", dpi=150)

# %%
# The colour of a cell gives the best number of levels, and the number in it is the key rate of that
# design. The poorer the fresh links are, the more levels they need, while good links are better
# used as they are. Slower local links lower the key rate everywhere, because the memories decay
# during every swap and every round.
