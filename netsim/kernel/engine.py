"""Calls the compiled loop, with buffers of the right size."""

import numpy as np
from numpy.random import Generator

from netsim.kernel import batch, queues
from netsim.kernel.hardware import describe
from netsim.kernel.loop import simulate_run
from netsim.run import LINKS, TOTALS, Plan, Run, Stop
from qmux import Repeater


class Kernel:
    """Runs of one repeater, on one thread."""

    def __init__(self, repeater: Repeater, log_width: int) -> None:
        self._hardware = describe(repeater)
        self._scratch = queues.rings(2 * repeater.m), batch.empty()
        self._log_width = log_width

    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run:
        if not self._log_width:
            return self._attempt(plan, rng, stop, 0)
        # A run that waits for an empty repeater has no known length. If its log turns out too
        # short, the same draws are played again.
        rows = plan.discard + plan.links + min(plan.patience, 16 + plan.links // 4)
        start = rng.bit_generator.state
        totals, log = self._attempt(plan, rng, stop, rows)
        needed = max(0, plan.discard + int(totals[LINKS]))
        if needed <= rows:
            return Run(totals, log[:needed])
        rng.bit_generator.state = start
        return self._attempt(plan, rng, stop, needed)

    def _attempt(self, plan: Plan, rng: Generator, stop: Stop, rows: int) -> Run:
        run = Run(np.zeros(TOTALS), np.zeros((rows, self._log_width)))
        simulate_run(self._hardware, plan, rng, stop, *self._scratch, *run)
        return run
