"""What every node does: it offers attempts, takes in new and longer links, and distils them."""

import math
from abc import ABC, abstractmethod
from bisect import insort
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from netsim.network.asynchronous.agenda import Bell, Moment, Process, Ringing, Stage
from netsim.network.asynchronous.ends import End, Side
from netsim.network.asynchronous.messages import Loss, Message, Outcomes, Parity
from netsim.network.asynchronous.station import Herald, Offer
from netsim.network.asynchronous.world import World
from netsim.network.components import Half
from netsim.network.distillation import Part, measured_bits
from netsim.network.draws import Dice
from netsim.network.luck import Swapping
from netsim.network.operations import Operation, Operations
from netsim.network.router import Port

SERIAL = attrgetter("serial")


class Turn(NamedTuple):
    """An operation's place in the queue for the local interface."""

    operation: Operation
    draws: list[float]
    """A uniform one for each bit that it measures."""
    start: int
    attempts_end: int
    end: int


class NodeProtocol(ABC):
    """A node sleeps until something happens to it, and then does each of its `duties`."""

    def __init__(self, world: World, hardware: Any, dice: Dice) -> None:
        self.line, self.agenda, self.observer = world.line, world.agenda, world.observer
        self.backend, self.hardware, self.dice = world.backend, hardware, dice
        self.ticks, self.cutoff = world.ticks.nodes[hardware.index], world.ticks.cutoff
        self.operations = Operations(hardware, world.backend, world.observer)
        self.sides: dict[Port, Side] = {}
        self.ends: dict[int, End] = {}
        """By the number of their stretch, in rising order."""
        self.bell = Bell(world.agenda)
        self._interface_free_at = 0

    def duties(self) -> dict[Stage, Callable[[], None]]:
        return {Stage.PAIR: self.pair, Stage.DISCARD: self.discard, Stage.OFFER: self.offer}

    def switch_on(self) -> None:
        for stage, duty in self.duties().items():
            self.start(self._whenever_woken(stage, duty))
        self.bell.ring()

    def start(self, process: Process) -> None:
        """Within a stage, the nodes act from left to right."""
        self.agenda.start(process, rank=self.hardware.index)

    def _whenever_woken(self, stage: Stage, duty: Callable[[], None]) -> Process:
        while True:
            yield Ringing(self.bell, stage)
            duty()

    # What reaches it from outside.

    def on_herald(self, side: Port, herald: Herald) -> Half:
        half: Half = self.hardware.receive(side, herald.chip, herald.qubit)
        half.stretch, half.serial = herald.segment, herald.serial
        half.heralded = half.born = self.agenda.now
        self.sides[side].held += 1
        self._file(half)
        return half

    def on_message(self, stretch: int, message: Message) -> None:
        end = self.ends[stretch]
        if isinstance(message, Parity):
            end.parities[message.serial] = message
            self.bell.ring()
        elif end.around is None:
            self.on_news(end.side, message)
        elif isinstance(message, Loss):
            self.drop(self._take_outer(end, message.serial), "lost")
        else:
            leftmost = message.leftmost if end.side is Port.LEFT else message.serial
            self.agenda.start(self._give_birth(end, end.around, message), rank=leftmost)

    def on_news(self, side: Port, news: Outcomes | Loss) -> None:
        """Learn what has become of a link that this node is to swap. Only a repeater has any."""
        raise NotImplementedError

    @abstractmethod
    def on_finished(self, half: Half) -> None:
        """Take over a half that needs no more distillation, and is not outer."""

    # Longer links.

    def _give_birth(self, part: End, stretch: int, outcomes: Outcomes) -> Process:
        """Both ends can tell from the message when both have it. The right one then corrects."""
        yield Moment(outcomes.known_at, Stage.BIRTH)
        half, end = self._take_outer(part, outcomes.serial), self.ends[stretch]
        if end.side is Port.LEFT:
            self.operations.correct(half, outcomes.correction)
        if half.in_use:
            half.put_back()
        half.stretch, half.born, half.level = stretch, self.agenda.now, 0
        if end.stretch.levels:  # Otherwise it is delivered, in the order of its leftmost part.
            half.serial = next(end.serials)
        self.observer.holding(half)
        self._file(half)

    def _take_outer(self, end: End, serial: int) -> Half:
        half = end.outer.pop(serial)
        half.is_outer = False
        return half

    # Offers.

    @abstractmethod
    def offer_size(self, side: Port) -> float:
        """For a round that would start now."""

    @abstractmethod
    def new_offer(self, side: Port) -> Offer: ...

    def offer(self) -> None:
        """Make an offer to each round that starts now, and wake for one that needs another."""
        now = self.agenda.now
        starting = [side for side, each in self.sides.items() if now % each.station.period == 0]
        for side in starting:
            self.sides[side].offer = Offer()  # Its last round has ended, which frees those chips.
        for side in starting:
            self.sides[side].offer = self.new_offer(side)
            self.sides[side].station.take_offer(side, self.sides[side].offer)
        for side, each in self.sides.items():
            if side not in starting and self.offer_size(side) != each.offer.size:
                self.bell.ring_by(now - now % each.station.period + each.station.period)

    # Distillation.

    def pair(self) -> None:
        """Both ends of a stretch know the same about its links, so they choose the same pairs."""
        for level in range(max(end.stretch.levels for end in self.ends.values())):
            for end in self.ends.values():
                ready = [half for half in end.unpaired if half.level == level]
                for older, newer in zip(ready[::2], ready[1::2], strict=False):
                    end.unpaired.remove(older)
                    end.unpaired.remove(newer)
                    self.start(self._distil(older, newer))

    def _distil(self, older: Half, newer: Half) -> Process:
        """This node's part in a round, and its wait for the result."""
        turn, bit = self.queue_up(older, newer, measured_bits(self.hardware.record)), None
        yield Moment(turn.start)
        self.operations.begin("distilling", newer, older)
        yield Moment(turn.attempts_end)
        if turn.operation.linked:
            part = Part(turn.operation, newer, older, turn.draws)
            bit = self.ends[newer.stretch].distillation.act(self.operations, part)
        else:
            self.backend.discard(older.take())
        newer.put_back()  # The kept half idles on.
        yield from self.gate_and_readout(turn, newer, older)
        self.release(older)
        yield from self._compare(Parity(older.serial, bit), older, newer)

    def _compare(self, own: Parity, older: Half, newer: Half) -> Process:
        """Both nodes act on a result at the same moment, which is when both bits have arrived."""
        end = self.ends[newer.stretch]
        self.send(newer, own)
        self.observer.awaits_message(newer)
        yield Moment(self.agenda.now + end.channel.delay)
        while own.serial not in end.parities:
            yield Ringing(self.bell, Stage.END)
        is_good = end.distillation.is_good(own.bit, end.parities.pop(own.serial).bit)
        self.observer.concluded(older, newer, is_good=is_good)
        if is_good:
            newer.level += 1
            self.observer.holding(newer)
            self._file(newer)
        else:
            self.drop(newer, "round failed")

    def _file(self, half: Half) -> None:
        end = self.ends[half.stretch]
        if half.level < end.stretch.levels:
            insort(end.unpaired, half, key=SERIAL)
        elif end.around is not None:
            end.outer[half.serial], half.is_outer = half, True
        else:
            self.on_finished(half)
        self.bell.ring()

    # The local interface.

    def queue_up(self, first: Half, second: Half, bits: int, swap: Swapping | None = None) -> Turn:
        """An operation starts when those before it have made their attempts, and it is stored."""
        operation = self.operations.draw(self.dice, swap)
        draws = [self.dice.random() for _ in range(bits if operation.linked else 0)]
        stored = max(first.heralded, second.heralded) + self.ticks.store
        start = max(self.agenda.now, stored, self._interface_free_at)
        attempts_end = self._interface_free_at = start + operation.attempts * self.ticks.local
        end = attempts_end + (self.ticks.operation if operation.linked else 0)
        if start > self.agenda.now:
            self.observer.mark("queued", first, second)
        return Turn(operation, draws, start, attempts_end, end)

    def gate_and_readout(self, turn: Turn, *halves: Half) -> Process:
        if turn.end > turn.attempts_end:
            self.observer.mark("gate and readout", *halves)
            yield Moment(turn.end)

    # Letting go.

    def discard(self) -> None:
        """The other end discards its half of an unfinished link at this same moment, untold."""
        for end in self.ends.values():
            while end.unpaired and self.is_too_old(end.unpaired[0]):
                self.observer.discarded(end.unpaired[0])
                self.drop(end.unpaired.pop(0), "discarded")

    def is_too_old(self, half: Half) -> bool:
        """Whether it has reached its cutoff. If not, the node will be woken by then."""
        if self.cutoff == math.inf:
            return False
        expiry = half.born + int(self.cutoff) * self.ends[half.stretch].stretch.length
        if expiry > self.agenda.now:
            self.bell.ring_by(expiry)
        return expiry <= self.agenda.now

    def drop(self, half: Half, event: str) -> None:
        self.backend.discard(half.take())
        self.observer.mark(event, half)
        self.release(half)

    def release(self, half: Half) -> None:
        self.hardware.release(half)
        self.sides[half.side].held -= 1
        self.observer.mark("free", half)
        self.bell.ring()

    def send(self, about: Half, message: Message) -> None:
        """To the other end of this half's stretch."""
        end = self.ends[about.stretch]
        self.observer.sent(about, message, end.stretch, end.channel.delay)
        end.channel.send(message)
