"""The bookkeeping of a run, kept out of the protocol: its totals, its log and its trace."""

from typing import NamedTuple

import numpy as np

from netsim.network.backend import Backend
from netsim.network.components import Chip, Link, RepeaterNode
from netsim.network.router import Port
from netsim.run import GENERATED, LINKS, STATE, TIME, TOTALS, Plan, Run, Stop
from qmux.states import SINGLET, Complexes, to_pauli

MAX_EVENTS = 10**6


class Event(NamedTuple):
    time: float
    chip: int
    event: str


class Recorder:
    """If `events` is a list, it receives every change of a chip's activity."""

    def __init__(
        self, backend: Backend, plan: Plan, stop: Stop, log_width: int, events: list[Event] | None
    ) -> None:
        self._backend, self._plan, self._stop, self._log_width = backend, plan, stop, log_width
        self._events = events
        self._activity: dict[Chip, str] = {}
        self._delivered, self._generated, self._step, self._started = -plan.warm_up, 0, 0, 0.0
        self._sum = np.zeros((4, 4), dtype=complex)
        self._log: list[list[float]] = []

    def finished(self, *, empty: bool) -> bool:
        surplus = self._delivered - self._plan.discard - self._plan.links
        return surplus >= (0 if empty else self._plan.patience) or bool(self._stop[0])

    def delivered(self, rho: Complexes) -> None:
        self._delivered += 1
        if self._delivered == 0:
            self._backend.start_clock()
            self._step = 0
        if self._delivered > 0 and self._log_width:
            row = [self._backend.now(), self._step, float(np.vdot(SINGLET, rho).real)]
            self._log.append([*row, *to_pauli(rho).ravel()][: self._log_width])
        if self._delivered == self._plan.discard:
            self._started = self._backend.now()
        elif self._delivered > self._plan.discard:
            self._sum += rho

    def stored(self, link: Link) -> None:
        self._generated += 1
        self.mark("holding left" if link.side is Port.LEFT else "holding right", link.chip)

    def assigned(self, node: RepeaterNode, schedule: dict[Port, int]) -> None:
        if self._events is not None:
            for side, count in schedule.items():
                chips = (node.attempting(side, attempt) for attempt in range(count))
                self.mark(f"attempting {side.name.lower()}", *chips)

    def generation_over(self, steps: int) -> None:
        self._step += steps
        if self._events is not None:
            busy = [chip for chip, doing in self._activity.items() if doing.startswith("attempt")]
            self.mark("free", *busy)

    def mark(self, event: str, *chips: Chip) -> None:
        if self._events is None:
            return
        for chip in chips:
            self._activity[chip] = event
            self._events.append(Event(self._backend.now(), chip.number, event))
        if len(self._events) > MAX_EVENTS:
            raise ValueError(f"a trace holds at most {MAX_EVENTS:,} events: lower links or m")

    def result(self) -> Run:
        totals = np.zeros(TOTALS)
        totals[LINKS] = self._delivered - self._plan.discard
        totals[TIME] = self._backend.now() - self._started
        totals[GENERATED], totals[STATE] = self._generated, to_pauli(self._sum).ravel()
        return Run(
            totals, np.array(self._log, dtype=float).reshape(len(self._log), self._log_width)
        )
