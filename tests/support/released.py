"""Seeded simulations whose estimates every release must repeat.

tests/data/seeded.json is what this file printed on release 0.1.0. Never write it anew.
"""

import json
import math

import numpy as np

import netsim
from qmux import T1T2, Noise, Policy, Repeater, bell_diagonal

FIGURES = ("rate", "werner", "key_rate", "qber_x", "qber_z")


def _pause(m, queue):
    return m * (queue >= 0), m * (queue <= 0)


def _lean(m, queue):
    free = 2 * m - abs(queue)
    adding = free // 4 if queue else m
    return (adding, free - adding) if queue < 0 else (free - adding, adding)


_SLOW = {"p": 0.2, "m": 5, "t_local": 2e-4, "p_local": 0.3, "c_local": 4, "n_coh_active": 50}
_BRIGHT = bell_diagonal(psi_minus=0.875) + np.diag([0.125, 0, 0, 0])
_FIXED = {"policy": "fxdmux"}
CASES = {
    "defaults": ({}, {}),
    "long queues": (_FIXED | {"m": 256}, {"seed": 7}),
    "paper estimator": (_FIXED, {"estimator": "paper", "discard": 100, "links": 500}),
    "failing swaps": (_SLOW | {"t_coh_idle": 0.05, "eta_switch": 0.98}, {}),
    "certain": ({"p": 1, "m": 7, "t_coh_idle": 0.01}, {"links": 100}),
    "nearly certain": ({"p": 0.98, "m": 5, "t_coh_idle": 0.005}, {"runs": 10}),
    "warm-up": (_FIXED | {"m": 64, "p_right": 4e-5, "t_coh_idle": 100}, {"links": 300}),
    "stack": (_FIXED | {"m": 8, "p_right": 3e-5, "matching": "lifo", "t_coh_idle": 900}, {}),
    "cutoff": (_FIXED | {"matching": "lifo", "c_memory": 5000}, {"seed": 2**70}),
    "no storage": (_SLOW | {"c_memory": 0, "t_coh_idle": math.inf}, {}),
    "own policy": ({"policy": _lean, "m": 6, "p": 0.15, "t_coh_idle": 0.05}, {"runs": 10}),
    "own fixed policy": ({"policy": Policy(_pause, "fixed"), "eta_switch": 0.9}, {}),
    "biased noise": ({"memory_noise": Noise(x=0.1, z=0.4), "gate_error": 0.01, "m": 64}, {}),
    "any state": (
        _SLOW
        | {"memory_noise": T1T2(t1=0.1, t2=0.05), "remote_state": _BRIGHT, "local_state": _BRIGHT}
        | {"readout_error": 0.02, "lambda_static": 0.97},
        {},
    ),
    "simpy": (_FIXED | _SLOW | {"c_memory": 3}, {"engine": "simpy", "runs": 10, "links": 30}),
}


def outcome(name):
    parameters, settings = CASES[name]
    repeater = Repeater(**parameters)
    result = netsim.simulate(repeater, **settings)
    names = (*FIGURES, "rate_sem", "werner_sem", "delivered", "generated")
    return {"fingerprint": repeater.fingerprint} | {name: getattr(result, name) for name in names}


if __name__ == "__main__":
    print(json.dumps({name: outcome(name) for name in CASES}, indent=1))  # noqa: T201
