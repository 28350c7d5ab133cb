"""The protocol of one repeater: the paper's time step, over and over."""

from typing import NamedTuple

from netsim.kernel import clock, counting, draws, tally
from netsim.kernel.clock import Moment, seconds
from netsim.kernel.hardware import exposure
from netsim.kernel.single import batch, queues, watching
from netsim.kernel.single.hardware import FlatHardware
from netsim.kernel.single.queues import LEFT, RIGHT, Queue
from netsim.run import Plan, Stop
from qmux._runtime.compiled import internal
from qmux.states import Floats


class Scratch(NamedTuple):
    """Room that runs use one after the other."""

    births: Floats
    swaps: Floats
    accounts: Floats


@internal
def simulate_run(
    hardware: FlatHardware,
    plan: Plan,
    dice: draws.Dice,
    stop: Stop,
    scratch: Scratch,
    totals: Floats,
    log: Floats,
    marks: Floats,
) -> None:
    """Fill `totals` and `marks`, and as much of `log` as fits."""
    births, swaps, accounts = scratch
    left, right = Queue(LEFT, 0, 0), Queue(RIGHT, 0, 0)
    ahead = draws.failures(dice, hardware.left_scale), draws.failures(dice, hardware.right_scale)
    now, books = clock.zero(), tally.begin(plan)
    generated = failed = expired = 0
    watching.clear(accounts)

    while not (stop[0] or tally.finished(plan, books, left.length + right.length == 0)):
        # 1. Assign the free chips.
        offers = _assign(hardware, right.length - left.length)

        # 2. Generate, until a link is made or the oldest one expires.
        expiry = queues.expiry(births, left if left.length else right, hardware.c_memory)
        steps, new, ahead = _generate(hardware, dice, ahead, offers, expiry - now.steps)
        now = clock.at_step(now, now.steps + steps)
        generated += new[LEFT] + new[RIGHT]
        if plan.batches:
            attempts = steps * offers[LEFT], steps * offers[RIGHT]
            watching.generated(hardware, accounts, right.length - left.length, attempts, new)

        # 3. Store.
        left = queues.store(births, left, new[LEFT], now)
        right = queues.store(births, right, new[RIGHT], now)
        now = clock.after_storing(hardware, now, new[LEFT] + new[RIGHT])

        # 4. Match and swap, one pair after the other.
        while min(left.length, right.length) and not tally.finished(plan, books, False):
            left, left_birth = queues.take(births, left, hardware.newest_first)
            right, right_birth = queues.take(births, right, hardware.newest_first)
            needed = draws.local_attempts_needed(dice, hardware.local_scale)
            if plan.batches:
                counting.local_link(accounts, watching.REPEATER, hardware, needed, span=2)
            start, now = now, clock.after(now, clock.operation(hardware, needed, hardware.c_local))
            if needed <= hardware.c_local:
                books = tally.count(hardware, plan, books, now, log)
                left_decay = _decay(hardware, left_birth, start, needed)
                right_decay = _decay(hardware, right_birth, start, needed)
                if hardware.end_rate:
                    ends = (
                        _end_decay(hardware, left_birth, now),
                        _end_decay(hardware, right_birth, now),
                    )
                    batch.enter_ends(swaps, ends, books.delivered)
                swap = batch.Swap(left_decay, right_decay, draws.outcomes(dice.state))
                batch.enter(hardware, swaps, swap, books.delivered, plan.discard, totals, log)
                if counting.starts_a_batch(plan, books.delivered):
                    row = marks[books.delivered // plan.batch]
                    watching.mark(hardware, accounts, row, books, now, totals)
            else:
                failed += 2

        if tally.finished(plan, books, False):
            break

        # 5. Discard what has waited too long.
        held = left.length + right.length
        left = queues.discard_expired(births, left, hardware.c_memory, now)
        right = queues.discard_expired(births, right, hardware.c_memory, now)
        expired += held - left.length - right.length
        if left.length + right.length == 0:
            books, now = tally.restart_clock(books, now)

    batch.finish(hardware, swaps, books.delivered, plan.discard, totals, log)
    if plan.batches:
        watching.mark(hardware, accounts, marks[plan.batches], books, now, totals)
    used, stored = 2 * (plan.warm_up + books.delivered), left.length + right.length
    fates = tally.Fates(generated, used, failed, expired, stored)
    tally.close(hardware, plan, books, now, fates, totals)


@internal
def _decay(hardware: FlatHardware, birth: Moment, start: Moment, attempts: float) -> float:
    """The coherence times of a half that was heralded, stored until `start`, and then swapped."""
    return exposure(hardware, seconds(hardware, birth, start), attempts) + hardware.heralding


@internal
def _end_decay(hardware: FlatHardware, birth: Moment, delivery: Moment) -> float:
    """The same for an end node's half, which idles all the while."""
    return seconds(hardware, birth, delivery) * hardware.end_rate + hardware.end_heralding


@internal
def _assign(hardware: FlatHardware, queue_length: int) -> tuple[float, float]:
    """The policy's attempts in each step, to the left and to the right."""
    row = hardware.empty + queue_length
    return float(hardware.left_attempts[row]), float(hardware.right_attempts[row])


@internal
def _generate(
    hardware: FlatHardware,
    dice: draws.Dice,
    ahead: tuple[float, float],
    offers: tuple[float, float],
    most_steps: float,
) -> tuple[float, tuple[int, int], tuple[float, float]]:
    """Jump to the next step with a success. Returns the steps, the new links and what is ahead."""
    steps = min(
        draws.steps_to_success(ahead[LEFT], offers[LEFT]),
        draws.steps_to_success(ahead[RIGHT], offers[RIGHT]),
        most_steps,
    )
    new_left, left = draws.attempt(dice, hardware.left_scale, ahead[LEFT], steps * offers[LEFT])
    new_right, right = draws.attempt(
        dice, hardware.right_scale, ahead[RIGHT], steps * offers[RIGHT]
    )
    return steps, (new_left, new_right), (left, right)
