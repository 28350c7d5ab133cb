"""The search for the best line when its huts, its stations or its shares of the chips are open.

`scouting` finds a first design for every number of repeaters, and `improving` moves the huts and
the chips of the leaders. Only the best line then gets the full search among the ways to run it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from experiments.searching import evaluating
from experiments.searching.candidates import Candidate
from experiments.searching.concluding import AT_MAX_REPEATERS, conclude, without_any_good_link
from experiments.searching.design import Design
from experiments.searching.families import Family
from experiments.searching.judging import Entrant, Shortlist
from experiments.searching.siting.building import Builder
from experiments.searching.siting.improving import Improver
from experiments.searching.siting.kinds import LayoutDesigner
from experiments.searching.siting.placing import Placing
from experiments.searching.siting.scouting import Scout
from experiments.writing.route import chips_in_use
from qmux import Repeater
from qmux._runtime.showing import counted
from qmux.nodes import positions_of

# The full search can gain about this much on a line that has been tuned with one matching.
_FINALISTS = Shortlist(margin=0.02, most=3)
# A level of distillation that lags by more than this is not tried again, as that is slow.
_RIVALS = Shortlist(margin=0.5)


@dataclass(frozen=True)
class Plan:
    """The lines that were found with one number of chips."""

    designer: LayoutDesigner
    builder: Builder
    entrants: list[Entrant]
    """Best first."""
    direct: Candidate | None
    left_out: dict[int, str]
    """The numbers of repeaters that have no design, each with the reason."""
    surveyed: list[Family]

    @classmethod
    def made(cls, designer: LayoutDesigner, builder: Builder) -> "Plan":
        scout, counts = Scout(designer, builder), builder.ground.counts
        scout.survey()
        if not scout.found:
            raise ValueError(f"with {_repeaters([counts[0]])}, {scout.left_out[counts[0]]}")
        left_out = dict(scout.left_out)
        improver = Improver(designer, builder, scout.found)
        improver.improve()
        entrants = _with_a_clear_leader(designer, improver.entrants)
        with designer.logbook.out_of_competition():
            lines = entrants if 0 in counts else scout.best_of(scout.families(0))
        direct = next((e.candidate for e in lines if not e.candidate.repeater.repeaters), None)
        return cls(designer, builder, entrants, direct, left_out, scout.surveyed)

    def concluded(self, *, try_fewer: bool = True) -> Design:
        designer, leader = self.designer, self.entrants[0]
        designer.baseline, line = self.direct, leader.candidate.repeater
        rivals = [e for e in self.entrants if e.candidate.repeater.repeaters == line.repeaters]
        designer.most_levels = max(
            each.candidate.repeater.distill for each in designer.judge.contenders(rivals, _RIVALS)
        )
        designer.refiner.evaluate.renew_patience()
        entrants = designer.search(line)
        has_rivals = any(f.bound for f in self.surveyed if f.start.repeaters != line.repeaters)
        is_ruled_out = designer.is_ruled_out and not has_rivals
        if is_ruled_out and designer.judge.goal.link_fidelity is not None:
            families = [*designer.families_of(line), *self.surveyed]
            return without_any_good_link(designer, line, families)
        entrants = _joined(designer, leader, entrants)
        try_fewer = try_fewer and not self.builder.chips
        result = conclude(designer, entrants, try_fewer=try_fewer, has_rivals=has_rivals)
        rows = self._rows(result.ranking[0])
        return replace(
            result,
            each_count=rows,
            caveats=(*self._notes(result), *result.caveats),
            _seen=[each for each in result._seen if _layout(each.repeater) == _layout(line)],
        )

    def _rows(self, winner: Candidate) -> tuple[Candidate, ...]:
        best = {each.candidate.repeater.repeaters: each for each in reversed(self.entrants)}
        rows = {winner.repeater.repeaters: winner}
        for done, count in enumerate(others := sorted(best.keys() - rows.keys())):
            self.designer.logbook.announce("measuring each number", done, len(others))
            rows[count] = self._measured_afresh(best[count])
        return tuple(rows[count] for count in sorted(rows))

    def _measured_afresh(self, entrant: Entrant) -> Candidate:
        """On a seed that has not chosen it. Only a direct link has had all the search it needs."""
        refiner, found = self.designer.refiner, entrant.candidate
        if not found.repeater.repeaters:
            return found
        effort = evaluating.ROUGH if entrant.is_ruled_out else evaluating.CLOSE
        fresh = refiner.evaluate(found.repeater, effort, refiner.seed + 2)
        return replace(fresh or found, tuned=False)

    def _notes(self, result: Design) -> Iterator[str]:
        hardware, chips = self.builder.hardware, self.builder.chips
        if chips and hardware.m != Repeater.m and not vars(hardware).get("_from_preset"):
            yield f"m = {hardware.m} has no effect, because the search shares out the chips"
        for reason, group in groupby(sorted(self.left_out), key=self.left_out.__getitem__):
            yield f"there is no design with {_repeaters(list(group))}: {reason}"
        if not result.best:
            return
        line = result.best.repeater
        if chips and (spare := chips - chips_in_use(line)):
            why = _why_spare(line, spare, self.builder.ground.placing_of(line))
            yield f"the best design leaves {counted(spare, 'chip')} unused, {why}"
        ground = self.builder.ground
        if ground.is_capped and line.repeaters == ground.counts[-1]:
            yield AT_MAX_REPEATERS


def _with_a_clear_leader(designer: LayoutDesigner, entrants: list[Entrant]) -> list[Entrant]:
    """Those that are too close to tell apart get longer simulations."""
    close = [
        each for each in designer.judge.contenders(entrants, _FINALISTS) if not each.is_ruled_out
    ]
    if len(close) < 2:
        return entrants
    refiner, refined = designer.refiner, []
    for done, each in enumerate(close):
        designer.logbook.announce("comparing the leaders", done, len(close))
        if designer.judge.goal.has_edge:
            refined.append(refiner.polished(each))
        else:
            longer = refiner.evaluate(each.candidate.repeater, evaluating.FINE, refiner.seed)
            refined.append(each._replace(candidate=longer or each.candidate))
    return [*designer.judge.best_first(refined), *(e for e in entrants if e not in close)]


def _joined(designer: LayoutDesigner, leader: Entrant, entrants: list[Entrant]) -> list[Entrant]:
    """The full search starts afresh, so the leader may still be the best of its family."""
    if entrants and (leader.is_ruled_out or not designer.judge.at_least(leader.candidate)):
        return entrants
    best: dict[str, Entrant] = {}
    retuned = designer.refiner.retuned(leader, evaluating.CLOSE)
    for each in designer.judge.best_first([*entrants, retuned]):
        best.setdefault(each.candidate.family, each)
    return list(best.values())


def _layout(line: Repeater) -> object:
    return positions_of(line), [each.station for each in line.segments], line.nodes


def _repeaters(counts: list[int]) -> str:
    if len(counts) == 1:
        return counted(counts[0], "repeater") if counts[0] else "no repeater"
    *others, last = counts
    if others[1:] and last - counts[0] == len(others):
        return f"{counts[0]} to {last} repeaters"
    return f"{', '.join(map(str, others))} or {last} repeaters"


def _why_spare(line: Repeater, spare: int, placing: Placing) -> str:
    if spare == 1:
        return "as chips are used in pairs"
    if line.timing == "slotted" and spare < 2 * line.repeaters:
        return "as in time slots all repeaters have the same even number"
    if all("m" in own for own in placing.own):
        return "as each of its repeaters was given its own m"
    return "as it does better with smaller routers"
