"""The one-simultaneous-success (OSS) approximation: the closed forms of the paper's Table I."""

import math

import numpy as np

from markov import scope
from markov.swap import Decay, Queueing, predict
from qmux import Performance, Repeater


def oss(repeater: Repeater) -> Performance:
    """The rate and the Werner parameter to first order in p.

    Raises `NotApplicable` where 2mp >= 1 after switching loss, and outside the paper's model.

    >>> round(oss(Repeater(policy="dynmux", m=16)).werner, 4)
    0.7561
    """
    return Performance(**predict(repeater, oss_queueing(repeater), repeater.c_local))


def oss_queueing(repeater: Repeater) -> Queueing:
    scope.check_oss(repeater)
    m, p = repeater.m, repeater.chances.left
    if repeater.router == "dynamic":
        serving = (2 * m - 1) * p
        return Queueing(2 * m * serving / (4 * m - 1), lambda decay: _wait(serving, decay))

    # Term l is m! / ((m - l)! m^l), which is below exp(-70) after 12 sqrt(m) terms.
    ahead = np.arange(min(m, int(12 * math.sqrt(m)) + 2))
    terms = np.cumprod(1 - ahead / m)
    sigma = float(terms.sum())

    def storage(decay: Decay) -> float:
        wait = _wait(m * p, decay)
        return float((terms * (decay.link * wait) ** ahead).sum()) * wait / sigma

    return Queueing(m * p * 2 * sigma / (1 + 2 * sigma), storage)


def _wait(serving: float, decay: Decay) -> float:
    """E[lambda_long^D], for D ~ Geo(serving)."""
    return serving * decay.step / (decay.step_loss + serving * decay.step)
