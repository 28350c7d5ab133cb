import pytest

import markov
import netsim
from qmux import Policy, Repeater
from tests.support import cases


@pytest.mark.parametrize("m", [1, 2, 3, 16])
def test_the_state_spaces(m):
    fixed, dynamic = (Repeater(policy=name, m=m).attempts for name in ("fxdmux", "dynmux"))
    assert (fixed.lowest, fixed.highest) == (-m, m)
    assert -dynamic.lowest == dynamic.highest == max(m, 2 * m - 2)


@pytest.mark.parametrize(
    ("own", "name"), [(cases.dynmux, "dynmux"), (Policy(cases.fxdmux, router="fixed"), "fxdmux")]
)
def test_a_built_in_policy_written_by_a_user_gives_the_same_numbers(own, name):
    mine, theirs = (Repeater(policy=p, m=5, p=0.01, eta_switch=0.9) for p in (own, name))
    assert markov.exact(mine) == markov.exact(theirs)
    assert markov.oss(mine) == markov.oss(theirs)
    assert netsim.simulate(mine).werner == netsim.simulate(theirs).werner


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda m, queue: (m, m), "queue length -1 .* only 7 are free"),
        (Policy(cases.dynmux, router="fixed"), "queue length -1 .* fixed router"),
        (lambda m, queue: (0, 0) if queue == 3 else cases.dynmux(m, queue), "length 3 .* never"),
        (lambda m, queue: (0, 2 * m - queue), "queue length 8 .* never deliver"),
        (lambda m, queue: (m / 3, m), "queue length 0 .* whole numbers"),
        (lambda m, queue: (-1, m), "queue length 0 .* whole numbers"),
        (lambda m, queue: m, "queue length 0 .* whole numbers"),
        (lambda m, queue: (1, 1 // (queue - 2) ** 2 or 1) if queue >= 0 else (0, 1), "2 .* Zero"),
    ],
)
def test_a_faulty_policy_is_refused_with_the_queue_length(policy, message):
    with pytest.raises(ValueError, match=message):
        Repeater(policy=policy, m=4)


def test_a_policy_that_waits_longer_than_links_live_is_refused():
    assert netsim.simulate(Repeater(policy=cases.hoarder, m=2, p=0.5, c_memory=2), links=9).rate > 0
    with pytest.raises(ValueError, match=r"queue length 1 .* c_memory = 1 .* never deliver"):
        Repeater(policy=cases.hoarder, m=2, c_memory=1)


def test_a_function_is_asked_again_for_each_repeater():
    chips = 1

    def policy(m, queue):
        return chips * (queue >= 0), chips * (queue <= 0)

    before = Repeater(policy=policy)
    chips = 2
    assert (before.attempts(16, 0), Repeater(policy=policy).attempts(16, 0)) == ((1, 1), (2, 2))
