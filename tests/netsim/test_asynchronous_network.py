"""The asynchronous network by itself: its books, its messages and what its nodes can know."""

import gc
import itertools
import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from netsim import run
from netsim.execution.threads import never
from netsim.network.asynchronous import line as wiring
from netsim.network.asynchronous.node import NodeProtocol
from netsim.network.components import Half
from netsim.network.engine import Network
from netsim.run import Plan
from netsim.ticks import ticks_of
from qmux import Optics, Repeater
from qmux.stretches import all_levels
from tests.support import cases


def asynchronous(**parameters):
    return Repeater(timing="asynchronous", **parameters)


def traced(line, links, budget=math.inf, seed=1):
    events, plan = [], Plan(0, 0, links, 0, budget)
    result = Network("simpy", line, 3, events).run(plan, np.random.default_rng(seed), never())
    return result, events


ATTEMPTING, HOLDING = {"attempting left", "attempting right"}, {"holding left", "holding right"}
STARTING, WAITING = {"swapping", "distilling"}, {"waiting for a message"}
ENDED = {"free", "swap failed", "round failed", "discarded", "lost"}
# A chip that holds a half does nothing else until it is free, and an operation runs to its end.
MAY_FOLLOW = {
    "free": ATTEMPTING,
    **dict.fromkeys(ATTEMPTING, ATTEMPTING | HOLDING | {"free", "storing"}),
    **dict.fromkeys(HOLDING, STARTING | WAITING | {"queued", "discarded"}),
    "storing": HOLDING | STARTING | WAITING | {"queued", "discarded"},
    "queued": STARTING,
    "swapping": {"gate and readout", "swap failed", "free"},
    "distilling": WAITING | {"gate and readout", "free"},
    "gate and readout": WAITING | {"free"},
    "waiting for a message": HOLDING | {"queued", "swapping", "round failed", "discarded", "lost"},
    **{end: {"free"} for end in ENDED - {"free"}},
}
KINDS = (
    ATTEMPTING,
    HOLDING | {"storing"},
    STARTING | {"queued", "gate and readout"},
    WAITING,
    ENDED,
)


def spans(events, line, end):
    """Each activity of each chip: its repeater, its name, the next one, its start and its end."""
    chips = [
        (n, first + chip)
        for n, each in enumerate(line.hardware, 1)
        for first, working in zip((0, each.shares[0]), each.working, strict=True)
        for chip in range(working)
    ]
    for repeater, chip in chips:
        own = [(e.time, e.event) for e in events if (e.repeater, e.chip) == (repeater, chip)]
        for (start, name), (until, following) in itertools.pairwise(
            [(0, "free"), *own, (end, None)]
        ):
            yield repeater, name, following, start, until


@settings(max_examples=60)
@given(cases.any_asynchronous_line() | cases.any_nested_line())
def test_no_chip_does_two_things_at_once_and_every_link_is_accounted_for(line):
    (totals, log, _), events = traced(line, links=8, budget=100)
    spent, interface, filled = np.zeros((line.repeaters, 5)), defaultdict(Counter), Counter()
    for repeater, name, following, start, until in spans(events, line, totals[run.TIME]):
        assert following is None or following in MAY_FOLLOW[name]
        spent[repeater - 1, [name in kind for kind in KINDS].index(True)] += until - start
        if name in STARTING and until > start:
            interface[repeater][start, until] += 1
        if name in ATTEMPTING and following in HOLDING | {"storing"}:
            filled[repeater - (name == "attempting left"), name] += 1
    for turns in interface.values():  # It serves two chips at a time.
        assert set(turns.values()) == {2}
        assert all(a[1] <= b[0] for a, b in itertools.pairwise(sorted(turns)))
    levels = all_levels(line)
    assert run.chip_times(totals, levels) == pytest.approx(spent, abs=1e-12, rel=1e-14)
    on_segments = (max(filled[s, side] for side in ATTEMPTING) for s in range(line.repeaters + 1))
    assert totals[run.GENERATED] == sum(on_segments)
    assert totals[run.USED] == len(log) * (line.repeaters + 1)
    lost = run.wasted(totals, levels) + run.lost_to_distillation(totals, levels)
    assert totals[run.USED : run.TOTALS].sum() + lost == totals[run.GENERATED]


