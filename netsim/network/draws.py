"""Which entanglement attempts succeed."""

import math
from typing import Protocol

from netsim.run import exponential_scale


class Dice(Protocol):
    """What the network asks of a random generator, such as NumPy's."""

    def random(self) -> float: ...

    def standard_exponential(self) -> float: ...


class RemoteAttempts:
    """All attempts ever made to one side, as one sequence of independent trials.

    Knowing how many will fail before the next success lets the protocol jump over empty steps.
    """

    def __init__(self, rng: Dice, chance: float) -> None:
        self._rng, self._scale = rng, exponential_scale(chance)
        self._failures_ahead = self._draw()
        self._chance, self._made, self._successes = chance, 0, 0

    def luck(self, further_failures: int = 0) -> float:
        return self._successes - self._chance * (self._made + further_failures)

    def steps_to_success(self, per_step: int) -> float:
        return self._failures_ahead // per_step + 1 if per_step else math.inf

    def make(self, steps: int, per_step: int) -> list[int]:
        """Attempt for `steps` steps, no more than `steps_to_success`. Which of the last succeed?"""
        self._failures_ahead -= (steps - 1) * per_step
        successes = []
        while self._failures_ahead < per_step:
            successes.append(self._failures_ahead)
            self._failures_ahead += 1 + self._draw()
        self._failures_ahead -= per_step
        self._made += steps * per_step
        self._successes += len(successes)
        return successes

    def _draw(self) -> int:
        return int(self._rng.standard_exponential() * self._scale)


def local_attempts_needed(rng: Dice, chance: float) -> int:
    return 1 if chance == 1 else 1 + int(rng.standard_exponential() * exponential_scale(chance))
