"""The notes on a result with little or no key: which cutoff or which nesting would give more.

The tightest cutoffs leave the best links. So one exact analysis at those shows whether there is
key to be had, and no search is needed.
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

import markov
from experiments.running.settings import BEST
from markov.interface import (
    Nestings,
    at_best,
    has_bound,
    key_loss,
    shortest_storage,
    why_no_best_storage,
)
from qmux import Performance, Repeater
from qmux._inputs.flat import changed
from qmux._runtime.notes import Note
from qmux.performance import Figures
from qmux.repeater import is_single

_NO_KEY = "this result has no key"
# The rough model can be wrong by half, so it must promise so many times the key.
_WORTH_NESTING = 2
# For a longer chain, ranking its nestings would take longer than many a simulation.
_MOST_REPEATERS = 64


def what_to_try(
    repeater: Repeater, result: Figures | None, tuned: Collection[str] = ()
) -> tuple[Note, ...]:
    """A level halves the rate, so nesting can only pay where links give little key."""
    is_poor = result is not None and 2 * _WORTH_NESTING * result["key_rate"] < result["rate"]
    return (*cutoff_to_try(repeater, result, tuned), *(nesting_to_try(repeater) if is_poor else ()))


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


def nesting_to_try(
    line: Repeater, loss: Callable[[Performance], float] = key_loss
) -> tuple[Note, ...]:
    """For a slotted chain that is limited by its swaps. The segments keep their distillation."""
    if line.timing != "slotted" or not 1 < line.repeaters <= _MOST_REPEATERS:
        return ()
    swaps = line.gate_error, line.readout_error, line.lambda_static < 1, line.derives_local_link
    if not (any(swaps) or line.local_state or line.n_coh_active < math.inf):
        return ()
    try:  # Perfect gates in the end nodes would flatter the advice.
        unslotted = changed(line, timing="asynchronous", end_gates="repeater")
    except ValueError:  # A user's policy may have no answer for the queues that it then meets.
        return ()
    losses = Nestings(unslotted, loss, ["distill", "distillation"]).ranked()
    best, plain = next(iter(losses)), min(v for each, v in losses.items() if not each.nesting)
    if not losses[best] < _WORTH_NESTING * min(plain, 0):
        return ()
    return (
        Note(
            "try-nesting",
            "the errors of its swaps limit this chain, and distilling its longer links too may do "
            f'far better. Try --nesting "{best.nesting}". In asynchronous timing, qmux design '
            "chooses the nesting and the cutoffs that suit it",
        ),
    )
