"""`design`: the best way to build and run given hardware."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

from experiments.running.advice import nesting_to_try
from experiments.searching import design_notes as notes
from experiments.searching import finishing
from experiments.searching.arguments import checked_request, largest_size
from experiments.searching.bench import doubts_of, open_trials
from experiments.searching.candidates import Candidate, Family
from experiments.searching.goals import chosen_goal
from experiments.searching.leaders import leaders
from experiments.searching.methods.trials import Trials
from experiments.searching.request import Request
from experiments.searching.results import Design, Origin
from experiments.searching.sizing import Sizing
from experiments.searching.space.families import SEARCHED
from experiments.writing import provenance
from experiments.writing.route import chips_in_use
from qmux import Repeater
from qmux._inputs import checks
from qmux._runtime.progress import Progress
from qmux.caveats import notes_on

__all__ = ["SEARCHED", "Design", "design"]

# A target takes several searches, so it gets so many times the budget.
_FOR_A_TARGET = 2


def design(
    hardware: Repeater,
    *,
    min_fidelity: float | None = None,
    min_link_fidelity: float | None = None,
    duration: float | str | None = None,
    epsilon: float | None = None,
    f: float | None = None,
    target_key_rate: float | None = None,
    max_m: int | None = None,
    max_repeaters: int | None = None,
    chips: int | None = None,
    heralding: str | None = None,
    hold: Collection[str] = (),
    seed: int = 1,
    workers: int | None = None,
    client: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool | Progress = False,
) -> Design:
    """Search the ways to run given hardware for the highest key rate.

    It chooses the policy, the matching and both cutoffs. It also chooses each repeater's split of
    its chips, `alpha` and `local_alpha` for single click, and distillation if fresh links are
    imperfect. In asynchronous timing it chooses the `nesting` too. A user's policy in `hardware`
    competes with the paper's two. With optics, the result's `direct` is the same hardware with no
    repeater.

    On a route it also chooses which huts get a repeater, and where the stations stand. The
    result's `by_repeaters` then shows what each further repeater buys.

    Parameters
    ----------
    hardware : the repeater or chain. Only the choices above may change.
    min_fidelity : seek the highest rate at this mean fidelity instead.
    min_link_fidelity : seek the highest rate of links that each have at least this fidelity.
    duration : seek the most secret bits in one session of this length, in seconds or as "1 h".
    epsilon, f : for that session, as in a result's `secret_bits`.
    target_key_rate : seek the smallest m that gives this key rate, in bit/s.
        The search goes up to `max_m`, which is 4096 by default.
    max_repeaters : also choose the number of repeaters, from 0 to this number.
        The distance stays the same. On a route, at most this many huts get a repeater.
    chips : share this many chips among the repeaters and their sides, in place of the hardware's m.
        In a direct link, each end node gets half of them. With `target_key_rate`, the search seeks
        the fewest chips that reach the target, and this number is the most that it may use.
    heralding : "best" to compare double click with single click.
        The hardware must then have single click, with the `phase_noise` that this would suffer.
    hold : names of choices that keep the hardware's values. "positions" keeps a route's repeaters.
    seed, workers : as in `netsim.simulate`.
    client : a Dask `Client` or a scheduler's address, to simulate on.
    out : a folder that keeps the simulations, so that repeating the call resumes the search.
    progress : True to show the progress, or a function to report it to.
        The function gets the stage, the number of its finished tasks and the number of all its
        tasks.

    Notes
    -----
    A KeyboardInterrupt carries the best design so far, or None, as its attribute `best`.

    Examples
    --------
    >>> design(Repeater(m=2, t_coh_idle=100), hold=["policy"]).best.family
    'dynmux, fifo, storage cutoff'
    """
    arguments = {name: v for name, v in locals().items() if name not in provenance.NOT_RECORDED}
    goal = chosen_goal(
        min_fidelity=min_fidelity,
        min_link_fidelity=min_link_fidelity,
        duration=duration,
        epsilon=epsilon,
        f=f,
        target_key_rate=target_key_rate,
    )
    request = checked_request(
        hardware, goal, hold=hold, chips=chips, max_repeaters=max_repeaters, heralding=heralding
    )
    target = 0.0 if target_key_rate is None else checks.key_rate("target_key_rate", target_key_rate)
    largest, seed = largest_size(request, max_m, target > 0), checks.whole("seed", seed, 0, 2**64)
    seconds = request.seconds * (_FOR_A_TARGET if target else 1)
    so_far = _SoFar(request, target)
    try:
        with open_trials(
            goal, seed, seconds, workers=workers, client=client, out=out, progress=progress
        ) as trials:
            trials.budget.news = so_far.news
            trials = replace(trials, on_trial=so_far.add)
            result = _fewest(trials, request, target, largest) if target else _best(trials, request)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["best"] = so_far.best and replace(so_far.best, tuned=False)
        raise
    kept = provenance.save_call("design", Path(out), hardware, seed, arguments) if out else []
    idle = [notes.MAX_M_IS_IDLE] * (max_m is not None and not target)
    origin = result._origin and result._origin._replace(workers=workers)
    return replace(result, caveats=(*result.caveats, *idle, *kept), _origin=origin)


def _best(trials: Trials[Candidate], request: Request) -> Design:
    """The leaders, finished, and then the same leaders with fewer chips."""
    goal, hopes = request.goal, [each.bound for each in request.scouts]
    if 0 in request.ground.counts:
        hopes += [each.bound for each in request.direct_links(request.hardware)]
    if goal.link_fidelity is not None and request.scouts and not any(hopes):
        # Every design would have to be simulated, only to show that it has no good link.
        link = finishing.direct_link(trials, request, request.scouts[0].design)
        direct = goal.result(link) if link else None
        beaten = tuple(notes.on_the_direct_link(goal, None, direct))
        return Design(None, (), (), notes.no_good_link(request), beaten, [], None, direct, goal)
    with trials.budget.stage(0.7 if request.lists_each_count else 0.5):
        field = leaders(trials, request)
    with trials.budget.stage(0.9):
        result, rows = _finished(trials, request, field)
    with trials.budget.stage(1, "trying fewer chips"):
        aside = replace(trials, on_trial=_ignore)
        fewer = [goal.result(each) for each in finishing.fewer_chips(aside, request, rows)]
    caveats = (*result.caveats, *notes.on_fewer_chips(goal, fewer))
    return replace(result, caveats=caveats, fewer_chips=fewer[-1] if fewer else None)


def _fewest(trials: Trials[Candidate], request: Request, target: float, largest: int) -> Design:
    with trials.budget.stage(0.75):
        sized = Sizing(trials, request, target, largest).fewest_chips()
    result, _ = _finished(trials, sized.request, sized.field, sized.enough, target)
    if result.ranking[0].key_rate >= target:
        return result
    note = notes.target_missed(sized, result.ranking, target, largest)
    return replace(result, best=None, note=note)


def _finished(
    trials: Trials[Candidate],
    request: Request,
    field: list[Family],
    enough: Family | None = None,
    target: float = 0.0,
) -> tuple[Design, list[Family]]:
    """The last tuning is noisy. If it ends below the `target`, the winner is what was `enough`."""
    if not (field and field[0].trial):
        raise notes.no_design(request)
    rows = finishing.ranking(trials, request, field)
    if enough and rows[0].found.key_rate < target:
        rows = [enough, *(each for each in rows[1:] if each.found.family != enough.found.family)]
    goal, line, aside = request.goal, rows[0].design, replace(trials, on_trial=_ignore)
    with trials.budget.stage(0.5, "comparing with the paper"):
        paper = request.results(finishing.paper_policies(aside, request, rows))
        link = finishing.direct_link(aside, request, line) if line.repeaters else None
    with trials.budget.stage(1, "measuring each number of repeaters"):
        others = (
            finishing.other_counts(aside, request, field, rows[0])
            if request.lists_each_count
            else []
        )
    ranking = request.results(rows)
    winner, direct = ranking[0], request.results([link])[0] if link else None
    best = winner if goal.score(winner, errors=0).meets_goal else None
    is_ruled_out = not (best or any(each.bound for each in (*request.scouts, *field)))
    is_sure = all(each.tuned for each in request.results([*rows, *others]))
    is_sure &= all(each.trial for each in field) and not (others and not is_ruled_out)
    caveats = [
        *notes.on_chips_and_counts(request, field, best),
        *notes.on_the_direct_link(goal, winner, direct),
        *notes.on_rare_deliveries(rows, field),
        *([notes.RULED_OUT] if is_ruled_out else notes.on_untuned_rows(ranking, paper)),
        *notes.on_what_was_held(request, line),
        *(() if "nesting" in request.hold else nesting_to_try(line, goal.loss)),
        *doubts_of(trials),
        *notes_on(line, vars(winner.performance)),
    ]
    # Only the winner has had the whole search, and a direct link needs none.
    counts = [replace(each, tuned=False) for each in request.results(others)]
    counts = [each if each.repeater.repeaters else direct or each for each in (*counts, winner)]
    result = Design(
        best,
        tuple(ranking),
        tuple(paper),
        "" if best else notes.goal_missed(goal, ranking, is_sure or is_ruled_out),
        tuple(caveats),
        ranking,
        direct=direct if line.repeaters else winner,
        goal=goal,
        each_count=tuple(sorted(counts, key=lambda each: each.repeater.repeaters))
        * request.lists_each_count,
        _origin=Origin(request, trials.seed, None),
    )
    return result, rows


def _ignore(candidate: Candidate) -> None:
    """What is only for comparison is never the best so far."""


@dataclass
class _SoFar:
    """The best design that a search has seen. With a target, it is the smallest that reaches it."""

    request: Request
    target: float
    best: Candidate | None = None
    _rank: tuple[float, ...] = field(default=(), init=False)

    def add(self, candidate: Candidate) -> None:
        line, score = candidate.repeater, self.request.goal.score(candidate)
        size = chips_in_use(line) if self.request.chips else line.m
        rank = (1 / size if 0 < self.target <= score.achieved else 0, *score)
        if rank > self._rank:
            self.best, self._rank = candidate, rank

    def news(self) -> str:
        if not (self.best and self._rank[1]):
            return ""
        return f"best so far {self.best.achieved.value:.3g} {self.request.goal.unit}"
