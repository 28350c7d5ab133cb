"""Design problems drawn at random. This file is the statement of their distribution.

There are nine kinds of line. Each is drawn once far from the threshold of key and once near it,
and the first six a third time. At least half of the problems have asynchronous timing. `between`
draws evenly on a logarithmic scale.
"""

import math
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import netsim
from experiments import read_route
from markov.interface import at_best
from qmux import Repeater, bell_diagonal, preset
from qmux._inputs.flat import changed
from qmux.performance import secret_fraction

# With memories that never decay, a line near the threshold keeps this share of its links as secret
# bits. The swaps of any other line leave this share of what perfect swaps would.
NEAR_THE_THRESHOLD, FAR_FROM_IT = (0.08, 0.25), (0.5, 1.0)
GOALS_NEAR_THE_THRESHOLD = ("key", "key", "duration", "target_key_rate")
GOALS = ("key", "min_fidelity", "min_link_fidelity", "duration", "target_key_rate")


class Problem(NamedTuple):
    name: str
    hardware: Repeater
    options: dict
    """Keywords of `design`."""


class Dice:
    def __init__(self, *seed):
        self.rng = np.random.default_rng(seed)

    def between(self, low, high):
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]


def one_repeater(dice):
    p = dice.between(1e-5, 0.1)
    return Repeater(p=p, p_right=dice.one_of(None, p * dice.between(0.1, 0.7))), {}


def chain(dice):
    return Repeater(repeaters=dice.one_of(2, 3, 4, 6), p=dice.between(1e-4, 0.1)), {}


def _fibre(dice, repeaters):
    return {
        "distance": (repeaters + 1) * dice.between(20, 100),
        "efficiency": dice.between(0.1, 0.8),
        "visibility": 1 - dice.between(1e-3, 1e-2),
        "dark_count": dice.between(1e-9, 1e-6),
    }


def slow_gates(dice):
    repeaters = dice.one_of(1, 2, 3, 4)
    durations = {name: dice.between(1e-5, 5e-4) for name in ("t_store", "t_gate", "t_readout")}
    return Repeater(repeaters=repeaters, **_fibre(dice, repeaters), **durations), {}


def single_click(dice):
    repeaters = dice.one_of(1, 2, 3)
    optics = {"heralding": "single_click", "alpha": 0.02, "phase_noise": dice.between(0.02, 0.15)}
    return Repeater(repeaters=repeaters, **_fibre(dice, repeaters), **optics), {}


def distillation(dice):
    error = dice.between(0.02, 0.07)
    x, y, z = error * dice.rng.dirichlet([2, 2, 2])
    link = bell_diagonal(psi_minus=1 - error, psi_plus=z, phi_minus=x, phi_plus=y)
    repeaters = dice.one_of(1, 2, 3)
    return Repeater(
        repeaters=repeaters, p=dice.between(1e-3, 0.1), remote_state=link, distill=1
    ), {}


def improved_preset(dice):
    """As measured today, neither platform gives key through a repeater."""
    better = {name: dice.between(1e-3, 5e-3) for name in ("gate_error", "readout_error")}
    better |= {"visibility": 1 - dice.between(5e-3, 3e-2), "efficiency": dice.between(0.1, 0.5)}
    repeaters = dice.one_of(1, 2)
    size = {"repeaters": repeaters, "distance": (repeaters + 1) * dice.between(10, 60)}
    return preset(dice.one_of("colour_centre", "trapped_ion"), **better, **size), {}


def number_of_repeaters(dice):
    return Repeater(repeaters=2, **_fibre(dice, 4)), {"max_repeaters": dice.one_of(3, 4, 6)}


def _route(dice, lengths):
    survey = {
        "to": [f"Place {n}" for n in range(1, len(lengths) + 1)],
        "length": lengths,
        "loss": [round(km * dice.between(0.18, 0.3), 1) for km in lengths],
    }
    gates = {"t_gate": dice.one_of(0, dice.between(1e-5, 3e-4))}
    return read_route(pd.DataFrame(survey), efficiency=dice.between(0.2, 0.8), **gates)


def route(dice):
    line = _route(dice, [dice.between(25, 80) for _ in range(1 + dice.one_of(3, 4, 5, 6))])
    return line, dice.one_of({}, {"chips": dice.one_of(48, 96, 128)})


