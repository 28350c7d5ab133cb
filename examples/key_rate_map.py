"""
How good must my memory be at each distance?
============================================

A longer fibre makes links rarer, so each link waits longer in memory for a partner. This example
varies the distance and the coherence time together. A sweep over two parameters with many values is
drawn as a map.
"""

import numpy as np

import experiments

table = experiments.sweep(
    {
        "distance": np.linspace(50, 600, 20),  # In kilometres.
        "t_coh_idle": np.geomspace(0.01, 100, 20),  # In seconds.
    },
    policy="dynmux",
    m=16,
    efficiency=0.3,
)
figure = experiments.plot(table, "key_rate")
figure.savefig("key_rate_map.png", dpi=150)

# %%
# The colour gives the secret key rate. In the region marked as having no key, links decay too much
# while they wait. The edge of that region tells you the shortest coherence time that works at each
# distance. Well above the edge, a better memory adds little, because the loss in the fibre sets the
# rate. The contour encloses the region where the repeater beats the repeaterless bound at its own
# clock.
#
# These repeaters keep every link however old it is. A storage cutoff, ``c_memory``, would give some
# key beyond the edge.
