"""The one-simultaneous-success (OSS) approximation: the closed forms of the paper's Table I."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from markov import scope
from markov.analysis import exact
from markov.links.delivery import predict
from markov.links.swap import Decay, Queueing
from qmux import Performance, Repeater
from qmux._runtime.notes import Note
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import NOTABLE


@dataclass(frozen=True, kw_only=True, repr=False)
class Oss(Performance):
    """The figures to first order in p."""

    _repeater: Repeater = field(repr=False, compare=False)

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        """What moves them by 1% or more. Asking runs the exact analysis, to compare with."""
        try:
            errors = oss_errors(self._repeater, vars(self), vars(exact(self._repeater)))
        except scope.NotApplicable as error:
            errors = (
                Note(
                    "oss-unchecked",
                    f"the paper's closed forms (OSS) cannot be checked here, because {error}",
                ),
            )
        return (*errors, *notes_on(self._repeater, vars(self)))


def oss_errors(
    repeater: Repeater, approximate: Mapping[str, float], true: Mapping[str, float]
) -> tuple[Note, ...]:
    """A note on the figure that OSS gets most wrong, if that is notable."""

    def error(name: str) -> float:
        larger = max(approximate[name], true[name])
        return abs(approximate[name] - true[name]) / larger if larger else 0.0

    name = max(("rate", "fidelity", "key_rate"), key=error)
    if error(name) < NOTABLE:
        return ()
    words = name.replace("_", " ")
    if true[name] and approximate[name]:
        finding = f"the OSS {words} is {approximate[name] / true[name]:.3g} times the exact one"
    else:
        finding = f"the OSS {words} is {approximate[name]:.3g} and the exact one {true[name]:.3g}"
    return (
        Note(
            "oss-inaccurate",
            f"{finding}, so use the exact figures. OSS stands for the paper's closed forms, which "
            "assume that a time step makes at most one link, so that no pair waits for another's "
            f"swap. Here a step makes up to 2mp = {2 * repeater.m * repeater.chances.left:.3g} "
            "links on average, and a local link takes "
            f"{repeater.t_local / repeater.chances.local:.3g} s",
        ),
    )


def oss(repeater: Repeater) -> Oss:
    """The rate and the Werner parameter of `repeater`, to first order in p.

    Raises `NotApplicable` where 2mp >= 1 after switching loss, and outside the paper's model.

    >>> round(oss(Repeater(policy="dynmux", m=16)).werner, 4)
    0.7561
    """
    slotted = scope.as_slotted(repeater)
    figures = predict(slotted, oss_queueing(slotted), slotted.c_local)
    return Oss(**figures, _repeater=repeater, _ideal=taken_as_ideal(repeater))


def oss_queueing(repeater: Repeater) -> Queueing:
    """The paper's model has Pauli noise, so a left and a right link always decay alike."""
    scope.check_oss(repeater)
    m, p = repeater.m, repeater.chances.left
    if repeater.router == "dynamic":
        serving = (2 * m - 1) * p
        return Queueing(2 * m * serving / (4 * m - 1), lambda decay, _: _wait(serving, decay))

    # Term l is m! / ((m - l)! m^l), which is below exp(-70) after 12 sqrt(m) terms.
    ahead = np.arange(min(m, int(12 * math.sqrt(m)) + 2))
    terms = np.cumprod(1 - ahead / m)
    sigma = float(terms.sum())

    def storage(decay: Decay, _: Decay) -> float:
        wait = _wait(m * p, decay)
        return float((terms * (decay.link * wait) ** ahead).sum()) * wait / sigma

    return Queueing(m * p * 2 * sigma / (1 + 2 * sigma), storage)


def _wait(serving: float, decay: Decay) -> float:
    """E[lambda_long^D], for D ~ Geo(serving)."""
    return serving * decay.step / (decay.step_loss + serving * decay.step)
