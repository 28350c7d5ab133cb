"""The outlook for a chain or a line that distils: how long it must warm up, and what it costs.

No formula foresees what such a line loses to failed swaps and cutoffs. So a short pilot run on the
compiled engine measures that. Its seed is fixed, and nothing of it enters an estimate.

Sizes are counted in finished links on each segment, which are those that are ready to be swapped,
until `line_outlook` turns them into deliveries.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from netsim.execution import engines, queue_walk, streams
from netsim.execution.outlook import (
    Outlook,
    slowing_near_certainty,
    steps_to_forget_a_stack,
    whole_warm_up,
)
from netsim.execution.planning import outlook
from netsim.execution.queue_walk import Walk
from netsim.execution.shortfalls import fell_short
from netsim.execution.threads import never
from netsim.run import GENERATED, LINKS, LOG_WIDTH, STEP, STORED, TIME, Plan, lost_to_distillation
from qmux import Repeater
from qmux.messages import crossing_time, messages_matter
from qmux.nodes import all_chips, largest_m
from qmux.stretches import stretches_of

# So many deliveries give the cost of one to about 6%, which is enough for a plan.
PILOT_DELIVERIES = 300
# A search plans hundreds of short trials, for which 15% will do.
HASTY_PILOT_DELIVERIES = 50
# The pilot run ends early after so many remote links, which take about a third of a second.
PILOT_BUDGET = 2e6
# So few links cost next to nothing, and cover what the rough formula misses on a small line.
_LEAST_WARM_UP = 100
# For a LIFO stack the warm-up grows at most so many times. The error bars allow for the rest.
_MOST_STRETCH = 100
# One run's warm-up generates at most so many remote links, which is about a second of work. If it
# needs more, the result gets a note.
_MOST_GENERATED = 1e7
# After so many times its own length, exp(-10) of the empty start is left in a backlog.
_RELAXATION_TIMES = 10


class _PerDelivery(NamedTuple):
    """What the pilot run needed for each link that it delivered."""

    generated: float
    """The remote links on all segments together."""
    finished: float
    """The finished links on each segment."""
    seconds: float
    steps: float
    under_way: float
    """The deliveries for which links are made while one message crosses the line."""


# A search asks again and again about the same few designs, and each answer costs a pilot run.
@lru_cache(maxsize=256)
def line_outlook(repeater: Repeater, fingerprint: str, *, is_hasty: bool) -> Outlook:
    """The fingerprint only keys the cache, since equal policies can have different tables."""
    pilot = _pilot_run(repeater, HASTY_PILOT_DELIVERIES if is_hasty else PILOT_DELIVERIES)
    # Local attempts alone hardly lengthen a step, but slow gates can do so many times over.
    is_slow = any(each.t_store or each.t_gate or each.t_readout for each in repeater.hardware)
    step_seconds = pilot.seconds / pilot.steps if is_slow else repeater.t_long
    finished_per_step = pilot.finished * step_seconds / pilot.seconds
    queue_settling = max(_LEAST_WARM_UP, _links_to_forget_the_start(repeater, pilot))
    queue_settling += _links_to_settle_backlogs(repeater, pilot)
    stack_settling = steps_to_forget_a_stack(repeater, step_seconds) * finished_per_step
    wanted = max(queue_settling, min(stack_settling, _MOST_STRETCH * queue_settling))
    affordable = _MOST_GENERATED / pilot.generated * pilot.finished
    warm_up = min(wanted, affordable)
    return Outlook(
        empties=False,
        to_empty=math.inf,
        warm_up=whole_warm_up(warm_up / pilot.finished),
        slow_queue=queue_settling > warm_up,
        slow_stack=stack_settling > warm_up,
        memory=0.0,  # After their warm-ups, runs of any length are independent samples.
        cost=pilot.generated,
        seconds=pilot.seconds,
        under_way=pilot.under_way,
        queue_warm_up=whole_warm_up(min(queue_settling, warm_up) / pilot.finished),
    )


def _links_to_forget_the_start(repeater: Repeater, pilot: _PerDelivery) -> float:
    """A surplus of links spreads by diffusion, in a time that grows as the line's length squared.

    Under FxdMux its slowest mode decays within m segments^2 / 5 links, and the queues' variance
    twice as fast. So m segments^2 links leave exp(-10) of the empty start. With nesting, the same
    holds among the parts of the whole line, for links of which each delivery uses at least one.
    """
    chances = [segment.chance for segment in repeater.segments]
    one_queue = m = float(largest_m(repeater))
    if all(each.attempts.never_adds for each in repeater.hardware):
        # DynMux pulls a queue back within about two links and four steps, in place of m links.
        one_queue = min(one_queue, 2) + 4 * m * max(chances)
    if repeater.has_own_policy:  # It may linger at some lengths even in a single repeater.
        tables = {each.attempts for each in repeater.hardware if each is not repeater}
        of_others = (queue_walk.relaxation(Walk.of(repeater, table)) for table in tables)
        one_queue = max(one_queue, outlook(repeater, repeater.fingerprint).memory, *of_others)
    diffusion = float(len(chances) ** 2)
    if repeater.nesting:
        diffusion = max(diffusion, len(stretches_of(repeater)[-1].parts) ** 2 * pilot.finished)
    return one_queue * diffusion * slowing_near_certainty(min(chances))


def _links_to_settle_backlogs(repeater: Repeater, pilot: _PerDelivery) -> float:
    """Without time slots, up to m operations wait for an interface, and messages are under way."""
    if repeater.timing == "slotted":
        return 0.0
    under_way = pilot.under_way * pilot.finished if messages_matter(repeater) else 0.0
    return _RELAXATION_TIMES * (largest_m(repeater) + under_way)


def _pilot_run(repeater: Repeater, links: int) -> _PerDelivery:
    # The chips may all fill before the first delivery.
    plan = Plan(0, 0, links, 0, PILOT_BUDGET + all_chips(repeater))
    engine = engines.start("fast", repeater, LOG_WIDTH["deliveries"])
    totals, log, _ = engine.run(plan, streams.generator(), never())
    deliveries = totals[LINKS]
    got_stuck = deliveries < plan.links and totals[GENERATED] <= plan.budget
    if deliveries == 0 or got_stuck:
        raise fell_short(repeater, plan.budget, totals)
    used = totals[GENERATED] - totals[STORED]
    finished = used - lost_to_distillation(totals, repeater.distill)
    segments = repeater.repeaters + 1
    # TIME includes the wait for the first messages, so the deliveries in it would be too few.
    made_per_second = totals[GENERATED] / totals[TIME]
    return _PerDelivery(
        generated=used / deliveries,
        finished=finished / deliveries / segments,
        seconds=totals[TIME] / deliveries,
        steps=log[:, STEP].max() / deliveries,
        under_way=made_per_second * crossing_time(repeater) * deliveries / used,
    )
