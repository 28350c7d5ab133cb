"""One line on standard error that says how long slow work will take, even with progress off."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Seconds. Work that takes longer is announced.
LONG = 60.0
# Seconds of a stage after which its pace is trusted. Its first tasks also import libraries.
_TELLING = 5.0
# Seconds. With so few to go, a line would help nobody.
_NEARLY_DONE = 10.0
# A second line is written only if the work turns out to take this many times as long as was said.
_MUCH_LONGER = 3
_UNITS = (("year", 31_557_600), ("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
_watching: ContextVar["Forecast | None"] = ContextVar("watching", default=None)


def duration(seconds: float) -> str:
    """To two digits, which is more than a forecast has.

    >>> duration(75), duration(1000), duration(4e5)
    ('75 seconds', '17 minutes', '5 days')
    """
    unit, size = next((each for each in _UNITS if seconds >= 1.5 * each[1]), _UNITS[-1])
    count = max(1, round(float(f"{seconds / size:.2g}")))
    return f"{count:,} {unit}{'s' * (count > 1)}"


class Forecast:
    """Watches one piece of work. As a `Progress` it passes all on to `display`.

    Work whose cost is known beforehand calls `expect`. Any other is judged by the pace at which
    its tasks end.
    """

    def __init__(self, display: Callable[[str, int, int], None] = lambda *_: None) -> None:
        self._display = display
        self._start = self._stage_start = working_time()
        self._stage, self._done, self._announced = "", 0, 0.0

    @classmethod
    def of(cls, progress: Callable[[str, int, int], None]) -> "Forecast":
        """The same one if it is one already, so that one piece of work gets one line."""
        return progress if isinstance(progress, cls) else cls(progress)

    @staticmethod
    def under_way() -> "Forecast | None":
        """That of the larger work of which the caller is a part."""
        return _watching.get()

    @contextmanager
    def watching(self) -> Iterator["Forecast"]:
        token = _watching.set(self)
        try:
            yield self
        finally:
            _watching.reset(token)

    def expect(self, activity: str, seconds: float, detail: str = "") -> None:
        """`activity` has so many seconds to go. `detail` ends the sentence."""
        total = working_time() - self._start + seconds
        is_news = not self._announced or seconds > max(LONG, _MUCH_LONGER * self._announced)
        if total > LONG and seconds > _NEARLY_DONE and is_news:
            self._announced = total
            sys.stderr.write(f"qmux: {activity} will take about {duration(seconds)}{detail}.\n")
            sys.stderr.flush()

    def __call__(self, stage: str, done: int, total: int) -> None:
        name, now = stage.partition(": ")[0], working_time()
        if name != self._stage or done < self._done:
            self._stage, self._stage_start = name, now
        elif self._done < done < total and (spent := now - self._stage_start) > _TELLING:
            self.expect(name, spent * (total - done) / done, " more")
        self._done = done
        self._display(stage, done, total)


def working_time() -> float:
    """A clock in seconds that leaves out compiling, which says nothing of the work to come."""
    from qmux._runtime.compile_notice import notice  # It loads Numba.

    return time.monotonic() - notice.seconds_of_compiling()
