"""
What must improve?
==================

Neither of the two measured presets gives a key over 100 km. This example finds the least joint
improvement with which each gives one secret bit a second. The policy is held, and there is no
storage cutoff, so that both answers are exact.
"""

import matplotlib.pyplot as plt

import experiments
import qmux

PRESETS = {
    "colour_centre": "Colour centres",
    "trapped_ion": "Trapped ions",
}
HELD = ["policy", "matching", "c_memory", "distill"]

figure, panels = plt.subplots(
    1, 2, figsize=(10, 7.5), layout="constrained"
)
for panel, (name, title) in zip(panels, PRESETS.items(), strict=True):
    today = qmux.preset(name, distance="100 km")
    found = experiments.require(today, target_key_rate=1, hold=HELD)
    experiments.plot(found, ax=panel)
    panel.set_title(f"{title}: cost {found.cost:.1f}")
    print(title)
    for row in found.cells()[:6]:
        print("  {:14} {:9} {:9} {:7} {}".format(*row))
figure.savefig("what_must_improve.png", dpi=150)

# %%
# Each bar is the factor by which a parameter must improve, and its label gives the plain values.
# Both platforms need several things at once: more photons, a far likelier link between two chips,
# and better gates. The floor in the printed table is the worst value that would do if all the other
# parameters were perfect.
#
# A cost counts every factor alike, so it does not say which platform is closer in a laboratory.
# Give ``weights`` and ``limits`` for what you know to be hard.
