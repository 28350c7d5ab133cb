"""The kinds of value that parameters take."""

import math
from collections.abc import Callable
from typing import Any

from qmux import noise
from qmux._inputs import checks, tiers
from qmux._inputs.declaration import Allowed


def _between(text: str, accept: Callable[[float], bool]) -> checks.Check:
    return lambda name, value: checks.real(name, value, text, accept)


_SPEEDS = "in km/s, > 0 and at most that of light"
_LIGHT = 3e5  # Rounded up, as people give it.

PROBABILITY = Allowed("transmission", "in (0, 1]", checks.success_probability)
FRACTION = Allowed("fraction", "in [0, 1]", checks.fraction)
INNER_FRACTION = Allowed("fraction", "in (0, 1)", _between("in (0, 1)", lambda x: 0 < x < 1))
BELOW_ONE = Allowed("fraction", "in [0, 1)", _between("in [0, 1)", lambda x: 0 <= x < 1))
# Below 1/4, the fidelity of pure noise, the errors of a link's two emitters would cancel.
PAIR_FIDELITY = Allowed(
    "fraction", "in [0.25, 1]", _between("in [0.25, 1]", lambda x: 0.25 <= x <= 1)
)
LIFETIME_IN_ATTEMPTS = Allowed("number", "> 0, or inf", checks.lifetime)
EXPONENT = Allowed("number", "from 0.5 to 4", _between("from 0.5 to 4", lambda x: 0.5 <= x <= 4))
ANGLE = Allowed("angle", "≥ 0", checks.non_negative)
LENGTH = Allowed("length", "a length > 0", checks.positive)
PLACE = Allowed("length", "a length ≥ 0", checks.non_negative)
LOSS = Allowed("loss", "a loss ≥ 0", checks.non_negative)
ATTENUATION = Allowed("attenuation", "≥ 0", checks.non_negative)
COUNT_RATE = Allowed("count rate", "a rate ≥ 0", checks.non_negative)
SPEED = Allowed("speed", _SPEEDS, _between(_SPEEDS, lambda x: 0 < x <= _LIGHT))
DURATION = Allowed("time", "a time > 0", checks.positive)
DELAY = Allowed("time", "a time ≥ 0", checks.non_negative)
LIFETIME = Allowed("time", "a time > 0, or inf", checks.lifetime)


def whole(least: int, most: float = math.inf) -> Allowed:
    text = f"whole, {least} to {int(most):,}" if most < math.inf else f"whole, ≥ {least}"
    return Allowed("number", text, lambda name, value: checks.whole(name, value, least, most))


def limit(least: int) -> Allowed:
    """A whole number, or infinity for no limit."""
    text = f"whole, ≥ {least}, or inf"
    return Allowed("number", text, lambda name, value: checks.cutoff(name, value, least))


def several(each: Allowed) -> Allowed:
    """A list of such values. A single one stands for a list of one."""

    def check(name: str, values: list[Any]) -> tuple[Any, ...]:
        return tuple(each.check(name, item) for item in values)

    return Allowed(each.kind, f"a list, each {each.text}", check, several=True)


def or_word(values: Allowed, word: str) -> Allowed:
    return values._replace(text=f"{values.text}, or {word}", words=(word,))


def one_of(*words: str) -> Allowed:
    return Allowed("word", " or ".join(words), lambda name, word: checks.word(name, word, words))


# These two load NumPy only once there is a value to check, so that `qmux --help` need not.
def _policy(name: str, value: Any) -> Any:
    from qmux.policy import checked_policy

    return checked_policy(value)


def _state(name: str, value: Any) -> Any:
    from qmux.states import checked_state

    return checked_state(name, value)


POLICY = Allowed("policy", "dynmux, fxdmux or your own", _policy)
STATE = Allowed("state", "a density matrix or a ket", _state)
# Its values are parameters themselves, so `by_node.read` checks them, once all are declared.
BY_NODE = Allowed("nodes", 'a table such as {2: {"m": 32}}', lambda _, nodes: nodes)
NESTING = Allowed("nesting", "a table such as {4: 1, 8: 1}", tiers.read)
NOISE = Allowed(
    "noise",
    f"{', '.join(noise.NAMED)}, a Noise or a T1T2",
    lambda _, value: noise.checked_noise(value),
)
