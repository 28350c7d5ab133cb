"""Signs that runs have not settled, and whether two simulations of a line disagree."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from netsim.run import FIDELITY, LINKS, STATE, TIME, WHEN
from qmux.states import Floats

# A sign only leads to a closer look, so it may be wrong. This one is in about 1 case in 100.
_SUSPICIOUS = 2.7
# Two figures that agree to so small a share are printed alike.
_NEGLIGIBLE = 1e-6
# The fidelity is (II - XX - YY - ZZ) / 4, in the 16 Pauli coefficients.
_TO_FIDELITY = np.diag([1, -1, -1, -1]).ravel() / 4


def beginning(log: Floats) -> tuple[float, float, float]:
    """The links, the seconds and the summed fidelity of a run's first deliveries."""
    return len(log), log[-1, WHEN] if len(log) else 0.0, log[:, FIDELITY].sum()


def summed(totals: Floats) -> Floats:
    """The same three figures, from a row of totals for each run."""
    return np.column_stack([totals[:, LINKS], totals[:, TIME], totals[:, STATE] @ _TO_FIDELITY])


def remembers(totals: Floats, beginnings: Floats) -> bool:
    """Whether the runs' beginnings differ from their remainders, or foretell them.

    Both the time between two deliveries and the fidelity are tested. In a settled line whose runs
    are long enough, the two parts of a run are alike and independent.
    """
    whole = summed(totals)
    if not (beginnings[:, 0] > 0).all():  # A run of one link, or one that 0.3.0 has stored.
        return False
    early, late = (part[:, 1:] / part[:, :1] for part in (beginnings, whole - beginnings))
    return any(_differ(*pair) or _go_together(*pair) for pair in zip(early.T, late.T, strict=True))


def _differ(early: Floats, late: Floats) -> bool:
    """Student's test for pairs."""
    change = late - early
    error = change.std(ddof=1) / math.sqrt(len(change))
    return bool(abs(change.mean()) > max(_SUSPICIOUS * error, _NEGLIGIBLE * abs(late.mean())))


def _go_together(early: Floats, late: Floats) -> bool:
    """Student's test for a positive correlation."""
    if min(early.std(), late.std()) <= _NEGLIGIBLE * abs(late.mean()):
        return False
    correlation = np.mean((early - early.mean()) * (late - late.mean())) / early.std() / late.std()
    unexplained = math.sqrt(max(0.0, 1 - correlation**2))
    return bool(correlation * math.sqrt(len(early) - 2) > _SUSPICIOUS * unexplained)


def chance_of_agreement(one: Mapping[str, Any], other: Mapping[str, Any]) -> float:
    """How often two estimates of one line differ this much in their rate or their fidelity.

    Each figure gets Welch's test, and the smaller chance is doubled because there are two.
    """
    from scipy.special import stdtr

    chance = 1.0
    for figure in ("rate", "fidelity"):
        difference = abs(one[figure] - other[figure])
        if difference <= _NEGLIGIBLE * abs(other[figure]):
            continue
        variances = np.array([each[f"{figure}_sem"] ** 2 for each in (one, other)])
        if not variances.sum() > 0:
            return 0.0
        shares = variances / variances.sum()
        freedom = 1 / (shares**2 / [one["runs"] - 1, other["runs"] - 1]).sum()
        chance = min(chance, 4 * float(stdtr(freedom, -difference / math.sqrt(variances.sum()))))
    return chance
