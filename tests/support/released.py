"""Seeded simulations whose estimates every release must repeat.

tests/data/seeded.json holds the outcomes of CASES on release 0.1.0, seeded_lines.json those of
LINES on release 0.2.0, and seeded_timing.json those of TIMING on release 0.3.0. Never write them
anew.
"""

import math

import numpy as np

import netsim
from qmux import T1T2, Noise, Optics, Policy, Repeater, bell_diagonal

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

_CHAIN = _SLOW | {"repeaters": 3, "t_coh_idle": 0.5}
_WERNER = bell_diagonal(psi_minus=0.91, psi_plus=0.03, phi_minus=0.03, phi_plus=0.03)
_ERRORS = {"gate_error": 0.01, "readout_error": 0.005, "lambda_static": 0.99}
_RELAXING = {"memory_noise": T1T2(t1=2, t2=1), "local_state": _BRIGHT}
_FIBRE = {"distance": 120, "efficiency": 0.4, "dark_count": 1e-5, "visibility": 0.97}
_SINGLE_CLICK = Optics(**_FIBRE, heralding="single_click", alpha=0.08, phase_noise=0.15)
_FEW = {"runs": 6, "links": 300}
_NETWORK = {"engine": "simpy", "runs": 2, "links": 12, "estimator": "paper"}
LINES = {
    "chain": ({"repeaters": 2, "m": 4, "t_coh_idle": 300}, _FEW),
    "long chain": (_FIXED | {"repeaters": 9, "m": 3, "p": 0.01}, _FEW | {"seed": 5}),
    "chain with failing swaps": (_CHAIN | _ERRORS, _FEW),
    "chain with a stack": (_FIXED | _CHAIN | {"matching": "lifo", "c_memory": 12}, _FEW),
    "relaxing chain": (_SLOW | _ERRORS | _RELAXING | {"repeaters": 2}, _FEW),
    "uneven chain": ({"repeaters": 2, "p_segments": [0.1, 0.02, 0.3], "end_memories": 3}, _FEW),
    "own policy in a chain": (_CHAIN | {"policy": _lean}, _FEW | {"estimator": "paper"}),
    "dejmps": (_SLOW | _ERRORS | {"distill": 2, "remote_state": _WERNER}, _FEW),
    "dejmps in a chain": (_CHAIN | {"distill": 1, "remote_state": _WERNER, "c_memory": 30}, _FEW),
    "epl": (
        _ERRORS | _RELAXING | {"optics": _SINGLE_CLICK, "distill": 1, "distillation": "epl"},
        _FEW | {"seed": 3},
    ),
    "double click": ({"optics": Optics(**_FIBRE, t_emit=1e-5), "eta_switch": 0.98}, _FEW),
    "single click": (_FIXED | _RELAXING | {"optics": _SINGLE_CLICK}, _FEW),
    "off centre": ({"optics": Optics(**_FIBRE, positions=45), "m": 8, "m_right": 11}, _FEW),
    "optics in a chain": ({"optics": Optics(**_FIBRE, positions=[30, 85]), "repeaters": 2}, _FEW),
    "simpy chain": (_CHAIN | _ERRORS | {"c_memory": 20}, _NETWORK),
    "simpy distillation": (_SLOW | _ERRORS | _RELAXING | {"distill": 1}, _NETWORK),
}

_APART = {"timing": "asynchronous"}
_GATES = {"t_store": 3e-4, "t_gate": 5e-4, "t_readout": 2e-4}
_ENDS = {"t_coh_end": 0.3, "end_memories": 4}
_DISTILLING = {"distill": 1, "remote_state": _WERNER}
_HUTS = {"distance": 95, "sites": [20, 47, 71], "losses": [4.5, 6.1, 5.2, 7.0], "efficiency": 0.8}
_HUTS_CLICK = _HUTS | {"heralding": "single_click", "alpha": 0.05, "positions": [47]}
_OWN = {1: {"m": 3, "t_coh_idle": 0.1, "t_gate": 1e-3}, 2: {"m_right": 7, "gate_error": 0.02}}
_ON_BOTH_ENGINES = {
    "asynchronous": _APART | _SLOW,
    "asynchronous, slow gates": _APART | _FIXED | _SLOW | _GATES | _ERRORS,
    "asynchronous chain": _APART | _CHAIN | _ENDS,
    "asynchronous stack": _APART | _FIXED | _CHAIN | {"matching": "lifo", "c_memory": 12},
    "asynchronous, own policy": _APART | _SLOW | {"policy": _lean, "t_message": 4e-3},
    "asynchronous distillation": _APART | _SLOW | _GATES | _DISTILLING | _RELAXING,
    "slow gates": _SLOW | _GATES | _ERRORS | {"t_coh_end": 0.3},
    "slow gates in a chain": _CHAIN | _GATES | _ENDS | {"c_memory": 20},
    "slow gates at the ends": _SLOW | _GATES | _DISTILLING | {"end_gates": "repeater"},
    "route": _APART | {"optics": Optics(**_HUTS), "repeaters": 3, "m": 4, "t_coh_idle": 0.2},
    "slotted route": {"optics": Optics(**_HUTS), "repeaters": 3, "m": 4, "t_coh_idle": 0.2},
    "route with stations": _APART | {"optics": Optics(**_HUTS_CLICK), "m": 4, "c_memory": 40},
    "repeaters that differ": _APART | _CHAIN | {"nodes": _OWN},
}
_WARMED_UP = {"engine": "simpy", "runs": 2, "links": 12}
TIMING = {
    **{name: (line, _FEW) for name, line in _ON_BOTH_ENGINES.items()},
    **{f"simpy: {name}": (line, _NETWORK) for name, line in _ON_BOTH_ENGINES.items()},
    "simpy: asynchronous, warmed up": (_ON_BOTH_ENGINES["asynchronous"], _WARMED_UP),
    "asynchronous, default runs": (_APART, {}),
    "asynchronous, p = 1e-9": (_APART | {"repeaters": 2, "p": 1e-9, "t_coh_idle": 1e7}, _FEW),
    "asynchronous, certain": (_APART | {"p": 1, "m": 3, "t_gate": 1.5e-3}, _FEW),
    "asynchronous, busy interface": (_APART | _GATES | {"p": 0.3, "t_local": 4e-4}, {"runs": 10}),
    "asynchronous, many chips": (_APART | _FIXED | {"m": 256, "p": 0.01}, {"runs": 10}),
}
ALL = CASES | LINES | TIMING


def outcome(name):
    parameters, settings = ALL[name]
    repeater = Repeater(**parameters)
    result = netsim.simulate(repeater, **settings)
    names = (*FIGURES, "rate_sem", "werner_sem", "delivered", "generated")
    return {"fingerprint": repeater.fingerprint} | {name: getattr(result, name) for name in names}
