"""`tune`, `race` and `reach` on a hill whose shape is known, and which has no physics in it."""

import math
from typing import NamedTuple

import numpy as np
import pytest

from experiments.searching.methods import budget
from experiments.searching.methods.budget import Budget
from experiments.searching.methods.constants import CLOSE, FINE, GLANCE, LONG, TOP
from experiments.searching.methods.race import race
from experiments.searching.methods.reach import reach, reaches
from experiments.searching.methods.trials import WORST, Effort, Entrant, Knob, Score, Trials
from experiments.searching.methods.tune import tune


class Spot(NamedTuple):
    top: float
    x: float = 0.0
    y: float = 0.0

    @property
    def truth(self):
        """The top is at x = 3 and y = -2. Beyond x = 6 the ground is level."""
        return self.top * math.exp(-((min(self.x, 6) - 3) ** 2 + (self.y + 2) ** 2) / 4)


class Slope(Spot):
    @property
    def truth(self):
        """It levels off, as a rate does with ever longer cutoffs."""
        return self.top * math.exp(-0.1 * math.exp(-2.1 * self.x))


class Sample(NamedTuple):
    design: Spot
    value: float
    error: float


class Hill:
    """Both the bench and the judge. A sample scatters by `scatter` and takes a microsecond."""

    has_edge = False

    def __init__(self, scatter=2.0, lowest_x=-math.inf):
        self.scatter, self.lowest_x, self.rungs = scatter, lowest_x, []

    def measure(self, spot, effort, seed, budget):
        if spot.x < self.lowest_x:
            return None
        budget.spend(self.price(spot, effort))
        self.rungs.append((spot.top, effort.rung))
        error = self.scatter / math.sqrt(effort.samples)
        luck = np.random.default_rng([seed, effort.rung, abs(hash(spot))]).normal()
        return Sample(spot, spot.truth * math.exp(error * luck), error)

    def price(self, spot, effort):
        return 1e-6 * effort.samples * bool(self.scatter)

    def is_exact(self, spot, free):
        return not self.scatter

    def knobs(self, spot):
        knob = Knob(0, -20, 20, float, float, lambda _: 0, levels_off=isinstance(spot, Slope))
        return {name: knob._replace(setting=getattr(spot, name)) for name in "xy"}

    def changed(self, spot, values):
        return spot._replace(**values)

    def first_guess(self, spot, free):
        return spot._replace(**dict.fromkeys(free, 1.0))

    def easier(self, spot, free):
        return spot._replace(x=spot.x + 2) if "x" in free else None

    def like(self, spot, free, good):
        return good[0]._replace(top=spot.top) if good and free else None

    def score(self, sample, errors=2):
        return Score(True, sample.value * (1 - errors * sample.error)) if sample else WORST

    def figures(self, sample):
        return np.log([sample.value])

    def errors(self, sample):
        return np.array([sample.error])

    def doubts(self, errors):
        return errors

    def height(self, typical):
        return lambda figures: figures[..., 0]

    def is_too_slow(self, sample, to_beat):
        return False


def on(hill, seed=1, seconds=20):
    return Trials(hill, hill, seed, Budget(seconds))


def family(top, **more):
    return Entrant(Spot(top), ("x", "y"), **more)


def at_the_top(top):
    return Entrant(Spot(top, 3, -2))


class TestTune:
    def test_without_noise_it_finds_the_top(self):
        found = tune(on(Hill(scatter=0)), family(1), GLANCE)
        assert found.design[1:] == pytest.approx((3, -2), abs=0.005)
        assert (found.is_peak, found.noise) == (True, 0)

    def test_with_noise_it_ends_within_its_noise_of_the_top(self):
        found = [tune(on(Hill(), seed), family(1), CLOSE) for seed in range(30)]
        assert all(each.is_peak for each in found)
        assert max(1 - each.design.truth for each in found) < found[0].noise
        assert found[0].noise == pytest.approx(2 / math.sqrt(Effort(CLOSE).samples))

    def test_it_finds_the_way_back_from_level_ground(self):
        found = tune(on(Hill()), Entrant(Spot(1, 15, -2), ("x", "y")), CLOSE)
        assert found.design.truth > 0.98

    def test_it_does_not_take_a_slope_that_levels_off_for_a_peak(self):
        found = tune(on(Hill(scatter=0.02)), Entrant(Slope(1), ("x",)), CLOSE)
        assert found.is_peak and found.design.truth > 0.99

    def test_on_a_noisy_slope_it_ends_where_little_is_left_to_gain(self):
        """The slope is worth three errors. Noise must neither hold it back nor send it down."""
        found = [tune(on(Hill(), seed), Entrant(Slope(1), ("x",)), CLOSE) for seed in range(200)]
        losses = [1 - each.design.truth for each in found]
        assert np.mean(losses) < found[0].noise / 2
        assert np.quantile(losses, 0.95) < 2 * found[0].noise

    def test_on_level_ground_it_does_not_wander(self):
        hill = Hill()
        found = [tune(on(hill, seed), Entrant(Slope(1, 8), ("x",)), CLOSE) for seed in range(100)]
        assert all(each.is_peak for each in found)
        assert len(hill.rungs) < 6 * len(found)

    def test_beside_what_it_cannot_measure_it_has_found_no_peak(self):
        found = tune(on(Hill(lowest_x=3.9)), family(1), CLOSE)
        assert (found.is_peak, found.is_blocked) == (False, True)
        assert found.design.x >= 3.9


