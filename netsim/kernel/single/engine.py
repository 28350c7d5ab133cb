"""Calls the compiled loop, with buffers of the right size."""

import numpy as np
from numpy.random import Generator

from netsim.kernel.counting import enter_odds
from netsim.kernel.draws import Dice, dice_of
from netsim.kernel.hardware import for_the_latest_line
from netsim.kernel.single import batch, queues, watching
from netsim.kernel.single.hardware import FlatHardware, describe
from netsim.kernel.single.loop import Scratch, simulate_run
from netsim.luck import empty_marks
from netsim.run import LINKS, TOTALS, Plan, Run, Stop, Words
from qmux import Repeater
from qmux._runtime.compiled import by_reference, compiled_in_place
from qmux.states import Floats


@compiled_in_place
def _simulate_runs(
    hardware: FlatHardware,
    plan: Plan,
    dice: Dice,
    starts: Words,
    stop: Stop,
    scratch: Scratch,
    totals: Floats,
    log: Floats,
    marks: Floats,
) -> None:
    """A run for each row of `totals`, from the generator's state in that row of `starts`."""
    hardware = by_reference(hardware)
    for run in range(len(totals)):
        for word in range(len(dice.state)):
            dice.state[word] = starts[run, word]
        simulate_run(hardware, plan, dice, stop, scratch, totals[run], log, marks[run])


_described = for_the_latest_line(describe)


class Kernel:
    """Runs of one repeater, on one thread."""

    def __init__(self, repeater: Repeater, log_width: int) -> None:
        self.loop = _simulate_runs
        self._repeater, self._hardware = repeater, _described(repeater)
        self._scratch = Scratch(
            queues.rings(2 * repeater.m), batch.empty(), watching.empty_accounts()
        )
        self._log_width = log_width

    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run:
        if not self._log_width:
            return self._attempt(plan, rng, stop, 0)
        # A run that waits for an empty repeater has no known length. If its log turns out too
        # short, the same draws are played again.
        rows = plan.discard + plan.links + min(plan.patience, 16 + plan.links // 4)
        start = rng.bit_generator.state
        totals, log, marks = self._attempt(plan, rng, stop, min(rows, plan.logged))
        needed = min(max(0, plan.discard + int(totals[LINKS])), plan.logged)
        if needed <= rows:
            return Run(totals, log[:needed], marks)
        rng.bit_generator.state = start
        return self._attempt(plan, rng, stop, needed)

    def _attempt(self, plan: Plan, rng: Generator, stop: Stop, rows: int) -> Run:
        log = np.zeros((rows, self._log_width))
        totals, marks = self._runs(plan, rng, np.array([dice_of(rng).state]), stop, log)
        return Run(totals[0], log, marks[0])

    def all_at_once(
        self, plan: Plan, rng: Generator, starts: Words, stop: Stop
    ) -> tuple[Floats, Floats]:
        """In one call, since a return to Python after each short run costs a fifth of the time."""
        return self._runs(plan, rng, starts, stop, np.zeros((0, 0)))

    def _runs(
        self, plan: Plan, rng: Generator, starts: Words, stop: Stop, log: Floats
    ) -> tuple[Floats, Floats]:
        runs = len(starts)
        totals, marks = np.zeros((runs, TOTALS)), np.zeros((runs, *empty_marks(plan, 1).shape))
        hardware, scratch = self._hardware, self._scratch
        enter_odds(scratch.accounts, self._repeater, plan)
        self.loop(hardware, plan, dice_of(rng), starts, stop, scratch, totals, log, marks)
        return totals, marks
