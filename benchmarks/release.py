"""The compiled engine against that of the first release, which is taken from git."""

import io
import json
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import Row

RELEASE = "292df58"
ROOT = Path(__file__).parents[1]
ROUNDS = 40
CASES = {
    "FxdMux, m = 2": {"policy": "fxdmux", "m": 2},
    "FxdMux, m = 256": {"policy": "fxdmux", "m": 256},
    "DynMux, m = 16": {},
    "p = 0.3, failing swaps": {"p": 0.3, "p_local": 0.5, "c_local": 3},
    "LIFO, storage cutoff": {"policy": "fxdmux", "matching": "lifo", "c_memory": 5000},
}
_WORKER = """
import json, sys, time, netsim, qmux
for line in sys.stdin:
    repeater, start = qmux.Repeater(**json.loads(line)), time.process_time()
    links = netsim.simulate(repeater, runs=2, links=250_000, workers=1).delivered
    print((time.process_time() - start) / links, flush=True)
"""


def worker(folder):
    """A process that times the code in this folder whenever it is asked to."""
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def cost(process, parameters):
    print(json.dumps(parameters), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def measure():
    with TemporaryDirectory() as folder, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", RELEASE, "qmux", "netsim"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        workers = [stack.enter_context(worker(each)) for each in (ROOT, folder)]
        for name, parameters in CASES.items():
            turns = [[cost(each, parameters) for each in workers] for _ in range(ROUNDS)]
            now, then = map(min, zip(*turns, strict=True))
            detail = f"{1e9 * now:.0f} and {1e9 * then:.0f} ns"
            yield Row(f"cost per link / release 0.1.0: {name}", now / then, detail, most=1)
