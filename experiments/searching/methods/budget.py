"""The time that a search may take, and how far it has come.

Its seconds are the engine's own guess for one core, and are never read from a clock. So the same
seed gives the same result on any machine.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from experiments.searching.methods.constants import PARTS, TELLING
from qmux._runtime.forecast import duration, working_time
from qmux._runtime.progress import Progress, silent


@dataclass
class _Stage:
    name: str
    allowed: float
    start: float
    end: float
    """With `start`, the part of the whole search that it stands for, between 0 and 1."""
    spent: float = 0.0


class Budget:
    """
    >>> budget = Budget(10)
    >>> with budget.stage(0.4):
    ...     budget.spend(1)
    ...     budget.left
    3.0
    >>> budget.left
    9.0
    """

    def __init__(self, seconds: float, progress: Progress = silent) -> None:
        self.news: Callable[[], str] = str
        """What is told of the result so far."""
        self._stages = [_Stage("searching", seconds, 0.0, 1.0)]
        self._progress, self._began, self._done = progress, working_time(), 0.0

    @property
    def left(self) -> float:
        """In the present stage."""
        return max(0.0, self._stages[-1].allowed - self._stages[-1].spent)

    def spend(self, seconds: float) -> None:
        stage = self._stages[-1]
        stage.spent += seconds
        share = 1 - self.left / stage.allowed if stage.allowed else 0.0
        self._tell(stage.start + share * (stage.end - stage.start))

    @contextmanager
    def stage(self, share: float, name: str = "") -> Iterator[None]:
        """With this share of what is left. What it saves is handed on, and what it overruns not."""
        outer, start = self._stages[-1], self._done
        end = start + share * (outer.end - start)
        self._stages.append(inner := _Stage(name or outer.name, share * self.left, start, end))
        try:
            self._tell(start)
            yield
        finally:
            self._stages.pop()
            outer.spent += min(inner.spent, inner.allowed)
            self._done = end

    def _tell(self, done: float) -> None:
        self._done = max(self._done, done)
        ahead, elapsed = 1 - self._done, working_time() - self._began
        if self._done and elapsed > TELLING:
            left = f"about {duration(elapsed * ahead / self._done)} left"
        else:
            left = f"up to about {duration(self._stages[0].allowed * ahead)} left"
        news = ", ".join(filter(None, [self.news(), left]))
        self._progress(f"{self._stages[-1].name}: {news}", int(PARTS * self._done), PARTS)
