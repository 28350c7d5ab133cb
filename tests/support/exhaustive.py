"""Small hardware for which every design can be tried."""

import math
from contextlib import suppress
from itertools import product

import numpy as np

import markov
import netsim
from netsim.interface import Job
from qmux import Optics, Repeater
from qmux._inputs.flat import changed
from qmux.repeater import is_single
from tests.support.cases import werner

INF, BOTH = math.inf, ["dynmux", "fxdmux"]
KINDS = {"policy": BOTH, "matching": ["fifo", "lifo"]}
# A design that makes so many links for each delivery has less than a tenth of the best one's key.
WASTEFUL = 1000
# The hardware, the choices that are held, and every value of the others.
CASES = {
    "off centre": (
        Repeater(m=4, p=0.3, p_right=0.04, t_coh_idle=0.05, eta_switch=0.98),
        ["c_memory"],
        KINDS | {"m_right": range(1, 8)},
    ),
    "single click": (
        Repeater(
            m=2,
            t_coh_idle=0.3,
            p_local=0.5,
            n_coh_active=100,
            optics=Optics(distance=100, heralding="single_click", dark_count=1e-4),
        ),
        ["policy", "distill"],
        {
            "alpha": np.geomspace(0.01, 0.1, 13),
            "c_local": [2, 3, 4, 6, 9],
            "c_memory": [20, 40, 80, 160, INF],
        },
    ),
    "distillation": (
        Repeater(
            m=4, p=0.1, t_coh_idle=INF, remote_state=werner(0.92), p_local=0.5, n_coh_active=300
        ),
        ["c_memory", "matching"],
        {"policy": BOTH, "distill": range(4), "c_local": [1, 2, 3, 4, 6, 9, INF]},
    ),
    "both cutoffs": (
        Repeater(m=3, p=0.02, t_coh_idle=0.06, p_local=0.2, n_coh_active=100, eta_switch=0.95),
        [],
        KINDS | {"c_local": [3, 4, 6, 8, 11, 15], "c_memory": [2, 3, 4, 5, 6, 8, 11, 16, INF]},
    ),
    "a chain": (
        Repeater(repeaters=3, m=2, p=0.1, t_coh_idle=0.1),
        [],
        KINDS | {"c_memory": [2, 3, 4, 5, 6, 7, 8, 10, 13, 17, 25, INF]},
    ),
    "a chain that distils": (
        Repeater(repeaters=2, m=4, p=0.1, t_coh_idle=0.8, remote_state=werner(0.94)),
        [],
        KINDS | {"distill": range(4), "c_memory": [10, 15, 22, 33, 50, 75, INF]},
    ),
}


def figures(repeater, links=6000):
    """Exact, or else to about 0.3%."""
    try:
        return markov.exact(repeater)
    except markov.NotApplicable:
        return netsim.simulate(repeater, links=links, seed=99)


def optimum(name):
    hardware, _, axes = CASES[name]
    found = {}
    for values in product(*axes.values()):
        with suppress(ValueError):  # It is stuck, or delivers too rarely.
            repeater = changed(hardware, **dict(zip(axes, values, strict=True)))
            if is_single(repeater) or Job(repeater=repeater).outlook.cost < WASTEFUL:
                found[repeater] = figures(repeater, 500).key_rate
    close = [repeater for repeater, key in found.items() if key > 0.93 * max(found.values())]
    return max(map(figures, close), key=lambda result: result.key_rate)
