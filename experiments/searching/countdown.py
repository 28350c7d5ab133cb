"""Progress through stages whose sizes are known beforehand, with the time that is left."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile

from qmux._runtime.forecast import duration, working_time
from qmux._runtime.progress import Progress

TELLING = 2.0
"""Seconds after which the pace says something of the time that is left."""


@dataclass
class Countdown:
    """A `Progress` that adds the time until the last stage ends."""

    tell: Progress
    work: Mapping[str, float]
    """The stages in their order, each with its amount of work in any one unit."""
    _start: float = field(default_factory=working_time)

    def __call__(self, stage: str, done: int, total: int) -> None:
        earlier = takewhile(lambda name: name != stage, self.work)
        behind = sum(self.work[name] for name in earlier) + self.work[stage] * done / total
        ahead, spent = sum(self.work.values()) - behind, working_time() - self._start
        if behind and ahead > 0 and spent > TELLING:
            stage += f": about {duration(spent * ahead / behind)} left"
        self.tell(stage, done, total)
