"""The cutoff on local attempts that gives the most secret key."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from markov.closed_forms import oss_queueing
from markov.storage import exact_queueing
from markov.swap import predict
from qmux import Performance, Repeater, checks
from qmux.assumptions import flattering

# Key rates that differ by less than this fraction count as equal.
_ROUNDING = 1e-12
_MAX_SPLITS = 3000


@dataclass(frozen=True, kw_only=True)
class BestCutoff(Performance):
    """The exact figures at the chosen cutoff."""

    c_local: float
    """A whole number, or inf if no cutoff helps."""
    note: str = ""
    """Says so if no cutoff gives key; `c_local` is then 1, which has the highest fidelity."""
    notes: tuple[str, ...] = ()
    """That note, and the assumptions of the model that flatter this hardware."""


def best_cutoff(repeater: Repeater, method: str = "exact") -> BestCutoff:
    """The `c_local` with the highest key rate. The repeater's own `c_local` is ignored.

    `method="exact"` maximizes the exact key rate. `method="oss"` is the paper's heuristic: it
    maximizes the OSS key rate, and evaluates the exact analysis at that cutoff.

    >>> hardware = Repeater(m=16, t_coh_idle=100, p_local=1e-3, n_coh_active=1000)
    >>> best_cutoff(hardware, method="oss").c_local
    100
    """
    checks.choice("method", method, ("exact", "oss"))
    guide = oss_queueing(repeater) if method == "oss" else None
    _, queueing = exact_queueing(repeater)
    guided = cache(lambda c_local: predict(repeater, guide or queueing, c_local))
    c_local = _search(guided, repeater.chances.local)
    figures = predict(repeater, queueing, c_local)
    note = ""
    if figures["key_rate"] == 0:
        note = "no cutoff gives key" + (" by the OSS heuristic" if guide else "")
    notes = (*filter(None, [note]), *flattering(replace(repeater, c_local=c_local), figures))
    return BestCutoff(**figures, c_local=c_local, note=note, notes=notes)


def _search(figures: Callable[[float], dict[str, Any]], p_local: float) -> float:
    """Branch and bound over all cutoffs.

    The rate rises with the cutoff and the state gets worse, so no cutoff from a to b beats the
    rate at b times the secret fraction at a. As w <= w_max, this discards at least the cutoffs
    that step 1 of the paper's heuristic does, for any parameters.
    """

    def key(c_local: float) -> float:
        return float(figures(c_local)["key_rate"])

    def span(low: int, high: int) -> tuple[float, int, int]:
        return -key(low) * (figures(high)["rate"] / figures(low)["rate"]), low, high

    if p_local == 1 or key(1) == 0:
        return 1
    last = math.ceil(-40 / math.log1p(-p_local))  # No swap lasts longer, to rounding.
    best, spans = max(1, last, key=key), [span(1, last)]
    for _ in range(_MAX_SPLITS):
        if not spans or -spans[0][0] <= key(best) * (1 + _ROUNDING):
            break
        _, low, high = heapq.heappop(spans)
        if high - low > 1:
            middle = max(low + 1, math.isqrt(low * high))
            best = max(best, middle, key=key)
            heapq.heappush(spans, span(low, middle))
            heapq.heappush(spans, span(middle, high))
    else:
        # The peak is at millions of attempts, and by now densely sampled: climb the rest.
        stride = best // 64
        while stride:
            climbed = max(best, max(1, best - stride), best + stride, key=key)
            best, stride = climbed, stride if climbed != best else stride // 2
    return math.inf if key(math.inf) >= key(best) * (1 - _ROUNDING) else best
