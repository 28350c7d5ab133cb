"""
Does DynMux still help in a chain?
==================================

Every repeater of a chain adds waiting time, so the choice of policy matters more than it does for a
single repeater. For a fair comparison, this example runs each policy twice: once with the oldest
links swapped first and none discarded, and once with the order of swapping and the storage cutoff
that ``design`` finds best.
"""

import matplotlib.pyplot as plt

import netsim
from experiments import design
from qmux import Repeater

LENGTHS = (1, 2, 4)
POLICIES = {
    "dynmux": ("DynMux", "#0072B2", "o"),
    "fxdmux": ("FxdMux", "#D55E00", "s"),
}

figure, (werner, key) = plt.subplots(
    1, 2, figsize=(9, 3.8), layout="constrained"
)
for policy, (name, colour, marker) in POLICIES.items():
    lines = [
        Repeater(
            policy=policy, repeaters=n, m=16, p=1e-5, t_coh_idle=100
        )
        for n in LENGTHS
    ]
    plain = [netsim.simulate(line, links=10_000) for line in lines]
    best = [design(line, hold=["policy"]).best for line in lines]
    for n, as_it_is, found in zip(LENGTHS, plain, best, strict=True):
        cutoff, matching = (
            found.repeater.c_memory,
            found.repeater.matching,
        )
        print(
            f"{name}, repeaters = {n}: {as_it_is.key_rate:.3g} bit/s as it is,"
        )
        print(
            f"  and {found.key_rate:.3g} with {matching} and c_memory = {cutoff}"
        )
    for label, line, results in (
        (f"{name}, FIFO without a cutoff", "--", plain),
        (
            f"{name} at its best matching and cutoff",
            "-",
            [each.performance for each in best],
        ),
    ):
        look = {"color": colour, "marker": marker, "linestyle": line}
        werner.plot(
            LENGTHS,
            [each.werner for each in results],
            label=label,
            **look,
        )
        key.plot(
            LENGTHS,
            [each.key_rate or float("nan") for each in results],
            **look,
        )
werner.set(
    xlabel="Repeaters",
    xticks=LENGTHS,
    ylabel="Werner parameter $w$",
    ylim=(0, 1),
)
key.set(
    xlabel="Repeaters",
    xticks=LENGTHS,
    ylabel="Secret key rate (bit/s)",
    yscale="log",
)
figure.legend(loc="outside upper center", ncols=2, frameon=False)
figure.savefig("dynmux_in_a_chain.png", dpi=150)

# %%
# The dashed lines swap the oldest links first and never discard one. FxdMux then gives no key
# beyond one repeater, because links queue up and decay. The solid lines show each policy at its
# best. Tuning closes most of the gap, but DynMux still gives more key.
