"""Calls the compiled loop of an asynchronous line."""

import numpy as np
from numpy.random import Generator

from netsim import run
from netsim.kernel.asynchronous import records
from netsim.kernel.asynchronous.loop import simulate_run
from netsim.kernel.counting import enter_odds
from netsim.kernel.hardware import Hardware, describe, for_the_latest_line
from netsim.kernel.links import fresh_states
from netsim.luck import empty_marks
from netsim.run import Plan, Run, Stop
from qmux import Repeater
from qmux.states import Floats
from qmux.stretches import all_levels


@for_the_latest_line
def _prepared(repeater: Repeater) -> tuple[Hardware, records.Line]:
    hardware = describe(repeater)
    return hardware, records.empty_line(repeater, hardware, fresh_states(repeater))


class AsynchronousKernel:
    """Runs of one line, on one thread. A line is hardly ever empty, so a plan has no patience."""

    def __init__(self, repeater: Repeater, log_width: int) -> None:
        self._repeater, self._log_width = repeater, log_width
        self.loop = simulate_run
        self._hardware, self._empty = _prepared(repeater)

    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run:
        rows = min(plan.discard + plan.links, plan.logged) if self._log_width else 0
        totals, log = run.empty_totals(self._repeater), np.zeros((rows, self._log_width))
        marks = empty_marks(plan, self._repeater.repeaters)
        line = records.with_more_records(records.copy(self._empty)._replace(marks=marks))
        enter_odds(line.accounts, self._repeater, plan)
        line.streams[:] = np.concatenate(run.stream_starts(rng, self._repeater))
        line.counters["delivered"] = -plan.warm_up
        while not self.loop(self._hardware, line, plan, stop, totals, log):
            line = records.with_more_records(line)
        self._fill_in(totals, line, plan)
        return Run(totals, log, marks)

    def _fill_in(self, totals: Floats, line: records.Line, plan: Plan) -> None:
        """What the loop has kept in the line's own records."""
        [counters] = line.counters
        totals[run.LINKS] = counters["delivered"] - plan.discard
        totals[run.TIME] = (counters["now"] - counters["counted_from"]) * line.tick
        totals[run.GENERATED], totals[run.USED] = counters["generated"], counters["used"]
        totals[run.FAILED], totals[run.EXPIRED] = counters["failed"], counters["expired"]
        levels = all_levels(self._repeater)
        totals[run.wasted_at(levels)] = counters["wasted"]

        times = run.chip_times(totals, levels)
        by_port, attempting = line.chip_ticks * line.tick, line.segments["attempting"] * line.tick
        times[:] = by_port[1:-1:2] + by_port[2:-1:2]
        times[:, run.ATTEMPTING] = attempting[:-1] + attempting[1:]
        in_all = self._hardware.nodes["room"][1:-1] * totals[run.TIME]
        times[:, run.RESTING] = np.maximum(in_all - times.sum(axis=1), 0)
