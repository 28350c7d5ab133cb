"""Which repeaters each analysis describes, and how large they may be.

An analysis lists the parameters that it covers, as a `Coverage`. It refuses any other that is not
at its default, so a new parameter gets no figure until someone has checked the analysis for it.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from markov.timing import in_time_slots, why_timing_matters
from qmux import Repeater
from qmux._inputs.coverage import BASIC_LINE, PAPER, ROUTE, Coverage, the_parameters
from qmux._runtime.forecast import Forecast
from qmux.states import to_pauli

MAX_OPERATIONS = 2e10
MAX_CELLS = 5e7
# The speed of the banded solver on one core of an ordinary machine.
_OPERATIONS_PER_SECOND = 4e8
# The analysis under way, and how often it will do work of the size that `check_size` is told.
_under_way: ContextVar[tuple[Forecast, float] | None] = ContextVar("under_way", default=None)
_seconds_allowed = ContextVar("seconds_allowed", default=math.inf)

OSS_COVERS = Coverage(*PAPER)
# These act only through each segment's chance and state, and through where a herald is awaited.
EMITTERS = ("emission_fidelity", "t_coh_comm", "dark_rate", "t_window")
DURATIONS = ("t_store", "t_gate", "t_readout")
END_NODES = ("t_coh_end", "end_gates")
# `check_exact` sets further limits on chains, distillation and storage cutoffs.
EXACT_COVERS = Coverage(*BASIC_LINE, *ROUTE, *EMITTERS, *DURATIONS, *END_NODES, "dead_chips")
DIRECT_COVERS = Coverage(
    *(*BASIC_LINE, *ROUTE, *EMITTERS, *DURATIONS, *END_NODES, "timing", "t_message"),
    *("dead_chips", "decay_exponent"),
)


class NotApplicable(ValueError):
    """The analysis does not describe this repeater, or it would take too long.

    >>> import markov
    >>> markov.oss(Repeater(p=0.5))  # doctest: +ELLIPSIS
    Traceback (most recent call last):
    markov.scope.NotApplicable: the paper's closed forms (OSS) need 2mp < 1, but here 2mp = 16...
    """


def only_simulation(reason: str) -> NotApplicable:
    return NotApplicable(f"no exact analysis is available, so only simulation applies: {reason}")


def as_slotted(repeater: Repeater) -> Repeater:
    """The line that an analysis solves in place of this one, since it has the same figures."""
    if reason := why_timing_matters(repeater):
        raise only_simulation(reason)
    return in_time_slots(repeater)


def shares_one_age(repeater: Repeater) -> bool:
    """Whether all queued links were made in the same step, because no chip adds to a queue."""
    return repeater.attempts.never_adds


def check_exact(repeater: Repeater) -> None:
    if not repeater.repeaters:
        if names := DIRECT_COVERS.missing(repeater):
            raise NotApplicable(f"the direct link's analysis lacks {the_parameters(names)}")
        return
    repeater = as_slotted(repeater)
    if names := EXACT_COVERS.missing(repeater):
        raise only_simulation(f"the analysis does not cover {the_parameters(names)}")
    if repeater.distill:
        _check_distillation(repeater)
    elif repeater.repeaters > 1:
        _check_chain(repeater)
    elif 0 < repeater.c_memory < math.inf and not shares_one_age(repeater):
        raise only_simulation(
            "the analysis covers a storage cutoff (c_memory) only if all waiting links have the "
            "same age, and under this policy they do not"
        )


def _check_distillation(repeater: Repeater) -> None:
    only = "distillation can be solved exactly only"
    if repeater.repeaters > 1:
        raise only_simulation(f"{only} for one repeater")
    if repeater.coherence_time < math.inf and any(repeater.noise.decay_rates):
        raise only_simulation(f"{only} if idle memories do not decay (t_coh_idle = inf)")
    if _ends_decay(repeater):
        raise only_simulation(
            f"{only} if the end nodes' memories do not decay (t_coh_end = inf), because the "
            "outcome of a round would depend on how long its two links have waited"
        )
    if repeater.c_memory < math.inf:
        raise only_simulation(f"{only} without a storage cutoff (c_memory = inf)")


def _check_chain(repeater: Repeater) -> None:
    only = "a chain can be solved exactly only"
    if repeater.t_local:
        raise only_simulation(f"{only} if its swaps take no time (t_local = 0)")
    if slow := [name for name in DURATIONS if getattr(repeater, name)]:
        raise only_simulation(f"{only} if its operations take no time ({' = '.join(slow)} = 0)")
    if _ends_decay(repeater):
        raise only_simulation(f"{only} if the end nodes' memories do not decay (t_coh_end = inf)")
    if 0 < repeater.c_memory < math.inf:
        raise only_simulation(f"{only} if links are kept for ever or never (c_memory = inf or 0)")
    if repeater.noise.damping:
        raise only_simulation(f"{only} if its memory_noise has no amplitude damping")
    # An end node's qubit is depolarized by the swaps that it is part of, so their order matters.
    end_qubit = to_pauli(repeater.segments[0].state)[1:, 0]
    if repeater.lambda_static < 1 and abs(end_qubit).max() > 1e-12:
        raise only_simulation(
            f"with polarized links, such as those of single click, {only} at lambda_static = 1"
        )


def _ends_decay(repeater: Repeater) -> bool:
    return repeater.t_coh_end < math.inf and any(repeater.noise.decay_rates)


def is_papers_model(repeater: Repeater) -> bool:
    """Whether it has one of the paper's policies, and only the paper's parameters."""
    if why_timing_matters(repeater):
        return False
    return OSS_COVERS.covers(in_time_slots(repeater)) and not repeater.has_own_policy


def check_oss(repeater: Repeater) -> None:
    forms = "the paper's closed forms (OSS)"
    if repeater.has_own_policy:
        raise NotApplicable(f"{forms} hold for DynMux and FxdMux, and not for your own policy")
    if names := OSS_COVERS.missing(repeater):
        raise NotApplicable(f"{forms} do not cover {the_parameters(names)}")
    if (load := 2 * repeater.m * repeater.chances.left) >= 1:
        raise NotApplicable(
            f"{forms} need 2mp < 1, but here 2mp = {load:.4g}. They assume that a time step makes "
            "at most one link"
        )


@contextmanager
def repeated(times: float) -> Iterator[None]:
    """Within this, `check_size` foresees its work so many times. Nested ones multiply."""
    forecast, outer = _under_way.get() or (Forecast(), 1.0)
    token = _under_way.set((forecast, outer * times))
    try:
        yield
    finally:
        _under_way.reset(token)


@contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Within this, an analysis is refused if it would take much longer."""
    token = _seconds_allowed.set(seconds)
    try:
        yield
    finally:
        _seconds_allowed.reset(token)


def within_time(most_steps: int, per_second: float) -> int:
    """A limit on the steps of an analysis, which `at_most` may lower."""
    return int(min(most_steps, per_second * _seconds_allowed.get()))


def check_size(*, operations: float, cells: float) -> None:
    """Refuse a step that is too large, and announce an analysis that will take long."""
    if operations > MAX_OPERATIONS or cells > MAX_CELLS:
        raise NotApplicable(
            f"no exact analysis is feasible at this size. It would take {operations:.1g} "
            f"operations on {cells:.1g} numbers, and the limits are {MAX_OPERATIONS:.0g} and "
            f"{MAX_CELLS:.0g}. Lower m or p, or simulate instead"
        )
    forecast, times = _under_way.get() or (None, 1.0)
    if (seconds := times * operations / _OPERATIONS_PER_SECOND) > _seconds_allowed.get():
        raise only_simulation("the analysis would take too long")
    if forecast:
        forecast.expect("the exact analysis", seconds)
