"""The bookkeeping of a run, kept out of the protocol: what counts, and when the run ends."""

from typing import NamedTuple

from netsim.kernel.algebra import Row, State
from netsim.kernel.clock import Clock, Moment, seconds, since, zero
from netsim.run import (
    EXPIRED,
    FAILED,
    FIDELITY,
    GENERATED,
    LINKS,
    STATE,
    STEP,
    STORED,
    TIME,
    USED,
    WHEN,
    Plan,
)
from qmux._runtime.compiled import internal
from qmux.states import Floats

_FIRST_COEFFICIENT = STATE.start


class Tally(NamedTuple):
    delivered: int
    """Negative during the warm-up."""
    origin: Moment
    """When the warm-up ended."""
    counted_from: float
    """Seconds from the origin to the last discarded delivery."""


class Fates(NamedTuple):
    """Remote links: all of them, and what became of each."""

    generated: int
    used: int
    failed: int
    expired: int
    stored: int


@internal
def begin(plan: Plan) -> Tally:
    return Tally(-plan.warm_up, zero(), 0.0)


@internal
def finished(plan: Plan, tally: Tally, empty: bool) -> bool:
    surplus = tally.delivered - plan.discard - plan.links
    return surplus >= (0 if empty else plan.patience)


@internal
def count(clock: Clock, plan: Plan, tally: Tally, now: Moment, log: Floats) -> Tally:
    """Count a delivery, and log its time if the log has room."""
    delivered = tally.delivered + 1
    origin = now if delivered == 0 else tally.origin
    if delivered > len(log) and delivered != plan.discard:  # Its time is of no interest.
        return Tally(delivered, origin, tally.counted_from)
    elapsed = seconds(clock, origin, now)
    if 0 < delivered <= len(log):
        log[delivered - 1, WHEN], log[delivered - 1, STEP] = elapsed, now.steps - origin.steps
    return Tally(delivered, origin, elapsed if delivered == plan.discard else tally.counted_from)


@internal
def record_state(state: State, delivered: int, discard: int, totals: Floats, log: Floats) -> None:
    """Add a delivered state to the totals if it counts, and log it if the log has room."""
    if delivered > discard:
        _add_row(totals, 0, state[0])
        _add_row(totals, 1, state[1])
        _add_row(totals, 2, state[2])
        _add_row(totals, 3, state[3])
    if 0 < delivered <= len(log):
        log[delivered - 1, FIDELITY] = (state[0][0] - state[1][1] - state[2][2] - state[3][3]) / 4
        coefficients = state[0] + state[1] + state[2] + state[3]
        for i in range(log.shape[1] - _FIRST_COEFFICIENT):
            log[delivered - 1, _FIRST_COEFFICIENT + i] = coefficients[i]


@internal
def _add_row(totals: Floats, i: int, row: Row) -> None:
    """A loop over a row is unrolled, where one over all 16 values would jump through a table."""
    for j, value in enumerate(row):
        totals[_FIRST_COEFFICIENT + 4 * i + j] += value


@internal
def restart_clock(tally: Tally, now: Moment) -> tuple[Tally, Moment]:
    """Call `now` zero. That keeps the counts of the links to come small, and so exact."""
    return Tally(tally.delivered, since(now, tally.origin), tally.counted_from), zero()


@internal
def close(
    clock: Clock, plan: Plan, tally: Tally, now: Moment, fates: Fates, totals: Floats
) -> None:
    totals[LINKS] = tally.delivered - plan.discard
    totals[TIME] = seconds(clock, tally.origin, now) - tally.counted_from
    totals[GENERATED], totals[USED], totals[FAILED], totals[EXPIRED], totals[STORED] = fates
