"""The note on a result without key: which cutoff would give some.

The tightest cutoffs leave the best links. So one exact analysis at those shows whether there is
key to be had, and no search is needed.
"""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import markov
from experiments.running.settings import BEST
from markov.interface import at_best, has_bound, shortest_storage, why_no_best_storage
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux._runtime.notes import Note
from qmux.performance import Figures
from qmux.repeater import is_single

_NO_KEY = "this result has no key"


def cutoff_to_try(
    repeater: Repeater, result: Figures | None, tuned: Collection[str] = ()
) -> tuple[Note, ...]:
    """Key is promised only if the exact analysis has found some.

    `tuned` names the cutoffs that are at their best already, so that they are no advice alone.
    """
    if result is None or result["key_rate"] > 0:
        return ()
    is_bounded = has_bound(repeater)
    if is_bounded and at_best(replace(repeater, c_local=1)).key_rate == 0:
        return ()
    swap = {"c_local": 1} if repeater.c_local > 1 and repeater.chances.local < 1 else {}
    shortest = shortest_storage(repeater) if is_single(repeater) else 0
    storage = {"c_memory": shortest} if repeater.c_memory > shortest else {}
    if all(name in tuned for name in swap | storage):
        return ()
    if is_single(repeater):
        return _tried_exactly(repeater, swap, storage)
    if not is_bounded:
        return ()
    names = [name for name in ("c_local", "c_memory") if name in (*swap, *storage, *tuned)]
    flags = " ".join(f"--{name.replace('_', '-')} {BEST}" for name in names)
    return (
        Note(
            "try-cutoff",
            f"{_NO_KEY}, but shorter cutoffs may give some. To search for them, give {flags}",
        ),
    )


def _tried_exactly(
    repeater: Repeater, swap: dict[str, int], storage: dict[str, int]
) -> tuple[Note, ...]:
    for trial in filter(None, (swap, storage, swap and storage and swap | storage)):
        with suppress(ValueError):  # The analysis, or a user's policy, may refuse these cutoffs.
            if markov.exact(changed(repeater, **trial)).key_rate > 0:
                return (_advice(repeater, trial),)
    return ()


def _advice(repeater: Repeater, trial: dict[str, int]) -> Note:
    remedies, flags, further = [], [], ""
    if "c_local" in trial:
        remedies.append("giving up on slow swaps")
        flags.append("--c-local best")
    if "c_memory" in trial:
        remedies.append("discarding old links")
        if why_no_best_storage(repeater):
            flags.append(f"--c-memory {trial['c_memory']}")
            further = (
                ". A longer storage cutoff can give far more key, and --c-memory best searches "
                "for it by simulation"
            )
        else:
            flags.append("--c-memory best")
    remedy = " and ".join(remedies)
    return Note(
        "try-cutoff", f"{_NO_KEY}, but {remedy} would give some. Try {' '.join(flags)}{further}"
    )
