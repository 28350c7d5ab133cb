"""Draws the figure of docs/chains.md: both policies against the length of the chain."""

import matplotlib.pyplot as plt

import netsim
from experiments import design
from qmux import Repeater

LENGTHS = (1, 2, 3, 4, 6, 8)
POLICIES = {"dynmux": ("DynMux", "#0072B2", "o"), "fxdmux": ("FxdMux", "#D55E00", "s")}

figure, (werner, key) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for policy, (name, colour, marker) in POLICIES.items():
    lines = [Repeater(policy=policy, repeaters=n, m=16, p=1e-5, t_coh_idle=100) for n in LENGTHS]
    plain = [netsim.simulate(line, links=10_000) for line in lines]
    best = [design(line, hold=["policy"]).best for line in lines]
    for n, as_it_is, found in zip(LENGTHS, plain, best, strict=True):
        chosen = f"{found.repeater.matching}, c_memory = {found.repeater.c_memory}"
        print(f"{name}, {n}: {as_it_is.key_rate:.3g} bit/s, and {found.key_rate:.3g} with {chosen}")
    for label, line, results in (
        (f"{name}, FIFO without a cutoff", "--", plain),
        (f"{name} at its best matching and cutoff", "-", [each.performance for each in best]),
    ):
        look = {"color": colour, "marker": marker, "linestyle": line}
        werner.plot(LENGTHS, [each.werner for each in results], label=label, **look)
        key.plot(LENGTHS, [each.key_rate or float("nan") for each in results], **look)
werner.set(xlabel="Repeaters", ylabel="Werner parameter $w$", ylim=(0, 1))
key.set(xlabel="Repeaters", ylabel="Secret key rate (bit/s)", yscale="log")
figure.legend(loc="outside upper center", ncols=2, frameon=False)
figure.savefig("dynmux_in_a_chain.png", dpi=150)
