"""What the controlled estimator saves, and whether its error bars are true."""

import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import markov
import netsim
from benchmarks.measuring import Row, costs
from benchmarks.trust.problems import Dice
from netsim.interface import worker_count
from qmux import Repeater, bell_diagonal
from qmux._inputs.flat import changed

CHAINS = 20
_SMALL_CHAIN = {"repeaters": 2, "m": 2, "p": 0.02, "t_local": 0, "t_coh_idle": 1.0}
_FAILING = {"p_local": 0.3, "c_local": 6, "n_coh_active": 200}
# Lines that the exact analysis solves, and the runs and the links of each simulation.
SOLVED = {
    "DynMux, p = 0.003": ({"p": 0.003, "t_coh_idle": 0.2}, 50, 200),
    "DynMux, p = 1e-5, 10 runs": ({"t_coh_idle": 100}, 10, 200),
    "FxdMux, failing swaps": (
        {"policy": "fxdmux", "p": 0.05, "t_coh_idle": 0.1} | _FAILING,
        20,
        500,
    ),
    "near the threshold, 10 runs": ({"p": 0.003, "t_coh_idle": 0.043}, 10, 2000),
    "chain": (_SMALL_CHAIN, 20, 300),
    "chain, FxdMux, 10 runs": (
        _SMALL_CHAIN | {"policy": "fxdmux", "p": 0.2, "t_coh_idle": 0.1},
        10,
        300,
    ),
    "chain, failing swaps, 10 runs": (_SMALL_CHAIN | _FAILING | {"c_local": 3}, 10, 300),
    "chain near the threshold, 10 runs": (_SMALL_CHAIN | {"t_coh_idle": 0.17}, 10, 1000),
}
# So many intervals give a coverage to 0.5%, which is a quarter of what is allowed.
SEEDS = 2000
FIGURES = ("rate", "werner", "key_rate")


def random_chain(number):
    """Half have a storage cutoff, half have swaps that can fail, and a fifth distil.

    Its memories leave about half of its links as secret bits.
    """
    dice = Dice(30, number)
    m, p = dice.one_of(2, 4, 8, 16, 32), dice.between(1e-4, 0.05)
    values = {
        "timing": ("slotted", "asynchronous")[number % 2],
        "repeaters": dice.one_of(2, 2, 3, 3, 4, 5, 7),
        "policy": dice.one_of("dynmux", "fxdmux"),
        "matching": dice.one_of("fifo", "lifo"),
        "c_memory": dice.one_of(math.inf, math.ceil(dice.between(3, 12) / (m * p))),
        "t_coh_idle": math.inf,
    }
    if dice.one_of(False, True):
        p_local = dice.between(0.02, 0.5)
        values |= {"p_local": p_local, "c_local": math.ceil(dice.between(2, 5) / p_local)}
    if number % 5 == 4:
        values |= {"distill": 1, "remote_state": bell_diagonal(psi_minus=0.96, psi_plus=0.04)}
        m = max(m, 4)
    line = Repeater(m=m, p=p, **values)
    # With memories that last for a thousand deliveries, the decay is in proportion to the waits.
    probe = netsim.simulate(line, runs=4, links=300)
    slow = netsim.simulate(changed(line, t_coh_idle=1e3 / probe.rate), runs=4, links=300)
    return changed(line, t_coh_idle=1e4 / probe.rate * math.log(probe.werner / slow.werner))


def saving(line):
    """The CPU time of `steady` over that of `controlled`, for the same error of the key rate."""
    errors = {}

    def simulate(estimator):
        errors[estimator] = netsim.simulate(
            line, runs=100, estimator=estimator, workers=1
        ).key_rate_sem
        return 1

    cost = costs({each: partial(simulate, each) for each in ("steady", "controlled")}, rounds=2)
    return cost["steady"] / cost["controlled"] * (errors["steady"] / errors["controlled"]) ** 2


def savings():
    line = Repeater(p=0.003, t_coh_idle=0.2)
    yield Row("CPU saved for one DynMux repeater", saving(line), least=30)
    factors = [saving(random_chain(number)) for number in range(CHAINS)]
    detail = " ".join(f"{each:.1f}" for each in sorted(factors))
    median = statistics.median(factors)
    yield Row(f"CPU saved on {CHAINS} random chains, median", median, detail, least=4, goal=10)


def deviations(name):
    """By seed and figure: from the exact value, the standard error, and half of the interval."""
    parameters, runs, links = SOLVED[name]
    line = Repeater(**parameters)
    exact, rows = markov.exact(line), []
    for seed in range(SEEDS):
        result = netsim.simulate(
            line, runs=runs, links=links, seed=seed, estimator="controlled", workers=1
        )
        rows.append(
            [
                (value - getattr(exact, each), getattr(result, f"{each}_sem"), high - value)
                for each in FIGURES
                for value, high in [(getattr(result, each), result.interval(each).high)]
            ]
        )
    return np.array(rows)


def honesty():
    with ProcessPoolExecutor(worker_count(None)) as pool:
        for name, found in zip(SOLVED, pool.map(deviations, SOLVED), strict=True):
            for figure, (off, error, half) in zip(FIGURES, found.transpose(1, 2, 0), strict=True):
                covered = 100 * np.mean(abs(off) <= half)
                yield Row(f"coverage in %: {name}, {figure}", covered, least=93, most=97)
                yield Row("  its bias / its error", abs(off.mean()) / error.mean(), most=0.2)


def measure():
    yield from savings()
    yield from honesty()
