"""From the ranked families to the result, with what a reader should know of it."""

from collections.abc import Iterator

from experiments.searching import shortcuts
from experiments.searching.candidates import Candidate
from experiments.searching.design import Design
from experiments.searching.designer import MOST_RANKED, Designer
from experiments.searching.families import Family
from experiments.searching.judging import Entrant, Judge
from experiments.searching.knobs import NEIGHBOURING
from experiments.searching.objectives import Goal
from experiments.searching.paper_policies import paper_policies
from qmux import Repeater
from qmux._runtime.showing import counted
from qmux.caveats import notes_on
from qmux.performance import NOTABLE

# With a router level less, a family that is behind by this much can still come first.
_LEVEL_MARGIN = 0.5
AT_MAX_REPEATERS = (
    "the best design has as many repeaters as max_repeaters allows, so more may do better"
)
_RULED_OUT = (
    "the goal would be out of reach even if idle memories did not decay, so the search tuned no "
    "design by simulation"
)


def conclude(
    designer: Designer,
    entrants: list[Entrant],
    *,
    try_fewer: bool = True,
    has_rivals: bool = False,
) -> Design:
    """`has_rivals` says that other lines, which no bound rules out, had only a short search."""
    if not entrants:
        raise ValueError(
            "every design on this hardware delivers too rarely to simulate. Raise p_local or "
            "c_memory"
        )
    entrants = designer.ranked(entrants)
    ranking = _best_of_each_family(entrants)[:MOST_RANKED]
    winner, judge = ranking[0], designer.judge
    best = winner if judge.score(winner, errors=0).meets_goal else None
    is_sure = all(each.tuned for each in ranking) and not (has_rivals or designer.unsampled)
    is_ruled_out = designer.is_ruled_out and not (best or has_rivals)
    note = "" if best else judge.goal.why_missed(ranking, is_sure or is_ruled_out)
    with designer.logbook.out_of_competition():
        direct = designer.direct_link(winner.repeater) if winner.repeater.repeaters else winner
        paper = paper_policies(designer, ranking)
    caveats = [
        *_beaten_by_the_direct_link(judge, winner, direct),
        *_limits_of_the_search(designer, ranking, best),
        *([_RULED_OUT] if is_ruled_out else _not_tuned_to_the_end(ranking, paper)),
        *notes_on(winner.repeater, vars(winner.performance)),
    ]
    shown = {each.family for each in ranking}
    seen = [
        each
        for each in designer.logbook.seen
        if each.repeater.m == winner.repeater.m and each.family in shown
    ]
    fewer = _fewer_chips(designer, entrants) if try_fewer else []
    if fewer:
        sizes = (f"m = {each.repeater.m} gives {judge.achievement(each)}" for each in fewer)
        why = ", because their router has fewer switches" * (winner.repeater.eta_switch < 1)
        caveats.append(f"fewer chips do better{why}: {', and '.join(sizes)}")
    return Design(
        best,
        tuple(ranking),
        tuple(paper),
        note,
        tuple(caveats),
        seen,
        fewer[-1] if fewer else None,
        direct,
        judge.goal,
    )


def without_any_good_link(designer: Designer, hardware: Repeater, families: list[Family]) -> Design:
    """The result if bounds show that no link of these families can reach the goal's fidelity."""
    goal = designer.judge.goal
    highest = max(goal.at_best(each.start).fidelity for each in families)
    note = (
        f"no link of this line can reach a fidelity of {goal.link_fidelity:g}, whatever the "
        f"design. Even one that never waits has at most {highest:.6g}"
    )
    direct = designer.direct_link(hardware)
    caveats = tuple(_beaten_by_the_direct_link(designer.judge, None, direct))
    return Design(None, (), (), note, caveats, [], direct=direct, goal=goal)


def _best_of_each_family(entrants: list[Entrant]) -> list[Candidate]:
    best: dict[str, Candidate] = {}
    for each in entrants:
        best.setdefault(each.candidate.family, each.candidate)
    return list(best.values())


