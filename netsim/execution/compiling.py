"""Compiles the loops of several kinds of line at once, since Numba itself uses only one core."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from netsim.execution import engines, isolation, streams, threads
from netsim.run import Plan, Stop
from qmux import Repeater
from qmux.repeater import is_single


def compile_ahead(
    lines: Iterable[Repeater], workers: int | None, meanwhile: Callable[[], object] = lambda: None
) -> None:
    """Each loop that is not on disk yet gets a process of its own, which leaves it there.

    The first worker that has no loop left calls `meanwhile` in this process, which can then compile
    other code. Nothing is done if there is only one worker, or only one loop is missing.
    """
    from qmux._runtime import compile_notice

    by_loop: dict[Any, list[Repeater]] = {}
    for line in sorted(lines, key=lambda each: (each.timing == "slotted", is_single(each))):
        by_loop.setdefault(_loop_of(line), []).append(line)  # The slowest to compile come first.
    missing = [loop for loop in by_loop if compile_notice.would_be_compiled_and_kept(loop)]
    if min(len(missing), count := threads.worker_count(workers)) > 1:
        compile_notice.notice.give(missing[0])
        tasks: list[Callable[[Stop], object]]
        tasks = [
            *(partial(_in_a_process, by_loop[loop]) for loop in missing),
            lambda _: meanwhile(),
        ]
        list(threads.as_completed(lambda task, stop: task(stop), tasks, count))


def _loop_of(line: Repeater) -> Any:
    return vars(engines.start("fast", line, 0))["loop"]


def _in_a_process(lines: Sequence[Repeater], stop: Stop) -> None:
    isolation.call(_compile, lines, stop=stop)


def _compile(lines: Sequence[Repeater], _: Stop) -> None:
    """A run that is stopped before it starts needs the loop all the same."""
    from qmux._runtime import compile_notice

    compile_notice.notice.is_given = True
    for line in lines:
        engines.start("fast", line, 0).run(
            Plan(0, 0, 1, 0), streams.generator(), threads.never() + 1
        )
