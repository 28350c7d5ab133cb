"""`tune`: the best values of one entrant's free numbers."""

from dataclasses import replace

from experiments.searching.methods import constants as c
from experiments.searching.methods.climb import Climb
from experiments.searching.methods.compass import Compass
from experiments.searching.methods.trials import Design, Entrant, Score, T, Trials


def tune(
    trials: Trials[T], entrant: Entrant[T], rung: int, to_beat: float = 0.0, like: Design = None
) -> Entrant[T]:
    """With trials on this rung. One that is at its peak already is only measured there.

    `to_beat` is what another design achieves, and lets a hopeless climb be given up. `like` is
    another design of its family, which may be a better start.
    """
    if trials.bench.is_exact(entrant.design, entrant.free):
        return _exactly(trials, entrant)
    climbs = needs_a_climb(entrant) and trials.budget.left > 0
    others = [like, *(_off_level_ground(trials, entrant).values() if climbs else ())]
    if (start := _start(trials, entrant, others, rung, insist=not to_beat)) is None:
        return replace(entrant, rung=rung, is_blocked=True)
    started = replace(entrant, design=start.design, trial=start, rung=rung)
    if not (entrant.free and entrant.bound):
        return replace(started, is_peak=True, noise=0.0)
    # A glance only has to show whether it deserves a closer look.
    is_close = 0 < c.NEAR_ITS_PEAK * to_beat <= trials.judge.score(start, 0).achieved
    if not climbs or (rung == c.GLANCE and is_close):
        return started
    step = c.STEP_AT_AN_EDGE if trials.judge.has_edge and rung > c.ROUGH else c.STEP
    if trials.judge.has_edge and entrant.is_peak and rung > c.FINE:
        centre = trials(entrant.design, c.FINE)
        summit = centre and Climb(trials, entrant.free, c.FINE, step).to_the_edge(centre, rung)
    else:
        climb = Climb(trials, entrant.free, rung, step)
        if trials.judge.has_edge and rung > c.GLANCE and len(entrant.free) > 1:
            slopes = _off_level_ground(trials, started).items()
            start = climb.best_start(start, {n: each and trials(each, rung) for n, each in slopes})
        summit = climb.to_the_peak(start, to_beat)
    if summit and _may_have_missed_the_slope(trials, summit.trial, entrant.free):
        summit = summit._replace(is_peak=False, is_blocked=True)
    return replace(started, design=summit.trial.design, **summit._asdict()) if summit else started


def needs_a_climb(entrant: Entrant[T]) -> bool:
    is_done = entrant.is_peak and entrant.noise <= c.LOW_NOISE
    return bool(entrant.free and entrant.bound) and not is_done


def trials_of_a_climb(entrant: Entrant[T]) -> int:
    """Two neighbours in each number, and the designs at which it starts and ends."""
    return 2 * len(entrant.free) + 2 if needs_a_climb(entrant) else 1


def _may_have_missed_the_slope(trials: Trials[T], summit: T, free: tuple[str, ...]) -> bool:
    """Far from the goal the ground is level. That proves nothing if the way up cannot be tried."""
    is_missed = not trials.judge.score(summit, 0).meets_goal
    return is_missed and not trials(trials.bench.first_guess(summit.design, free), c.GLANCE)


def _off_level_ground(trials: Trials[T], entrant: Entrant[T]) -> dict[str, Design]:
    """Noise can carry a number to where it changes nothing, and no slope then leads back."""
    bench = trials.bench
    guessed = bench.knobs(bench.first_guess(entrant.design, entrant.free))
    return {
        name: bench.changed(entrant.design, {name: guessed[name].setting})
        for name, knob in bench.knobs(entrant.design).items()
        if knob.position(knob.setting) > knob.position(guessed[name].setting) + c.STEP
    }


def _start(
    trials: Trials[T], entrant: Entrant[T], others: list[Design], rung: int, *, insist: bool
) -> T | None:
    """The highest of its starts. If none can be measured, ever easier designs are tried."""
    design = entrant.design
    if found := [t for each in (design, *others) if each and (t := trials(each, rung))]:
        height = trials.judge.height(found[0])
        return max(found, key=lambda each: float(height(trials.judge.figures(each))))
    while easier := trials.bench.easier(design, entrant.free):
        if trial := trials(design := easier, rung):
            return trial
    return trials(design, rung, insist=insist)


def _exactly(trials: Trials[T], entrant: Entrant[T]) -> Entrant[T]:
    def score(design: Design) -> Score:
        return trials.judge.score(trials(design, c.TOP))

    compass, free = Compass(trials.bench.knobs, trials.bench.changed, score), entrant.free
    best = max(entrant.design, trials.bench.first_guess(entrant.design, free), key=score)
    is_along_an_edge = trials.judge.has_edge and len(free) > 1  # Single steps get stuck there.
    for step in c.EVER_SHORTER_STEPS * is_along_an_edge:
        if centre := trials(best, c.TOP):
            summit = Climb(trials, free, c.TOP, step).to_the_peak(centre)
            best = max(best, summit.trial.design, key=score)
    if not (is_along_an_edge and score(best).meets_goal):
        best = compass.to_the_peak(best, free)
    trial = trials(best, c.TOP)
    return replace(entrant, design=best, trial=trial, rung=c.TOP, is_peak=True, noise=0.0)
