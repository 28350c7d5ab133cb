"""
When is a repeater worth it?
============================

Decoy-state BB84 and twin-field QKD need no quantum memory, and run at the clock of a laser. This
example sets one repeater beside them, with three kinds of memory. Its storage cutoff is chosen anew
at each distance.
"""

import matplotlib.pyplot as plt

import experiments
from qmux import Optics, Repeater

MEMORIES = ["0.1 s", "10 s", "1000 s"]

figure, panel = plt.subplots(figsize=(7, 4.8), layout="constrained")
for memory in MEMORIES:
    optics = Optics(distance="200 km", efficiency=0.6)
    line = Repeater(optics=optics, m=64, t_coh_idle=memory)
    found = experiments.compare(line, tune=["c_memory"])
    experiments.plot(found, ax=panel, label=f"memory of {memory}")
    print(f"With a memory of {memory}:")
    print(f"  {found.repeater:.0f} bit/s over 200 km")
    print(f"  wins from {found.wins_from:.0f} km")
print(f"Twin field over 200 km: {found.twin_field:.0f} bit/s")
figure.savefig("when_a_repeater_is_worth_it.png", dpi=150)

# %%
# The key of one repeater and that of twin field both fall with the loss of half the fibre, but twin
# field starts far higher. So the repeater wins only where dark counts end its rival, whatever its
# memory. The memory decides how much key is left there. This repeater has no dark counts of its
# own, which flatters it at the longest distances.
#
# A trusted node gives more than either up to about 600 km, if you can trust the hut. Only the
# repeater delivers entanglement.
