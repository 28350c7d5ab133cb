"""Averages over the local attempts of a swap, and the figures that follow from them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qmux import Repeater
from qmux.performance import performance_fields
from qmux.states import to_pauli


class Decay(NamedTuple):
    """The mean factors by which one Pauli correlation of a stored link shrinks."""

    step: float
    """In a Sync-Gen cycle: the paper's lambda_long."""
    step_loss: float
    """1 - step, to full precision."""
    link: float
    """While another pair swaps: lambda_local^(1)."""
    pair: float
    """The same for both links of a matched pair: lambda_local^(2)."""


class Queueing(NamedTuple):
    """All that an analysis must know of the queue. It does not depend on `c_local`."""

    swaps: float
    """Matched pairs per time step."""
    storage: Callable[[Decay], float]
    """The mean factor by which a matched pair has decayed when its own swap starts."""


def swap_success(*, p_local: float, c_local: float) -> float:
    """The chance of a local link within the cutoff, 1 - (1 - p_local)^c_local.

    >>> swap_success(p_local=0.5, c_local=2)
    0.75
    """
    return _attempt_decay(p_local, c_local, 0.0)[0]


def predict(repeater: Repeater, queueing: Queueing, c_local: float) -> dict[str, Any]:
    """The fields of a `Performance` at the cutoff `c_local`.

    Under Pauli noise each of <XX>, <YY> and <ZZ> is a product of factors, like a Werner parameter.
    """
    p_local = repeater.chances.local
    p_swap = swap_success(p_local=p_local, c_local=c_local)
    t_swap = repeater.t_local * p_swap / p_local
    rate = p_swap / (repeater.t_long / queueing.swaps + t_swap)

    def kept(speed: float) -> float:
        if speed == 0:
            return 1.0
        per_step = speed * repeater.t_long / repeater.coherence_time
        per_attempt = speed * repeater.t_local / repeater.coherence_time
        link, pair = (sum(_attempt_decay(p_local, c_local, k * per_attempt)) for k in (1, 2))
        decay = Decay(math.exp(-per_step), -math.expm1(-per_step), min(link, 1.0), min(pair, 1.0))
        active = _attempt_decay(p_local, c_local, 2 * speed / repeater.n_coh_active)[0] / p_swap
        return active * min(queueing.storage(decay), 1.0)

    speeds = repeater.noise.decay_rates
    by_speed = {speed: kept(speed) for speed in set(speeds)}
    correlations = _static(repeater) * [by_speed[speed] for speed in speeds]
    return performance_fields(rate, np.diag([1, *correlations]))


def _attempt_decay(p_local: float, c_local: float, exponent: float) -> tuple[float, float]:
    """The mean of exp(-exponent * attempts), split into the swaps that succeed and that fail."""
    if p_local == 1:
        return math.exp(-exponent), 0.0
    # The direct forms round to 0 once switching loss makes p_local tiny.
    log_ratio = math.log1p(-p_local) - exponent
    series = math.expm1(c_local * log_ratio) / math.expm1(log_ratio)
    return p_local * math.exp(-exponent) * series, math.exp(c_local * log_ratio)


def _static(repeater: Repeater) -> Any:
    """<XX>, <YY> and <ZZ> of a link that is delivered without any time in memory."""
    remote, local = (
        -np.ones(3) if state is None else to_pauli(state).diagonal()[1:]
        for state in (repeater.remote_state, repeater.local_state)
    )
    # <XX> and <ZZ> each depend on one bit of a Bell measurement, and <YY> on both.
    bit = 1 - 2 * repeater.readout_error
    measurement = (1 - repeater.gate_error) * np.array([bit, bit**2, bit])
    return repeater.lambda_static * local * (remote * measurement) ** 2
