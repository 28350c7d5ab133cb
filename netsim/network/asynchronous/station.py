"""A segment's heralding station, where the offers of its two nodes meet."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

from netsim.network.asynchronous.agenda import Bell, Moment, Process, Ringing, Stage
from netsim.network.asynchronous.world import World
from netsim.network.backend import Qubit
from netsim.network.components import Chip, Half, heralded_qubits
from netsim.network.draws import Dice, RemoteAttempts
from netsim.network.router import Port
from qmux.nodes import nodes_of


class Offer(NamedTuple):
    """How many attempts a node is ready to make in a round, and with which chips."""

    size: float = 0
    chips: Sequence[Chip] = ()
    """An end node has none, and may offer infinitely many attempts."""


class Herald(NamedTuple):
    """Tells a node that this qubit of it is one half of a new link."""

    segment: int
    serial: int
    chip: Chip | None
    qubit: Qubit


class Station:
    """Each round makes as many attempts as the smaller offer, and is heralded when it ends.

    An offer stands until its node makes another one. So the station can sleep through any number
    of rounds without a success, and a small p costs nothing.
    """

    def __init__(self, world: World, segment: int, dice: Dice) -> None:
        self.period = world.ticks.segments[segment].period
        self.receivers: dict[Port, Callable[[Herald], Half]] = {}
        """Its two nodes, each under the side on which it has this station."""
        self._world, self._index, self._segment = world, segment, world.line.segments[segment]
        self._records = nodes_of(world.line)[segment : segment + 2]
        self._offers = {Port.RIGHT: Offer(), Port.LEFT: Offer()}  # The left node's comes first.
        self._trials = RemoteAttempts(dice, self._segment.chance)
        self._serials, self._bell = itertools.count(), Bell(world.agenda)
        self._attempts = 0
        self._since = 0  # The start of the first round that has not been made yet.

    def take_offer(self, side: Port, offer: Offer) -> None:
        """For the round that starts now, from the node that has this station on that side."""
        self._offers[side] = offer
        self._bell.ring()

    def luck(self) -> float:
        """Of all rounds that have ended. Those that it has slept through had no success."""
        rounds = (self._world.agenda.now - self._since) // self.period
        return self._trials.luck(rounds * self._attempts)

    def run(self) -> Process:
        while True:
            yield Ringing(self._bell, Stage.END)
            self._end_rounds()
            yield Moment(self._world.agenda.now, Stage.START)
            self._start_rounds()

    def _start_rounds(self) -> None:
        self._attempts = int(min(offer.size for offer in self._offers.values()))
        for side, offer in self._offers.items():
            self._world.observer.attempting(self, side, offer.chips[: self._attempts])
        if self._attempts:
            rounds = int(self._trials.steps_to_success(self._attempts))
            self._bell.ring_by(self._since + rounds * self.period)

    def _end_rounds(self) -> None:
        """Make all rounds since the station last woke. Only the last one can have a success."""
        rounds = (self._world.agenda.now - self._since) // self.period
        self._since += rounds * self.period
        if rounds and self._attempts:
            for attempt in self._trials.make(rounds, self._attempts):
                self._herald(attempt)

    def _herald(self, attempt: int) -> None:
        serial, halves = next(self._serials), []
        qubits = heralded_qubits(self._world.backend, self._segment, *self._records)
        for (side, offer), qubit in zip(self._offers.items(), qubits, strict=True):
            chip = offer.chips[attempt] if offer.chips else None
            halves.append(self.receivers[side](Herald(self._index, serial, chip, qubit)))
        self._world.observer.born(*halves)
