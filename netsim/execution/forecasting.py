"""How long simulations will take on this machine. Nothing here enters an estimate.

The speed of an engine varies a hundredfold with the line and the machine. So where a rough guess
says that it may matter, it is measured in a short run.
"""

import threading
import time
from collections.abc import Sequence

import numpy as np

from netsim.execution import cores, engines, isolation, streams
from netsim.execution.job import Job
from netsim.execution.threads import never
from netsim.run import GENERATED, Plan, Stop
from qmux._runtime.forecast import LONG, Forecast, duration

# A guess below this share of a long time is not checked. Above it, measuring adds little.
_SURELY_SHORT = 0.1
_SECONDS_TO_MEASURE = 0.25
# Of a study's many jobs, so many are measured.
_SAMPLES = 3
_ENDLESS = Plan(0, 0, 10**15, 0)


def announce(
    forecast: Forecast, work: Sequence[tuple[Job, int]], workers: int | None, times: int = 1
) -> None:
    """Say so if these jobs, with so many runs each, will take long.

    `workers` is None if the caller does not know how many will share the work. A search gives
    the `times` that it expects to do such work.
    """
    guesses = np.cumsum([runs * job.seconds_per_run for job, runs in work])
    if not work or guesses[-1] < _SURELY_SHORT * LONG:  # Even counting the cores would show.
        return
    most = min(cores.available(), sum(runs for _, runs in work))
    sharing = min(workers or 1, most)
    if guesses[-1] / sharing < _SURELY_SHORT * LONG:
        return
    # Each job is sampled in proportion to its part of the work.
    samples = guesses.searchsorted(guesses[-1] * (np.arange(_SAMPLES) + 0.5) / _SAMPLES).tolist()
    slowness = {i: seconds_per_run(work[i][0]) / work[i][0].seconds_per_run for i in set(samples)}
    seconds = times * guesses[-1] * float(np.mean([slowness[i] for i in samples])) / sharing
    detail = f" on {sharing} cores" if sharing > 1 else " on one core"
    if workers is None and most > 1:
        detail += f", or {duration(seconds / most)} on {most} cores"
    if times > 1:
        detail += "; for a search that is a rough guess"
    forecast.expect("simulating", seconds, detail)


def seconds_per_run(job: Job) -> float:
    """On one core, as measured now."""
    if job.engine == "netsquid":
        return isolation.call(_measure, job, stop=never())
    return _measure(job, never())


def _measure(job: Job, _: Stop) -> float:
    engine, rng = engines.start(job.engine, job.repeater, 0), streams.generator()

    def timed(stop: Stop) -> tuple[float, float]:
        began = time.perf_counter()
        generated = engine.run(_ENDLESS, rng, stop).totals[GENERATED]
        return time.perf_counter() - began, generated

    stopped = never() + 1
    if job.engine == "fast":
        timed(stopped)  # It may have to compile.
    to_start = timed(stopped)[0]
    timer = threading.Timer(to_start + _SECONDS_TO_MEASURE, (stop := never()).fill, [1])
    timer.start()
    seconds, generated = timed(stop)
    timer.cancel()
    if not generated:
        return to_start + job.seconds_per_run
    return to_start + job.generated_per_run * max(seconds - to_start, seconds / 10) / generated
