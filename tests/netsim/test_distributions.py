"""Quantiles and rates above a fidelity, against the closed forms of two chips."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq

import netsim
from qmux import Repeater

P, STEPS = 1e-3, 2000
PAIR = Repeater(policy="fxdmux", m=1, p=P, t_long=1, t_local=0, t_coh_idle=STEPS)


def wait_quantile(q):
    """A delivery waits for the later of two geometric times."""
    return math.ceil(math.log(1 - math.sqrt(q)) / math.log(1 - P))


def share_aged_more_than(steps):
    """The earlier link ages for the difference of the two times."""
    return 2 * (1 - P) ** (steps + 1) / (2 - P)


def fidelity_after(steps):
    return (1 + 3 * math.exp(-steps / STEPS)) / 4


@pytest.fixture(scope="module")
def result():
    return netsim.simulate(PAIR, runs=100, links=10_000, keep="deliveries")


@pytest.mark.parametrize("q", [0.1, 0.5, 0.95])
def test_quantiles(result, q):
    age = brentq(lambda steps: share_aged_more_than(steps) - q, 0, 1e5)
    expected = {"waiting_time": wait_quantile(q), "fidelity": fidelity_after(math.ceil(age))}
    for quantity, true in expected.items():
        value, sem = result.quantile(quantity, q)
        assert abs(value - true) < 4 * sem < 0.012 * true


def test_the_rate_above_a_fidelity(result):
    rate = 1 / (2 / P - 1 / (1 - (1 - P) ** 2))
    value, sem = result.rate_above(fidelity_after(500))
    assert abs(value - rate * (1 - share_aged_more_than(500))) < 4 * sem < 0.01 * value


def test_the_errors_of_quantiles_match_their_scatter_although_links_are_correlated():
    queueing = Repeater(policy="fxdmux", m=64)
    results = [
        netsim.simulate(queueing, runs=20, links=500, seed=s, keep="deliveries") for s in range(150)
    ]
    for quantity in ("fidelity", "waiting_time"):
        values, errors = np.array([each.quantile(quantity, 0.2) for each in results]).T
        assert errors.mean() == pytest.approx(values.std(), rel=3 / math.sqrt(2 * len(values)))


@pytest.mark.parametrize("settings", [{}, {"estimator": "paper", "discard": 70}])
@pytest.mark.parametrize("repeaters", [1, 2])
def test_they_cover_the_same_links_as_the_means(settings, repeaters):
    line = Repeater(policy="fxdmux", m=8, repeaters=repeaters)
    result = netsim.simulate(line, runs=5, links=200, keep="deliveries", **settings)
    assert len(result.values("fidelity")) == result.delivered
    assert result.values("fidelity").mean() == pytest.approx(result.fidelity, rel=1e-12)
    assert result.rate_above(0) == pytest.approx((result.rate, result.rate_sem))


def test_no_link_above_is_no_certainty_of_none():
    lossy = Repeater(lambda_static=0.9)
    value, sem = netsim.simulate(lossy, runs=5, links=100, keep="deliveries").rate_above(0.99)
    assert value == 0 < sem


def test_refusals(result):
    with pytest.raises(ValueError, match='keep="deliveries"'):
        netsim.simulate(PAIR, runs=2, links=10).quantile("fidelity", 0.5)
    for quantity, q, cause in (
        ("wait", 0.5, "waiting_time"),
        ("fidelity", 95, "q = 95"),
        ("fidelity", 1e-6, "handful"),
    ):
        with pytest.raises(ValueError, match=cause):
            result.quantile(quantity, q)
