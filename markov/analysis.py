"""The exact analysis."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from markov.delivery import predict
from markov.storage import exact_queueing
from qmux import Performance, Repeater
from qmux.assumptions import flattering
from qmux.states import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Exact(Performance):
    """The steady state of a repeater that starts empty."""

    notes: tuple[str, ...] = field(default=(), compare=False)
    """Assumptions of the model that flatter this hardware by 1% or more."""
    _queues: range = field(repr=False, compare=False)
    _lowest: int = field(repr=False, compare=False)
    _window: Floats = field(repr=False, compare=False)

    @cached_property
    def queue_distribution(self) -> "pd.Series[float]":
        """The probability of each signed queue length (right minus left) when a step starts."""
        import pandas as pd

        chances = np.zeros(len(self._queues))
        start = self._queues.index(self._lowest)
        chances[start : start + len(self._window)] = self._window
        return pd.Series(chances, pd.Index(self._queues, name="queue"), name="probability")


def exact(repeater: Repeater) -> Exact:
    """The rate and the delivered state from the paper's Markov chain, for any p.

    Raises `NotApplicable`, with the reason, for a repeater that only simulation describes.

    >>> round(exact(Repeater(policy="fxdmux", m=256)).werner, 5)
    0.6441
    """
    chain, queueing = exact_queueing(repeater)
    figures = predict(repeater, queueing, repeater.c_local)
    return Exact(
        **figures,
        notes=flattering(repeater, figures),
        _queues=range(repeater.attempts.lowest, repeater.attempts.highest + 1),
        _lowest=chain.lowest,
        _window=chain.distribution,
    )
