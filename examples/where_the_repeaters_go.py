"""
Where should the repeaters go?
==============================

A route has five huts, and there are 64 chips to put in them. Every repeater shortens the fibre that
a photon must cross. But every repeater also takes chips from the others, and its swap adds noise.
``design`` weighs these against each other. This route is made up, and has a stretch of old fibre
between Ford and Ridge.
"""

import matplotlib.pyplot as plt
import pandas as pd

from experiments import design, read_route

survey = pd.DataFrame(
    {
        "to": ["Mill", "Ford", "Quarry", "Ridge", "Tower", "East"],
        "length (km)": [31, 34, 26, 24, 33, 30],
        "loss (dB)": [6.5, 7.1, 8.9, 7.8, 6.6, 6.1],
    }
)
route = read_route(
    survey, efficiency=0.5, t_coh_idle="2 s", lambda_static=0.95
)

# To be quick, the search keeps DynMux, FIFO and no storage cutoff.
held = ["policy", "matching", "c_memory"]
result = design(route, chips=64, hold=held)
table = result.by_repeaters[["huts", "key_rate", "fidelity"]]
print(table.round({"key_rate": 1, "fidelity": 3}).to_string())

# %%
# Each row has the best huts for that number of repeaters. In the figure, each dot is a repeater,
# and its area is proportional to its number of chips. The best placement is orange.

figure, (huts, bars) = plt.subplots(
    1, 2, figsize=(7, 3), sharey=True, layout="constrained"
)
for found in result.each_count:
    line, count = found.repeater, found.repeater.repeaters
    colour = "C1" if found is result.best else "C0"
    ends = [each.end for each in line.optics.route.stretches(count)]
    areas = [6 * each.m for each in line.hardware]
    huts.plot([0, ends[-1]], [count] * 2, "|-", color="grey", lw=0.6)
    huts.scatter(ends[:-1], [count] * count, areas, colour, zorder=3)
    bars.barh(count, found.key_rate, 0.6, color=colour)
huts.set_xticks(list(route.names), route.names.values(), rotation=45)
huts.set_ylabel("Repeaters")
bars.set_xlabel("Secret key rate (bit/s)")
figure.savefig("where_the_repeaters_go.png", dpi=150)

# %%
# A single repeater does best in the middle, at Quarry. But two repeaters do best at Ford and at
# Ridge, and Quarry then holds only the heralding station between them. So a line that is built one
# repeater at a time need not end up as the best one.
#
# A third repeater gives more links, but less key, because each swap here keeps only 95% of the
# Werner parameter. With ``lambda_static=1``, all five huts get a repeater.
