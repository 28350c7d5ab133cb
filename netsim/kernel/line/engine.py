"""Calls the compiled loop of a line."""

import numpy as np
from numpy.random import Generator

from netsim.kernel.hardware import describe
from netsim.kernel.line.loop import simulate_run
from netsim.kernel.line.records import empty_line, fresh_segments
from netsim.kernel.links import fresh_states
from netsim.run import Plan, Run, Stop, empty_totals
from qmux import Repeater


class LineKernel:
    """Runs of one line, on one thread. A line is hardly ever empty, so a plan has no patience."""

    def __init__(self, repeater: Repeater, log_width: int) -> None:
        self._repeater, self._log_width = repeater, log_width
        self._hardware, self._fresh = describe(repeater), fresh_states(repeater)
        self._segments = fresh_segments(repeater)

    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run:
        rows = min(plan.discard + plan.links, plan.logged) if self._log_width else 0
        run = Run(empty_totals(self._repeater), np.zeros((rows, self._log_width)))
        line = empty_line(self._repeater, self._hardware, self._segments, self._fresh)
        simulate_run(self._hardware, line, plan, rng, stop, *run)
        return run
