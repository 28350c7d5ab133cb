"""The best storage cutoff, alone and with `c_local` and `alpha`, against brute force."""

import math
from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import markov
from qmux import Repeater
from qmux._inputs.flat import changed


def key(repeater, **values):
    return markov.exact(changed(repeater, **values)).key_rate


@pytest.mark.parametrize(
    "hardware",
    [
        {"m": 2, "p": 1, "p_right": 0.3, "t_coh_idle": 0.01},
        {"m": 3, "p": 0.5, "t_coh_idle": 0.004, "t_local": 1e-4},
        {"m": 1, "p": 0.05, "t_coh_idle": 0.04, "memory_noise": "damping"},
        {"m": 2, "p": 0.02, "t_coh_idle": 0.01, "memory_noise": "dephasing", "n_coh_active": 8},
    ],
)
def test_both_cutoffs_against_every_pair(hardware):
    repeater = Repeater(**{"p_local": 0.2, "n_coh_active": 50} | hardware)
    pairs = product([*range(1, 10), math.inf], [*range(14), math.inf])
    keys = {pair: key(repeater, c_local=pair[0], c_memory=pair[1]) for pair in pairs}
    best = markov.best_storage_cutoff(repeater, with_cutoff=True)
    assert best.key_rate == keys[best.c_local, best.c_memory] == max(keys.values()) > 0
    alone = markov.best_storage_cutoff(changed(repeater, c_local=2))
    assert (alone.c_local, alone.key_rate) == (2, max(k for (c, _), k in keys.items() if c == 2))


@pytest.mark.parametrize("p", [1e-4, 1e-9])
def test_both_cutoffs_when_links_are_rare(p):
    repeater = Repeater(m=4, p=p, t_coh_idle=1e-4 / p, p_local=0.01, n_coh_active=500)
    best = markov.best_storage_cutoff(repeater, with_cutoff=True)
    factors = [0, 0.01, 0.3, 0.9, 0.99, 1.01, 1.1, 3, 100]
    others = [changed(repeater, c_memory=round(best.c_memory * f)) for f in factors]
    rival = max(markov.best_cutoff(other).key_rate for other in others)
    assert 0.999 * best.key_rate < rival <= best.key_rate * (1 + 1e-6)
    assert markov.best_cutoff(repeater).key_rate == 0


def test_all_three_against_the_best_alpha_of_every_pair():
    optics = {"distance": 40, "heralding": "single_click"}
    repeater = Repeater(m=1, t_coh_idle=4e-3, p_local=0.5, n_coh_active=60, **optics)

    def peak(c_local, c_memory):
        def loss(alpha):
            return -key(repeater, alpha=alpha, c_local=c_local, c_memory=c_memory)

        start = min(np.geomspace(2e-3, 0.1, 6), key=loss)
        bounds = start / 2.2, start * 2.2
        return -minimize_scalar(loss, bounds=bounds, method="bounded").fun

    best = markov.best_alpha(repeater, with_cutoff=True, with_storage=True)
    assert (best.c_local, best.c_memory) in (pairs := list(product(range(1, 5), range(6))))
    assert best.key_rate == pytest.approx(max(peak(*pair) for pair in pairs), rel=1e-5)
    chosen = {name: getattr(best, name) for name in ("alpha", "c_local", "c_memory")}
    assert key(repeater, **chosen) == best.key_rate > 0


@pytest.mark.parametrize("hardware", [{"p": 1}, {"p": 1e-9, "t_coh_idle": math.inf}])
def test_no_cutoff_is_chosen_where_none_helps(hardware):
    assert markov.best_storage_cutoff(Repeater(m=2, c_memory=3, **hardware)).c_memory == math.inf


def test_without_key_a_note_says_so():
    best = markov.best_storage_cutoff(Repeater(m=2, p=0.01, lambda_static=0.7))
    assert (best.key_rate, best.c_memory) == (0, 0)
    assert best.notes[0].code == "nothing-gives-key"


def test_a_policy_that_has_to_store_a_link():
    def right_first(m, queue):
        return (1, 0) if queue > 0 else (0, 1)

    repeater = Repeater(m=1, p=0.3, t_coh_idle=0.008, policy=right_first)
    brute = max(key(repeater, c_memory=c) for c in range(1, 12))
    assert markov.best_storage_cutoff(repeater).key_rate == brute > 0


@pytest.mark.parametrize(
    "line",
    [{"policy": "fxdmux"}, {"repeaters": 2, "t_local": 0}, {"distill": 1, "t_coh_idle": math.inf}],
)
def test_it_never_chooses_between_zero_and_no_cutoff_alone(line):
    with pytest.raises(markov.NotApplicable, match="best storage cutoff can be calculated only"):
        markov.best_storage_cutoff(Repeater(m=2, p=0.1, **line))
