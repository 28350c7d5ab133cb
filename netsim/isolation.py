"""Calls a function in a fresh, short-lived Python process.

The child does not import the user's script, so that needs no `__main__` guard.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

from netsim.run import Stop
from netsim.threads import never

_Result = TypeVar("_Result")
_CHILD = (
    "import pickle, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "sys.path[:] = pickle.load(sys.stdin.buffer); from netsim.isolation import serve; serve()"
)


def call(function: Callable[..., _Result], *arguments: Any, stop: Stop) -> _Result:
    """Return `function(*arguments, stop)`, or raise what it raised."""
    pipe = subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", _CHILD], stdin=pipe, stdout=pipe) as child:
        assert child.stdin and child.stdout
        threading.Thread(target=_kill_on, args=(stop, child), daemon=True).start()
        try:
            child.stdin.write(pickle.dumps(sys.path) + pickle.dumps((function, arguments)))
            child.stdin.flush()
            answer = pickle.load(child.stdout)
        except (EOFError, BrokenPipeError):
            raise ChildProcessError(f"a worker process ended with status {child.wait()}") from None
        finally:
            child.kill()
    if isinstance(answer, Exception):
        raise answer
    return cast(_Result, answer)


def _kill_on(stop: Stop, child: "subprocess.Popen[bytes]") -> None:
    while not stop[0]:
        try:
            child.wait(0.1)
        except subprocess.TimeoutExpired:
            continue
        return
    child.kill()


def serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must not mix with the answer.
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    try:
        answer = function(*arguments, never())
    except ValueError as error:
        answer = error
    pickle.dump(answer, answers)
    answers.flush()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(1)
