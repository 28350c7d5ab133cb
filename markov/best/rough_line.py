"""A rough model of an asynchronous line, which is quick enough to rank thousands of nestings.

It follows one typical link up through the stretches. Its swaps and rounds are exact. Its waits are
guesses from the mean time between links, so its figures are never shown.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from markov.distillation.nested import Steps
from markov.links.swap import linking_chance, operation_seconds
from qmux import Performance, Repeater
from qmux.performance import performance_fields
from qmux.states import Floats
from qmux.stretches import Stretch

# A link waits for a swap for about this share of the time between two links. Without a cutoff it
# would be nearer 1, and the search will choose a cutoff.
_WAIT_FOR_A_SWAP = 0.5


class _Link(NamedTuple):
    state: Floats
    interval: float
    """The mean seconds between two of them."""
    chip_seconds: tuple[float, float]
    """The time that chips at its left end and at its right end have spent on it."""


class RoughLine:
    """With `waits` = False, memories do not decay while they idle."""

    def __init__(self, line: Repeater, *, waits: bool = True) -> None:
        self._line, self._steps = line, Steps(line)
        self._nodes, self._finished = self._steps.nodes, cache(self._finished_anew)
        self._positions = np.cumsum([0, *(each.t_message for each in line.segments)]).tolist()
        self._speeds = [
            np.array([0, *each.memory.noise.decay_rates]) * waits / each.memory.coherence_time
            for each in self._nodes
        ]

    def figures(self, whole: Stretch, protocol: str) -> Performance:
        """Of the line with these stretches, and with this protocol on its segments."""
        link = self._finished(whole, protocol)
        return Performance(**performance_fields(1 / link.interval, link.state))

    def _finished_anew(self, stretch: Stretch, protocol: str) -> _Link:
        link = self._joined(stretch, protocol) if stretch.parts else self._heralded(stretch)
        for _ in range(stretch.levels):
            link = self._distilled(link, stretch, protocol)
        return link

    def _heralded(self, stretch: Stretch) -> _Link:
        segment, state = self._line.segments[stretch.left], self._steps.fresh(stretch.left)
        ages = (
            node.durations.t_store + segment.flight * node.awaits_herald_in_memory
            for node in self._nodes[stretch.left : stretch.right + 1]
        )
        attempting = segment.period / segment.chance
        return self._limited(
            stretch, self._idled(state, stretch, *ages), 0.0, attempting, attempting
        )

    def _joined(self, stretch: Stretch, protocol: str) -> _Link:
        parts = [self._finished(part, protocol) for part in stretch.parts]
        state, interval = parts[0].state, max(each.interval for each in parts)
        wait, success = _WAIT_FOR_A_SWAP * interval, 1.0
        for repeater, part in zip(stretch.swapping, parts[1:], strict=True):
            state = self._steps.joined(state, repeater, part.state)
            state = state * np.exp(-2 * wait * self._speeds[repeater])
            success = min(success, linking_chance(self._nodes[repeater]))
        success **= math.log2(len(parts))  # A failed swap loses all that it would have joined.
        held = wait + self._crossing(stretch) * (1 - 1 / len(parts))
        spent = (parts[0].chip_seconds[0] + held, parts[-1].chip_seconds[1] + held)
        state, scale = self._idled(state, stretch, held, held), _inverse(success)
        return self._limited(stretch, state, scale * interval, scale * spent[0], scale * spent[1])

    def _distilled(self, link: _Link, stretch: Stretch, protocol: str) -> _Link:
        """The older link waits for the newer one, which is as if each waited half as long."""
        wait, ends = link.interval / 2, (self._nodes[stretch.left], self._nodes[stretch.right])
        aged = self._idled(link.state, stretch, wait, wait)
        chance, state = self._steps.distilled(aged, stretch, protocol)
        message, links = self._crossing(stretch), 2 * _inverse(chance)
        left, right = (
            links * (spent + operation_seconds(node) + wait + message / 2)
            for spent, node in zip(link.chip_seconds, ends, strict=True)
        )
        state = self._idled(state, stretch, message, message)
        return self._limited(stretch, state, links * link.interval, left, right)

    def _limited(
        self, stretch: Stretch, state: Floats, interval: float, left: float, right: float
    ) -> _Link:
        """Links come no faster than the chips at each end have time for them."""
        for number, side, spent in ((stretch.left, 1, left), (stretch.right, 0, right)):
            node = self._nodes[number]
            chips = node.chips.working[side] if node.chips else node.room
            interval = max(interval, spent / chips)
        return _Link(state, interval, (left, right))

    def _idled(self, state: Floats, stretch: Stretch, left: float, right: float) -> Floats:
        exposure = np.add.outer(
            left * self._speeds[stretch.left], right * self._speeds[stretch.right]
        )
        idled: Floats = state * np.exp(-exposure)
        return idled

    def _crossing(self, stretch: Stretch) -> float:
        return float(self._positions[stretch.right] - self._positions[stretch.left])


def _inverse(chance: float) -> float:
    """Finite, so that a step which never succeeds gives a rate of nearly 0 and no NaN."""
    return 1 / max(chance, 1e-12)
