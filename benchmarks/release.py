"""Each compiled loop against that of the latest release, which is taken from git."""

import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

from benchmarks.measuring import Row

RELEASE = "71adb0d"
ROOT = Path(__file__).parents[1]
PACKAGES = ("qmux", "markov", "netsim", "experiments")
# Each of so many pairs of processes takes so many turns at each case.
PAIRS, TURNS = 10, 5
# Counting the luck of a run may cost this share of a loop's time.
FOR_COUNTING = 0.05

_DAMPING = {"memory_noise": "damping"}
_ASYNCHRONOUS = {"timing": "asynchronous"}
_FAILING = {"p": 0.3, "p_local": 0.5, "c_local": 3}
_DISTILLING = {"repeaters": 3, "p": 0.01, "distill": 2, "gate_error": 0.01}
# Each case has the links of one run, or None for the exact analysis, and then its repeater. They
# all take some tens of milliseconds, so that a turn can fall between a busy machine's other work.
CASES = {
    "single, FxdMux, m = 2": (200_000, {"policy": "fxdmux", "m": 2}),
    "single, FxdMux, m = 256": (200_000, {"policy": "fxdmux", "m": 256}),
    "single, DynMux": (200_000, {}),
    "single, damping": (200_000, _DAMPING),
    "single, failing swaps": (200_000, _FAILING),
    "single, LIFO, cutoff": (200_000, {"policy": "fxdmux", "matching": "lifo", "c_memory": 5000}),
    "chain of 3": (30_000, {"repeaters": 3}),
    "chain of 3, damping": (20_000, {"repeaters": 3, "lambda_static": 0.99} | _DAMPING),
    "chain of 3, failing swaps": (20_000, {"repeaters": 3, "c_memory": 5} | _FAILING),
    "chain of 64": (1_500, {"repeaters": 64, "m": 4}),
    "distillation": (5_000, _DISTILLING),
    "distillation, damping": (3_000, _DISTILLING | _DAMPING),
    "single, slow gates": (200_000, {"t_gate": 1e-4}),
    "chain of 3, slow gates": (30_000, {"repeaters": 3, "t_gate": 1e-4}),
    "asynchronous chain of 3": (20_000, {"repeaters": 3} | _ASYNCHRONOUS),
    "asynchronous, failing swaps": (
        10_000,
        {"repeaters": 3, "c_memory": 5, "policy": "fxdmux"} | _FAILING | _ASYNCHRONOUS,
    ),
    "asynchronous distillation": (3_000, _DISTILLING | _ASYNCHRONOUS),
    "exact, FIFO": (None, {"policy": "fxdmux", "m": 65_536}),
    "exact, LIFO": (None, {"policy": "fxdmux", "m": 65_536, "matching": "lifo"}),
    "exact, p = 0.01, damping": (None, {"m": 4096, "p": 0.01} | _DAMPING),
}
_WORKER = """
import json, sys, time, markov, numpy, qmux
from netsim.execution.engines import start
from netsim.run import Plan
for line in sys.stdin:
    links, parameters, plan = json.loads(line)
    repeater, rng = qmux.Repeater(**parameters), numpy.random.Generator(numpy.random.SFC64(1))
    engine = start("fast", repeater, 0) if links else None  # It is set up once for all runs.
    before = time.process_time()
    if engine:
        engine.run(Plan(0, 0, links, 0, **plan), rng, numpy.zeros(1, numpy.uint8))
    else:
        markov.exact(repeater)
    print(time.process_time() - before, flush=True)
"""


def worker(folder, code=_WORKER):
    """A process that times the code in this folder whenever it is asked to.

    All of them use one core, as two cores of a shared machine can differ in speed.
    """
    process = subprocess.Popen(
        [sys.executable, "-c", code],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(process.pid, {min(os.sched_getaffinity(0))})
    return process


def cost(process, links, parameters, turn, **plan):
    """CPU seconds. Each turn has a slightly different p, so that no cache can answer it."""
    p = parameters.get("p", 1e-5) * (1 + 1e-9 * turn)
    print(json.dumps([links, parameters | {"p": p}, plan]), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def ratios(ours, theirs, name):
    """Our loop over theirs, and ours while it counts its luck over ours while it does not.

    Each is the median of turns that follow each other. On a busy machine that is steadier than the
    ratio of the best turns, since one lucky turn can be a quarter faster than the rest.
    """
    links, parameters = CASES[name]
    counting = {"batches": 16, "batch": 64} if links else {}
    # The processes alternate, or the one that ran twice in a row would find warm caches.
    sides = (ours, {}), (theirs, {}), (ours, counting), (theirs, {})
    turns = [[cost(p, links, parameters, n, **plan) for p, plan in sides] for n in range(TURNS + 1)]
    plain, released, counted, _ = np.transpose(turns[1:])  # The first has loaded the code.
    return np.median(plain / released), np.median(counted / plain)


def row(what, of_pairs, allowed):
    """Equal code differs by a few percent from one process to the next, so processes are samples.

    A loop counts as slower only if the whole 99% interval of their mean is above what is allowed.
    """
    logs = np.log(of_pairs)
    half = stats.t.ppf(0.995, PAIRS - 1) * stats.sem(logs)
    return Row(what, np.exp(logs.mean()), most=round(allowed * np.exp(half), 3))


@contextmanager
def released():
    """A folder with the release's packages, and none of its compiled code."""
    with TemporaryDirectory() as folder:
        command = ["git", "archive", RELEASE, *PACKAGES]
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(command, cwd=ROOT))) as files:
            files.extractall(folder, filter="data")
        yield folder


def measure():
    found = {name: [] for name in CASES}
    with released() as folder:
        for _ in range(PAIRS):
            with worker(ROOT) as ours, worker(folder) as theirs:
                for name in CASES:
                    found[name].append(ratios(ours, theirs, name))
    for name, (links, _) in CASES.items():
        plain, counted = np.transpose(found[name])
        yield row(f"cost / release: {name}", plain, 1)
        if links:
            yield row("  counting its luck / not counting it", counted, 1 + FOR_COUNTING)
