import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markov
import netsim
from experiments.paper.points import key_rate_grid, key_rate_hardware
from qmux import Repeater


@pytest.mark.parametrize(
    ("eta", "m", "ratio", "cutoffs"),
    [
        (1, 16, "23.942", [100, 24]),
        (1, 256, "1.6566", [111, 92]),
        (0.99, 16, "39.575", [97, 17]),
        (0.99, 256, "1.2687", [111, 89]),
    ],
)
def test_the_papers_key_rate_figure(eta, m, ratio, cutoffs):
    dynamic, fixed = (
        markov.best_cutoff(key_rate_hardware(policy=policy, m=m, eta_switch=eta), method="oss")
        for policy in ("dynmux", "fxdmux")
    )
    assert [dynamic.c_local, fixed.c_local] == cutoffs
    assert f"{dynamic.key_rate / fixed.key_rate:.5g}" == ratio


@pytest.mark.slow
@settings(max_examples=25)
@given(
    policy=st.sampled_from(["dynmux", "fxdmux"]),
    m=st.integers(1, 6),
    p=st.floats(0.01, 0.08),
    p_local=st.floats(0.01, 0.5),
    t_local=st.floats(0, 0.05),
    t_coh_idle=st.floats(0.3, 10),
    n_coh_active=st.floats(10, 400),
)
def test_both_methods_equal_enumeration(**parameters):
    repeater = Repeater(**parameters)
    options = [replace(repeater, c_local=c) for c in [*range(1, 150), math.inf]]
    best, heuristic = (markov.best_cutoff(repeater, method) for method in ("exact", "oss"))
    assert best.key_rate == pytest.approx(max(markov.exact(r).key_rate for r in options), rel=1e-11)
    assert markov.oss(replace(repeater, c_local=heuristic.c_local)).key_rate == pytest.approx(
        max(markov.oss(r).key_rate for r in options), rel=1e-11
    )
    assert best.werner == markov.exact(replace(repeater, c_local=best.c_local)).werner
    assert best.key_rate >= heuristic.key_rate * (1 - 1e-12)


def test_the_optimum_is_never_below_the_heuristic_on_the_papers_grid():
    for repeater in key_rate_grid():
        assert markov.best_cutoff(repeater).key_rate >= markov.best_cutoff(repeater, "oss").key_rate


def test_a_peak_at_a_hundred_million_attempts():
    repeater = Repeater(t_coh_idle=1e3, p_local=1e-9, n_coh_active=1e9, t_local=1e-9)
    best = markov.best_cutoff(repeater)
    assert 5e7 < best.c_local < 2e8
    for factor in (0.5, 0.9999, 1.0001, 2):
        nearby = replace(repeater, c_local=round(factor * best.c_local))
        assert markov.exact(nearby).key_rate < best.key_rate


def test_without_decay_no_cutoff_helps():
    assert markov.best_cutoff(Repeater(p_local=0.01, t_coh_idle=math.inf)).c_local == math.inf


@pytest.mark.parametrize("method", ["exact", "oss"])
def test_it_says_when_no_cutoff_gives_key(method):
    best = markov.best_cutoff(key_rate_hardware(policy="fxdmux", eta_switch=0.9), method)
    assert best.key_rate == 0
    assert best.note.code == "nothing-gives-key"


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
def test_simulation_confirms_the_optimum(policy):
    repeater = key_rate_hardware(policy=policy, m=256, eta_switch=0.99)
    best = markov.best_cutoff(repeater)
    result = netsim.simulate(replace(repeater, c_local=best.c_local), runs=100, links=5000)
    for name in ("rate", "werner"):
        error = getattr(result, f"{name}_sem")
        assert (
            abs(getattr(result, name) - getattr(best, name))
            < 4 * error
            < 0.007 * getattr(best, name)
        )
