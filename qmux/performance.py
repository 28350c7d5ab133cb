"""The figures of merit that follow from a rate and a mean delivered state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qmux.states import Complexes, Floats, from_pauli

FIGURES = ("rate", "werner", "fidelity", "qber", "key_rate", "qber_x", "qber_z")


@dataclass(frozen=True, kw_only=True)
class Performance:
    """What a repeater delivers in the long run."""

    rate: float
    """End-to-end links per second."""
    werner: float
    """(4 fidelity - 1) / 3, the Werner parameter."""
    fidelity: float
    """<Psi-|state|Psi->."""
    qber: float
    """The mean of `qber_x` and `qber_z`; (1 - werner) / 2 for a Werner state."""
    key_rate: float
    """Asymptotic BB84 secret bits per second, rate * max(1 - h(qber_x) - h(qber_z), 0)."""
    qber_x: float
    qber_z: float
    state: Complexes = field(repr=False, compare=False)
    """The mean delivered density matrix, left qubit first."""


@dataclass(frozen=True, kw_only=True)
class Distilled:
    """What a result says of distillation. Without any, the tuples are empty."""

    distillation_success: tuple[float, ...] = field(default=(), repr=False)
    """For each level, the share of rounds that get their local links and a good outcome."""
    distilled_fidelity: tuple[float, ...] = field(default=(), repr=False)
    """For each level, the mean fidelity of a segment's links as they leave it."""
    links_per_delivery: float | None = field(default=None, repr=False)
    """The remote links spent for each delivered one. An exact result needs `distill` for it."""


def secret_fraction(qber_x: Any, qber_z: Any) -> Any:
    """Secret bits per link, 1 - h(qber_x) - h(qber_z). There is no key where it is negative.

    >>> float(secret_fraction(0, 0)), round(float(secret_fraction(0.11, 0.11)), 3)
    (1.0, 0.0)
    """
    return 1 - _entropy(qber_x) - _entropy(qber_z)


def key_margin(qber_x: float, qber_z: float) -> float:
    """How close links are to giving key: from -1 for none at all, and above 0 if they do.

    The secret fraction would not serve, as it is 0 for a product state too.
    """
    less, more = sorted(map(float, map(_entropy, (qber_x, qber_z))))
    return (1 - more) / max(less, 1e-12) - 1  # Of a smaller entropy, only rounding is left.


def _entropy(x: Any) -> Any:
    x = np.minimum(np.maximum(x, 1e-300), 1 - 2**-53)
    return -x * np.log2(x) - (1 - x) * np.log2(1 - x)


def figures(rate: Any, xx: Any, yy: Any, zz: Any) -> dict[str, Any]:
    """FIGURES from rates and the correlations <XX>, <YY>, <ZZ>, with no floor under the key."""
    werner = -(xx + yy + zz) / 3
    qber_x, qber_z = (1 + xx) / 2, (1 + zz) / 2
    return {
        "rate": rate,
        "werner": werner,
        "fidelity": (1 + 3 * werner) / 4,
        "qber": (qber_x + qber_z) / 2,
        "key_rate": rate * secret_fraction(qber_x, qber_z),
        "qber_x": qber_x,
        "qber_z": qber_z,
    }


def correlations(result: Mapping[str, float]) -> tuple[float, float, float]:
    """<XX>, <YY> and <ZZ>, back from the FIGURES."""
    xx, zz = 2 * result["qber_x"] - 1, 2 * result["qber_z"] - 1
    return xx, -3 * result["werner"] - xx - zz, zz


def performance_fields(rate: float, coefficients: Floats) -> dict[str, Any]:
    """The fields of a `Performance`, from the mean state's Pauli coefficients."""
    xx, yy, zz = coefficients.diagonal()[1:]
    values = {name: float(value) + 0.0 for name, value in figures(rate, xx, yy, zz).items()}
    return values | {"key_rate": max(0.0, values["key_rate"]), "state": from_pauli(coefficients)}