class TestRace:
    def test_it_tells_apart_entrants_that_differ_by_three_percent(self):
        tops = [0.2, 0.97, 0.5, 1.0, 0.94, 0.9, 0.3, 0.8]
        for seed in range(20):
            winner = race(on(Hill(), seed), map(family, tops), last=LONG)[0]
            assert winner.design.truth > 0.985

    def test_those_far_behind_get_only_short_trials_and_a_bound_saves_even_those(self):
        hill = Hill()
        entrants = [*map(family, (1, 0.99, 0.1)), family(0.2, bound=0.35)]
        field = race(on(hill), [*entrants, family(0.3, bound=0.35, is_shown=True)], last=LONG)
        highest = {top: max(r for t, r in hill.rungs if t == top) for top, _ in hill.rungs}
        assert highest.keys() == {each.design.top for each in field} == {1, 0.99, 0.3, 0.1}
        assert highest[0.1] < CLOSE < FINE < highest[0.99]

    def test_it_keeps_to_its_budget(self):
        hill = Hill()
        race(on(hill, seconds=0.5), map(family, [1] * 2 + [0.999, 0.998, 0.997]), last=TOP)
        assert 0.2 < sum(1e-6 * Effort(rung).samples for _, rung in hill.rungs) < 0.6

    @pytest.mark.parametrize(("ranks", "long"), [(1, set()), (3, {5, 5.01})])
    def test_it_tells_apart_only_the_ranks_that_are_asked_for(self, ranks, long):
        hill = Hill()
        race(on(hill), map(at_the_top, [10, 5, 5.01, 1, 1.001]), last=LONG, ranks=ranks)
        assert {top for top, rung in hill.rungs if rung == LONG} == long


class TestReach:
    @staticmethod
    def least(curve, target, stops, *, whole, scatter=0.0, seed=1):
        trials = on(Hill(scatter), seed)

        def attempt(amount):
            return trials.afresh(at_the_top(curve(amount)), FINE)

        return reach(trials, attempt, target, stops, whole=whole)

    @pytest.mark.parametrize("target", [0.5, 3, 8, 11.5, 32])
    def test_the_least_whole_amount(self, target):
        found = self.least(float, target, [0, 1, 2, 4, 8, 16, 32], whole=True)
        assert found.amount == math.ceil(target) == found.enough.design.top

    def test_a_peak_between_two_stops(self):
        def curve(amount):
            return 100 - (amount - 11) ** 2 / 5

        assert self.least(curve, 99.5, [0, 4, 8, 16, 32], whole=True).amount == 10
        missed = self.least(curve, 101, [0, 4, 8, 16, 32], whole=True)
        assert (missed.amount, missed.enough) == (11, None)

    def test_a_smooth_amount_has_an_honest_error(self):
        stops = [0, 1, 2, 4, 30]
        assert self.least(math.exp, 10, stops, whole=False).amount == pytest.approx(math.log(10))
        found = [
            self.least(math.exp, 10, stops, whole=False, scatter=2, seed=s) for s in range(200)
        ]
        deviations = [(each.amount - math.log(10)) / each.error for each in found]
        assert np.sqrt(np.mean(np.square(deviations))) == pytest.approx(1, abs=0.2)

    def test_a_design_just_below_the_target_seldom_passes_and_one_just_above_does(self):
        def passes(top):
            both = ((t := on(Hill(), seed), tune(t, at_the_top(top), CLOSE)) for seed in range(100))
            return sum(reaches(trials, entrant, 1) is not None for trials, entrant in both)

        assert (passes(0.99), passes(1.01)) == (0, 100)


def test_progress_tells_the_best_so_far_and_the_time_left(monkeypatch):
    told, now = [], 0.0
    monkeypatch.setattr(budget, "working_time", lambda: now)
    whole = Budget(8, lambda *words: told.append(words))
    with whole.stage(0.5, "first"):
        now, whole.news = 10.0, lambda: "best so far 3"
        whole.spend(2)
    assert told == [
        ("first: up to about 8 seconds left", 0, 20),
        ("first: best so far 3, about 30 seconds left", 5, 20),
    ]
    assert whole.left == 6
