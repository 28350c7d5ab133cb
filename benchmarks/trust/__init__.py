"""`design` on problems drawn at random, against an independent search with ten times its CPU time.

`python -m benchmarks trust` draws the 24 problems of `SEED`. `python -m benchmarks.trust 7` draws
others, and `python -m benchmarks.trust 7 3 12` runs only the problems 3 and 12 of that draw.
"""

import math
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.measuring import Row
from benchmarks.trust.trial import trial
from netsim.interface import worker_count

SEED, PROBLEMS = 36, 24
WITHIN = 0.03


def measure(seed=SEED, numbers=range(PROBLEMS)):
    verdicts = []
    with ProcessPoolExecutor(worker_count(None)) as pool:
        for verdict in pool.map(partial(trial, seed), numbers):
            verdicts.append(verdict)
            worst = min([verdict.winner, *verdict.rows], key=lambda share: share.at_most)
            yield Row(verdict.name, worst.at_most, verdict.detail, least=1 - WITHIN)
    seconds = [verdict.seconds for verdict in verdicts]
    yield Row("design: CPU seconds, median", statistics.median(seconds), most=10)
    yield Row("design: CPU seconds, slowest", max(seconds), most=60)
    if len(verdicts) < PROBLEMS:  # The share below would then be a matter of chance.
        return
    # A reference that is far below everything would let every design pass.
    shares = [share.value for each in verdicts for share in (each.winner, *each.rows)]
    close = sum(share < 1 + WITHIN or math.isnan(share) for share in shares) / len(shares)
    detail = f"of {len(shares)} winners and rows"
    yield Row("share in which the reference is within 3% of design", close, detail, least=0.7)
