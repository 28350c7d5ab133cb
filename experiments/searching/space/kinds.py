"""The kinds of imperfection, and the two ways in which each can shrink.

`sensitivity` leaves a *share* of an imperfection. `require` improves it by a *factor* k, which
turns the chance P that nothing goes wrong into P^(1/k). That is the measure of Avis et al.,
arXiv:2207.10579. So k divides the *badness* of a value, which is proportional to -log P.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qmux import bell

# A floor is looked for down to a value that is so many times worse than today's.
FAR_WORSE = 1000
# A chance of failure below this is none.
_CERTAIN = 1e-10


class Kind(NamedTuple):
    reduced: Callable[..., Any]
    """Takes a value, and the `share` of its imperfection that is left."""
    badness: Callable[[float], float]
    value_at: Callable[[float], float]
    """The inverse of `badness`."""
    worst: Callable[[float], float]
    """From today's value, the worst one that is worth trying."""
    less_is_better: bool = False

    def improved(self, value: Any, factor: float) -> Any:
        """A state goes by its fidelity, and keeps its errors in proportion."""
        if self is not STATE:
            return self.value_at(self.badness(value) / factor)
        fidelity = bell.nearest_to_state(value).fidelity
        return _state(value, (1 - fidelity ** (1 / factor)) / ((1 - fidelity) or 1))

    def factor(self, value: float, wanted: float) -> float:
        """That which takes a value to another. It is infinite for a perfect one."""
        after = self.badness(wanted)
        return self.badness(value) / after if after else math.inf


def _times(value: float, share: float) -> float:
    return value * share


def _quality(value: float, share: float) -> float:
    return 1 - (1 - value) * share


def _chance(value: float, share: float) -> float:
    """Half the failures, or half the attempts needed, whichever is the smaller step.

    Half the failures of a chance of 1e-5 would be a chance of 1/2.
    """
    return min(value / share, _quality(value, share))


def _state(value: Any, share: float) -> Any:
    """Towards its own nearest Bell state, as the way to any other leads through a mixture."""
    return share * np.array(value) + (1 - share) * bell.STATES[bell.nearest_to_state(value).name]


def _minus_log(chance: float) -> float:
    return -math.log(chance) if chance else math.inf


def _chance_at(badness: float) -> float:
    """A line whose attempts all but never fail takes for ever to settle, and a certain one not."""
    return math.exp(-badness) if badness > _CERTAIN else 1.0


def _far_more(value: float) -> float:
    return FAR_WORSE * value


def _far_less(value: float) -> float:
    return value / FAR_WORSE


CHANCE = Kind(_chance, _minus_log, _chance_at, _far_less)
# A fidelity of 1/4 is that of pure noise.
QUALITY = CHANCE._replace(reduced=_quality, worst=lambda value: min(value, 0.26))
STATE = QUALITY._replace(reduced=_state)
ERROR = Kind(
    _times,
    lambda error: -math.log1p(-error) if error < 1 else math.inf,
    lambda badness: -math.expm1(-badness),
    lambda error: max(error, 0.5),  # A readout that is wrong more often would be of use again.
    less_is_better=True,
)
AMOUNT = Kind(_times, float, float, _far_more, less_is_better=True)
SPREAD = AMOUNT._replace(badness=lambda angle: angle**2, value_at=math.sqrt)
COUNT = AMOUNT._replace(reduced=lambda value, share: math.floor(value * share))
LIFETIME = Kind(
    lambda value, share: value / share,
    lambda seconds: 1 / seconds,
    lambda rate: 1 / rate if rate else math.inf,
    _far_less,
)
