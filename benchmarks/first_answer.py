"""Commands with no compiled code on disk, against the same with all of it and against a release."""

import os
import resource
import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Row, costs
from benchmarks.release import PACKAGES, released

ROOT = Path(__file__).parents[1]
PREDICT = "-m experiments predict --distance 200km --efficiency 0.3 --m 64 --t-coh-idle 10s"
CASES = {
    "predict": "",
    "predict --c-local best": "--c-local best",
    "the same with failing swaps": "--c-local best --p-local 0.001 --n-coh-active 1000",
}
_FILL_THE_CACHE = """
import markov, qmux
from qmux._runtime.uncompiled import Deferred
Deferred.seconds_spent = float("inf")
markov.exact(qmux.Repeater())
"""
_COMPILE_EVERYTHING = f"""{_FILL_THE_CACHE}
import netsim
markov.exact(qmux.Repeater(p=0.3, c_memory=2))
for matching in ("fifo", "lifo"):
    markov.exact(qmux.Repeater(p=0.3, policy="fxdmux", matching=matching))
for kind in ({{}}, {{"repeaters": 2}}, {{"timing": "asynchronous"}}):
    for t_gate in (0, 1e-4):
        netsim.simulate(qmux.Repeater(t_gate=t_gate, **kind), runs=2, links=10, workers=1)
"""


def children_seconds():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run(source, cache, *arguments):
    """Without a `cache` it gets an empty one."""
    with TemporaryDirectory() as empty:
        environment = os.environ | {"PYTHONPATH": source, "NUMBA_CACHE_DIR": cache or empty}
        subprocess.check_output([sys.executable, *arguments], cwd=source, env=environment)
    return 1


def small_predictions(source):
    with TemporaryDirectory() as warm:
        run(source, warm, "-c", _FILL_THE_CACHE)
        for name, flags in CASES.items():
            words = f"{PREDICT} {flags}".split()
            work = {cache: partial(run, source, cache, *words) for cache in (None, warm)}
            cost = costs(work, rounds=3, clock=children_seconds)
            detail = f"{cost[None]:.2f} and {cost[warm]:.2f} CPU s"
            yield Row(f"empty / full cache: {name}", cost[None] / cost[warm], detail, most=2)


def cold_validate(source):
    with TemporaryDirectory() as out:
        return run(source, None, "-m", "experiments", "validate", "--workers", "2", "--out", out)


def against_the_release(source):
    with released() as theirs:
        work = {e: partial(run, e, None, "-c", _COMPILE_EVERYTHING) for e in (source, theirs)}
        now, then = costs(work, rounds=1, clock=children_seconds).values()
        detail = f"{now:.0f} and {then:.0f} CPU s"
        yield Row("compiling everything / release", now / then, detail, most=0.6)
        work = {each: partial(cold_validate, each) for each in (source, theirs)}
        now, then = costs(work, rounds=1, clock=time.perf_counter).values()
        detail = f"{now:.0f} and {then:.0f} s"
        yield Row("cold validate on two cores / release", now / then, detail, most=0.5)


def measure():
    with TemporaryDirectory() as source:
        # A copy, since compiled code that lies beside the source is read in any case.
        for package in PACKAGES:
            compiled = shutil.ignore_patterns("*.nbi", "*.nbc")
            shutil.copytree(ROOT / package, Path(source, package), ignore=compiled)
        yield from small_predictions(source)
        yield from against_the_release(source)
