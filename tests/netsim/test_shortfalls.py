"""A line that cannot be simulated is told a cause that it has, and a remedy that works."""

import math
from dataclasses import replace

import pytest

import netsim
from qmux import Repeater

IN_FLIGHT = Repeater(timing="asynchronous", m=1000, p=0.5, t_long=1e-6, t_local=0, t_message=5e-3)


def refusal(line):
    with pytest.raises(ValueError, match="this line") as error:
        netsim.simulate(line)
    return str(error.value)


@pytest.mark.parametrize(
    ("line", "cause", "remedy"),
    [
        (IN_FLIGHT, "in flight", {"t_message": 0}),
        (replace(IN_FLIGHT, t_coh_end=1), "in flight", {"end_memories": 100}),
        (Repeater(repeaters=3, p_local=1e-4, c_local=1), "too rarely", {"c_local": math.inf}),
        (Repeater(repeaters=3, c_memory=0, c_local=5), "too rarely", {"c_memory": math.inf}),
    ],
)
def test_only_the_cause_is_named_and_its_remedy_helps(line, cause, remedy):
    message = refusal(line)
    assert cause in message
    assert all(name in message for name in remedy)
    assert not any(name in message for name in {"c_local", "c_memory", "distill"} - set(remedy))
    assert netsim.simulate(replace(line, **remedy), runs=1, links=2000).rate > 0


def test_messages_that_are_said_not_to_matter_change_nothing():
    line = replace(IN_FLIGHT, m=4, t_coh_idle=1e-5, t_message=1e-4)
    slow, instant = (netsim.simulate(each) for each in (line, replace(line, t_message=0)))
    assert slow.rate == pytest.approx(instant.rate, abs=6 * slow.rate_sem)
    assert slow.werner == pytest.approx(instant.werner, abs=6 * slow.werner_sem)
