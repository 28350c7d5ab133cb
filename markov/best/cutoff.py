"""The cutoff on local attempts that gives the most secret key."""

import heapq
import math
from dataclasses import dataclass, replace
from functools import cache

from markov import scope
from markov.closed_forms import oss_queueing
from markov.links.delivery import Swap, memory_factors, predict
from markov.links.swap import Queueing, delivery_rate
from markov.single.storage import exact_queueing, passes
from qmux import Performance, Repeater, secret_fraction
from qmux._inputs import checks
from qmux._inputs.coverage import ONE_REPEATER, ROUTE, Coverage, the_parameters
from qmux._runtime.notes import Note
from qmux._runtime.showing import number
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.repeater import is_single

# Key rates that differ by less than this fraction count as equal.
_ROUNDING = 1e-12
# Once no cutoff can beat the best by this much, the peak is known, and the rest is a climb. Bounds
# alone would have to visit every cutoff on its flat top.
_SETTLED = 0.01
# In mean waits for a local link. A longer swap has a chance of exp(-40), which is below rounding.
_LONGEST_SWAP = 40
# In a typical search. It serves only to foresee the time.
_CUTOFFS_TRIED = 40
# The search's bound needs a longer cutoff to raise the rate, and to lower every decay factor.
# That holds with slow gates too, since a longer cutoff never makes a swap end sooner.
_BOUND_COVERS = Coverage(
    *ONE_REPEATER, *ROUTE, *scope.EMITTERS, *scope.DURATIONS, *scope.END_NODES, "dead_chips"
)


@dataclass(frozen=True, kw_only=True, repr=False)
class BestCutoff(Performance):
    """The exact figures at the chosen cutoff.

    >>> best_cutoff(Repeater(m=256)).c_local
    1
    """

    c_local: float
    """A whole number, or inf if no cutoff helps."""
    c_memory: float = math.inf
    """The storage cutoff that the figures are for, whether it was chosen or given."""
    note: str = ""
    """A warning if no cutoff gives key. The figures are then for the cutoff that comes closest."""
    notes: tuple[Note, ...] = ()
    """That note, and the assumptions of the model that flatter this hardware."""

    def _choices(self) -> list[tuple[str, str]]:
        stored = [("c_memory", number(self.c_memory, 4))] if self.c_memory < math.inf else []
        return super()._choices() + stored


def best_cutoff(repeater: Repeater, method: str = "exact") -> BestCutoff:
    """The `c_local` that gives `repeater` the highest key rate. Its own `c_local` is ignored.

    `method="exact"` maximizes the exact key rate. `method="oss"` is the paper's heuristic: it
    maximizes the OSS key rate, and evaluates the exact analysis at that cutoff.

    >>> hardware = Repeater(m=16, t_coh_idle=100, p_local=1e-3, n_coh_active=1000)
    >>> best_cutoff(hardware, method="oss").c_local
    100
    """
    checks.choice("method", method, ("exact", "oss"))
    given, repeater = repeater, scope.as_slotted(repeater)
    guide = oss_queueing(repeater) if method == "oss" else None
    scope.check_exact(repeater)
    if not is_single(repeater):
        raise scope.NotApplicable(
            "the best c_local can be calculated only for one repeater without distillation"
        )
    check_covered(repeater)
    is_searched = not guide and repeater.chances.local < 1
    with scope.repeated(passes(repeater, _CUTOFFS_TRIED if is_searched else 1)):
        _, queueing = exact_queueing(repeater)
        c_local = local_cutoff(repeater, guide or queueing)
        figures = predict(repeater, queueing, c_local)
    note, notes = "", notes_on(replace(given, c_local=c_local), figures)
    if figures["key_rate"] == 0:
        text = "no cutoff gives key, so the figures are for c_local = 1, where memories decay least"
        if guide:
            text = "no cutoff gives key according to the paper's closed forms (OSS)"
        note = Note("nothing-gives-key", text)
        notes = (note, *notes)
    return BestCutoff(
        **figures,
        c_local=c_local,
        c_memory=repeater.c_memory,
        note=note,
        notes=notes,
        _ideal=taken_as_ideal(given),
    )


def check_covered(repeater: Repeater) -> None:
    """Refuse parameters for which the searches for the best cutoffs have not been checked."""
    if names := _BOUND_COVERS.missing(repeater):
        raise scope.NotApplicable(
            f"the search for the best cutoff does not cover {the_parameters(names)}"
        )


def longest_swap(repeater: Repeater) -> int:
    """A larger `c_local` is as good as none. It needs a local chance below 1."""
    return math.ceil(-_LONGEST_SWAP / math.log1p(-repeater.chances.local))


def local_cutoff(repeater: Repeater, queueing: Queueing) -> float:
    """Branch and bound over all cutoffs.

    The rate rises with the cutoff, and all that is kept of the stored qubits falls. So no cutoff
    from a to b beats the rate at b times the best secret fraction that the factors between those
    at a and b allow. This discards at least the cutoffs that step 1 of the paper's heuristic does.
    """
    swap, p_local = Swap(repeater), repeater.chances.local
    rate = cache(lambda c_local: delivery_rate(repeater, queueing, c_local))
    factors = cache(lambda c_local: memory_factors(repeater, queueing, c_local))

    @cache
    def bound(low: float, high: float) -> float:
        xx, zz = swap.strongest_correlations(factors(low), factors(high))
        return rate(high) * max(0.0, float(secret_fraction((1 - xx) / 2, (1 - zz) / 2)))

    def key(c_local: float) -> float:
        return bound(c_local, c_local)

    def span(low: int, high: int) -> tuple[float, int, int]:
        return -bound(low, high), low, high

    if p_local == 1 or bound(1, math.inf) == 0:
        return 1
    last = longest_swap(repeater)
    best, spans = max(1, last, key=key), [span(1, last)]
    while spans and -spans[0][0] > key(best) * (1 + _SETTLED):
        _, low, high = heapq.heappop(spans)
        if high - low > 1:
            middle = max(low + 1, math.isqrt(low * high))
            best = max(best, middle, key=key)
            heapq.heappush(spans, span(low, middle))
            heapq.heappush(spans, span(middle, high))
    stride = max(1, best // 4)
    while stride:
        climbed = max(best, max(1, best - stride), best + stride, key=key)
        best, stride = climbed, stride if climbed != best else stride // 2
    if key(best) == 0:
        return 1
    return math.inf if key(math.inf) >= key(best) * (1 - _ROUNDING) else best
