"""
What if colour centres collected more light?
============================================

This study starts from published figures for colour centres, over 50 km of fibre. It compares the
efficiency that has been measured with efficiencies of 1% and 10%. The published gates and readout
would leave no key at any efficiency, so the study assumes errors of 0.5% for both.

.. literalinclude:: /../examples/colour_centres.toml
   :language: toml

Download :download:`colour_centres.toml </../examples/colour_centres.toml>`
into the same folder as the script.
"""

import sys
from pathlib import Path

import experiments

HERE = Path(sys.argv[0]).parent  # The folder of this script.

table = experiments.sweep(HERE / "colour_centres.toml")
figure = experiments.plot(table)
figure.savefig("colour_centres.png", dpi=150)

# %%
# At the efficiency that has been measured, no number of chips in this study gives a key. With an
# efficiency of 1%, DynMux needs m = 16 to give a key, and FxdMux needs m = 256. An efficiency of
# 10% gives far more key. A higher efficiency makes links arrive more often, which raises the rate.
# It also raises the Werner parameter, because each link waits less for a partner.
