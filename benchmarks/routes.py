"""How close `design` comes to trying every subset of a route's huts, and how long twenty take."""

import math
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks import every_subset
from benchmarks.measuring import Row, qmux
from experiments import design, read_route
from qmux.nodes import positions_of

LAB = {"efficiency": 0.5, "t_coh_idle": "2 s", "t_gate": "100 us"}
FOUR = [44, 18, 61, 25, 52], [9.1, 5.2, 12.9, 7.4, 13.0]
SIX = [38, 21, 47, 16, 55, 33, 29], [7.9, 6.3, 9.8, 3.5, 14.6, 7.0, 8.4]
# The spans, the hardware and the chips. A choice that is among the hardware is held.
CASES = {
    "4 huts": (FOUR, {"m": 8, "lambda_static": 0.96}, None),
    "4 huts, 64 chips": (FOUR, {"lambda_static": 0.99, "matching": "lifo"}, 64),
    "4 huts, single click": (
        FOUR,
        {"m": 4, "heralding": "single_click", "policy": "dynmux", "matching": "lifo", "distill": 0},
        None,
    ),
    "6 huts": (SIX, {"m": 8, "lambda_static": 0.98, "matching": "lifo"}, None),
    "6 huts, near the threshold": (
        SIX,
        {"m": 8, "lambda_static": 0.925, "policy": "dynmux", "matching": "lifo"},
        None,
    ),
    "6 huts, 96 chips": (SIX, {"lambda_static": 0.97, "matching": "lifo"}, 96),
}
CHOICES = ("policy", "matching", "distill")
# Both winners are measured anew with so many links.
LINKS = 120_000


def sheet(lengths, losses):
    names = [f"Hut {number}" for number in range(1, len(lengths))]
    return pd.DataFrame({"to": [*names, "End"], "length (km)": lengths, "loss (dB)": losses})


def against_every_subset(name):
    """The floor allows for two standard errors of the ratio."""
    spans, hardware, chips = CASES[name]
    route = read_route(sheet(*spans), **LAB, **hardware)
    hold = [choice for choice in CHOICES if choice in hardware]
    start = time.process_time()
    found = design(route, chips=chips, hold=hold, workers=1).best.repeater
    seconds = time.process_time() - start
    reference, simulated = every_subset.best_line(route, chips, hold)
    ours, theirs = (
        every_subset.measured(each, LINKS, seed=99, runs=24) for each in (found, reference)
    )
    ratio = ours.key_rate / theirs.key_rate
    error = math.hypot(*(each.key_rate_sem / each.key_rate for each in (ours, theirs)))
    huts = (
        "".join(route.names[km][-1] for km in positions_of(each)) for each in (found, reference)
    )
    detail = (
        f"± {error:.3f}, huts {' and '.join(huts)}, fidelity {ours.fidelity:.3f}, "
        f"{simulated} subsets simulated, design in {seconds:.0f} CPU s"
    )
    return Row(f"design / every subset: {name}", ratio, detail, least=round(0.98 - 2 * error, 3))


def twenty_huts():
    rng = np.random.default_rng(20)
    lengths = rng.uniform(20, 60, 21).round()
    losses = (lengths * rng.uniform(0.18, 0.3, 21)).round(1)
    flags = [
        word for name, value in LAB.items() for word in (f"--{name.replace('_', '-')}", str(value))
    ]
    with TemporaryDirectory() as folder:
        sheet(lengths, losses).to_csv(route := Path(folder) / "route.csv", index=False)
        settings = "--chips", "128", "--workers", "2", "--out", Path(folder) / "design"
        seconds, _ = qmux("design", "--route", route, *flags, *settings)
    return Row("qmux design on 20 huts with 128 chips: seconds on 2 cores", seconds, most=120)


def measure():
    yield from map(against_every_subset, CASES)
    yield twenty_huts()
