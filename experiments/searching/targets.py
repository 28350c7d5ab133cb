"""What `require` must reach: a key rate, a rate at a fidelity, or a session's secret bits."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.searching import heights
from experiments.searching.candidates import Candidate
from experiments.searching.finite_keys import smooth_log_cost
from experiments.searching.goals import Goal, KeyRate, RateAtFidelity, SecretBits, chosen_goal
from experiments.searching.methods.constants import FROM_THE_EDGE, ROUNDING
from experiments.searching.methods.trials import Score
from qmux._inputs import checks
from qmux.performance import secret_fraction
from qmux.states import Floats

# Each target, with what it needs beside it.
_NEEDS = {"target_key_rate": "", "target_rate": "min_fidelity", "target_secret_bits": "duration"}
_TINY = 1e-12


@dataclass(frozen=True)
class Target:
    goal: Goal
    value: float
    """Of the goal's figure."""

    @property
    def settings(self) -> dict[str, float]:
        """The arguments of `require` that ask for it."""
        return {f"target_{self.goal.figure}": self.value, **self.goal.settings}

    def __str__(self) -> str:
        text = f"{self.value:g} {self.goal.unit}"
        if isinstance(self.goal, RateAtFidelity):
            return f"{text} at a fidelity of {self.goal.fidelity:g}"
        if isinstance(self.goal, SecretBits):
            return f"{text} in {self.goal.session.duration:g} s"
        return text

    def is_met(self, candidate: Candidate | None, errors: float = 0) -> bool:
        return self.goal.score(candidate, errors).achieved >= self.value

    def margins(self, figures: Floats) -> Floats:
        """From `heights.figures_of`. They have a slope everywhere, also where there is no key.

        A link must pay for its errors and for its share of the target, out of the one bit it has.
        """
        needed = math.log(self.value) - figures[..., 0]
        if isinstance(self.goal, RateAtFidelity):
            allowed = max(1 - self.goal.fidelity, _TINY)
            return np.stack([-needed, np.log(allowed / np.maximum(figures[..., 3], _TINY))], -1)
        x, z = np.moveaxis(np.clip(figures[..., 1:3], 0, 0.5), -1, 0)
        if isinstance(self.goal, SecretBits):
            duration, security = self.goal.session
            sifting = math.log(duration / 2)
            errors = smooth_log_cost(figures[..., 0] + sifting, (x + z) / 2, security)
            needed = needed - sifting
        else:
            errors = np.log(np.maximum(1 - secret_fraction(x, z), _TINY))
        margins: Floats = -np.logaddexp(errors, needed)[..., None]
        return margins


@dataclass(frozen=True)
class Meeting(KeyRate):
    """A judge whose score is at least 1 if the target is met, with errors to spare.

    That keeps a promise true in the user's own simulation too.
    """

    target: Target

    def _score(self, candidate: Candidate, errors: float) -> Score:
        errors += FROM_THE_EDGE
        figures = heights.figures_of(candidate) - errors * heights.errors_in_favour(candidate)
        smooth = math.exp(self.target.margins(figures).min())
        is_met = self.target.is_met(candidate, errors)
        return Score(True, max(smooth, 1.0) if is_met else min(smooth, 1 - ROUNDING))


def chosen_target(**given: Any) -> Target:
    """From the arguments of `require`, of which those that were left out are None."""
    given = {name: value for name, value in given.items() if value is not None}
    asked = [name for name in _NEEDS if name in given]
    if len(asked) > 1:
        raise ValueError(f"{asked[0]} and {asked[1]} are two targets, so give only one")
    for name, partner in _NEEDS.items():
        if partner and (name in given) != (partner in given):
            has, lacks = (name, partner) if name in given else (partner, name)
            raise ValueError(f"{has} needs {lacks}, which is not given")
    if not asked:
        raise ValueError(
            "there is no target: give target_key_rate, or target_rate with min_fidelity, or "
            "target_secret_bits with duration"
        )
    [name] = asked
    kind = {"target_key_rate": "key rate", "target_rate": "count rate"}.get(name, "bits")
    value = checks.with_unit(kind, checks.positive)(name, given.pop(name))
    return Target(chosen_goal(**given), value)
