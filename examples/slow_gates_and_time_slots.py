"""
What do slow gates cost, and does giving up the time slots help?
================================================================

In common time slots, the whole repeater waits while a new link is being moved into memory
(storing), and during each gate and each readout. In asynchronous timing, only the chips concerned
wait. This example has a repeater with 128 chips, and gives the same duration to all three steps:
storing, the gate and the readout. Each step lasts between 0.01 and 30 times as long as an attempt.
"""

import matplotlib.pyplot as plt
import numpy as np

import markov
import netsim
from qmux import Repeater

SECONDS = np.geomspace(1e-6, 3e-3, 11)
HARDWARE = {"m": 64, "p": 0.01, "t_long": 1e-4, "t_coh_idle": 0.05}
POLICIES = {
    "dynmux": ("DynMux", "#0072B2", "o"),
    "fxdmux": ("FxdMux", "#D55E00", "s"),
}


def repeater(policy, timing, t):
    slow = {"t_store": t, "t_gate": t, "t_readout": t}
    return Repeater(policy=policy, timing=timing, **slow, **HARDWARE)


figure, (key, chips) = plt.subplots(
    1, 2, figsize=(9, 3.8), layout="constrained"
)
for policy, (name, colour, marker) in POLICIES.items():
    slotted = [
        markov.exact(repeater(policy, "slotted", t)) for t in SECONDS
    ]
    unslotted = [
        netsim.simulate(repeater(policy, "asynchronous", t), runs=20)
        for t in SECONDS
    ]
    for timing, results, look in (
        ("slotted", slotted, {"linestyle": "--"}),
        ("asynchronous", unslotted, {"marker": marker}),
    ):
        rates = [each.key_rate or np.nan for each in results]
        label = f"{name}, {timing}"
        key.loglog(SECONDS, rates, color=colour, label=label, **look)
        first, last = results[0].key_rate, results[-1].key_rate
        print(f"{label}: from {first:.0f} to {last:.0f} bit/s")
    if policy == "dynmux":
        shares = [each.chip_time.mean() for each in unslotted]

key.set(
    xlabel="Time to store, of a gate, and of a readout (s)",
    ylabel="Secret key rate (bit/s)",
)
key.legend(frameon=False)
used = ["attempting", "holding", "operating", "resting"]
chips.stackplot(
    SECONDS,
    [[each[activity] for each in shares] for activity in used],
    labels=used,
    colors=["#56B4E9", "#F0E442", "#009E73", "#BBBBBB"],
)
chips.set(
    xscale="log",
    xlabel=key.get_xlabel(),
    ylabel="Share of the chips' time",
    title="DynMux, asynchronous",
)
chips.margins(0)
chips.legend(loc="lower left")
figure.savefig("slow_gates_and_time_slots.png", dpi=150)

# %%
# With common time slots, the key rate is already a third lower when storing, the gate and the
# readout each take a quarter as long as an attempt. The dashed lines end where the waiting links
# have decayed too far to give any key. In asynchronous timing, each of the three must take more
# than five times as long as an attempt before the key rate is a third lower. The right panel shows
# why: a swap takes only two chips out of service, and the others go on attempting.
#
# DynMux keeps its lead here, and gives about a fifth more key than FxdMux in asynchronous timing.
# That lead comes from its shorter queue, so it is smaller with memories that last longer than these
# 50 ms. The switches of this example lose no light, which also favours DynMux.
