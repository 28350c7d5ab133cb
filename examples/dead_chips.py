"""
How many dead chips can I afford?
=================================

No batch of chips is perfect. A dead chip still takes a port of the router, so the photons of the
others pass as many switches as before. This example takes the hardware of my_chip.toml, lets ever
more of its 16 chips fail, and gives the key that is left under each policy.

.. literalinclude:: /../examples/my_chip.toml
   :language: toml

Download :download:`my_chip.toml </../examples/my_chip.toml>`
into the folder of the script.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt

from experiments import sweep

CHIP = Path(sys.argv[0]).with_name("my_chip.toml")
KEPT = 0.7

table = sweep(
    {"policy": ["fxdmux", "dynmux"], "dead_chips": range(13)},
    preset=CHIP,
    distance="150 km",
)
figure, panel = plt.subplots(figsize=(6, 3.8), layout="constrained")
for policy, rows in table.groupby("policy", sort=False):
    dead, key = rows["dead_chips"], rows["key_rate_exact"]
    panel.plot(dead, key, "o-", label=policy)
    most = dead[key >= KEPT * key.iloc[0]].max()
    print(
        f"{policy} keeps {KEPT:.0%} of its key with {most} dead chips"
    )
panel.set(xlabel="Dead chips, of 16", ylabel="Key rate (bit/s)")
panel.set_ylim(bottom=0)
panel.legend(frameon=False)
figure.savefig("dead_chips.png", dpi=150)

# %%
# Each dead chip costs about a sixteenth of the key, so this repeater has no chip that it cannot do
# without. Under FxdMux the weaker side sets the pace, so a chip that leaves the sides unequal costs
# more than the next one does. DynMux turns the working chips to wherever they are needed, and falls
# evenly. Nearer to the threshold of key the losses are steeper, as fewer chips mean longer waits.
