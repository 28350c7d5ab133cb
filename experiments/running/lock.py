"""One writer to a folder, also where `flock` is missing or does not reach other machines.

A writer first leaves a claim, a file named for its process, and then looks for the claims of
others. Of two writers, at least one therefore sees the other. docs/store.md gives the rules.
"""

import hashlib
import logging
import os
import platform
import random
import secrets
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

PULSE = 0.5
"""Seconds between two rewrites of a claim, by which other machines see that its writer lives."""
SILENCE = 15.0
"""Seconds without one after which it counts as dead. A busy file server can stall for several."""
_ATTEMPTS = 4


@contextmanager
def hold(folder: Path) -> Iterator[Callable[[], None]]:
    """Yields a check to call before each write. It raises if the folder has been taken over."""
    with _flock(folder), _claim(folder) as claim:

        def check() -> None:
            if not claim.exists():
                raise ValueError(
                    f"out = {folder} was removed, or taken over by another qmux while this one "
                    "stood still: run the command again"
                )

        yield check


def _in_use(folder: Path) -> ValueError:
    return ValueError(f"out = {folder} is in use by another qmux: wait, or choose another")


@contextmanager
def _flock(folder: Path) -> Iterator[None]:
    """Where it works it decides at once, and it is all that qmux 0.1.0 looks at."""
    with ExitStack() as stack:
        try:
            import fcntl

            file = stack.enter_context((folder / ".lock").open("ab"))
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # Closing alone would leave the lock with any process that was forked meanwhile.
            stack.callback(fcntl.flock, file, fcntl.LOCK_UN)
        except BlockingIOError:
            raise _in_use(folder) from None
        except (ImportError, OSError):
            pass  # File systems have many ways to say that they cannot lock.
        yield


@contextmanager
def _claim(folder: Path) -> Iterator[Path]:
    claim = folder / f".lock.{_machine()}.{_process('self')}.{secrets.token_hex(4)}"
    for _ in range(_ATTEMPTS):
        with _pulsing(claim):
            if not any(_lives(other) for other in folder.glob(".lock.*.*.*") if other != claim):
                yield claim
                return
        # Two that start together both step back. After a random pause, one of them is first.
        time.sleep(random.SystemRandom().uniform(0, PULSE / 5))
    raise _in_use(folder)


@contextmanager
def _pulsing(claim: Path) -> Iterator[None]:
    done = threading.Event()

    def pulse() -> None:
        while not done.wait(PULSE):
            with suppress(OSError), claim.open("r+b") as file:  # Never brings back a lost claim.
                file.write(secrets.token_hex(4).encode())

    thread = threading.Thread(target=pulse, daemon=True)
    claim.touch()
    try:
        thread.start()
        yield
    finally:
        done.set()
        with suppress(OSError):
            claim.unlink()


def _lives(claim: Path) -> bool:
    """Whether the writer of a claim is alive. The claim of a dead one is removed."""
    *_, machine, process, _ = claim.name.split(".")
    if machine == _machine() and process:
        alive = _process(process.partition("-")[0]) == process
    else:
        alive = _changes(claim)
    if not alive:
        with suppress(OSError):
            claim.unlink()
    return alive


def _changes(claim: Path) -> bool:
    """Watching needs no agreement between the clocks of two machines."""

    def look() -> tuple[bytes, int]:
        readable = os.access(claim, os.R_OK)  # Another user's may not be.
        return claim.read_bytes() if readable else b"", claim.stat().st_mtime_ns

    with suppress(FileNotFoundError):
        first, looks = look(), round(SILENCE / PULSE)
        for count in range(looks):
            if count == 4:  # By now a live writer would usually have shown itself.
                logging.getLogger(__name__).warning(
                    f"waiting up to {SILENCE:.0f} s to see if another qmux still writes to "
                    f"{claim.parent}"
                )
            time.sleep(PULSE)
            if look() != first:
                return True
    return False


def _machine() -> str:
    """Equal for processes that can see each other: the same host, boot, container and user."""
    parts: list[object] = [platform.node()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text())
        parts += [Path("/proc/self/ns/pid").readlink(), os.getuid()]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _process(pid: str) -> str:
    """A live process's number with its start time, as numbers are reused. Empty without /proc."""
    try:
        status = Path("/proc", pid, "stat").read_text(errors="replace")
    except OSError:
        return ""
    state, *fields = status.rpartition(")")[2].split()
    return "" if state in "ZX" else f"{status.split()[0]}-{fields[18]}"
