"""What a parameter's declaration says of its control: the stops of a slider, or a few words."""

import math
from contextlib import suppress
from functools import cache
from itertools import product

from experiments.exploring.settings import LIMITS
from qmux import T1T2, Optics, Repeater, ideals
from qmux._inputs import units
from qmux._inputs.declaration import declarations
from qmux._inputs.keywords import KEYWORDS
from qmux.parameters import MEMORY_TIMES
from qmux.policy import BUILT_IN


def _decades(first: int, last: int, steps: tuple[float, ...] = (1, 2, 5)) -> list[float]:
    return [float(f"{step}e{power}") for power, step in product(range(first, last), steps)]


# A share can matter near 0, as a chance does, or near 1, as a fidelity does.
_SHARES = [0, *_decades(-9, -1), *(n / 20 for n in range(2, 19))]
_SHARES += [*(round(1 - each, 4) for each in reversed(_decades(-4, -1, (1, 2, 3, 5, 7)))), 1]
_BY_KIND = {
    "time": [0, *_decades(-9, 4), 1e4, math.inf],
    "fraction": _SHARES,
    "transmission": _SHARES,
    "number": [0, 0.5, 1, 1.5, *(int(f * 2**n) for n in range(1, 21) for f in (1, 1.5)), math.inf],
    "length": [*_decades(0, 3, (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)), 1000, 1500, 2000],
    "attenuation": [n / 100 for n in range(10, 51)],
    "angle": [n / 20 for n in range(21)],
    "count rate": [0, *_decades(-1, 7)],
}


@cache
def stops(name: str) -> tuple[float, ...]:
    """Round values that the parameter allows. There are none if no slider suits it."""
    allowed, found = KEYWORDS[name].allowed, []
    for value in () if allowed.several else _BY_KIND.get(allowed.kind, ()):
        with suppress(ValueError):
            allowed.read(name, value)
            found += [value] * (value <= LIMITS.get(name, math.inf))
    return tuple(found)


def text_at(name: str, stop: int) -> str:
    value, kind = stops(name)[stop], KEYWORDS[name].allowed.kind
    return str(value) if kind == "number" else units.text(value, kind)


def nearest_stop(name: str, value: float) -> int:
    own = stops(name)
    above = next((n for n, each in enumerate(own) if each >= value), len(own) - 1)
    return above - (above > 0 and value - own[above - 1] < own[above] - value)


def words(name: str) -> list[str]:
    """Those to choose from, if it takes only a few."""
    allowed = KEYWORDS[name].allowed
    if allowed.kind == "policy":
        return list(BUILT_IN)
    return allowed.text.split(" or ") if allowed.kind == "word" else []


def idle_in(line: Repeater) -> set[str]:
    """The parameters that cannot act on this line, or that others take the place of."""
    idle = ideals.without_effect(line) - {"t_message"}
    if line.optics is None:
        idle |= declarations(Optics).keys() - {"distance"}
    idle |= (
        {"t_coh_idle", "memory_noise"} if isinstance(line.memory_noise, T1T2) else {*MEMORY_TIMES}
    )
    idle |= {"t_message", "nodes"} if line.timing == "slotted" else set()
    idle |= {"p_right", "m_right"} if line.repeaters != 1 else set()
    return idle | ({"distillation"} if not line.distill else set())
