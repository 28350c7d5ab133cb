"""The mean delivered state, for any fresh links and any memory.

In Pauli coefficients, and averaged over its outcomes, a swap is linear in each of its three links:

    R[i, j] = A[i, j] L[j, j] B[j, j],

for the left link A, the local link L and the right link B, with the end node's index first. Noise
at an end node acts on A or B, and so comes before the Pauli correction, as it must.

A memory's channel is a sum of modes, each of which decays at one speed. So R is a sum of terms, one
for each choice of modes for the four halves. A term needs only the mean product of four factors.

In a line, each further swap adds its own L[j, j] and B[j, j]. Lines are solved without damping.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from markov.links.modes import modes
from markov.links.swap import Queueing, Speed, delivery_rate, kept
from qmux import Repeater
from qmux.hardware import Hardware
from qmux.nodes import nodes_of
from qmux.performance import performance_fields
from qmux.states import SINGLET, Floats, to_pauli

_X, _Z = 1, 3

Factors = Callable[[Speed, Speed], float]
"""The mean factor by which a term has shrunk at delivery, from its left and right link's speeds."""


def predict(repeater: Repeater, queueing: Queueing, c_local: float) -> dict[str, Any]:
    """The fields of a `Performance` at the cutoff `c_local`."""
    state = Swap(repeater).state(memory_factors(repeater, queueing, c_local))
    return performance_fields(delivery_rate(repeater, queueing, c_local), state)


def memory_factors(repeater: Repeater, queueing: Queueing, c_local: float) -> Factors:
    """The queue is solved once for each pair of speeds that is asked for."""
    return cache(partial(kept, repeater, queueing, c_local))


class Swap:
    """The delivered state as a linear function of the `Factors`."""

    def __init__(self, repeater: Repeater, links: Sequence[Floats] = ()) -> None:
        """`links` are the segments' Pauli coefficients, if they are not the fresh ones."""
        left, *inner, right = links or [_coefficients(each.state) for each in repeater.segments]
        static = static_factors(repeater) ** repeater.repeaters
        for link in inner:
            static *= link.diagonal()
        right_parts = _by_speed(repeater, right)
        self._terms = {
            (left_speed, right_speed): term
            for left_speed, left_part in _by_speed(repeater, left)
            for right_speed, right_part in right_parts
            if np.count_nonzero(term := static * left_part * right_part.diagonal())
        }

    def state(self, factors: Factors) -> Floats:
        """The Pauli coefficients of the mean delivered state."""
        return np.asarray(sum(term * factors(*speeds) for speeds, term in self._terms.items()))

    def strongest_correlations(self, one: Factors, other: Factors) -> tuple[float, float]:
        """The largest |<XX>| and |<ZZ>| for factors anywhere between `one` and `other`.

        Under damping <ZZ> can grow as the memories decay, so neither end need be the strongest.
        """

        def strongest(axis: int) -> float:
            ranges = [
                (weight * one(*speeds), weight * other(*speeds))
                for speeds, term in self._terms.items()
                if (weight := float(term[axis, axis]))
            ]
            return max(abs(sum(map(end, ranges))) for end in (min, max))

        return strongest(_X), strongest(_Z)


def _by_speed(repeater: Repeater, link: Floats) -> list[tuple[Speed, Floats]]:
    """A link from an end node to a repeater, as a sum of parts that each decay at one speed."""
    end, chip = nodes_of(repeater)[:2]
    return [
        (Speed(chip_speed, end_speed), end_mode @ link @ chip_mode.T)
        for end_speed, end_mode in modes(end.memory.noise).items()
        for chip_speed, chip_mode in modes(chip.memory.noise).items()
    ]


def _coefficients(state: Any) -> Floats:
    coefficients = to_pauli(SINGLET if state is None else state)
    normalized: Floats = coefficients / coefficients[0, 0]
    return normalized


def static_factors(repeater: Hardware) -> Floats:
    """What the local link, the two Bell measurements and `lambda_static` leave of R[i, j]."""
    # X and Z each depend on one bit of a Bell measurement, and Y on both.
    gate, bit = 1 - repeater.gate_error, 1 - 2 * repeater.readout_error
    measurement = np.array([1, gate * bit, gate * bit**2, gate * bit])
    depolarized = np.full((4, 4), repeater.lambda_static)
    depolarized[0, 0] = 1
    local = _coefficients(repeater.fresh_local_state).diagonal()
    static: Floats = depolarized * local * measurement**2
    return static
