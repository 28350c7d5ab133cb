import pickle
import threading

import numba
import pytest

from netsim.execution import compiling, engines
from qmux import Repeater
from qmux._runtime import compile_notice
from tests.support import cases

SINGLE, CHAIN = Repeater(), Repeater(repeaters=2)
ASYNCHRONOUS = Repeater(timing="asynchronous")


@pytest.fixture
def started(monkeypatch):
    """The work that is started on a machine that has no compiled code."""
    work = []
    monkeypatch.setattr(compile_notice, "would_be_compiled_and_kept", lambda _: True)
    monkeypatch.setattr(compile_notice.notice, "is_given", True)
    monkeypatch.setattr(compiling, "_in_a_process", lambda lines, _: work.append(lines))
    return work


def test_lines_that_share_a_loop_share_a_process(started):
    slow = Repeater(t_gate=1e-4)
    compiling.compile_ahead([SINGLE, CHAIN, slow, ASYNCHRONOUS], 2)
    assert sorted(started, key=len)[-1] == [SINGLE, slow]
    assert len(started) == 3


def test_a_worker_with_no_loop_left_does_the_other_work(started, monkeypatch):
    is_done, was_awaited = threading.Event(), []

    def compile_slowly(lines, _):
        if lines == [CHAIN]:
            was_awaited.append(is_done.wait(30))

    monkeypatch.setattr(compiling, "_in_a_process", compile_slowly)
    compiling.compile_ahead([SINGLE, CHAIN], 2, meanwhile=is_done.set)
    assert was_awaited == [True]


@pytest.mark.parametrize(("lines", "workers"), [([SINGLE, CHAIN], 1), ([SINGLE], 2)])
def test_nothing_is_started_that_would_save_no_time(started, lines, workers):
    compiling.compile_ahead(lines, workers, meanwhile=lambda: started.append("other work"))
    assert not started


def test_a_pickled_policy_needs_no_loop_of_its_own():
    pickled = pickle.loads(pickle.dumps(Repeater(policy=cases.fxdmux)))
    kinds = {numba.typeof(engines.start("fast", each, 0)._hardware) for each in (SINGLE, pickled)}
    assert len(kinds) == 1