def uneven_route(dice):
    """Short and long spans take turns, and each hut has its own m, as from a column."""
    huts, first = dice.one_of(1, 2, 3), dice.one_of(0, 1)
    kinds = islice(cycle([(10, 30), (50, 100)]), first, first + huts + 1)
    line = _route(dice, [dice.between(*kind) for kind in kinds])
    return line, {"nodes": {n + 1: {"m": dice.one_of(4, 6, 8, 16)} for n in range(huts)}}


KINDS = (
    uneven_route,
    route,
    number_of_repeaters,
    distillation,
    single_click,
    chain,
    one_repeater,
    slow_gates,
    improved_preset,
)


def draw(seed):
    """The 24 problems of this seed."""
    rng = np.random.default_rng(seed)
    goals = {True: GOALS_NEAR_THE_THRESHOLD, False: GOALS}
    goals = {near: cycle(rng.permutation(names).tolist()) for near, names in goals.items()}
    timings = iter(rng.permutation(["slotted", "asynchronous"] * 12).tolist())
    kinds = ((kind, near) for near in (False, True, False) for kind in KINDS)
    for number, (kind, near) in enumerate(islice(kinds, 24)):
        yield _problem(Dice(seed, number), kind, near, next(timings), next(goals[near]))


def _problem(dice, kind, is_near, timing, goal):
    line, options = kind(dice)
    nodes = options.pop("nodes", None)
    if nodes or "chips" in options:  # Only in this timing can repeaters differ.
        timing = "asynchronous"
        goal = "key" if goal == "target_key_rate" else goal
    line = changed(line, timing=timing, **_chips(dice))
    line = _with_swap_errors(dice, _with_memories(dice, line), is_near)
    options |= _goal(dice, line, goal)
    name = f"{kind.__name__.replace('_', ' ')}, {timing[:5]}., {goal}" + ", near" * is_near
    return Problem(name, changed(line, distill=0, nodes=nodes), options)


def _chips(dice):
    return {
        "m": dice.one_of(4, 6, 8, 12, 16, 32),
        "eta_switch": dice.one_of(1.0, *[1 - dice.between(0.005, 0.07)] * 2),
        "p_local": dice.one_of(1.0, *[dice.between(0.01, 0.5)] * 3),
    }


def _with_memories(dice, line):
    """They last for 10 to 500 waits for a link, and for 30 to 1000 local links, in each segment."""
    segments = line.repeaters + 1
    slowest = min(segment.chance for segment in line.segments)
    wait = line.t_long * (segments + 2**line.distill / (line.m * slowest))
    wait += line.t_gate + line.t_readout + line.t_local / line.chances.local
    seconds = segments * wait * dice.between(10, 500)
    attempts = segments * dice.between(30, 1000) / line.chances.local
    if isinstance(line.memory_noise, str):
        kind = dice.one_of("depolarizing", "depolarizing", "dephasing", "damping")
        return changed(line, memory_noise=kind, t_coh_idle=seconds, n_coh_active=attempts)
    return changed(line, t2=min(seconds, 1e4), n_coh_active=attempts)


def _ideal(line):
    undamped = changed(line, memory_noise="depolarizing", t_coh_idle=math.inf)
    return at_best(changed(undamped, n_coh_active=math.inf))


def _with_swap_errors(dice, line, is_near):
    def fraction(lambda_static):
        links = _ideal(changed(line, lambda_static=lambda_static))
        return secret_fraction(links.qber_x, links.qber_z)

    most = fraction(1)
    wanted = dice.between(*NEAR_THE_THRESHOLD) if is_near else most * dice.between(*FAR_FROM_IT)
    if most <= wanted:  # The links alone put it near the threshold.
        return line
    return changed(line, lambda_static=round(brentq(lambda x: fraction(x) - wanted, 0.5, 1), 4))


def _goal(dice, line, goal):
    """A fidelity lies between that of no cutoffs and the ideal one, where cutoffs matter."""
    if goal == "key":
        return {}
    ideal = _ideal(line)
    if goal == "duration":
        return {goal: float(f"{dice.between(1e5, 1e8) / ideal.rate:.3g}")}
    if goal == "target_key_rate":
        return {goal: float(f"{dice.between(0.1, 0.7) * ideal.key_rate:.3g}"), "max_m": 128}
    plain = netsim.simulate(changed(line, policy="fxdmux"), runs=4, links=500).fidelity
    return {goal: round(ideal.fidelity - dice.between(0.25, 0.9) * (ideal.fidelity - plain), 5)}
