"""Lets many processes run side by side, in whole ticks and in a fixed order within each instant.

A process is a generator. It yields a `Moment` or a `Ringing`, and is resumed when that has come.
The agenda passes the time between two instants on to the back end. It does not leave the order of
events to the back end, because NetSquid's clock is a float: times that are equal on paper would
differ in their last digit, and that digit would decide whether a chip is in time for a round.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from enum import IntEnum
from fractions import Fraction
from typing import NamedTuple

from netsim.network import waiting


class Stage(IntEnum):
    """The order within one instant.

    Each stage is done along the whole line. Then the earliest stage with work to do comes next, so
    an operation or a message that takes no time has its effect before any later stage.
    """

    END = 0
    """Rounds and operations end, and messages arrive."""
    BIRTH = 1
    """Links that span a stretch become links of it, once all messages of this instant are in."""
    PAIR = 2
    MATCH = 3
    DISCARD = 4
    DELIVER = 5
    OFFER = 6
    START = 7
    """Rounds start."""


class Moment(NamedTuple):
    tick: int
    stage: Stage = Stage.END


class Ringing(NamedTuple):
    """This stage of the instant at which the bell next rings."""

    bell: "Bell"
    stage: Stage


Process = Iterator[Moment | Ringing]


class _Running(NamedTuple):
    """Within a stage, processes act by their rank, and then in the order in which they started."""

    rank: int
    number: int
    process: Process


class Agenda:
    def __init__(self, tick: Fraction) -> None:
        self.now, self._tick = 0, tick
        self._numbers = itertools.count()
        self._due_now: list[list[_Running]] = [[] for _ in Stage]
        self._due_later: list[tuple[Moment, _Running]] = []

    def start(self, process: Process, rank: int = 0) -> None:
        """Run a process up to its first wait, and take care of it from there."""
        self._resume(_Running(rank, next(self._numbers), process))

    def run(self, is_over: Callable[[], bool]) -> waiting.Process:
        """Go on until the run is over, or until nothing can ever happen again."""
        while not is_over():
            if stage := next(filter(None, self._due_now), None):
                while stage and not is_over():
                    self._resume(heapq.heappop(stage))
            elif self._due_later:
                yield from self._advance()
            else:
                return

    def schedule(self, moment: Moment, running: _Running) -> None:
        assert moment.tick >= self.now
        if moment.tick == self.now:
            heapq.heappush(self._due_now[moment.stage], running)
        else:
            heapq.heappush(self._due_later, (moment, running))

    def _advance(self) -> waiting.Process:
        tick = self._due_later[0][0].tick
        yield waiting.Wait(seconds=(tick - self.now) * self._tick)
        self.now = tick
        while self._due_later and self._due_later[0][0].tick == tick:
            self.schedule(*heapq.heappop(self._due_later))

    def _resume(self, running: _Running) -> None:
        awaited = next(running.process, None)
        if isinstance(awaited, Moment):
            self.schedule(awaited, running)
        elif awaited is not None:
            awaited.bell.listeners.append((awaited.stage, running))


class Bell:
    """Wakes the processes of one node or station, which sleep while nothing happens there."""

    def __init__(self, agenda: Agenda) -> None:
        self.listeners: list[tuple[Stage, _Running]] = []
        self._agenda = agenda
        self._alarms: list[int] = []  # The earliest is the last.

    def ring(self) -> None:
        for stage, running in self.listeners:
            self._agenda.schedule(Moment(self._agenda.now, stage), running)
        self.listeners.clear()

    def ring_by(self, tick: int) -> None:
        """Ring at this tick at the latest. Whoever is woken too early must ask again.

        So alarms do not pile up, as they would if each link set its own for a distant cutoff.
        """
        if not self._alarms or tick < self._alarms[-1]:
            self._alarms.append(tick)
            self._agenda.start(self._alarm(tick))

    def _alarm(self, tick: int) -> Process:
        yield Moment(tick)
        self._alarms.pop()
        self.ring()
