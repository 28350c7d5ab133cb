"""Timing that copes with a noisy machine."""

import math
import os
import resource
import subprocess
import sys
import time
from typing import NamedTuple


class Row(NamedTuple):
    """A measurement. `least` and `most` are its *floor*, which guards against getting worse.

    A `goal` is a better value that we aim for. To miss it is reported, but is no failure.
    """

    what: str
    value: float
    detail: str = ""
    least: float = -math.inf
    most: float = math.inf
    goal: float | None = None

    @property
    def keeps_floor(self):
        return self.least <= self.value <= self.most

    @property
    def reaches_goal(self):
        """The floor has one side then, which says whether more or less is better."""
        if self.goal is None:
            return True
        if (self.least == -math.inf) == (self.most == math.inf):
            raise ValueError(f"{self.what}: a goal needs a floor, either `least` or `most`")
        return self.value >= self.goal if self.most == math.inf else self.value <= self.goal

    def __str__(self):
        floor = f">= {self.least:g}" if self.most == math.inf else f"<= {self.most:g}"
        if -math.inf < self.least and self.most < math.inf:
            floor = f"{self.least:g} to {self.most:g}"
        goal = "" if self.goal is None else f"goal {self.goal:g}"
        verdict = "ok" if self.reaches_goal else "not yet"
        verdict = verdict if self.keeps_floor else "FAILED"
        return f"{verdict:7} {self.what:58} {self.value:8.4g}  {floor:8} {goal:9} {self.detail}"


def costs(work, *, rounds=5, clock=time.process_time):
    """Each function's least time per unit of the work that it reports.

    The functions take turns, so that a slow spell of the machine falls on all of them.
    """
    least = dict.fromkeys(work, math.inf)
    for _ in range(rounds):
        for name, function in work.items():
            start = clock()
            units = function()
            least[name] = min(least[name], (clock() - start) / units)
    return least


def spread(values):
    return max(values) / min(values)


def process(*arguments):
    """(wall seconds, peak MB) of a fresh Python process."""
    # A small process in between, as a child's peak starts from its parent's.
    starter = (
        "import resource, subprocess, sys\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-S", "-c", starter, sys.executable, *map(os.fspath, arguments)]
    start = time.perf_counter()
    peak = int(subprocess.check_output(command))
    return time.perf_counter() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


def qmux(*arguments):
    return process("-m", "experiments", *arguments)


def cpu_seconds(*arguments):
    """Of a whole command on one worker, with its start-up."""

    def spent():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    qmux(*arguments, "--workers", "1")
    return spent() - before
