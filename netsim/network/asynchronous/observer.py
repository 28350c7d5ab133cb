"""The books of an asynchronous line, kept by someone who sees all of it at once.

The nodes tell the observer what they do, and never ask it anything. So it knows that a link is
dead while the nodes that hold it do not, and can say what that ignorance costs.
"""

from collections import Counter
from collections.abc import Sequence

from netsim import run
from netsim.network.asynchronous.agenda import Agenda, Moment, Process
from netsim.network.asynchronous.messages import Message
from netsim.network.backend import Backend
from netsim.network.components import Chip, Half, Link, RepeaterNode
from netsim.network.luck import Swapping, Weights
from netsim.network.recorder import Event, Recorder, Request
from netsim.network.router import Port
from netsim.run import Run
from netsim.ticks import Ticks
from qmux import Repeater
from qmux.nodes import nodes_of
from qmux.stretches import Stretch, all_levels, first_levels, stretches_of, swapping_for

_WAITING = "waiting for a message"
# How a result counts each activity of a trace. A chip rests during any other.
_COUNTED_AS = {
    **dict.fromkeys(("attempting left", "attempting right"), run.ATTEMPTING),
    **dict.fromkeys(("storing", "holding left", "holding right"), run.HOLDING),
    **dict.fromkeys(("queued", "swapping", "distilling", "gate and readout"), run.OPERATING),
    _WAITING: run.WAITING,
}


