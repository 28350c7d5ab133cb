"""The bright-state population of single click that gives the most secret key."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from markov.analysis import exact
from markov.optimize import BestCutoff, best_cutoff
from markov.scope import NotApplicable
from qmux import Performance, Repeater, checks
from qmux.flat import changed
from qmux.performance import key_margin

# Above 1/2 both the fidelity and the key fall. Below 1e-6 so little light is of no use.
_SCAN = np.log(np.geomspace(1e-6, 0.5, 12))
# In the logarithm. The peak is flat, so the key rate is then within a millionth of it.
_RESOLUTION = 1e-3


@dataclass(frozen=True, kw_only=True, repr=False)
class BestAlpha(BestCutoff):
    """The exact figures at the chosen `alpha`, and the `c_local` that they are for.

    >>> from qmux import Optics
    >>> best = best_alpha(Repeater(optics=Optics(distance=100, heralding="single_click")))
    >>> best.key_rate > 0, best.note
    (True, '')
    """

    alpha: float


def best_alpha(repeater: Repeater, *, with_cutoff: bool = False) -> BestAlpha:
    """The `alpha` with the highest exact key rate, and with `with_cutoff` the best `c_local` too.

    `repeater` must have single-click optics. More light gives more links and worse ones. If no
    `alpha` gives key, the one that comes closest is chosen, and `note` says so.

    >>> from qmux import Optics
    >>> optics = Optics(distance=100, heralding="single_click")
    >>> round(best_alpha(Repeater(optics=optics)).alpha, 2)
    0.04
    """
    from scipy.optimize import minimize_scalar

    if repeater.optics is None or repeater.optics.unused:
        raise checks.refuse("alpha", "best", "left out, unless heralding is single_click")
    analysis = best_cutoff if with_cutoff else exact

    @cache
    def at(log_alpha: float) -> Performance:
        return analysis(changed(repeater, alpha=math.exp(log_alpha)))

    def loss(log_alpha: float) -> float:
        """Without key, how far the links are from giving any."""
        figures = at(log_alpha)
        return -figures.key_rate or -min(0, key_margin(figures.qber_x, figures.qber_z))

    scan = [_SCAN[0]]
    at(scan[0])
    for log_alpha in _SCAN[1:]:
        try:
            at(log_alpha)
        except NotApplicable:  # With many links in a step the analysis can grow too large.
            if min(scan, key=loss) == scan[-1]:
                raise
            break
        scan.append(log_alpha)
    best = min(range(len(scan)), key=lambda i: loss(scan[i]))
    around = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    found = minimize_scalar(loss, bounds=around, method="bounded", options={"xatol": _RESOLUTION})
    log_alpha = min(found.x, scan[best], key=loss)
    return _result(at(log_alpha), math.exp(log_alpha), repeater.c_local)


def _result(figures: Performance, alpha: float, c_local: float) -> BestAlpha:
    names = [each.name for each in dataclasses.fields(BestAlpha)]
    fields = {name: value for name, value in vars(figures).items() if name in names}
    if figures.key_rate == 0:
        note = "; ".join(filter(None, ["no alpha gives key", fields.get("note")]))
        others = (each for each in fields["notes"] if each != fields.get("note"))
        fields |= {"note": note, "notes": (note, *others)}
    fields.setdefault("c_local", c_local)
    return BestAlpha(**fields, alpha=alpha)
