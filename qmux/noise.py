"""What happens to a qubit in memory."""

import math
from dataclasses import dataclass, fields

from qmux._inputs import checks
from qmux._inputs.spelling import match_name
from qmux._inputs.units import ROUNDING


@dataclass(frozen=True, kw_only=True)
class Noise:
    """A memory's Lindblad rates, per coherence time.

    `x`, `y` and `z` are the rates of Pauli errors, and `damping` that of decay from 1 to 0.
    One coherence time is `t_coh_idle` seconds on an idle chip, and `n_coh_active` local attempts
    on an active one.

    >>> Noise(z=0.5).decay_rates
    (1.0, 1.0, 0.0)
    """

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    damping: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            rate = checks.non_negative(f"memory_noise {field.name}", getattr(self, field.name))
            object.__setattr__(self, field.name, rate)

    @property
    def decay_rates(self) -> tuple[float, float, float]:
        """How fast the Bloch vector's X, Y and Z components decay, per coherence time."""
        return (
            2 * (self.y + self.z) + self.damping / 2,
            2 * (self.x + self.z) + self.damping / 2,
            2 * (self.x + self.y) + self.damping,
        )


@dataclass(frozen=True, kw_only=True)
class T1T2:
    """A memory that relaxes to `|0>` with time constant `t1`, and loses coherence with `t2`.

    Both are in seconds, and `t2` takes the place of `t_coh_idle`. So `n_coh_active` local attempts
    do as much harm as idling for the time `t2`.

    >>> T1T2(t1="1 h", t2="500 ms")
    T1T2(t1=3600.0, t2=0.5)
    """

    t1: float
    t2: float

    def __post_init__(self) -> None:
        t1 = checks.with_unit("time", checks.lifetime)("memory_noise t1", self.t1)
        t2 = checks.with_unit("time", checks.positive)("memory_noise t2", self.t2)
        if t2 > 2 * t1 * (1 + ROUNDING):
            raise checks.refuse("memory_noise t2", t2, f"at most twice t1, which is {2 * t1:g} s")
        object.__setattr__(self, "t1", t1)
        object.__setattr__(self, "t2", min(t2, 2 * t1))


def second_coherence_time(t_coh_idle: object) -> checks.NoEffect:
    allowed = "left out for a memory with t1 and t2, since t2 takes its place"
    return checks.NoEffect("t_coh_idle", t_coh_idle, allowed)


NAMED = {
    "depolarizing": Noise(x=0.25, y=0.25, z=0.25),
    "dephasing": Noise(z=0.5),
    "damping": Noise(damping=1),
}


def checked_noise(value: object) -> str | Noise | T1T2:
    """A noise object, or the name of the noise if it has one."""
    if isinstance(value, str) and (name := match_name(value, NAMED)):
        return name
    if isinstance(value, Noise | T1T2):
        return next((name for name, noise in NAMED.items() if noise == value), value)
    raise checks.refuse("memory_noise", value, ", ".join(NAMED) + ", a Noise or a T1T2")


def lindblad_rates(noise: str | Noise | T1T2) -> Noise:
    """Any description of a memory, as rates per coherence time."""
    if isinstance(noise, T1T2):
        damping = 0.0 if noise.t1 == math.inf else noise.t2 / noise.t1
        return Noise(z=0.5 - damping / 4, damping=damping)
    return NAMED[noise] if isinstance(noise, str) else noise
