"""Work in the background, of which only the newest counts."""

import asyncio
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from qmux._runtime.progress import Progress, silent

LONGEST = 600.0
"""The seconds after which any work is given up."""


class Task(NamedTuple):
    work: Callable[[Progress], Iterator[Any]]
    """It runs on a thread, and can be stopped whenever it yields or tells its progress."""
    show: Callable[[Any], None]
    """It gets each result. Like the next two, it runs on the page's own thread."""
    end: Callable[[str], None]
    """It gets the error, or empty text."""
    tell: Progress = silent


class _Superseded(Exception):
    pass


class Lane:
    """At most one task runs, and at most one waits for that one to stop. So nothing piles up."""

    def __init__(self) -> None:
        self._wanted: Task | None = None
        self._is_running = False

    def submit(self, task: Task | None) -> None:
        """In place of any earlier one. With None, it only cancels."""
        self._wanted = task
        if task and not self._is_running:
            self._is_running = True
            arguments = task, asyncio.get_running_loop()
            threading.Thread(target=self._run, args=arguments, daemon=True).start()

    def _run(self, task: Task, loop: asyncio.AbstractEventLoop) -> None:
        deadline, error = time.monotonic() + LONGEST, ""

        def send(function: Callable[..., None], *arguments: Any) -> None:
            if self._wanted is not task:
                raise _Superseded
            if time.monotonic() > deadline:
                raise ValueError(f"this takes over {LONGEST / 60:g} minutes: use the command line")
            loop.call_soon_threadsafe(self._deliver, task, function, arguments)

        try:
            for result in task.work(lambda *progress: send(task.tell, *progress)):
                send(task.show, result)
        except (_Superseded, ValueError) as stopped:
            error = str(stopped)
        except Exception as fault:
            logging.getLogger(__name__).exception("qmux has failed")
            error = f"qmux has failed with {type(fault).__name__}, and its terminal has the details"
        with suppress(RuntimeError):  # The server may have ended.
            loop.call_soon_threadsafe(self._ended, task, error)

    def _deliver(self, task: Task, function: Callable[..., None], arguments: Any) -> None:
        if self._wanted is task:
            function(*arguments)

    def _ended(self, task: Task, error: str) -> None:
        self._is_running = False
        if self._wanted is task:
            self._wanted = None
            task.end(error)
        else:
            self.submit(self._wanted)