def _beaten_by_the_direct_link(
    judge: Judge, winner: Candidate | None, direct: Candidate | None
) -> Iterator[str]:
    if direct is None or direct is winner:
        return
    hope, m = judge.hope(winner), direct.repeater.m
    is_same = winner is not None and m == winner.repeater.m
    if judge.at_least(direct) > (hope.value if hope.meets_goal else 0):
        chips = "the same m and" if is_same else f"m = {m} and the same"
        yield (
            f"a repeater does not pay here. The direct link (--repeaters 0), with {chips} "
            f"photonics in its end nodes, gives {judge.achievement(direct)}"
        )


def _limits_of_the_search(
    designer: Designer, ranking: list[Candidate], best: Candidate | None
) -> Iterator[str]:
    too_rare = designer.refiner.evaluate.too_rare
    for each in ranking:
        if any(_is_just_below(other, each.repeater) for other in too_rare):
            yield (
                f"for the design “{each.family}”, shorter cutoffs deliver too rarely to simulate. "
                "The search stopped there, so a better one may exist"
            )
    if designer.unsampled:
        yield (
            f"the search left out {counted(designer.unsampled, 'kind')} of design that got stuck "
            "or delivered too rarely to simulate"
        )
    if best and best.repeater.repeaters == designer.max_repeaters:
        yield AT_MAX_REPEATERS


def _not_tuned_to_the_end(ranking: list[Candidate], paper: list[Candidate]) -> Iterator[str]:
    """The paper's policies follow the ranking in the table, and have no numbers there."""
    rows = [str(row) for row, each in enumerate(ranking, 1) if not each.tuned]
    names = [f"row{'s' * (len(rows) > 1)} {', '.join(rows)}"] if rows else []
    ranked = [each.repeater for each in ranking]
    others = [each for each in paper if not each.tuned and each.repeater not in ranked]
    names += [f"the paper's {each.repeater.policy}" for each in others]
    if names:
        verb = "were" if len(rows) + len(others) > 1 else "was"
        yield (
            f"{' and '.join(names)} {verb} not tuned to the end, so other cutoffs may give more "
            "than is shown. To spend the whole search on one row, hold its policy, matching and "
            "other choices"
        )


def _is_just_below(other: Repeater, found: Repeater) -> bool:
    kind = ("policy", "matching", "m", "repeaters", "distill")
    return (
        all(getattr(other, name) == getattr(found, name) for name in kind)
        and found.c_local / NEIGHBOURING <= other.c_local <= found.c_local
        # A cutoff of 0 has an exact analysis, and all of its neighbours are rare.
        and (
            found.c_memory / NEIGHBOURING <= other.c_memory <= found.c_memory or not found.c_memory
        )
    )


def shallower(m: int) -> int:
    """The largest m whose router has a level less."""
    return (1 << (m - 1).bit_length()) // 2


def _fewer_chips_may_pay(line: Repeater, goal: Goal) -> bool:
    if line.in_nodes("m", "m_right"):  # There is then no one number of chips to lower.
        return False
    if line.eta_switch < 1 or not shortcuts.ONLY_SWITCHES_FAVOUR_FEWER_CHIPS.covers(line):
        return True
    if goal.link_fidelity is not None:
        return True
    pairs_in_a_step = line.m * max(segment.chance for segment in line.segments)
    waiting = pairs_in_a_step * line.t_local / line.chances.local
    return waiting > NOTABLE * min(line.coherence_time, line.t_coh_end)


def _fewer_chips(designer: Designer, entrants: list[Entrant]) -> list[Candidate]:
    """Down the powers of two, for as long as the switches or the waits saved outweigh the chips."""
    best, judge = entrants[0].candidate, designer.judge
    if not _fewer_chips_may_pay(best.repeater, judge.goal):
        return []
    found, m = [], shallower(best.repeater.m)
    while m:
        hope = judge.hope(best)
        to_beat = hope.value if hope.meets_goal else 0.0
        smaller = designer.best_at_other_size(entrants, m, _LEVEL_MARGIN, to_beat)
        if not smaller or judge.at_least(smaller.candidate) <= to_beat:
            break
        best = designer.refiner.confirmed(smaller).candidate
        found.append(best)
        m = shallower(m)
    return found
