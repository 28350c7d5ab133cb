"""The record of a search: every design that it has evaluated, and how far it has come."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from experiments.searching.candidates import Candidate
from experiments.searching.countdown import TELLING
from experiments.searching.judging import Judge
from qmux._runtime.forecast import duration, working_time
from qmux._runtime.progress import Progress


@dataclass
class Logbook:
    judge: Judge
    progress: Progress
    seen: list[Candidate] = field(default_factory=list)
    """Every design that was evaluated."""
    allowed: list[Candidate] = field(default_factory=list)
    """Those of them that could be the answer, unlike a baseline that ignores what is held."""
    leader: Candidate | None = None
    """The best of those, with its error bars counted against it."""
    _is_competing: bool = True
    _stage: tuple[str, int, int] = ("searching", 0, 1)
    _stage_start: float = field(default_factory=working_time)
    _stage_end: float | None = None
    """When the stage will end, if its tasks go on at the pace of those that are done."""

    def record(self, candidate: Candidate) -> None:
        self.seen.append(candidate)
        if self._is_competing:
            self.allowed.append(candidate)
            self.leader = max(self.leader or candidate, candidate, key=self.judge.rank)
        self.announce(*self._stage)

    @contextmanager
    def out_of_competition(self) -> Iterator[None]:
        """What is evaluated meanwhile is only for comparison, and is never the best so far."""
        self._is_competing = False
        try:
            yield
        finally:
            self._is_competing = True

    def announce(self, stage: str, done: int = 0, total: int = 1) -> None:
        """Tell the user the stage, the best result so far, and the time left in this stage."""
        if stage != self._stage[0] or done < self._stage[1]:
            self._stage_start = working_time()
        if (stage, done, total) != self._stage:
            spent = working_time() - self._stage_start
            is_telling = done and spent > TELLING
            self._stage_end = self._stage_start + spent * total / done if is_telling else None
        self._stage = stage, done, total
        news = []
        if self.leader and self.judge.at_least(self.leader):
            news.append(f"best so far {self.judge.achievement(self.leader)}")
        if self._stage_end and (left := self._stage_end - working_time()) > 0:
            news.append(f"about {duration(left)} left in this stage")
        self.progress(f"{stage}: {', '.join(news)}" if news else stage, done, total)