class Observer(Recorder):
    def __init__(
        self, line: Repeater, backend: Backend, request: Request, agenda: Agenda, ticks: Ticks
    ) -> None:
        super().__init__(line, backend, request)
        self._line, self._agenda, self._ticks = line, agenda, ticks
        self._stretches, self._swapping_for = stretches_of(line), swapping_for(line)
        self._first_levels, self._levels = first_levels(line), all_levels(line)
        self._alive: set[Link] = set()
        self._attempting: dict[tuple[object, Port], Sequence[Chip]] = {}
        self._since: dict[Chip, int] = {}  # The tick at which each began its present activity.
        self._ticks_spent: Counter[tuple[int, int]] = Counter()  # By repeater and kind of activity.
        self._origin = self._counted_from = 0

    def is_over(self) -> bool:
        return self.finished(empty=True) or self.given_up()

    # What becomes of the links. Each gets its fate once, at its delivery or at its first loss.

    def born(self, left: Half, right: Half) -> None:
        self._alive.add(Link(left, right, born=self._agenda.now))
        self.generated()
        for half in (left, right):
            if self._events is not None and self._ticks.nodes[half.node.index].store:
                self._agenda.start(self._show_storing(half))
            else:
                self.holding(half)

    def concluded(self, older: Half, newer: Half, *, is_good: bool) -> None:
        """Both nodes of a round report its result, and the first report counts."""
        if older.link in self._alive:
            self._alive.remove(older.link)
            kept, state = newer.link, None
            if is_good:
                state = self._backend.peek(kept.left.qubit, kept.right.qubit)
            else:
                self._alive.remove(kept)
            stretch = self._stretches[newer.stretch]
            self.distilled(
                kept, newer.level, state, self._first_levels[stretch.tier], stretch.worth
            )

    def swapping(self, left: Half, right: Half) -> Swapping:
        """What weights the luck of a swap that is drawn now."""
        ticks = 2 * self._agenda.now - left.born - right.born
        return Swapping(left.link, right.link, ticks / self._ticks.longest_period)

    def swapped(self, left: Half, right: Half, *, failed: bool) -> None:
        alive = [half.link for half in (left, right) if not half.link.doomed]
        self._alive.difference_update(alive)
        link = left.link.joined(right.link, failed=failed)
        if not link.doomed:
            self._alive.add(link)
            if link.parts == self._swapping_for[left.node.index].length:
                self.mark(_WAITING, link.left, link.right)
            return
        if len(alive) == 2:
            self.failed(link.parts)
        elif alive:
            self._totals[run.wasted_at(self._levels)] += alive[0].parts
        self._show_dead(link)

    def discarded(self, half: Half) -> None:
        if not half.link.doomed:
            half.link.doomed = True
            self._alive.remove(half.link)
            self.expired(half.link.parts)
            self._show_dead(half.link)

    def handed_over(self, link: Link) -> None:
        self._alive.remove(link)
        self.delivered(self._backend.read(link.left.qubit, link.right.qubit), link.parts)
        if self._events is not None:
            for half in (link.left, link.right):
                self._trace(Event(self._backend.now(), half.node.index, None, "delivered"))

    def queues(self, node: RepeaterNode) -> None:
        """As they stand at the end of an instant."""
        if not self.accounts:
            return
        weights = Weights()
        if half := node.next_half(self._line.matching):
            age = (self._agenda.now - half.born) / self._ticks.longest_period
            weights = Weights(node.queue_length, 0 if half.link.doomed else half.link.parts, age)
        self.accounts.notice(node.index, weights)

    # What the chips do.

    def attempting(self, station: object, side: Port, chips: Sequence[Chip]) -> None:
        """These chips attempt at this station from now on, and any others have stopped."""
        activity = f"attempting {side.name.lower()}"
        stopped = set(self._attempting.get((station, side), ())).difference(chips)
        for chip in self._attempting.get((station, side), ()):
            if chip in stopped and self._activity[chip] == activity:
                self._mark_chips("free", [chip])
        self._mark_chips(activity, chips)
        self._attempting[station, side] = chips

    def holding(self, *halves: Half) -> None:
        for half in halves:
            self.mark(f"holding {half.side.name.lower()}", half)

    def awaits_message(self, half: Half) -> None:
        self.mark(_WAITING, half)

    def mark(self, event: str, *halves: Half) -> None:
        self._mark_chips(event, [half.chip for half in halves if half.chip])

    def sent(self, about: Half, message: Message, over: Stretch, delay: int) -> None:
        if self._events is not None:
            now, sender = self._backend.now(), about.node.index
            event = f"sends {type(message).__name__.lower()}"
            to = over.left if about.side is Port.LEFT else over.right
            self._trace(Event(now, sender, None, event, to, now + delay * self._ticks.seconds))

    def _show_storing(self, half: Half) -> Process:
        self.mark("storing", half)
        yield Moment(half.heralded + self._ticks.nodes[half.node.index].store)
        # By now the chip may be doing something else, or even storing a later link.
        chip = half.chip
        if chip and (self._activity[chip], self._since[chip]) == ("storing", half.heralded):
            self.holding(half)

    def _show_dead(self, link: Link) -> None:
        """A chip that still holds a half of it unmatched only waits to be told so."""
        for half in (link.left, link.right):
            if half.is_outer or half in half.node.queues[half.side]:
                self.awaits_message(half)

    def _mark_chips(self, event: str, chips: Sequence[Chip]) -> None:
        for chip in chips:
            if self._activity.get(chip) != event:
                self._book_time(chip)
                self._activity[chip] = event
                if self._events is not None:
                    self._trace(Event(self._backend.now(), chip.repeater, chip.number, event))

    def _book_time(self, chip: Chip) -> None:
        """Count the time that the chip has spent in its present activity."""
        if (kind := _COUNTED_AS.get(self._activity.get(chip, "free"))) is not None:
            since = max(self._since[chip], self._counted_from)
            self._ticks_spent[chip.repeater, kind] += self._agenda.now - since
        self._since[chip] = self._agenda.now

    # The run as a whole.

    def _start_clock(self) -> None:
        super()._start_clock()
        self._origin = self._agenda.now

    def _start_counting(self) -> None:
        super()._start_counting()
        self._counted_from = self._agenda.now
        self._ticks_spent.clear()

    def _steps(self) -> float:
        return (self._agenda.now - self._origin) / self._ticks.longest_period

    def result(self) -> Run:
        self.left_stored(sum(link.parts for link in self._alive))
        for chip in self._activity:
            self._book_time(chip)
        counted = self._agenda.now - self._counted_from
        times = run.chip_times(self._totals, self._levels)
        for index, record in enumerate(nodes_of(self._line)[1:-1], start=1):
            spent = [self._ticks_spent[index, kind] for kind in range(run.PER_REPEATER)]
            spent[run.RESTING] = int(record.room) * counted - sum(spent)
            times[index - 1] = [float(count * self._ticks.seconds) for count in spent]
        return super().result()
