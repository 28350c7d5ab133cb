"""The analyses answer for asynchronous timing exactly where it equals slotted timing."""

import math

import pytest

import markov
from qmux import Policy, Repeater
from tests.support.notes import about

INSTANT = {"timing": "asynchronous", "t_message": 0, "t_local": 0}
SMALL = {"m": 2, "p": 0.1, "t_coh_idle": 0.02, "p_local": 0.5, "n_coh_active": 30}
CLICK = {"m": 2, "distance": 60, "heralding": "single_click", "t_coh_idle": 0.05}
ANALYSES = [
    (markov.exact, SMALL | {"c_memory": 3, "end_memories": 1}),
    (markov.exact, SMALL | {"repeaters": 2, "c_local": 2}),
    (markov.exact, SMALL | {"distill": 1, "t_coh_idle": math.inf}),
    (markov.oss, SMALL),
    (markov.best_cutoff, SMALL),
    (markov.best_storage_cutoff, SMALL),
    (markov.best_alpha, CLICK),
    (markov.best_policy, {"m": 1, "p": 0.3, "t_coh_idle": 0.01}),
]


@pytest.mark.parametrize(("analysis", "hardware"), ANALYSES)
def test_an_analysis_answers_in_the_limit_and_nowhere_else(analysis, hardware):
    slotted = analysis(Repeater(**hardware, t_local=0))
    answer = analysis(Repeater(**hardware, **INSTANT))
    assert (answer.rate, answer.fidelity) == (slotted.rate, slotted.fidelity)
    assert about("faster-than-light", answer)
    assert not about("instant-messages", answer)
    with pytest.raises(markov.NotApplicable, match=r"equals slotted timing.* t_message = 0"):
        analysis(Repeater(**hardware, timing="asynchronous", t_local=0))


@pytest.mark.parametrize("table", [markov.derived, markov.transition_matrix])
def test_so_do_the_papers_quantities(table):
    assert table(Repeater(**SMALL, **INSTANT)).equals(table(Repeater(**SMALL, t_local=0)))
    with pytest.raises(markov.NotApplicable, match="t_message = t_local = 0"):
        table(Repeater(**SMALL, timing="asynchronous"))


def fills_the_right(m, queue):
    return (1, 2 * m - 1 - abs(queue)) if queue >= 0 else (0, 2 * m + queue)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        *(({name: 1e-6}, f"requires {name} = 0") for name in ("t_local", "t_store", "t_gate")),
        ({"t_readout": 1e-6, "t_message": 1e-3}, "requires t_message = t_readout = 0"),
        ({"distance": 50, "positions": [20]}, "segments with equal periods"),
        ({"repeaters": 2, "c_memory": 0}, "no storage cutoff"),
        ({"policy": Policy(fills_the_right), "distill": 1}, "to make room"),
    ],
)
def test_a_refusal_names_what_is_in_the_way(change, reason):
    with pytest.raises(markov.NotApplicable, match=reason):
        markov.exact(Repeater(m=2, **INSTANT | change))


def test_rounding_does_not_make_equal_segments_unequal():
    line = Repeater(m=1, repeaters=2, distance=0.3, positions=[0.1, 0.2], **INSTANT)
    assert len({segment.period for segment in line.segments}) > 1
    assert markov.exact(line).rate > 0


def test_a_direct_link_is_the_same_in_both_timings():
    link = {"repeaters": 0, "distance": 50, "t_coh_end": 0.01}
    slotted, other = (markov.exact(Repeater(**link, timing=t)) for t in ("slotted", "asynchronous"))
    assert (other.rate, other.fidelity) == (slotted.rate, slotted.fidelity)
