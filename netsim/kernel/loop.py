"""The protocol's event loop.

Each side's attempts form one Bernoulli sequence, of which a time step uses as many as the policy
says. Drawing the number of failures before each success is therefore exact for every p, and lets
the loop jump over the steps without a success.

Steps and local attempts are counted apart, from the last empty repeater, so that an age of
microseconds is not lost on a clock that has run for years. Memory noise is applied lazily: a
stored link is its initial state and its birth, until its swap needs the density matrix.
"""

import numpy as np
from numpy.random import Generator

from netsim.kernel.batch import SIZE, SLOTS, deliver, enter
from netsim.kernel.hardware import Hardware
from netsim.run import GENERATED, LINKS, STEP, TIME, WHEN, Plan, Stop
from qmux.compiled import inlined
from qmux.states import Floats


@inlined
def _failures(rng: Generator, scale: float) -> float:
    return float(np.floor(rng.standard_exponential() * scale))


@inlined
def _successes(rng: Generator, scale: float, ahead: float) -> tuple[int, float]:
    """Count the successes that lie behind us; `ahead` is the distance to the next one."""
    count = 0
    while ahead < 0:
        count += 1
        ahead += 1 + _failures(rng, scale)
    return count, ahead


@inlined
def simulate_run(
    hardware: Hardware,
    plan: Plan,
    rng: Generator,
    stop: Stop,
    births: Floats,
    totals: Floats,
    log: Floats,
) -> None:
    """Fill `totals`, and as much of `log` as fits. `births` is a ring with room for every chip."""
    h, ring = hardware, len(births) - 1
    left_ahead, right_ahead = _failures(rng, h.left_scale), _failures(rng, h.right_scale)
    oldest = stored = generated = 0
    side = 1  # The sign of the queue.
    step = attempts = past_steps = past_attempts = started = 0.0
    delivered = -plan.warm_up
    enough = plan.discard + plan.links
    batch, waiting = np.empty(SLOTS), 0

    while not stop[0]:
        # Assign the free chips, and generate until a link is made or the oldest one expires.
        row = h.empty + side * stored
        to_left, to_right = float(h.left_attempts[row]), float(h.right_attempts[row])
        steps = 1 + np.floor(min((left_ahead + 0.5) / to_left, (right_ahead + 0.5) / to_right))
        if stored:
            steps = min(steps, births[oldest, 0] + h.c_memory - step)
        step += steps
        new_left, left_ahead = _successes(rng, h.left_scale, left_ahead - steps * to_left)
        new_right, right_ahead = _successes(rng, h.right_scale, right_ahead - steps * to_right)
        generated += new_left + new_right

        # Store. The side that has a queue adds to it; the other side's links are all alike.
        if not stored:
            side = 1 if new_right >= new_left else -1
        joining, arriving = (new_right, new_left) if side > 0 else (new_left, new_right)
        heralded = attempts
        for _ in range(joining):
            births[(oldest + stored) & ring, 0] = step
            births[(oldest + stored) & ring, 1] = heralded
            stored += 1

        # Match and swap, one pair after the other.
        while stored and arriving:
            stored, arriving = stored - 1, arriving - 1
            link = (oldest + stored) & ring if h.newest_first else oldest
            if not h.newest_first:
                oldest = (oldest + 1) & ring
            age = (step - births[link, 0]) * h.t_long + (attempts - births[link, 1]) * h.t_local
            wait = (attempts - heralded) * h.t_local
            needed = 1 + _failures(rng, h.local_scale) if h.local_scale else 1.0
            attempts += min(needed, h.c_local)
            if needed > h.c_local:
                continue
            draws = rng.random(), rng.random(), rng.random(), rng.random()

            # Deliver.
            delivered += 1
            if delivered > 0:
                active = needed * h.active_rate
                old, new = age * h.idle_rate + active, wait * h.idle_rate + active
                enter(batch, waiting, h.memory, side, old, new, draws)
                waiting += 1
                if waiting == SIZE:
                    deliver(h, batch, waiting, delivered, plan.discard, totals, log)
                    waiting = 0
            elif delivered == 0:
                past_steps, past_attempts = -step, -attempts
            now = (past_steps + step) * h.t_long + (past_attempts + attempts) * h.t_local
            if 0 < delivered <= len(log):
                log[delivered - 1, WHEN], log[delivered - 1, STEP] = now, past_steps + step
            if delivered == plan.discard:
                started = now
            if delivered == enough + plan.patience:
                break
        else:
            if arriving:  # The queue changes sides.
                side, oldest, stored = -side, 0, arriving
                for link in range(arriving):
                    births[link, 0] = step
                    births[link, 1] = heralded
            while stored and births[oldest, 0] + h.c_memory <= step:
                oldest, stored = (oldest + 1) & ring, stored - 1
            if not stored:
                past_steps, past_attempts = past_steps + step, past_attempts + attempts
                oldest, step, attempts = 0, 0.0, 0.0
            if stored or delivered < enough:
                continue
        break

    deliver(h, batch, waiting, delivered, plan.discard, totals, log)
    ended = (past_steps + step) * h.t_long + (past_attempts + attempts) * h.t_local
    totals[LINKS], totals[TIME] = delivered - plan.discard, ended - started
    totals[GENERATED] = generated
