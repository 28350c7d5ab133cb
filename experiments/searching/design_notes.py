"""What a reader should know of the result of `design`."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from experiments.searching.candidates import Candidate, Family
from experiments.searching.goals import Goal
from experiments.searching.methods.constants import LUCK
from experiments.searching.request import Request
from experiments.searching.route.building import is_slotted_chain, why_even
from experiments.searching.sizing import Sized
from experiments.writing.route import chips_in_use
from netsim.interface import cutoffs_to_raise
from qmux import Repeater
from qmux._runtime.notes import Note
from qmux._runtime.showing import counted
from qmux.performance import NOTABLE

MAX_M_IS_IDLE = Note(
    "no-effect", "max_m has no effect, because m is searched only with a target_key_rate"
)
RULED_OUT = Note(
    "ruled-out",
    "the goal would be out of reach even if idle memories did not decay, so the search tuned no "
    "design by simulation",
)


def no_design(request: Request) -> ValueError:
    """The error if there is nothing to rank."""
    for count, reason in request.by_count.items():
        if isinstance(reason, str) and not request.scouts:
            return ValueError(f"with {_repeaters([count])}, {reason}")
    held = [n for n in cutoffs_to_raise(request.hardware).split(" or ") if n in request.hold]
    remedy = f". Raise {' or '.join(held)}" * bool(held)
    return ValueError(f"every design gets stuck or delivers too rarely to simulate{remedy}")


def no_good_link(request: Request) -> Note:
    """If bounds show that no single link can reach the goal's fidelity."""
    goal = request.goal
    highest = max(goal.at_best(each.design).fidelity for each in request.scouts)
    return Note(
        "goal-impossible",
        f"no link of this line can reach a fidelity of {goal.link_fidelity:g}, whatever the "
        f"design. Even one that never waits has at most {highest:.6g}",
    )


def goal_missed(goal: Goal, ranking: list[Candidate], is_sure: bool) -> Note:
    return Note("goal-impossible" if is_sure else "goal-missed", goal.why_missed(ranking, is_sure))


def target_missed(sized: Sized, ranking: Sequence[Candidate], target: float, largest: int) -> Note:
    best = ranking[0]
    chips = (
        f"{chips_in_use(best.repeater)} chips" if sized.request.chips else f"m = {best.repeater.m}"
    )
    how_close = f"The best design found gives {best.key_rate:.3g} bit/s with {chips}"
    if sized.bound < target:  # The sizes were not searched, so this need not be the best of them.
        how_close = (
            f"Even if idle memories did not decay, the most would be {sized.bound:.3g} bit/s"
        )
    is_exact = (
        all(each.method == "exact" for each in ranking) and not sized.request.lists_each_count
    )
    is_sure = sized.bound < target or is_exact
    limit = largest if sized.request.chips else 2 * largest
    return Note(
        "goal-impossible" if is_sure else "goal-missed",
        f"a key rate of {target:g} bit/s {'cannot be' if is_sure else 'was not'} reached with up "
        f"to {limit} chips. {how_close}",
    )


def on_chips_and_counts(
    request: Request, field: list[Family], best: Candidate | None
) -> Iterator[Note]:
    hardware, chips = request.hardware, request.chips
    if chips and hardware.m != Repeater.m and not vars(hardware).get("_from_preset"):
        yield Note(
            "no-effect", f"m = {hardware.m} has no effect, because the search shares out the chips"
        )
    left_out = {n: reason for n, reason in request.by_count.items() if isinstance(reason, str)}
    measured = {each.design.repeaters for each in field if each.trial}
    for count in {each.design.repeaters for each in field} - measured:
        left_out[count] = "it delivers too rarely to simulate"
    for reason, group in groupby(sorted(left_out), key=left_out.__getitem__):
        yield Note("count-left-out", f"there is no design with {_repeaters(list(group))}: {reason}")
    if best and chips and (spare := chips - chips_in_use(best.repeater)):
        why = _why_spare(request, best.repeater, spare)
        yield Note("chips-unused", f"the best design leaves {counted(spare, 'chip')} unused, {why}")
    if best and request.ground.is_capped and best.repeater.repeaters == request.ground.counts[-1]:
        yield Note(
            "at-max-repeaters",
            "the best design has as many repeaters as the search has tried, so more may do better",
        )


