"""The distillation phases, one for each level. Each repeater works on its own clock."""

from netsim import luck
from netsim.kernel import clock, counting, draws, links, operations
from netsim.kernel.clock import Moment, Work
from netsim.kernel.hardware import Hardware, Records
from netsim.kernel.line import ageing, keeping
from netsim.kernel.line.records import Line
from netsim.kernel.rounds import Draws
from netsim.run import FIDELITIES, PER_LEVEL, ROUNDS, SUCCESSES, TOTALS, Words
from qmux._runtime.compiled import internal
from qmux.states import Floats


@internal
def distil(
    hardware: Hardware, line: Line, dice: draws.Dice, now: Moment, count: int, totals: Floats
) -> tuple[Moment, int]:
    """Take the first `count` links of `line.new` through all levels, and keep those that finish."""
    for level in range(line.levels):
        tally = totals[TOTALS + PER_LEVEL * level :]
        longest, count = _phase(hardware, line, dice, now, level, count, tally)
        now = clock.after(now, longest)
    return now, count


@internal
def _phase(
    hardware: Hardware,
    line: Line,
    dice: draws.Dice,
    now: Moment,
    level: int,
    count: int,
    tally: Floats,
) -> tuple[Work, int]:
    """Pair the links of one level. Returns the slowest node's work, and how many links rise."""
    nothing = Work(0.0, 0.0)
    risen, longest = 0, nothing
    # The latest segment, at first none's neighbour, and the work of its two nodes so far.
    segment, busy = -2, (nothing, nothing)
    for entry in range(count):
        newer = line.new[entry]
        here = links.segment_of(line, newer)
        if here != segment:  # A repeater does its left segment's rounds first.
            segment, busy = here, (busy[1] if here == segment + 1 else nothing, nothing)
        older = line.waiting[here, level]
        line.waiting[here, level] = 0 if older else newer
        line.links[newer].level = level
        if older:
            good, busy = _round(hardware, line, dice, newer, older, now, busy)
            longest = _longer(hardware, longest, _longer(hardware, busy[0], busy[1]))
            keeping.forget(line, older, here)
            tally[ROUNDS] += 1
            if good:
                tally[SUCCESSES] += 1
                tally[FIDELITIES] += links.fidelity(line, newer)
                line.new[risen] = newer
                risen += 1
            else:
                keeping.forget(line, newer, here)
    return longest, risen


@internal
def _longer(hardware: Hardware, one: Work, other: Work) -> Work:
    return other if clock.order(hardware, other) > clock.order(hardware, one) else one


@internal
def _round(
    hardware: Hardware,
    line: Line,
    dice: draws.Dice,
    newer: int,
    older: int,
    phase_start: Moment,
    busy: tuple[Work, Work],
) -> tuple[bool, tuple[Work, Work]]:
    """Whether the newer link rises, and the work that the two nodes have then done in the phase."""
    segment, a, b = links.segment_of(line, newer), line.links[newer], line.links[older]
    left_node, right_node = hardware.nodes[segment], hardware.nodes[segment + 1]
    left, right = _attempts_needed(dice, left_node), _attempts_needed(dice, right_node)
    if len(line.marks):
        counting.local_link(line.accounts, segment, left_node, left, span=1)
        counting.local_link(line.accounts, segment + 1, right_node, right, span=1)
    done = (
        clock.both(busy[0], _part(hardware, left_node, left)),
        clock.both(busy[1], _part(hardware, right_node, right)),
    )
    if left > left_node.c_local or right > right_node.c_local:
        return False, done
    starts = clock.after(phase_start, busy[0]), clock.after(phase_start, busy[1])
    left_draws, right_draws = _draws(dice.state, left_node), _draws(dice.state, right_node)
    newer_due = (
        _exposure(hardware, left_node, line.halves[a.left], starts[0], left),
        _exposure(hardware, right_node, line.halves[a.right], starts[1], right),
    )
    older_due = (
        _exposure(hardware, left_node, line.halves[b.left], starts[0], left),
        _exposure(hardware, right_node, line.halves[b.right], starts[1], right),
    )
    left_linked = clock.order(hardware, clock.both(busy[0], Work(left, 0.0)))
    right_first = clock.order(hardware, clock.both(busy[1], Work(right, 0.0))) < left_linked
    due, bits = (newer_due, older_due), (left_draws, right_draws)
    pair = newer, older
    good, outcome = operations.distil(hardware, line, pair, due, bits, right_first, line.epl)
    line.accounts[segment, luck.ROUNDS] += outcome
    return good, done


@internal
def _part(hardware: Hardware, node: Records, needed: float) -> Work:
    """A node without a local link takes no time."""
    return (
        clock.operation(hardware, needed, node.c_local) if node.has_local_link else Work(0.0, 0.0)
    )


@internal
def _attempts_needed(dice: draws.Dice, node: Records) -> float:
    return draws.local_attempts_needed(dice, node.local_scale) if node.has_local_link else 0.0


@internal
def _draws(stream: Words, node: Records) -> Draws:
    """Without a local link the CNOT is not teleported, so only the last bit is measured."""
    if node.has_local_link:
        return draws.uniform(stream), draws.uniform(stream), draws.uniform(stream)
    return 0.0, 0.0, draws.uniform(stream)


@internal
def _exposure(
    hardware: Hardware, node: Records, half: Records, start: Moment, attempts: float
) -> float:
    """A half idles until `start`, is then active, and idles again from the end of its attempts."""
    due = ageing.collect(hardware, node, half, start, attempts)
    ageing.idle_from(half, clock.after(start, Work(attempts, 0.0)))
    return due
