"""The CPU time of `design` and `sensitivity` against the latest release, and their answers."""

import json
import shutil
import statistics
from contextlib import ExitStack
from pathlib import Path

from benchmarks import release, trust
from benchmarks.measuring import Row
from benchmarks.sensitivities import LINES

# The last two lose most of their links, and are so near the goal that noise could fail them.
CHAINS = {
    "ordinary chain": 1 / 3,
    "chain that distils": 1 / 3,
    "slotted chain": 0.4,
    "asynchronous chain": 0.4,
}
# About one seed in fifteen raises a false alarm of drift, whose probes take seconds.
SEEDS = (1, 2, 3)
_WORKER = """
import json, sys, time, experiments, markov, netsim, qmux
from benchmarks.trust.trial import warmed_up_problems
from experiments.cli.flags import parsed
from experiments.running.point import Point
for line in sys.stdin:
    job, *given = json.loads(line)
    if job == "design":
        _, hardware, options = warmed_up_problems(given[0])[given[1]]
        before = time.process_time()
        best = experiments.design(hardware, workers=1, **options).best
        answer = list(best.achieved) if best and "target_key_rate" not in options else None
    else:
        hardware = Point.of(parsed(given[0])).repeater
        netsim.simulate(hardware, links=1)
        before = time.process_time()
        table = experiments.sensitivity(hardware, workers=1, seed=given[1]).table
        answer = dict(zip(table["parameter"], table["gain_sem"]))
    print(json.dumps([time.process_time() - before, answer]), flush=True)
"""


def ask(process, *job):
    print(json.dumps(job), file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def designs(workers, numbers=range(24)):
    """The problems of the trust benchmark, which also shows that their answers are good."""
    found = [[ask(each, "design", trust.SEED, n) for each in workers] for n in numbers]
    now, then = (statistics.median(pair[side][0] for pair in found) for side in (0, 1))
    detail = f"{now:.1f} and {then:.1f} CPU s"
    yield Row("design / release: median CPU time", now / then, detail, most=0.5)
    sampled = [(ours, theirs) for (_, ours), (_, theirs) in found if ours and theirs and theirs[1]]
    shares = [ours[0] / theirs[0] for ours, theirs in sampled]
    detail = f"from {min(shares):.3f} to {max(shares):.3f}"
    yield Row("  what its winners achieve, median", statistics.median(shares), detail, least=0.995)
    errors = [ours[1] / ours[0] * theirs[0] / theirs[1] for ours, theirs in sampled]
    yield Row("  their error bars, median", statistics.median(errors), most=1.1)


def sensitivities(workers):
    for name, most in CHAINS.items():
        words = LINES[name][0].split()
        flags = {flag[2:].replace("-", "_"): v for flag, v in zip(*[iter(words)] * 2, strict=True)}
        found = [[ask(each, "sensitivity", flags, seed) for each in workers] for seed in SEEDS]
        now, then = (statistics.median(pair[side][0] for pair in found) for side in (0, 1))
        detail = f"{now:.1f} and {then:.1f} CPU s"
        yield Row(f"sensitivity / release: {name}", now / then, detail, most=most, goal=1 / 3)
        errors = statistics.median(
            ours[each] / theirs[each] for (_, ours), (_, theirs) in found for each in theirs
        )
        yield Row("  the errors of its gains, median", errors, most=1.1)


def measure():
    with release.released() as folder, ExitStack() as stack:
        shutil.copytree(release.ROOT / "benchmarks", Path(folder, "benchmarks"))
        workers = [
            stack.enter_context(release.worker(each, _WORKER)) for each in (release.ROOT, folder)
        ]
        yield from designs(workers)
        yield from sensitivities(workers)
