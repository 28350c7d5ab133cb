"""Calls the compiled loop, with buffers of the right size."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator

from netsim.kernel.hardware import Hardware, describe
from netsim.kernel.loop import simulate_run
from netsim.run import LINKS, TOTALS, Plan, Run, Stop
from qmux import Repeater
from qmux.compiled import compiled
from qmux.states import Floats


def _entry_point() -> Callable[[Hardware, Plan, Generator, Stop, Floats, Floats, Floats], int]:
    # Numba's cache watches only the file of the function it compiles, but it keys on closures.
    # Closing over the other sources keeps an edit or an upgrade from running stale code.
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parent / "run.py"]
    version = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).digest()[:7]
    number = int.from_bytes(version)

    def kernel(
        hardware: Hardware,
        plan: Plan,
        rng: Generator,
        stop: Stop,
        births: Floats,
        totals: Floats,
        log: Floats,
    ) -> int:
        simulate_run(hardware, plan, rng, stop, births, totals, log)
        return number

    return compiled(kernel)


_kernel = _entry_point()


class Kernel:
    """Runs of one repeater, on one thread."""

    def __init__(self, repeater: Repeater, log_width: int) -> None:
        self._hardware = describe(repeater)
        self._births = np.empty((1 << (2 * repeater.m - 1).bit_length(), 2))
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
        _kernel(self._hardware, plan, rng, stop, self._births, *run)
        return run
