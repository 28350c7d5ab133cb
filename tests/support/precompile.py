"""Compiles each loop once, on all cores, and prints how long that took. `make compile` runs it.

Without this step, the workers of the tests would each compile the same loop at the same time.
"""

import math
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import markov
import netsim
from netsim.interface import worker_count
from qmux import Repeater
from qmux._runtime import compile_notice
from qmux._runtime.uncompiled import Deferred

# The slowest come first, so that the cores finish together.
LOOPS = {
    "asynchronous timing": {"timing": "asynchronous", "repeaters": 2},
    "a chain with slow gates": {"repeaters": 2, "t_gate": 1e-4},
    "a chain": {"repeaters": 2},
    "one repeater with slow gates": {"t_gate": 1e-4},
    "one repeater": {},
}


def simulate(parameters):
    netsim.simulate(Repeater(**parameters), runs=2, links=10, workers=1)


def analyse():
    Deferred.seconds_spent = math.inf  # Problems this small would otherwise be left to Python.
    for parameters in ({"c_memory": 2}, {"policy": "fxdmux"}):
        markov.exact(Repeater(p=0.3, **parameters))
    markov.exact(Repeater(p=0.3, policy="fxdmux", matching="lifo"))


def cpu_seconds(work, *arguments):
    compile_notice.notice.is_given = True
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


if __name__ == "__main__":
    with ProcessPoolExecutor(min(worker_count(None), len(LOOPS) + 1)) as pool:
        jobs = {name: pool.submit(cpu_seconds, simulate, line) for name, line in LOOPS.items()}
        jobs["the exact analysis"] = pool.submit(cpu_seconds, analyse)
        for name, job in jobs.items():
            sys.stdout.write(f"{name}: {job.result():.0f} CPU s\n")
