"""Work on threads, with a main thread that stays free for Ctrl-C.

The compiled code releases the GIL, so threads use all cores. Unlike processes, they need no
`__main__` guard in the user's script.
"""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from typing import TypeVar

import numpy as np

from netsim.execution import cores
from netsim.run import Stop
from qmux._inputs import checks

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
MAX_WORKERS = 1024


def worker_count(workers: int | None) -> int:
    """By default the cores that this process may use."""
    if workers is not None:
        return checks.whole("workers", workers, 1, MAX_WORKERS)
    return min(cores.available(), MAX_WORKERS)


def never() -> Stop:
    return np.zeros(1, dtype=np.uint8)


def in_turn(
    work: Callable[[_Task, Stop], _Result], tasks: Sequence[_Task], workers: int
) -> Generator[tuple[int, _Result], None, None]:
    """The same as `as_completed`, on this thread. It is for work too short to wait for."""
    yield from enumerate(work(task, never()) for task in tasks)


def as_completed(
    work: Callable[[_Task, Stop], _Result], tasks: Sequence[_Task], workers: int
) -> Generator[tuple[int, _Result], None, None]:
    """Yield (index, result) as tasks finish. Any exit, Ctrl-C included, stops the others."""
    stop = never()
    waiting = iter(enumerate(tasks))
    turn = threading.Lock()
    finished: queue.SimpleQueue[tuple[int, _Result] | BaseException] = queue.SimpleQueue()

    def serve() -> None:
        try:
            while not stop[0]:
                with turn:
                    entry = next(waiting, None)
                if entry is None:
                    return
                finished.put((entry[0], work(entry[1], stop)))
        except BaseException as error:
            finished.put(error)

    # Daemons, because a thread that is compiling cannot look at `stop`.
    threads = [threading.Thread(target=serve, daemon=True) for _ in tasks[:workers]]
    try:
        for thread in threads:
            thread.start()
        for _ in tasks:
            outcome = _next(finished)
            if isinstance(outcome, BaseException):
                raise outcome
            yield outcome
    finally:
        stop[0] = 1
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(0.4 / len(threads))


def _next(finished: queue.SimpleQueue[_Result]) -> _Result:
    while True:
        try:
            return finished.get(timeout=0.2)  # Windows does not interrupt an endless wait.
        except queue.Empty:
            continue
