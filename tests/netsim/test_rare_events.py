"""Error bars where the sample holds few or none of the events that carry a figure."""

import math

import numpy as np
import pytest

import markov
import netsim
from netsim.execution.job import Job
from netsim.execution.threads import never
from netsim.statistics.estimators import estimate
from qmux import Noise, Repeater
from tests.support.notes import about

SHORT_LIVED = {"m": 1, "p": 1e-6}


def coverage(repeater, figure, seeds=200, **settings):
    exact = getattr(markov.exact(repeater), figure)
    results = (netsim.simulate(repeater, seed=seed, workers=1, **settings) for seed in range(seeds))
    return np.mean([low <= exact <= high for low, high in (r.interval(figure) for r in results)])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("parameters", "figure"),
    [
        (SHORT_LIVED | {"t_coh_idle": 1e-3}, "werner"),  # One good link in a million.
        (SHORT_LIVED | {"t_coh_idle": 1e-9}, "fidelity"),  # No scatter at all.
        (SHORT_LIVED | {"t_coh_idle": 1}, "werner"),  # About two good links.
        (SHORT_LIVED | {"t_coh_idle": 0.1, "memory_noise": Noise(x=1e-12, z=0.5)}, "werner"),
        ({"m": 1, "p": 0.9998, "t_coh_idle": 1e-3}, "qber"),  # About one bad link.
        ({"m": 1, "p": 0.9998}, "rate"),
        ({"m": 1, "p": 1, "p_local": 0.9995, "n_coh_active": 100}, "key_rate"),
        ({"p_local": 1e-6, "n_coh_active": 100, "t_coh_idle": math.inf}, "werner"),
    ],
)
def test_intervals_cover_whatever_is_rare(parameters, figure):
    # These runs start as they go on, and this estimator spends nothing on a warm-up.
    settings = {"runs": 20, "links": 100, "estimator": "paper"}
    assert coverage(Repeater(**parameters), figure, **settings) >= 0.93


def test_the_doubt_is_shown_and_is_no_larger_than_needed(qmux):
    result = netsim.simulate(Repeater(t_coh_idle=1e-3, **SHORT_LIVED))
    assert about("rare-events", result)
    assert 3.7e-5 < result.interval("werner")[1] < 5e-5  # What 1e5 links can leave unseen.
    out = qmux("simulate --m 1 --p 1e-6 --t-coh-idle 1ms").out
    assert "(0.0 ± 2.0)e-5" in out


def test_a_handful_of_links_is_noted():
    assert about("few-links", netsim.simulate(Repeater(m=1), runs=10, links=2))


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"policy": "fxdmux", "m": 2, "t_coh_idle": 1},
        {"m": 256, "t_coh_idle": 1e5},
        {"t_coh_idle": math.inf},
        {"memory_noise": "dephasing"},
        {"p": 1, "t_coh_idle": 1},
        {"m": 1, "p": 0.5, "c_memory": 0},
        {"lambda_static": 0},
    ],
)
def test_ordinary_and_certain_figures_keep_the_error_of_their_scatter(parameters):
    repeater = Repeater(**parameters)
    plain = estimate(Job(repeater=repeater).run(range(50), never()).totals, "steady")
    result = netsim.simulate(repeater)
    errors = [name for name in plain if name.endswith("_sem")]
    assert [getattr(result, name) for name in errors] == [plain[name] for name in errors]
    assert not about("few-links", result) + about("rare-events", result)


def test_a_log_of_such_a_run_gets_the_same_doubt(qmux):
    qmux("simulate --m 1 --p 1e-6 --t-coh-idle 1ms --links 100 --deliveries log.csv")
    content = qmux("analyze log.csv --json").json
    assert content["simulation"]["werner_sem"] == pytest.approx(2 / 5000, rel=0.01)
    assert about("rare-events", content)
