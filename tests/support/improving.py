"""The measure of `require` and a plain search under it. They share no code with the product's."""

import math

import numpy as np
from scipy.optimize import minimize

from qmux._inputs.flat import changed

CHANCES = ("p", "p_local", "lambda_static", "eta_switch", "efficiency", "visibility")
ERRORS = ("gate_error", "readout_error", "dark_count")
LIFETIMES = ("t_coh_idle", "n_coh_active", "t_coh_comm")
DURATIONS = ("t_gate", "t_local", "t_emit")


def better(name, value, factor):
    if name in CHANCES:
        return value ** (1 / factor)
    if name in ERRORS:
        return 1 - (1 - value) ** (1 / factor)
    return {**dict.fromkeys(LIFETIMES, value * factor), **dict.fromkeys(DURATIONS, value / factor)}[
        name
    ]


def value_of(line, name):
    return getattr(line.optics if hasattr(line.optics, name) else line, name)


def improved(line, factors):
    return changed(line, **{n: better(n, value_of(line, n), k) for n, k in factors.items()})


def entropy(chance):
    chance = min(max(chance, 1e-15), 0.5)
    return -chance * math.log2(chance) - (1 - chance) * math.log2(1 - chance)


def margins(figures, target):
    """Each is at least 0 if that part of the target is met, and has a slope also with no key."""
    if "target_rate" in target:
        infidelity = (1 - target["min_fidelity"]) / (1 - figures.fidelity)
        return [math.log(figures.rate / target["target_rate"]), math.log(infidelity)]
    spent = entropy(figures.qber_x) + entropy(figures.qber_z)
    return [-math.log(spent + target["target_key_rate"] / figures.rate)]


def cheapest(line, target, start, cutoffs, measure, tolerance):
    """SciPy's COBYQA over the logarithms of the factors in `start` and of these cutoffs.

    It returns the factors and the line.
    """
    names, count = list(start), len(start)

    def at(point):
        numbers = np.exp(point)
        factors = dict(zip(names, numbers[:count], strict=True))
        whole = {n: max(1, round(x)) for n, x in zip(cutoffs, numbers[count:], strict=True)}
        return factors, changed(improved(line, factors), **whole)

    def conditions(point):
        figures = measure(at(point)[1])
        return margins(figures, target) if figures else [-5.0] * len(target)

    found = minimize(
        lambda point: math.log(np.exp(point[:count]).sum()),
        np.log([*start.values(), *cutoffs.values()]),
        method="COBYQA",
        bounds=[(0, 6)] * count + [(0, 14)] * len(cutoffs),
        constraints={"type": "ineq", "fun": conditions},
        options={
            "initial_tr_radius": 0.5,
            "final_tr_radius": tolerance,
            "feasibility_tol": tolerance / 5,
            "maxfev": 400,
        },
    )
    return at(found.x)
