"""The figures of merit that follow from a rate and a mean delivered state."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from qmux import finite_key, ideals
from qmux._runtime.notes import as_cells
from qmux._runtime.showing import LABELS, html_table, number, short, with_error
from qmux.finite_key import EPSILON, F, Security
from qmux.states import Complexes, Floats, from_pauli

if TYPE_CHECKING:
    import pandas as pd

FIGURES = ("rate", "werner", "fidelity", "qber", "key_rate", "qber_x", "qber_z")
# A relative change that would show in a figure quoted to two or three digits.
NOTABLE = 0.01

# A result's fields by name: the FIGURES, and any errors and fields of `Distilled` that it has.
Figures = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False)
class Performance:
    """What a repeater delivers in the long run. It is the base of exact and simulated results.

    >>> import markov, qmux
    >>> markov.exact(qmux.Repeater(m=256, t_coh_idle=100)).to_frame().shape[0]
    1
    """

    rate: float
    """End-to-end links per second."""
    werner: float
    """(4 fidelity - 1) / 3, the Werner parameter."""
    fidelity: float
    """The overlap `<Psi-|state|Psi->`."""
    qber: float
    """The mean of `qber_x` and `qber_z`; (1 - werner) / 2 for a Werner state."""
    key_rate: float
    """Asymptotic BB84 secret bits per second, rate * max(1 - h(qber_x) - h(qber_z), 0)."""
    qber_x: float
    qber_z: float
    state: Complexes = field(repr=False, compare=False)
    """The mean delivered density matrix, left qubit first."""
    _ideal: tuple[str, ...] = field(default=(), repr=False, compare=False)
    """The imperfections that its display names as left out."""

    def secret_bits(self, duration: float | str, *, epsilon: float = EPSILON, f: float = F) -> Any:
        """The key of one BB84 session of this `duration`, in seconds or as "1 day".

        The key is a whole number of bits. A simulation gives it as a `value` with its standard
        error `sem`. `epsilon` is the chance that the key fails. Error correction reveals `f` times
        as many bits as the Shannon limit. Sifting costs half of the links here, whereas `key_rate`
        does not count that cost.

        >>> import markov, qmux
        >>> result = markov.exact(qmux.Repeater(m=64))
        >>> result.secret_bits("1 h"), result.secret_bits("1 day")
        (0, 5454)
        """
        sifted = finite_key.sifted_bits(
            self.rate, finite_key.checked_duration("duration", duration)
        )
        qber = finite_key.error_rate(self.qber_x, self.qber_z)
        return finite_key.secret_bits(sifted, qber, Security(epsilon, f))

    def shortest_session(self, *, epsilon: float = EPSILON, f: float = F) -> Any:
        """The least duration in seconds for which `secret_bits` is not 0, or inf if there is none.

        `epsilon` and `f` mean the same as in `secret_bits`. A simulation gives the duration as a
        `value` with its standard error `sem`.
        """
        qber = finite_key.error_rate(self.qber_x, self.qber_z)
        return finite_key.shortest_session(self.rate, qber, Security(epsilon, f))

    def to_frame(self) -> "pd.DataFrame":
        """A table of one row, with the figures, the notes, and any errors and settings."""
        import pandas as pd

        values = {each.name: getattr(self, each.name) for each in fields(self)}
        row = {name: v for name, v in values.items() if isinstance(v, float | int | str)}
        return pd.DataFrame([row | as_cells(getattr(self, "notes", ()))])

    def text(self, figure: str, digits: int = 6) -> str:
        """A figure such as "rate" as text, with its standard error.

        If the figure has no error, `digits` sets the number of significant digits.
        """
        return with_error(getattr(self, figure), getattr(self, f"{figure}_sem", 0.0), digits)

    def __repr__(self) -> str:
        entries = [f"{name}={self.text(name, 4)}" for name in ("rate", "fidelity", "key_rate")]
        entries += [f"{name}={value}" for name, value in self._choices()]
        notes, ideal = getattr(self, "notes", ()), ideals.sentence(self._ideal)
        return short(type(self).__name__, entries, notes, ideal)

    def _repr_html_(self) -> str:
        rows = [*((label, self.text(name)) for name, label in LABELS.items()), *self._choices()]
        notes, ideal = getattr(self, "notes", ()), ideals.sentence(self._ideal)
        return html_table(["", type(self).__name__], rows, notes, ideal)

    def _choices(self) -> list[tuple[str, str]]:
        names = [name for name in ("alpha", "c_local", "runs") if hasattr(self, name)]
        return [(name, number(getattr(self, name), 4)) for name in names]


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
    """Secret bits per link, 1 - h(`qber_x`) - h(`qber_z`). There is no key where it is negative.

    The two arguments are the error rates in the X and the Z basis, and h is the binary entropy.

    >>> float(secret_fraction(0, 0)), round(float(secret_fraction(0.11, 0.11)), 3)
    (1.0, 0.0)
    """
    return 1 - _entropy(qber_x) - _entropy(qber_z)


def key_margin(qber_x: float, qber_z: float) -> float:
    """How close links are to giving key: from -1 for none at all, and above 0 if they do.

    The secret fraction would not serve, as it is 0 for a product state too. A QBER of 1 - q is as
    good as one of q, since the end nodes can relabel their outcomes.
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
