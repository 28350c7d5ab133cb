"""The kinds of value that parameters take."""

import math
from importlib import import_module
from typing import Any

from qmux import checks, noise
from qmux.declaration import Allowed

PROBABILITY = Allowed("fraction", "in (0, 1]", checks.success_probability)
FRACTION = Allowed("fraction", "in [0, 1]", checks.fraction)
LIFETIME_IN_ATTEMPTS = Allowed("number", "> 0, or inf", checks.lifetime)

DURATION = Allowed("time", "a time > 0", checks.with_unit("time", checks.positive))
DELAY = Allowed("time", "a time ≥ 0", checks.with_unit("time", checks.non_negative))
LIFETIME = Allowed("time", "a time > 0, or inf", checks.with_unit("time", checks.lifetime))


def whole(least: int, most: float = math.inf) -> Allowed:
    text = f"whole, {least} to {int(most):,}" if most < math.inf else f"whole, ≥ {least}"
    return Allowed("number", text, lambda name, value: checks.whole(name, value, least, most))


def limit(least: int) -> Allowed:
    """A whole number, or infinity for no limit."""
    text = f"whole, ≥ {least}, or inf"
    return Allowed("number", text, lambda name, value: checks.cutoff(name, value, least))


def one_of(*words: str) -> Allowed:
    return Allowed("word", " or ".join(words), lambda name, word: checks.choice(name, word, words))


# These two load NumPy only once there is a value to check, so that `qmux --help` need not.
def _policy(name: str, value: Any) -> Any:
    return import_module("qmux.policy").checked_policy(value)


def _state(name: str, value: Any) -> Any:
    return import_module("qmux.states").checked_state(name, value)


POLICY = Allowed("policy", "dynmux, fxdmux or your own", _policy)
STATE = Allowed("state", "a density matrix or a ket", _state)
NOISE = Allowed(
    "noise",
    f"{', '.join(noise.NAMED)}, a Noise or a T1T2",
    lambda _, value: noise.checked_noise(value),
)
