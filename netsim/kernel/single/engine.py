"""Calls the compiled loop, with buffers of the right size."""

import ctypes

import numpy as np
from numpy.random import Generator

from netsim.kernel.single import batch, queues
from netsim.kernel.single.hardware import FlatHardware, describe
from netsim.kernel.single.loop import simulate_run
from netsim.run import LINKS, TOTALS, Plan, Run, Stop, Words
from qmux import Repeater
from qmux._runtime.compiled import compiled
from qmux.states import Floats

_NO_REWINDING = np.zeros(0, dtype=np.uint64), np.zeros((0, 4), dtype=np.uint64)


@compiled
def _simulate_runs(
    hardware: FlatHardware,
    plan: Plan,
    rng: Generator,
    rewinding: tuple[Words, Words],
    stop: Stop,
    scratch: tuple[Floats, Floats],
    totals: Floats,
    log: Floats,
) -> None:
    """A run for each row of `totals`. `rewinding` is the generator's state and each run's start."""
    state, starts = rewinding
    for run in range(len(totals)):
        for word in range(len(state)):
            state[word] = starts[run, word]
        simulate_run(hardware, plan, rng, stop, scratch[0], scratch[1], totals[run], log)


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
        totals, log = self._attempt(plan, rng, stop, min(rows, plan.logged))
        needed = min(max(0, plan.discard + int(totals[LINKS])), plan.logged)
        if needed <= rows:
            return Run(totals, log[:needed])
        rng.bit_generator.state = start
        return self._attempt(plan, rng, stop, needed)

    def _attempt(self, plan: Plan, rng: Generator, stop: Stop, rows: int) -> Run:
        totals, log = np.zeros((1, TOTALS)), np.zeros((rows, self._log_width))
        _simulate_runs(self._hardware, plan, rng, _NO_REWINDING, stop, self._scratch, totals, log)
        return Run(totals[0], log)

    def totals(self, plan: Plan, rng: Generator, starts: Words, stop: Stop) -> Floats:
        """In one call, since a return to Python after each short run costs a fifth of the time."""
        totals, no_log = np.zeros((len(starts), TOTALS)), np.zeros((0, 0))
        rewinding = _live_state(rng), starts
        _simulate_runs(self._hardware, plan, rng, rewinding, stop, self._scratch, totals, no_log)
        return totals


def _live_state(rng: Generator) -> Words:
    """The generator's own memory, through which compiled code can rewind it."""
    address = rng.bit_generator.ctypes.state_address
    words: Words = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(address))
    if not np.array_equal(words, rng.bit_generator.state["state"]["state"]):
        raise ValueError(f"NumPy {np.__version__} stores SFC64 in another way: upgrade qmux")
    return words
