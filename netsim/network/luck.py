"""Counts a run's luck for the recorder. netsim/luck.py says what the sums are."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netsim import luck
from netsim.network.components import Link
from netsim.run import LINKS, STATE, TIME, Plan
from qmux import Repeater
from qmux.repeater import is_single
from qmux.states import Floats


class Weights(NamedTuple):
    """What a repeater holds: its signed queue, and the link that is next to be swapped."""

    length: int = 0
    parts: int = 0
    age: float = 0.0


class Swapping(NamedTuple):
    """The two links of a swap, and the steps that its two halves have waited in all."""

    left: Link
    right: Link
    waited: float

    @property
    def span(self) -> int:
        return self.left.span + self.right.span if self.left.span and self.right.span else 0


class Accounts:
    def __init__(self, line: Repeater, plan: Plan) -> None:
        self.marks = luck.empty_marks(plan, line.repeaters)
        self.segments: list[Callable[[], float]] = []
        """Each gives a segment's luck so far. The protocol enters them."""
        self._epl = line.distillation == "epl"
        self._odds, self._counts_wear = luck.odds_of(line), not is_single(line)
        self._sums = np.zeros((line.repeaters + 2, luck.PER_NODE))
        self._weights = dict.fromkeys(range(1, line.repeaters + 1), Weights())
        self._noted = dict.fromkeys(self._weights, (0.0, 0.0))
        self._readings: dict[Link, list[tuple[int, float]]] = defaultdict(list)

    def notice(self, node: int, weights: Weights) -> None:
        if weights.length != self._weights[node].length:
            self._book(node)
            self._weights[node] = weights

    def local_link(
        self, node: int, chance: float, attempts: int, linked: bool, swap: Swapping | None
    ) -> None:
        """Of an operation that has just been drawn. A round of distillation has a span of 1."""
        sums, odds = self._sums[node], self._odds[node]
        span = swap.span if swap else 1
        promise = self._odds[span, luck.PROMISE]
        sums[luck.LOCAL] += linked - chance * attempts
        sums[luck.LINKED] += promise * (linked - odds[luck.LINKING])
        if swap and self._counts_wear:
            a, b, waited = swap
            before = a.wear + b.wear + odds[luck.PER_STEP] * waited
            wear, of_wear = luck.of_wear(odds, before, attempts, linked)
            sums[luck.WEAR] += promise * of_wear
            a.span = b.span = span * linked
            a.wear = b.wear = wear

    def reading(self, kept: Link, bit: int, chance: float) -> None:
        """One node's bit in a round of distillation, and the chance that it had of being 1."""
        self._readings[kept].append((bit, chance))

    def concluded(self, kept: Link, worth: int) -> None:
        """A round in which a node had no local link has fewer than two readings."""
        if len(readings := self._readings.pop(kept, [])) == 2:
            (first, second), chances = zip(*readings, strict=True)
            outcome = luck.of_round(self._epl and kept.parts == 1, first, second, chances)
            self._sums[kept.left.node.index, luck.ROUNDS] += worth * outcome

    def mark(self, batch: int, links: int, seconds: float, states: Floats) -> None:
        for node in self._weights:
            self._book(node)
        self._sums[:-1, luck.SEGMENT] = [so_far() for so_far in self.segments]
        row = self.marks[batch]
        row[LINKS], row[TIME], row[STATE] = links, seconds, states
        row[luck.FIRST :] = self._sums[:-1].ravel()

    def _book(self, node: int) -> None:
        """The luck of a repeater's two segments since its last booking, with its weights."""
        now = self.segments[node - 1](), self.segments[node]()
        left, right = np.subtract(now, self._noted[node])
        self._noted[node], sums = now, self._sums[node]
        length, parts, age = self._weights[node]
        if length:
            side, awaited = (luck.LEFT, left) if length > 0 else (luck.RIGHT, right)
            sums[[side, luck.PARTS, luck.AGE]] += awaited, parts * awaited, age * awaited
            sums[luck.QUEUE] += length * (left - right)
