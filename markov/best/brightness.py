"""The bright-state population of single click that gives the most secret key."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from markov import scope
from markov.analysis import exact
from markov.best.climbing import ROUNDING, is_lower, key_loss
from markov.best.cutoff import BestCutoff, best_cutoff
from markov.best.storage import Cutoffs, StorageSearch, check_tunable, shortest_storage
from markov.scope import NotApplicable
from qmux import Performance, Repeater
from qmux._inputs import checks
from qmux._inputs.flat import changed
from qmux._runtime.notes import Note

# Above 1/2 both the fidelity and the key fall. Below 1e-6 so little light is of no use.
ALPHAS = 1e-6, 0.5
_SCAN = np.log(np.geomspace(*ALPHAS, 12)).tolist()
# In the logarithm. The peak is flat, so the key rate is then within a millionth of it.
_RESOLUTION = 1e-3
# Each whole cutoff has its own peak in alpha. From this cutoff on, neighbouring peaks merge.
_SMALL_CUTOFF = 30
# In the logarithm: how far the peak of a neighbouring cutoff is looked for.
_NEARBY = 0.7


@dataclass(frozen=True, kw_only=True, repr=False)
class BestAlpha(BestCutoff):
    """The chosen `alpha`, the cutoffs that go with it, and the exact figures at those values.

    >>> from qmux import Optics
    >>> best = best_alpha(Repeater(optics=Optics(distance=100, heralding="single_click")))
    >>> best.key_rate > 0, best.note
    (True, '')
    """

    alpha: float


def best_alpha(
    repeater: Repeater, *, with_cutoff: bool = False, with_storage: bool = False
) -> BestAlpha:
    """The `alpha` with the highest exact key rate.

    If `with_cutoff` is true, the best `c_local` is chosen too. If `with_storage` is true, so is the
    best `c_memory`, provided that `best_storage_cutoff` applies to this repeater.

    `repeater` must have single-click optics. A larger `alpha` gives more links, but of lower
    fidelity. If no `alpha` gives key, the one that comes closest is chosen, and `note` says so.

    >>> from qmux import Optics
    >>> optics = Optics(distance=100, heralding="single_click")
    >>> round(best_alpha(Repeater(optics=optics)).alpha, 2)
    0.04
    """
    if repeater.optics is None or repeater.optics.unused:
        raise checks.refuse("alpha", "best", "left out, unless heralding is single_click")
    analysis: Callable[[Repeater], Performance] = best_cutoff if with_cutoff else exact
    if with_storage:
        check_tunable(repeater)
        analysis = partial(_at_best_storage, with_cutoff=with_cutoff)

    @cache
    def at(log_alpha: float) -> Performance:
        return analysis(changed(repeater, alpha=math.exp(log_alpha)))

    def loss(log_alpha: float) -> float:
        return key_loss(at(log_alpha))

    scan = [_SCAN[0]]
    with scope.repeated(2 * len(_SCAN)):  # Refining takes about as many analyses as the scan.
        at(scan[0])
    for log_alpha in _SCAN[1:]:
        try:
            at(log_alpha)
        except NotApplicable:  # With many links in a step the analysis can grow too large.
            if min(scan, key=loss) == scan[-1]:
                raise
            break
        scan.append(log_alpha)
    log_alpha = _lowest(loss, scan)
    while with_storage:
        rival = _rival_peak(repeater, log_alpha, at(log_alpha), with_cutoff)
        if not is_lower(loss(rival), loss(log_alpha)):
            break
        log_alpha = rival
    return _result(at(log_alpha), math.exp(log_alpha), repeater)


def _at_best_storage(repeater: Repeater, with_cutoff: bool) -> BestCutoff:
    search = StorageSearch(repeater, with_cutoff)
    return search.result(search.best())


def _rival_peak(repeater: Repeater, log_alpha: float, best: Any, with_cutoff: bool) -> float:
    """The best log alpha for cutoffs that differ by one from those of `best`, if they are small."""
    from scipy.optimize import minimize_scalar

    def around(cutoff: float, least: int) -> list[float]:
        steps = (-1, 0, 1) if cutoff < _SMALL_CUTOFF else (0,)
        return [cutoff + step for step in steps if cutoff + step >= least]

    def loss(at: float, cutoffs: Cutoffs) -> float:
        return StorageSearch(changed(repeater, alpha=math.exp(at)), with_cutoff).loss(cutoffs)

    is_free = with_cutoff and repeater.chances.local < 1
    local = around(best.c_local, 1) if is_free else [best.c_local]
    pairs = list(product(local, around(best.c_memory, shortest_storage(repeater))))
    if best.key_rate == 0 or len(pairs) == 1:
        return log_alpha
    bounds = max(_SCAN[0], log_alpha - _NEARBY), min(_SCAN[-1], log_alpha + _NEARBY)
    search = partial(minimize_scalar, loss, bounds=bounds, options={"xatol": _RESOLUTION})
    peaks = (search(args=(Cutoffs(*pair),), method="bounded") for pair in pairs)
    return float(min(peaks, key=lambda peak: peak.fun).x)


def least_loss_alpha(loss: Callable[[float], float]) -> float:
    """The `alpha` in its whole range with the least loss, which is negative where a goal is met."""
    return math.exp(_lowest(cache(lambda log_alpha: loss(math.exp(log_alpha))), _SCAN))


def _lowest(loss: Callable[[float], float], scan: Sequence[float]) -> float:
    """The lowest point in any dip of the scan.

    The goal may be met only in a narrow window between two points of the scan. That need not be in
    the dip that looks deepest, since links that are mostly dark counts make a dip of their own.
    """
    from scipy.optimize import minimize_scalar

    best = min(scan, key=loss)
    for i, here in enumerate(map(loss, scan)):
        around = scan[max(i - 1, 0)], scan[min(i + 1, len(scan) - 1)]
        lower, higher = sorted(map(loss, around))
        if here <= lower and higher - here > ROUNDING * abs(here):
            options = {"xatol": _RESOLUTION}
            found = minimize_scalar(loss, bounds=around, method="bounded", options=options)
            best = min(found.x, best, key=loss)
    return best


def _result(figures: Performance, alpha: float, given: Repeater) -> BestAlpha:
    names = [each.name for each in dataclasses.fields(BestAlpha)]
    fields = {name: value for name, value in vars(figures).items() if name in names}
    if figures.key_rate == 0:
        text = "; ".join(filter(None, ["no alpha gives key", fields.get("note")]))
        note = Note("nothing-gives-key", text)
        others = (each for each in fields["notes"] if each != fields.get("note"))
        fields |= {"note": note, "notes": (note, *others)}
    fields = {"c_local": given.c_local, "c_memory": given.c_memory} | fields
    return BestAlpha(**fields, alpha=alpha)
