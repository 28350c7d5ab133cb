"""The mean state of a stretch's links, composed from those of its parts.

Links that have not waited are independent and alike, and swaps and rounds are linear in each of
theirs. So without idle decay this is exact. States are Pauli coefficients, left qubit first.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from markov.distillation.levels import Round
from markov.links.delivery import static_factors
from markov.links.swap import kept_while_active
from qmux import Repeater
from qmux.nodes import nodes_that_distil
from qmux.states import Floats, to_pauli
from qmux.stretches import Stretch, stretches_of


class Steps:
    """What each step on the way does to a link of this line. Damping counts as Pauli noise."""

    def __init__(self, line: Repeater) -> None:
        self._line, self.nodes = line, nodes_that_distil(line)
        self._round, self._swap = cache(Round), cache(self._factors_of_a_swap)

    def fresh(self, segment: int) -> Floats:
        state = to_pauli(self._line.segments[segment].state)
        # The last segment's is given with the end node's qubit first.
        normalized: Floats = (state.T if segment == self._line.repeaters else state) / state[0, 0]
        return normalized

    def joined(self, left: Floats, repeater: int, right: Floats) -> Floats:
        """The corrections leave nothing of the right link but its three correlations."""
        state: Floats = left * self._swap(repeater) * right.diagonal()
        return state

    def distilled(self, state: Floats, stretch: Stretch, protocol: str) -> tuple[float, Floats]:
        """The chance of one round, and the state that it leaves. `protocol` is the segments'."""
        ends = self.nodes[stretch.left], self.nodes[stretch.right]
        return self._round(*ends, protocol if stretch.length == 1 else "dejmps").on(state)

    def _factors_of_a_swap(self, repeater: int) -> Floats:
        node = self.nodes[repeater]
        kept = [kept_while_active(node, 2 * v) for v in (0.0, *node.memory.noise.decay_rates)]
        factors: Floats = static_factors(self._line.hardware[repeater - 1]) * np.array(kept)
        return factors


class Composed(NamedTuple):
    state: Floats
    yields: list[float]
    """For each of its segments, the finished links that one remote link there is worth."""


def without_waits(line: Repeater) -> Composed:
    """The delivered links, if no memory decays while it idles and no swap fails."""
    steps = Steps(line)

    def finished(stretch: Stretch) -> Composed:
        parts = list(map(finished, stretch.parts)) or [Composed(steps.fresh(stretch.left), [1.0])]
        state, kept = parts[0].state, 1.0
        for repeater, part in zip(stretch.swapping, parts[1:], strict=True):
            state = steps.joined(state, repeater, part.state)
        for _ in range(stretch.levels):
            chance, state = steps.distilled(state, stretch, line.distillation)
            kept *= chance / 2
        return Composed(state, [kept * each for part in parts for each in part.yields])

    return finished(stretches_of(line)[-1])
