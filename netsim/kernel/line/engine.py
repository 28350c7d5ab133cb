"""Calls the compiled loop of a line."""

import numpy as np
from numpy.random import Generator

from netsim.kernel.counting import enter_odds
from netsim.kernel.draws import dice_of
from netsim.kernel.hardware import Hardware, Records, describe, for_the_latest_line
from netsim.kernel.line.loop import simulate_run
from netsim.kernel.line.records import empty_line, fresh_segments
from netsim.kernel.links import fresh_states
from netsim.luck import empty_marks
from netsim.run import Plan, Run, Stop, empty_totals
from qmux import Repeater
from qmux.states import Floats


@for_the_latest_line
def _prepared(repeater: Repeater) -> tuple[Hardware, Records, Floats]:
    return describe(repeater), fresh_segments(repeater), fresh_states(repeater)


class LineKernel:
    """Runs of one line, on one thread. A line is hardly ever empty, so a plan has no patience."""

    def __init__(self, repeater: Repeater, log_width: int) -> None:
        self._repeater, self._log_width = repeater, log_width
        self.loop = simulate_run
        self._hardware, self._segments, self._fresh = _prepared(repeater)

    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run:
        rows = min(plan.discard + plan.links, plan.logged) if self._log_width else 0
        totals, log = empty_totals(self._repeater), np.zeros((rows, self._log_width))
        marks = empty_marks(plan, self._repeater.repeaters)
        line = empty_line(self._repeater, self._hardware, self._segments, self._fresh, marks)
        enter_odds(line.accounts, self._repeater, plan)
        self.loop(self._hardware, line, plan, dice_of(rng), stop, totals, log)
        return Run(totals, log, marks)
