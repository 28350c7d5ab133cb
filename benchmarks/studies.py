"""Whole commands, each in a fresh process, with compiled code cached."""

import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.measuring import Row, qmux


def measure():
    with TemporaryDirectory() as name:
        folder = Path(name)
        qmux("validate", "--out", folder / "warm")
        yield Row("qmux --help: seconds", qmux("--help")[0], most=0.5)
        for words, most in (("validate", 15), ("reproduce", 60)):
            command, *flags = words.split()
            seconds, _ = qmux(command, *flags, "--out", folder / command)
            yield Row(f"qmux {command}: seconds", seconds, most=most)
        yield Row("from Ctrl-C to exit: seconds", interruption(), most=1)
        yield from growth("sweep, 10,000 / 1,000 points", [sweep(folder, n) for n in (10, 100)])
        yield from growth("analyze, 1e7 / 1e6 rows", [analyze(folder, n) for n in (10**6, 10**7)])


def growth(what, measurements):
    for quantity, unit, small, large in zip(
        ("time", "memory"), ("s", "MB"), *measurements, strict=True
    ):
        yield Row(
            f"{what}: {quantity}", large / small, f"{small:.1f} and {large:.1f} {unit}", most=10
        )


def interruption():
    command = [sys.executable, "-m", "experiments", "simulate", "--links", "1e8"]
    # A shell's background job inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        time.sleep(6)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
    assert process.returncode == 130
    return time.perf_counter() - start


def sweep(folder, times):
    study = folder / "study.toml"
    study.write_text(
        f"[repeater]\nm = {list(range(1, 101))}\nt_coh_idle = {list(range(1, times + 1))}\n"
        "[simulation]\nruns = 10\nlinks = 100\n"
    )
    return qmux("sweep", study, "--out", folder / f"sweep{times}")


def analyze(folder, rows):
    rng, log = np.random.default_rng(1), folder / "log.csv"
    times = rng.exponential(size=(50, rows // 50)).cumsum(axis=1).ravel()
    table = {"run": np.arange(rows) // (rows // 50), "time": times, "fidelity": rng.random(rows)}
    pd.DataFrame(table).to_csv(log, index=False)
    return qmux("analyze", log)
