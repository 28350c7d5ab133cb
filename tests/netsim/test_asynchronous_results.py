"""What a result says of an asynchronous line, against closed forms and other runs."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import netsim
from markov.interface import at_best
from netsim.interface import Undeliverable
from qmux import Repeater
from tests.support.notes import about

asynchronous = partial(Repeater, timing="asynchronous")
LOSSY = {"repeaters": 3, "m": 4, "p": 0.3, "p_local": 0.5, "c_local": 2, "c_memory": 6}


def test_the_chips_time_of_a_line_that_runs_like_clockwork():
    """Each chip attempts for 1 ms, operates for 1.5 ms, and rests until the next round."""
    line = asynchronous(m=1, p=1, t_local=0, t_gate=1.5e-3)
    shares = netsim.simulate(line, runs=2, links=30).chip_time
    expected = {"attempting": 1 / 3, "holding": 0, "operating": 1 / 2, "waiting": 0}
    assert shares.loc[1].to_dict() == pytest.approx(expected | {"resting": 1 / 6})


@pytest.mark.parametrize("distill", [0, 1])
def test_every_link_is_accounted_for(distill):
    result = netsim.simulate(asynchronous(**LOSSY, distill=distill), runs=4, links=100)
    lost = result.lost_to_swaps + result.lost_to_cutoff + result.lost_to_distillation
    assert result.wasted > 0
    assert result.generated == result.used + result.stored + result.wasted + lost
    assert list(result.chip_time.index) == [1, 2, 3]
    assert (result.chip_time > 0).all(axis=None)


def test_in_time_slots_nothing_is_wasted_and_the_chips_are_not_timed():
    result = netsim.simulate(Repeater(**LOSSY), runs=2, links=20)
    assert (result.wasted, result.chip_time) == (0, None)


def test_quantiles_sessions_and_finite_keys():
    line = asynchronous(repeaters=2, m=4, distance=60, positions=[15, 35], t_coh_idle=0.05)
    result = netsim.simulate(line, runs=10, links=1000, keep="states")
    assert result.values("waiting_time").mean() == pytest.approx(1 / result.rate, rel=0.005)
    assert result.quantile("fidelity", 0.05) < result.fidelity < result.quantile("fidelity", 0.9)
    low, high = netsim.bb84(result, p_z=0.5).qber_interval
    assert low < result.qber_z < high
    assert 0.8 < result.secret_bits("1 day").value / (86_400 * result.key_rate / 2) < 1


def test_the_warm_up_outlasts_the_first_messages():
    """A link takes an end memory for two messages' time, so 600 memories give 300 links a second.

    The first 600 links find free memories, and arrive more than twice as fast.
    """
    line = asynchronous(repeaters=2, m=4, p=0.3, end_memories=600, t_message=1.0)
    result = netsim.simulate(line, runs=16, links=300)
    assert abs(result.rate - 300) < 3 * result.rate_sem < 200


def test_a_run_may_wait_for_messages_far_longer_than_for_its_links():
    line = asynchronous(m=16, p=0.5, t_local=0, t_message=5.0)
    assert netsim.simulate(line, runs=2, links=1, estimator="paper").delivered == 2


def test_a_stuck_line_ends_with_its_cause_and_remedies():
    jams = asynchronous(policy="fxdmux", repeaters=3, m=2, p=0.3, matching="lifo", end_memories=1)
    with pytest.raises(Undeliverable, match=r"gets stuck.*c_memory"):
        netsim.simulate(jams)
    assert netsim.simulate(replace(jams, c_memory=10), runs=2, links=200).rate > 0


@pytest.mark.parametrize(
    ("hardware", "tightness"),
    [
        ({"m": 64, "p": 0.001, "t_gate": 0.5}, 0.9),
        (
            {"m": 16, "p": 0.5, "t_local": 1e-3, "p_local": 0.3, "c_local": 3},
            0.99,
        ),
        ({"m": 16, "distance": 100, "positions": [30], "efficiency": 0.3, "m_right": 26}, 0.8),
        ({"m": 8, "p": 0.02, "repeaters": 2, "distill": 1, "remote_state": "fidelity=0.95"}, 0.6),
    ],
)
def test_no_simulation_beats_the_bound_of_the_searches(hardware, tightness):
    """The chips limit the first line, and the local interface limits the second."""
    line = asynchronous(**hardware)
    result, bound = netsim.simulate(line, runs=10, links=2000), at_best(line)
    assert tightness * bound.rate < result.rate < bound.rate + 3 * result.rate_sem
    assert result.fidelity <= bound.fidelity


@pytest.mark.parametrize(
    ("code", "hardware", "remedy"),
    [
        ("busy-decay", {"t_local": 5e-4, "p_local": 0.5}, {"n_coh_active": 100}),
        ("herald-decay", {"repeaters": 2}, {"lambda_static": math.exp(-2e-3 / 0.05)}),
        ("gate-decay", {"repeaters": 2, "t_gate": 2e-3}, {"lambda_static": math.exp(-4e-3 / 0.05)}),
    ],
)
def test_a_note_quotes_the_fidelity_that_the_missing_decay_gives(code, hardware, remedy):
    line = asynchronous(m=4, p=0.3, t_coh_idle=0.05, **hardware)
    [note] = about(code, netsim.simulate(line, runs=10))
    quoted = float(note.partition("the fidelity would be ")[2].split()[0])
    assert np.isclose(quoted, netsim.simulate(replace(line, **remedy), runs=10).fidelity, atol=2e-3)
