"""
How far can a chain reach?
==========================

Each swap adds the errors of its gates, and distilling the segments cannot undo those. This example
adds segments of 50 km until the key is gone, and then distils longer links too, with ``nesting``.
Each point is the best of a few schemes. For one line, ``design`` searches all of them.
"""

import math

import matplotlib.pyplot as plt

import netsim
from qmux import Repeater

SEGMENTS = (4, 8, 16, 32)
HARDWARE = {
    "m": 8,
    "efficiency": 0.5,
    "emission_fidelity": 0.995,
    "gate_error": "0.2%",
    "readout_error": "0.1%",
    "end_gates": "repeater",
    "timing": "asynchronous",
}
SCHEMES = {
    "not nested": [{}, {"distill": 1}, {"distill": 2}],
    "nested": [
        {"nesting": {4: 1}},
        {"nesting": {4: 1, 8: 1}},
        {"nesting": {4: 1, 8: 1, 16: 1}},
    ],
}
POLICIES = {
    "dynmux": ("DynMux", "#0072B2"),
    "fxdmux": ("FxdMux", "#D55E00"),
}
# These short runs leave out their first links, in place of a warm-up.
SHORT = {"runs": 2, "links": 500, "discard": 200, "estimator": "paper"}


def best(kind, segments, memory, **values):
    values |= HARDWARE | {"t_coh_idle": memory, "t_coh_end": memory}
    values |= {"repeaters": segments - 1, "distance": 50 * segments}
    lines = [Repeater(**values, **each) for each in SCHEMES[kind]]
    results = [netsim.simulate(line, **SHORT) for line in lines]
    return max(results, key=lambda result: result.key_rate)


def bits_per_link(result):
    """For each link that is made on one segment."""
    segments = result.repeater.repeaters + 1
    per_delivery = result.links_per_delivery / segments
    return result.key_rate / result.rate / per_delivery


figure, axis = plt.subplots(figsize=(5.5, 3.8), layout="constrained")
print(f"{'bit/s over':18}", *(f"{50 * n:4} km" for n in SEGMENTS))
for kind, line in (("not nested", "--"), ("nested", "-")):
    for policy, (name, colour) in POLICIES.items():
        keys = [
            best(kind, n, "10 s", policy=policy).key_rate
            for n in SEGMENTS
        ]
        label = f"{name}, {kind}"
        print(f"{label:18}", *(f"{key:7.1f}" for key in keys))
        axis.plot(
            [50 * n for n in SEGMENTS],
            [key or math.nan for key in keys],
            f"o{line}",
            color=colour,
            label=label,
        )
axis.set(
    xlabel="Distance (km)",
    ylabel="Secret key rate (bit/s)",
    yscale="log",
)
axis.legend(frameon=False)
figure.savefig("how_far_can_a_chain_reach.png", dpi=150)

# %%
# Without nesting the key ends soon after 800 km. With it, each doubling of the distance costs a
# little over half of the key. On a short chain nesting only loses, as each level halves the rate.
# With memories this good DynMux does not keep its lead: its chips often rest while they wait for a
# neighbour, and FxdMux gives more.
#
# What do messages and decay leave of the gain? This compares the secret bits for each link that is
# made on one segment, over 16 segments under DynMux. It also gives the key of FxdMux as a share of
# that of DynMux, both nested.

for name, memory, values in (
    ("no decay, no delay", math.inf, {"t_message": 0}),
    ("memories of 10 s", "10 s", {}),
    ("memories of 1 s", "1 s", {}),
):
    plain, nested = (
        best(kind, 16, memory, **values) for kind in SCHEMES
    )
    fixed = best("nested", 16, memory, policy="fxdmux", **values)
    print(
        f"{name:18} {bits_per_link(plain):.3f} without nesting,",
        f"{bits_per_link(nested):.3f} with;",
        f"FxdMux {fixed.key_rate / nested.key_rate:.0%}",
    )

# %%
# Memories of 10 s keep most of the gain. With 1 s, messages and decay eat two thirds of it. There
# DynMux leads again, because its links wait less. A storage cutoff would help FxdMux most.
