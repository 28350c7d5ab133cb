"""One line on standard error while the user waits for the compiler."""

import multiprocessing
import os
import sys
import threading
import time
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from numba.core import event

from qmux._runtime.scratch import private_folder

# Seconds of compiling, of all functions together, that pass without a word.
_QUIET = 1.0
# Seconds for which a run's mark is kept. After that its process number may be another run's.
_MARK_LASTS = 3600
_ONCE = "This happens once, and can take a quarter of a minute."
_EVERY_TIME = "This happens once in every run, until NUMBA_CACHE_DIR names a writable folder."

# Only these are announced, and not the user's own Numba functions.
entry_points: WeakSet[Any] = WeakSet()


class _Notice(event.Listener):
    """Numba calls it around each compilation, on one thread at a time, and never for a load."""

    def __init__(self) -> None:
        self.is_given = False
        self._spent = 0.0
        self._under_way: tuple[Any, float, threading.Timer] | None = None

    def on_start(self, happening: Any) -> None:
        jitted = happening.data["dispatcher"]
        if jitted in entry_points and not self._under_way:
            timer = threading.Timer(_QUIET - self._spent, self.give, [jitted])
            timer.daemon = True
            self._under_way = jitted, time.monotonic(), timer
            timer.start()

    def on_end(self, happening: Any) -> None:
        if self._under_way and self._under_way[0] is happening.data["dispatcher"]:
            (_, start, timer), self._under_way = self._under_way, None
            timer.cancel()
            self._spent += time.monotonic() - start

    def seconds_of_compiling(self) -> float:
        """So far, with what another thread is still waiting for."""
        under_way = self._under_way
        return self._spent + (time.monotonic() - under_way[1] if under_way else 0.0)

    def give(self, jitted: Any) -> None:
        was_given, self.is_given = self.is_given, True
        if was_given or not _is_first_of_its_run():
            return
        how_often = _ONCE if _will_be_kept(jitted) else _EVERY_TIME
        with suppress(AttributeError, OSError, ValueError):  # There may be no standard error.
            sys.stderr.write(f"qmux: compiling the code for this kind of work. {how_often}\n")
            sys.stderr.flush()


def would_be_compiled_and_kept(jitted: Any) -> bool:
    """Whether an entry point has no code yet, and another process could leave some on disk."""
    return _will_be_kept(jitted) and not (jitted.signatures or jitted._cache.has_entry())


def _will_be_kept(jitted: Any) -> bool:
    try:
        return jitted._cache.writable_folder() is not None
    except AttributeError:  # A Numba with other internals has no cache of ours.
        return False


def _is_first_of_its_run() -> bool:
    """A process and its workers share one standard error. The first of them leaves a mark."""
    parent, folder = multiprocessing.parent_process(), private_folder()
    if folder is None:
        return True
    for mark in folder.glob("compiling-*"):
        with suppress(OSError):
            if time.time() - mark.stat().st_mtime > _MARK_LASTS:
                mark.unlink()
    try:
        (folder / f"compiling-{parent.pid if parent else os.getpid()}").touch(exist_ok=False)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


notice = _Notice()
event.register("numba:compile", notice)
