"""The value "best" for the cutoffs and `alpha` of a line that the exact analysis cannot tune."""

from collections.abc import Sequence

from experiments.running.executors import Executor
from experiments.running.point import Choice, Point, untunable
from experiments.running.runner import Runner
from experiments.running.store import Store
from experiments.searching import evaluating
from experiments.searching.knobs import setting
from experiments.searching.retuning import Retuner, Tuned
from qmux._inputs.flat import changed
from qmux._runtime.progress import Progress, silent

SEED = 2**127
"""Of every such search. It is far from any seed that a user would give, so the figures that are
reported never come from the runs that chose the design. And all seeds of a study get one design."""

_STAGE, _STEPS = "choosing the best values", 4
# With a larger relative error in the key rate, as near its threshold, longer simulations follow.
_CLEAR_PEAK = 0.02


def by_simulation(point: Point, execute: Executor, progress: Progress = silent) -> Choice:
    """Raises `Untunable` if no values deliver often enough to be simulated."""
    retuner = Retuner(point.tuned, SEED, Runner(Store(), execute))
    progress(_STAGE, 0, _STEPS)
    best = retuner.optimized(point.repeater, evaluating.ROUGH)
    for done, effort in enumerate((evaluating.CLOSE, evaluating.FINE), 1):
        if _gains_from(effort, best):
            progress(_with_news(best), done, _STEPS)
            best = retuner.optimized(best.repeater, effort, nearby=True)
    progress(_with_news(best), _STEPS - 1, _STEPS)
    best = retuner.without_needless_cutoffs(best)
    progress(_with_news(best), _STEPS, _STEPS)
    if best.candidate is None:
        raise untunable(point.tuned, "this line delivers too rarely to simulate at any value")
    values = {name: setting(best.repeater, name) for name in point.tuned}
    return Choice(changed(point.repeater, **values), _notes(point.tuned, best))


def _gains_from(effort: evaluating.Effort, best: Tuned) -> bool:
    """Whether such simulations may find notably more key than the shorter ones have."""
    if best.candidate is None or not best.may_gain:
        return False
    error = best.candidate.error("key_rate")
    return effort == evaluating.CLOSE or error >= _CLEAR_PEAK * best.key_rate


def _with_news(best: Tuned) -> str:
    return f"{_STAGE}: best so far {best.key_rate:.3g} bit/s" if best.key_rate else _STAGE


def _notes(names: Sequence[str], best: Tuned) -> tuple[str, ...]:
    what = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    if best.is_ruled_out:
        return (f"no value of {what} gives key, so the figures are for a typical one",)
    chosen = f"the best {what} {'were' if names[1:] else 'was'} chosen by simulation"
    if not best.key_rate:
        hidden = ". Values that deliver too rarely to simulate may give some" * best.cut_short
        return (
            f"a search by simulation found no value of {what} that gives key, so the figures are "
            f"for the closest that it came{hidden}",
        )
    if best.cut_short:
        reason = "values close by deliver too rarely to simulate"
    elif best.candidate and not best.candidate.tuned:
        reason = "its simulations were too short to show the peak"
    else:
        return (f"{chosen}, on a seed of its own",)
    return (
        f"{chosen}, but the search did not get to the end, as {reason}. Others may give more key",
    )