class TestCausality:
    """One local link fails that would have been made. When do the other nodes first act on that?"""

    LINE = asynchronous(
        repeaters=4,
        m=2,
        optics=Optics(distance=60, positions=[10, 24, 30, 48], t_emit=1e-5),
        p_local=0.8,
        c_local=2,
        t_local=0,
        t_gate=2e-5,
    )

    def actions(self, line, spoilt=None):
        """What each node does and when, and the time of the spoilt draw, in seconds.

        `spoilt` is a node and the number of its operation. Measured bits are left out: they are
        correlated across the line at once, but carry no signal.
        """
        done, drawn, tick = defaultdict(list), defaultdict(list), ticks_of(line).seconds

        def spy(name, describe):
            def noted(node, *arguments):
                index, now = node.hardware.index, node.agenda.now * tick
                with pytest.MonkeyPatch.context() as once:
                    if name == "queue_up":
                        if (index, len(drawn[index])) == spoilt:
                            once.setattr(node.dice, "standard_exponential", lambda: 1e3)
                        drawn[index].append(now)
                    result = original(node, *arguments)
                done[index].append((now, name, describe(node, result, *arguments)))
                return result

            original = getattr(NodeProtocol, name)
            patch.setattr(NodeProtocol, name, noted)

        with pytest.MonkeyPatch.context() as patch:
            spy("queue_up", lambda _, turn, a, b, *__: (a.serial, b.serial, turn.operation))
            spy("send", lambda _, __, half, message: (half.side, type(message), message.serial))
            spy("release", lambda _, __, half: (half.side, half.serial))
            spy("offer", offers)
            (totals, *_), _ = traced(line, links=4)
        return done, totals[run.TIME], spoilt and drawn[spoilt[0]][spoilt[1]]

    def leads(self, line, distances):
        """For each node that acts differently: how much later than a message could have come."""
        before, end, _ = self.actions(line)
        for spoilt in itertools.product((1, 2, 4), (0, 2)):
            after, other_end, moment = self.actions(line, spoilt)
            for node in set(before) - {spoilt[0]}:
                pairs = itertools.zip_longest(before[node], after[node], fillvalue=(math.inf,))
                first = next((min(a[0], b[0]) for a, b in pairs if a != b), math.inf)
                if first < min(end, other_end):
                    yield first - moment - abs(distances[node] - distances[spoilt[0]])

    @pytest.mark.parametrize("distilling", [{}, {"distill": 1}, {"nesting": {3: 1}}])
    def test_no_node_acts_on_a_draw_before_a_message_could_have_reached_it(self, distilling):
        line = replace(self.LINE, **distilling)
        ticks = ticks_of(line)
        distances = [0, *itertools.accumulate(s.message * ticks.seconds for s in ticks.segments)]
        leads = list(self.leads(line, distances))
        assert len(leads) >= 15
        assert min(leads) >= 0
        assert distilling or min(leads) == 0  # News of a failed swap is as fast as it may be.
        assert min(self.leads(replace(line, t_message=0), distances)) < 0


def offers(node, _):
    return [(s.offer.size, [chip.number for chip in s.offer.chips]) for s in node.sides.values()]


def test_news_of_a_loss_runs_hop_by_hop_and_waits_for_a_swap_that_is_under_way(monkeypatch):
    line = asynchronous(
        repeaters=3, m=1, p=1, t_long=100, t_local=1, p_local=0.5, c_local=1, t_gate=5, t_message=2
    )
    # Each station draws twice, and then the first repeater's swap is the only one to fail.
    draws = itertools.chain([0.0] * 4 * 2, [9.0], itertools.repeat(0.0))
    monkeypatch.setattr(wiring.Stream, "standard_exponential", lambda _: next(draws))
    (totals, log, _), events = traced(line, links=1)
    losses = [(e.time, e.repeater, e.to, e.arrives) for e in events if e.event == "sends loss"]
    assert losses == [(101, 1, 0, 103), (101, 1, 2, 103), (106, 2, 3, 108), (108, 3, 4, 110)]
    assert (totals[run.FAILED], run.wasted(totals, 0), totals[run.USED]) == (2, 2, 4)
    # The chips were busy when the second round started, so the next links come from the third.
    assert log[0, run.WHEN] == 300 + 6 + 3 * 2


def test_a_tiny_p_costs_no_more_events_and_loses_no_digit():
    line = asynchronous(repeaters=2, m=2, p=1e-15, t_gate=1e-7, t_coh_idle=1e12)
    (totals, *_), events = traced(line, links=20)
    assert len(events) < 2000 and totals[run.TIME] > 1e12
    operating = run.chip_times(totals, 0)[:, run.OPERATING]
    assert min(operating) == pytest.approx(20 * 2 * (1e-6 + 1e-7), rel=1e-12)


def test_a_run_forgets_the_links_that_it_has_dealt_with(monkeypatch):
    line = asynchronous(repeaters=3, m=2, p=0.5, p_local=0.5, c_local=2, c_memory=10**9)
    result, halves = wiring.Observer.result, []

    def counting(observer):
        gc.collect()
        halves.append(sum(type(each) is Half for each in gc.get_objects()))
        assert len(observer._agenda._due_later) < 50
        return result(observer)

    monkeypatch.setattr(wiring.Observer, "result", counting)
    (totals, *_), _ = traced(line, links=60)
    assert halves[0] < 100 and totals[run.GENERATED] > 400


def test_a_stuck_line_comes_to_an_end():
    def one_at_a_time(m, queue):
        """Its one attempt goes to a link that then waits for a partner for ever."""
        return (0, 1) if queue < 0 else (1, 0)

    line = asynchronous(repeaters=2, m=2, p=0.5, policy=one_at_a_time, distill=1)
    (totals, log, _), _ = traced(line, links=5)
    assert len(log) == 0 and totals[run.STORED] == totals[run.GENERATED] == 1
