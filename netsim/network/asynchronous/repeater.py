"""What only a repeater does: it follows the policy, swaps, and passes news along the line."""

from bisect import insort
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from netsim.network.asynchronous.agenda import Moment, Process, Stage
from netsim.network.asynchronous.messages import Loss, Outcomes
from netsim.network.asynchronous.node import SERIAL, NodeProtocol
from netsim.network.asynchronous.station import Offer
from netsim.network.asynchronous.world import World
from netsim.network.components import SIDES, Correction, Half, RepeaterNode
from netsim.network.draws import Dice
from netsim.network.operations import BITS_PER_SWAP
from netsim.network.router import Port
from qmux.stretches import swapping_for

_OTHER = {Port.LEFT: Port.RIGHT, Port.RIGHT: Port.LEFT}


class _Swap(NamedTuple):
    onward: Half
    """The other half."""
    correction: Correction
    known_at: int
    """The tick at which both ends of its stretch can know that correction."""


@dataclass
class _Entry:
    """What a repeater notes about a finished link, until it has passed on that link's news."""

    half: Half
    news: Outcomes | Loss | None = None
    """From the side of this half."""
    swap: _Swap | None = None
    """Once the swap of this half has ended in success."""


class RepeaterProtocol(NodeProtocol):
    hardware: RepeaterNode

    def __init__(self, world: World, hardware: RepeaterNode, dice: Dice) -> None:
        super().__init__(world, hardware, dice)
        self._entries: dict[tuple[Port, int], _Entry] = {}  # By side and serial number.
        own = swapping_for(world.line)[hardware.index]
        self._to_farther_end = max(world.ticks.between(hardware.index, end) for end in own[:2])
        self._is_outermost = {
            Port.LEFT: hardware.index == own.swapping[0],
            Port.RIGHT: hardware.index == own.swapping[-1],
        }

    def duties(self) -> dict[Stage, Callable[[], None]]:
        return super().duties() | {Stage.MATCH: self.match}

    # Offers.

    def offer(self) -> None:
        self.observer.queues(self.hardware)
        super().offer()

    def offer_size(self, side: Port) -> int:
        node = self.hardware
        busy = (self.sides[each].held - len(node.queues[each]) for each in SIDES)
        left, right = node.offers(*busy)
        in_a_round = len(self.sides[_OTHER[side]].offer.chips)
        return min(left if side is Port.LEFT else right, node.free_chips - in_a_round)

    def new_offer(self, side: Port) -> Offer:
        size, in_a_round = self.offer_size(side), set(self.sides[_OTHER[side]].offer.chips)
        free = (self.hardware.attempting(side, n) for n in range(self.hardware.free_chips))
        return Offer(size, list(islice((chip for chip in free if chip not in in_a_round), size)))

    # Swaps.

    def on_finished(self, half: Half) -> None:
        insort(self.hardware.queues[half.side], half, key=SERIAL)
        entry = self._entries[half.side, half.serial] = _Entry(half)
        if self._is_outermost[half.side]:  # There is no swap on that side to hear of.
            entry.news = Outcomes(half.serial, Correction(), known_at=0, leftmost=half.serial)

    def match(self) -> None:
        while all(self.hardware.queues.values()):
            self.start(self._swap(*self.hardware.take_pair(self.line.matching)))

    def _swap(self, left: Half, right: Half) -> Process:
        """It runs in full, whatever news arrives meanwhile."""
        turn = self.queue_up(left, right, BITS_PER_SWAP, self.observer.swapping(left, right))
        yield Moment(turn.start)
        self.hardware.connect_locally(left, right)
        self.operations.begin("swapping", left, right)
        yield Moment(turn.attempts_end)
        yield from self.gate_and_readout(turn, left, right)
        correction = self.operations.swap(turn.operation, left, right, turn.draws)
        self.observer.swapped(left, right, failed=not turn.operation.linked)
        for half, other in ((left, right), (right, left)):
            self.release(half)
            if turn.operation.linked:
                known_at = self.agenda.now + self._to_farther_end
                self._entries[half.side, half.serial].swap = _Swap(other, correction, known_at)
            else:
                self._report_loss(half)
        self._pass_on(left.side, left.serial)
        self._pass_on(right.side, right.serial)

    # News.

    def on_news(self, side: Port, news: Outcomes | Loss) -> None:
        entry = self._entries.get((side, news.serial))
        if entry is None:  # It has given that link up already.
            return
        entry.news = news
        if isinstance(news, Loss) and entry.half in self.hardware.queues[side]:
            self.hardware.queues[side].remove(entry.half)
            del self._entries[side, news.serial]
            self.drop(entry.half, "lost")
        self._pass_on(side, news.serial)

    def _pass_on(self, side: Port, serial: int) -> None:
        """News from this link goes on along the other one, as soon as the two are swapped."""
        entry = self._entries.get((side, serial))
        if entry is None or entry.news is None or entry.swap is None:
            return
        del self._entries[side, serial]
        news, swap = entry.news, entry.swap
        if isinstance(news, Loss):
            self._report_loss(swap.onward)
        else:
            correction = news.correction.then(swap.correction)
            known_at = max(news.known_at, swap.known_at)
            self.send(
                swap.onward, Outcomes(swap.onward.serial, correction, known_at, news.leftmost)
            )

    def _report_loss(self, half: Half) -> None:
        """Tell the other end that this half's link is lost. No news of it matters after that."""
        self._entries.pop((half.side, half.serial), None)
        self.send(half, Loss(half.serial))

    # Cutoff and room.

    def discard(self) -> None:
        super().discard()
        for side, queue in self.hardware.queues.items():
            while queue and (self.is_too_old(queue[0]) or self._is_crowded(side)):
                half = queue.popleft()
                self.observer.discarded(half)
                self.drop(half, "discarded")
                self._report_loss(half)

    def _is_crowded(self, side: Port) -> bool:
        """Whether this side leaves the other too few chips ever to finish a link."""
        ends, idle = self.ends.values(), len(self.hardware.queues[side])
        idle += sum(len(end.unpaired) + len(end.outer) for end in ends if end.side is side)
        levels = sum(end.stretch.levels for end in ends if end.side is not side)
        return idle > len(self.hardware.chips) - levels - 1
