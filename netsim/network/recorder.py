"""The bookkeeping of a run, kept out of the protocol: its totals, its log and its trace."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim import run
from netsim.network.backend import Backend
from netsim.network.components import SIDES, Chip, Half, Link, RepeaterNode
from netsim.network.luck import Accounts
from netsim.run import (
    EXPIRED,
    FAILED,
    GENERATED,
    LINKS,
    STATE,
    STORED,
    TIME,
    TOTALS,
    USED,
    Plan,
    Run,
    Stop,
    empty_totals,
)
from qmux import Repeater
from qmux.states import SINGLET, Complexes, to_pauli

MAX_EVENTS = 10**6


class Event(NamedTuple):
    time: float
    repeater: int
    """From 1. The end nodes are 0 and one more than the last repeater."""
    chip: int | None
    event: str
    to: int | None = None
    """The node that a message is sent to."""
    arrives: float | None = None
    """When it gets there."""


class Request(NamedTuple):
    """What is to be recorded of a run, and when that is enough."""

    plan: Plan
    stop: Stop
    log_width: int
    events: list[Event] | None
    """If it is a list, it receives every change of a chip's activity."""


class Recorder:
    def __init__(self, line: Repeater, backend: Backend, request: Request) -> None:
        self._backend = backend
        self._plan, self._stop, self._log_width, self._events = request
        self._activity: dict[Chip, str] = {}
        self._delivered, self._step, self._started = -self._plan.warm_up, 0, 0.0
        self._totals = empty_totals(line)
        self._sum = np.zeros((4, 4), dtype=complex)
        self._log: list[list[float]] = []
        self.accounts = Accounts(line, self._plan) if self._plan.batches else None

    def finished(self, *, empty: bool) -> bool:
        surplus = self._delivered - self._plan.discard - self._plan.links
        return surplus >= (0 if empty else self._plan.patience)

    def given_up(self) -> bool:
        return bool(self._stop[0] or self._totals[GENERATED] > self._plan.budget)

    def delivered(self, rho: Complexes, parts: int) -> None:
        self._delivered += 1
        self._totals[USED] += parts
        if self._delivered == 0:
            self._start_clock()
        if 0 < self._delivered <= self._plan.logged and self._log_width:
            row = [self._backend.now(), self._steps(), float(np.vdot(SINGLET, rho).real)]
            self._log.append([*row, *to_pauli(rho).ravel()][: self._log_width])
        if self._delivered == self._plan.discard:
            self._start_counting()
        elif self._delivered > self._plan.discard:
            self._sum += rho
        if run.starts_a_batch(self._plan, self._delivered):
            self._mark_luck(self._delivered // self._plan.batch)

    def _mark_luck(self, batch: int) -> None:
        if self.accounts:
            states = to_pauli(self._sum).ravel()
            self.accounts.mark(batch, self._delivered, self._backend.now(), states)

    def _start_clock(self) -> None:
        """The warm-up is over."""
        self._backend.start_clock()
        self._step = 0

    def _start_counting(self) -> None:
        """The last delivery that is not counted has been made."""
        self._started = self._backend.now()

    def _steps(self) -> float:
        return self._step

    def generated(self) -> None:
        self._totals[GENERATED] += 1

    def holding(self, *halves: Half) -> None:
        if self._events is not None:
            for half in halves:
                self.mark(f"holding {half.side.name.lower()}", half)

    def distilled(
        self, kept: Link, level: int, rho: Complexes | None, first_level: int = 0, worth: int = 1
    ) -> None:
        """A round, and the state that it left if it was good. The defaults are a segment's."""
        if self.accounts:
            self.accounts.concluded(kept, worth << level)
        at = TOTALS + run.PER_LEVEL * (first_level + level)
        self._totals[at + run.ROUNDS] += kept.parts
        if rho is not None:
            self._totals[at + run.SUCCESSES] += kept.parts
            self._totals[at + run.FIDELITIES] += kept.parts * np.vdot(SINGLET, rho).real

    def failed(self, parts: int) -> None:
        self._totals[FAILED] += parts

    def expired(self, parts: int) -> None:
        self._totals[EXPIRED] += parts

    def left_stored(self, parts: int) -> None:
        self._totals[STORED] = parts

    def assigned(self, node: RepeaterNode, left: int, right: int) -> None:
        if self._events is not None:
            for side, count in zip(SIDES, (left, right), strict=True):
                chips = [node.attempting(side, attempt) for attempt in range(count)]
                self._mark_chips(f"attempting {side.name.lower()}", chips)

    def generation_over(self, steps: int) -> None:
        self._step += steps
        if self._events is not None:
            busy = [chip for chip, doing in self._activity.items() if doing.startswith("attempt")]
            self._mark_chips("free", busy)

    def mark(self, event: str, *halves: Half) -> None:
        """An event of the chips that hold these halves. End nodes have none."""
        if self._events is not None:
            self._mark_chips(event, [half.chip for half in halves if half.chip])

    def _mark_chips(self, event: str, chips: Sequence[Chip]) -> None:
        for chip in chips:
            self._activity[chip] = event
            self._trace(Event(self._backend.now(), chip.repeater, chip.number, event))

    def _trace(self, event: Event) -> None:
        assert self._events is not None
        self._events.append(event)
        if len(self._events) > MAX_EVENTS:
            raise ValueError(f"a trace holds at most {MAX_EVENTS:,} events: lower links or m")

    def result(self) -> Run:
        totals = self._totals
        totals[LINKS] = self._delivered - self._plan.discard
        totals[TIME] = self._backend.now() - self._started
        totals[STATE] = to_pauli(self._sum).ravel()
        self._mark_luck(self._plan.batches)
        log = np.array(self._log, dtype=float).reshape(len(self._log), self._log_width)
        return Run(totals, log, self.accounts.marks if self.accounts else np.zeros((0, 0)))