def on_the_direct_link(
    goal: Goal, winner: Candidate | None, direct: Candidate | None
) -> Iterator[Note]:
    if direct and goal.score(direct).achieved > goal.score(winner, -LUCK).achieved:
        yield Note(
            "repeater-does-not-pay",
            f"a repeater does not pay here. The direct link (--repeaters 0), with m = "
            f"{direct.repeater.m} and the same photonics in its end nodes, gives "
            f"{goal.achievement(direct)}",
        )


def on_rare_deliveries(rows: list[Family], field: list[Family]) -> Iterator[Note]:
    if names := " and ".join(f"“{each.found.family}”" for each in rows if each.is_blocked):
        yield Note(
            "too-rare",
            f"for {names}, shorter cutoffs deliver too rarely to simulate. The search stopped "
            "there, so a better one may exist",
        )
    if count := sum(each.trial is None for each in field):
        yield Note(
            "designs-left-out",
            f"the search left out {counted(count, 'kind')} of design that got stuck or delivered "
            "too rarely to simulate",
        )


def on_untuned_rows(ranking: list[Candidate], paper: list[Candidate]) -> Iterator[Note]:
    """The paper's policies follow the ranking in the table, and have no numbers there."""
    rows = [str(row) for row, each in enumerate(ranking, 1) if not each.tuned]
    names = [f"row{'s' * (len(rows) > 1)} {', '.join(rows)}"] if rows else []
    ranked = [each.repeater for each in ranking]
    others = [each for each in paper if not each.tuned and each.repeater not in ranked]
    names += [f"the paper's {each.repeater.policy}" for each in others]
    if names:
        verb = "were" if len(rows) + len(others) > 1 else "was"
        yield Note(
            "not-tuned",
            f"{' and '.join(names)} {verb} not tuned to the end, so other cutoffs may give more "
            "than is shown. To spend the whole search on one row, hold its policy, matching and "
            "other choices",
        )


def on_what_was_held(request: Request, line: Repeater) -> Iterator[Note]:
    """The choices that the user has left open, and that the search could not make."""
    speeds = [each.chance / each.period for each in line.segments]
    is_uneven = max(speeds) > (1 + NOTABLE) * min(speeds)
    if is_uneven and "m_right" not in request.hold and (why := why_even(line)):
        remedy = ". In asynchronous timing the search chooses each split" * is_slotted_chain(line)
        yield Note(
            "split-held",
            f"each repeater's chips were held at an even split, as {why}. More of them facing the "
            f"slower segments may do better{remedy}",
        )
    is_double_click = line.optics and line.optics.unused
    if is_double_click and len(request.builders) == 1 and "heralding" not in request.hold:
        yield Note(
            "heralding-held",
            "heralding was held at double click. Single click can give far more if the phase is "
            "stable: to compare both, give --heralding best and a --phase-noise",
        )


def on_fewer_chips(goal: Goal, fewer: list[Candidate]) -> Iterator[Note]:
    if sizes := [f"m = {each.repeater.m} gives {goal.achievement(each)}" for each in fewer]:
        why = ", because their router has fewer switches" * (fewer[0].repeater.eta_switch < 1)
        yield Note("fewer-chips", f"fewer chips do better{why}: {', and '.join(sizes)}")


def _repeaters(counts: list[int]) -> str:
    *others, last = counts
    if not others:
        return counted(last, "repeater")
    if others[1:] and last - counts[0] == len(others):
        return f"{counts[0]} to {last} repeaters"
    return f"{', '.join(map(str, others))} or {last} repeaters"


def _why_spare(request: Request, line: Repeater, spare: int) -> str:
    if spare == 1:
        return "as chips are used in pairs"
    if line.timing == "slotted" and spare < 2 * line.repeaters:
        return "as in time slots all repeaters have the same even number"
    if all("m" in own for own in request.builder_of(line).ground.placing_of(line).own):
        return "as each of its repeaters was given its own m"
    return "as it does better with smaller routers"
