"""`design`: from a user's goal to the search that serves it."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from experiments.running.executors import open_executor
from experiments.running.runner import Runner
from experiments.running.store import open_store
from experiments.searching.bounds import most_repeaters
from experiments.searching.candidates import Candidate
from experiments.searching.concluding import conclude, without_any_good_link
from experiments.searching.design import SEARCHED, Design
from experiments.searching.designer import Designer
from experiments.searching.evaluating import Evaluator
from experiments.searching.logbook import Logbook
from experiments.searching.objectives import Goal, chosen_goal
from experiments.searching.siting.huts import is_on_a_route
from experiments.searching.siting.kinds import LayoutDesigner
from experiments.searching.siting.request import best_line, builder_for
from experiments.searching.sizing import Sizing
from experiments.writing.route import chips_in_use
from qmux import Repeater
from qmux._inputs import checks
from qmux._inputs.flat import changed
from qmux._runtime.progress import Progress, as_asked
from qmux.parameters import MAX_M, MAX_REPEATERS

# The warm-up of a chain costs the cube of its length. With so many repeaters, it takes seconds for
# each design, and the search tries dozens of designs for every number of repeaters.
_MOST_SEARCHED = 100
_LARGEST_M = 4096
_MAX_M_IS_IDLE = "max_m has no effect, because m is searched only with a target_key_rate"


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
    hold: Collection[str] = (),
    seed: int = 1,
    workers: int | None = None,
    client: Any = None,
    out: str | PathLike[str] | None = None,
    progress: bool | Progress = False,
) -> Design:
    """Search the ways to run given hardware for the highest key rate.

    It chooses the policy, the matching and both cutoffs. It also chooses `m_right` if the repeater
    is off centre, `alpha` for single click, and distillation if fresh links are imperfect. A user's
    policy in `hardware` competes with the paper's two. With optics, the result's `direct` is the
    same hardware with no repeater.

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
    if not isinstance(hardware, Repeater):
        raise checks.refuse("hardware", hardware, "a qmux.Repeater")
    hold = [
        checks.choice("hold", name, (*SEARCHED, "positions"))
        for name in ([hold] if isinstance(hold, str) else hold)
    ]
    goal = chosen_goal(
        min_fidelity=min_fidelity,
        min_link_fidelity=min_link_fidelity,
        duration=duration,
        epsilon=epsilon,
        f=f,
        target_key_rate=target_key_rate,
    )
    if target_key_rate is not None:
        if chips is None and hardware.in_nodes("m", "m_right"):
            raise ValueError(
                "target_key_rate seeks one m for all repeaters, so leave m and m_right out of nodes"
            )
        target_key_rate = checks.key_rate("target_key_rate", target_key_rate)
        if chips is not None and max_m is not None:
            raise ValueError("max_m cannot be given beside chips, which is the most that is tried")
    if max_repeaters is not None:
        max_repeaters = _checked_max_repeaters(max_repeaters, hardware, hold)
        if not is_on_a_route(hardware):
            _check_length(hardware, max_repeaters, goal)
        if not (max_repeaters or is_on_a_route(hardware)):  # Only the direct link is left.
            hardware, max_repeaters = changed(hardware, repeaters=0, m_right=None, distill=0), None
    largest_m = _LARGEST_M if max_m is None else checks.whole("max_m", max_m, 1, MAX_M)
    seed = checks.whole("seed", seed, 0, 2**64)
    builder = builder_for(hardware, hold, chips, max_repeaters, goal)
    with (
        as_asked(progress) as tell,
        open_executor(workers=workers, scheduler=client) as execute,
        open_store(None if out is None else Path(out)) as store,
    ):
        evaluate = Evaluator(Runner(store, execute))
        if builder:  # It chooses the number of repeaters, so the designer must not.
            on_layout = LayoutDesigner(evaluate, goal, hold, None, seed, tell)
            designer: Designer = on_layout
            search = partial(best_line, on_layout, builder)
        else:
            designer = Designer(evaluate, goal, hold, max_repeaters, seed, tell)
            search = partial(_best_on_its_own_line, designer, hardware)
        try:
            designer.logbook.announce("starting")
            result = search(target_key_rate, largest_m)
            if max_m is not None and target_key_rate is None:
                result = replace(result, caveats=(*result.caveats, _MAX_M_IS_IDLE))
            return result
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["best"] = _best_so_far(designer.logbook, target_key_rate, bool(chips))
            raise


def _best_on_its_own_line(
    designer: Designer, hardware: Repeater, target_key_rate: float | None, max_m: int
) -> Design:
    if target_key_rate is not None:
        return Sizing(designer, hardware, target_key_rate).fewest_chips(max_m)
    entrants = designer.search(hardware)
    if designer.is_ruled_out and designer.judge.goal.link_fidelity is not None:
        return without_any_good_link(designer, hardware, designer.families_of(hardware))
    return conclude(designer, entrants)


def _checked_max_repeaters(given: object, hardware: Repeater, hold: Collection[str]) -> int:
    if hardware.optics is None:
        raise ValueError("max_repeaters needs a distance, which the repeaters then share")
    if isinstance(hardware.optics.stations, tuple):
        raise ValueError(
            "max_repeaters cannot be given beside a list of stations, which fixes their number"
        )
    is_placed = "positions" in hold if is_on_a_route(hardware) else hardware.optics.positions
    if "repeaters" in hold or is_placed:
        raise ValueError(
            "with max_repeaters the search places the repeaters, so leave out repeaters and "
            "positions"
        )
    if hardware.nodes and not is_on_a_route(hardware):
        raise ValueError("with max_repeaters the search numbers the repeaters, so leave out nodes")
    most = checks.whole("max_repeaters", given, 0, MAX_REPEATERS)
    if not most and ("m_right" in hold or ("distill" in hold and hardware.distill)):
        raise ValueError("max_repeaters = 0 leaves no repeater, so leave out m_right and distill")
    return most


def _check_length(hardware: Repeater, max_repeaters: int, goal: Goal) -> None:
    if most_repeaters(hardware, max_repeaters, goal) > _MOST_SEARCHED:
        raise ValueError(
            f"max_repeaters = {max_repeaters} is too many to search. No bound rules out the lines "
            f"with more than {_MOST_SEARCHED} repeaters on this hardware, and simulating them all "
            "would take hours. Start with about 10, and a note will say if more may do better. "
            "To design one long line, give repeaters instead"
        )


def _best_so_far(logbook: Logbook, target: float | None, shares_chips: bool) -> Candidate | None:
    def size(each: Candidate) -> tuple[int, float]:
        return chips_in_use(each.repeater) if shares_chips else each.repeater.m, -each.key_rate

    enough = [each for each in logbook.allowed if target and each.at_least("key_rate") >= target]
    best = min(enough, key=size, default=logbook.leader)
    return best and replace(best, tuned=False)
