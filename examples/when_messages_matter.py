"""
When do messages matter?
========================

In asynchronous timing, a message crosses a segment in the time of one attempt. This example takes a
chain of three repeaters, and compares its key with the key that it would give if messages were
instant. It does so for a chain that only swaps, for one whose end nodes have few memories, and for
one that distils.
"""

import matplotlib.pyplot as plt

import netsim
from qmux import Repeater

CHANCES = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3]
CHAINS = {
    "Swaps only": {},
    "16 memories in each end node": {"end_memories": 16},
    "Two levels of distillation": {
        "distill": 2,
        "remote_state": "fidelity=0.94",
    },
}
POLICIES = {
    "dynmux": ("DynMux", "#0072B2", "o"),
    "fxdmux": ("FxdMux", "#D55E00", "s"),
}


def scaled_key(p, **others):
    """The key rate, in units of m p / t_long.

    At every p, the coherence time is 25 times as long as a chip's mean wait for a link.
    """
    line = Repeater(
        timing="asynchronous",
        repeaters=3,
        m=16,
        p=p,
        t_local=0,
        t_coh_idle=0.025 / p,
        **others,
    )
    result = netsim.simulate(line, runs=10, links=600)
    return result.key_rate * line.t_long / (line.m * p)


figure, panels = plt.subplots(
    1, 3, figsize=(10, 3.6), layout="constrained"
)
for panel, (title, chain) in zip(panels, CHAINS.items(), strict=True):
    for policy, (name, colour, marker) in POLICIES.items():
        for messages, t_message, look in (
            ("instant messages", 0, {"linestyle": "--"}),
            ("real messages", None, {"marker": marker}),
        ):
            keys = [
                scaled_key(
                    p, policy=policy, t_message=t_message, **chain
                )
                for p in CHANCES
            ]
            label = f"{name}, {messages}"
            panel.semilogx(
                CHANCES, keys, color=colour, label=label, **look
            )
            print(f"{title}, {label}:")
            print(f"  from {keys[0]:.3f} to {keys[-1]:.3f}")
    panel.set(title=title, xlabel="Chance $p$ of an attempt")
    panel.set_ylim(bottom=0)
panels[0].set_ylabel(r"Key rate, in units of $mp\,/\,t_\mathrm{long}$")
figure.legend(
    *panels[0].get_legend_handles_labels(),
    loc="outside upper center",
    ncols=4,
    frameon=False,
)
figure.savefig("when_messages_matter.png", dpi=150)

# %%
# Messages matter only if something waits for them. In the left panel nothing does, since each swap
# is made without asking anyone, and the end nodes measure at once. In the middle panel each link
# occupies a memory in each end node until the outcomes of all swaps have arrived. In the right
# panel a link holds its chips, and decays, until the result of each round of distillation is known.
#
# Even where something waits for them, messages cost only a few percent of the key as long as
# :math:`p` is 0.01 or less. At such a small :math:`p`, a chip needs at least a hundred attempts for
# a link, while a message crosses a segment in the time of one attempt. At :math:`p` = 0.3, messages
# cost between a third of the key and all of it.
#
# Where links are rare, messages do not change which policy is better. With distillation, DynMux
# keeps its lead up to :math:`p` = 0.1. DynMux can fall behind FxdMux even when messages are
# instant. The reason is that, in a chain, an attempt needs a chip at both ends of its segment. A
# segment therefore stands idle while one of its repeaters has turned all of its free chips to the
# other side. The points are simulated, and scatter by one or two percent.
