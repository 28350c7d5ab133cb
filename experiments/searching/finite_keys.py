"""How far a session is from a finite key, in a form that has a slope where there is none.

The *cost* of a sifted bit is the share of it that testing, error correction and privacy
amplification use up. There is a key if that is below 1.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from qmux.finite_key import Security, balance
from qmux.states import Floats

# `balance` treats fewer sifted bits as this many.
_FEWEST = 4
# The entropy is steep near an error rate of 0, and smooth in the square root of that rate.
_ROOTS_OF_QBER = np.linspace(0, math.sqrt(0.5), 30)
# A cubic spline needs so many further points on each side to be as good at its ends.
_PADDING = 3


@lru_cache(maxsize=2**14)
def log_cost(sifted: float, qber: float, security: Security) -> float:
    """Its logarithm, which is 0 where the key has just one bit.

    >>> [log_cost(sifted, 0.05, Security()) < 0 for sifted in (6803, 6804)]
    [False, True]
    """
    whole = max(math.floor(sifted), _FEWEST)
    cost = 1 - (balance(whole, qber, security) - 1) / whole
    # Among very many perfect bits the cost rounds to 0, and of too few each costs all the more.
    return math.log(max(cost, 1e-12)) + math.log(_FEWEST / min(max(sifted, 1e-300), _FEWEST))


def smooth_log_cost(log_sifted: Floats, qber: Floats, security: Security) -> Floats:
    """`log_cost` for thousands of designs at once, from a spline through a few of its values."""
    doublings = np.maximum(log_sifted / math.log(2), math.log2(_FEWEST))
    least = max(math.floor(doublings.min()) - _PADDING, round(math.log2(_FEWEST)))
    spline = _spline(least, math.ceil(doublings.max()) + _PADDING, security)
    too_few = np.maximum(math.log(_FEWEST) - log_sifted, 0)
    cost: Floats = spline.ev(doublings, np.sqrt(qber)) + too_few
    return cost


@lru_cache(maxsize=256)
def _spline(least: int, most: int, security: Security) -> Any:
    """Over the sessions with 2^least to 2^most sifted bits."""
    from scipy.interpolate import RectBivariateSpline

    doublings, qbers = range(least, most + 1), (_ROOTS_OF_QBER**2).tolist()
    costs = [[log_cost(2**n, qber, security) for qber in qbers] for n in doublings]
    return RectBivariateSpline(doublings, _ROOTS_OF_QBER, costs)
