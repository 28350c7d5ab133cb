"""A rough estimate of a result's key rate, if the line's segments made other fresh links.

The queue of each repeater is taken as a walk that its two sides drive independently. That gives
the rate and the time in memory only roughly, so they serve only to scale the result's own figures.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qmux.caveats.longer_t2 import kept_while_idle
from qmux.hardware import Hardware
from qmux.performance import Figures, correlations, secret_fraction
from qmux.repeater import Repeater
from qmux.segments import Segment
from qmux.states import Floats, to_pauli

# The wait for several segments is about this norm of their own waits. It is longer than the
# slowest one's, and shorter than their sum.
_NORM = 3
# Takes the place of a rate or a correlation of 0, so that its logarithm and its ratios are finite.
_TINY = 1e-300


class _Traffic(NamedTuple):
    rate: float
    exposure: float
    """The coherence times that the links of one delivery spend waiting."""


def key_rate_with(line: Repeater, result: Figures, segments: Sequence[Segment]) -> float:
    """In bit/s. With the line's own segments it is the result's key rate."""
    before, after = _traffic(line, line.segments), _traffic(line, segments)
    scale = _fresh(segments) / _fresh(line.segments)
    if before.exposure:
        scale *= _for_waiting(line, result, after.exposure / before.exposure)
    xx, _, zz = np.minimum(np.abs(correlations(result)) * scale, 1)
    rate = result["rate"] * after.rate / before.rate
    return max(0.0, float(rate * secret_fraction((1 - xx) / 2, (1 - zz) / 2)))


def _fresh(segments: Sequence[Segment]) -> Floats:
    """The sizes of <XX>, <YY> and <ZZ> after ideal swaps."""
    each = [to_pauli(segment.state).diagonal()[1:] for segment in segments]
    sizes: Floats = np.maximum(np.abs(np.prod(each, axis=0)), _TINY)
    return sizes


def _for_waiting(line: Repeater, result: Figures, longer: float) -> Floats:
    """The factors on the correlations if the waits, taken as exponential, are so much longer."""
    speeds = np.array(line.noise.decay_rates)
    lost = (1 / kept_while_idle(line, result) - 1) * speeds / (speeds[0] or 1)
    factors: Floats = (1 + lost) / (1 + longer * lost)
    return factors


def _traffic(line: Repeater, segments: Sequence[Segment]) -> _Traffic:
    waits = np.array([each.period / each.chance for each in segments])
    if not line.repeaters:
        return _Traffic(1 / waits[0], 0.0)
    rates, exposure = [], 0.0
    for index, own in enumerate(line.hardware, 1):
        sides = (_wait_for_all(waits[:index]), _wait_for_all(waits[index:]))
        cutoff = (line.c_memory + 1) * max(each.period for each in segments[index - 1 : index + 1])
        rate, wait = _walk(own, *sides, cutoff)
        rates.append(rate)
        exposure += (
            wait + segments[index - 1].flight + segments[index].flight
        ) / own.coherence_time
    return _Traffic(1 / _wait_for_all(1 / np.array(rates)), exposure)


def _wait_for_all(waits: Floats) -> float:
    return float(waits.max() * np.linalg.norm(waits / waits.max(), _NORM))


def _walk(own: Hardware, left: float, right: float, cutoff: float) -> tuple[float, float]:
    """The swaps per second and a link's mean wait, if one chip needs so long for a link."""
    table = own.attempts
    queue = np.arange(table.lowest, table.highest + 1)  # Links to the right count as positive.
    from_left, from_right = table.left / left + _TINY, table.right / right + _TINY
    up = from_right + np.maximum(-queue, 0) / cutoff
    down = from_left + np.maximum(queue, 0) / cutoff
    logs = np.concatenate([[0], np.cumsum(np.log(up[:-1]) - np.log(down[1:]))])
    shares = np.exp(logs - logs.max())
    shares /= shares.sum()
    swaps = float(shares @ (from_left * (queue > 0) + from_right * (queue < 0))) + _TINY
    stored = float(shares @ np.abs(queue))
    return swaps, stored / (swaps + stored / cutoff)
