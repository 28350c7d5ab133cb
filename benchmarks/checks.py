"""The tests that are marked `long`, whose simulations would make CI too slow."""

import subprocess
import sys

from benchmarks.measuring import Row
from benchmarks.release import ROOT


def measure():
    command = [sys.executable, "-m", "pytest", "-q", "-m", "long", "tests"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    report = done.stdout if done.returncode else done.stdout.splitlines()[-1]
    yield Row("long tests: pytest's exit status", done.returncode, report, most=0)
