"""Where tasks run: on this machine's threads, or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from netsim import interface
from netsim.interface import Stop

Task = Callable[[Stop], Any]
Executor = Callable[[Sequence[Task]], Iterator[Any]]
"""Yields each task's result as soon as it is ready, in any order."""


@contextmanager
def open_executor(*, workers: int | None = None, scheduler: Any = None) -> Iterator[Executor]:
    """`scheduler` is the address of a Dask scheduler, or a `Client`, which stays open."""
    if scheduler is None:
        yield on_threads(workers)
    elif workers is not None:
        raise ValueError("workers applies to this machine: leave it out with a Dask scheduler")
    elif isinstance(scheduler, str):
        with _quiet_dask(), _connect(scheduler) as client:
            yield partial(_on_dask, client)
    else:
        yield partial(_on_dask, scheduler)


def on_threads(workers: int | None) -> Executor:
    return partial(_on_threads, interface.worker_count(workers))


def in_this_task(stop: Stop) -> Executor:
    """For a task that has tasks of its own. They run one by one, and end when it must stop."""

    def execute(tasks: Sequence[Task]) -> Iterator[Any]:
        for task in tasks:
            result = task(stop)
            if stop[0]:  # The result is then incomplete.
                raise InterruptedError
            yield result

    return execute


def _on_threads(workers: int, tasks: Sequence[Task]) -> Iterator[Any]:
    for _, result in interface.as_completed(lambda task, stop: task(stop), tasks, workers):
        yield result


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """A lost scheduler is reported once, by us, and not by each of Dask's threads."""
    try:
        import distributed
    except ImportError:
        raise ValueError('scheduler needs Dask: pip install ".[dask]" in a clone of qmux') from None
    logger = logging.getLogger(distributed.__name__)
    with ExitStack() as stack:
        for each in (logger, logger.getChild("client")):
            stack.callback(each.setLevel, each.level)
            each.setLevel(logging.CRITICAL + 1)
        yield


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"scheduler = {address!r} cannot be reached: {error}") from None


def _on_dask(client: Any, tasks: Sequence[Task]) -> Iterator[Any]:
    """Dask repeats the tasks of a lost worker; seeded runs make that invisible."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, as_completed

    if not client.nthreads():
        logging.getLogger(__name__).warning("waiting for a Dask worker to join the scheduler")
    futures = client.map(_finish, tasks, pure=False)
    try:
        for future in as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()
    except (CancelledError, KilledWorker) as error:
        raise ConnectionError(f"the Dask cluster failed ({error})") from None
    finally:
        for future in futures:
            future.release()


def _finish(task: Task) -> Any:
    return task(interface.never())
