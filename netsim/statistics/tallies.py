"""How many links reach a fidelity, from a few numbers for each run in place of all its links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsim.run import TIME
from netsim.statistics.distributions import ROUNDING, by_run, rate_of
from netsim.statistics.measured import Measured
from qmux import Performance
from qmux.states import Floats

# From the worst link to the best, in sixteen equal shares.
_LEVELS = np.linspace(0, 1, 17)
WIDTH = 1 + len(_LEVELS)


class Tally(NamedTuple):
    fidelity: float
    rate_above: Measured
    """Links per second of at least that fidelity, exactly as `Result.rate_above` gives them."""
    quantiles: tuple[float, ...]
    """Roughly, the fidelities that part the links into equal shares, from the worst to the best."""

    @staticmethod
    def rows(fidelity: float, logs: Sequence[Floats], totals: Floats) -> Floats:
        """For each run, the number of its links that reach the fidelity, and their quantiles."""
        runs = by_run("fidelity", logs, totals)
        counts = [np.count_nonzero(run >= fidelity - ROUNDING) for run in runs]
        return np.column_stack([counts, [np.quantile(run, _LEVELS) for run in runs]])

    @classmethod
    def of(cls, fidelity: float, rows: Floats, totals: Floats, estimator: str) -> "Tally":
        rate, sem = rate_of(rows[:, 0], totals[:, TIME], estimator)
        quantiles = np.quantile(rows[:, 1:], _LEVELS)
        return cls(fidelity, Measured(float(rate), float(sem)), tuple(quantiles.tolist()))

    @classmethod
    def of_equal_links(cls, fidelity: float, links: Performance) -> "Tally":
        """For links that all have the mean state."""
        rate = links.rate if links.fidelity >= fidelity - ROUNDING else 0.0
        return cls(fidelity, Measured(rate, 0.0), (links.fidelity,) * len(_LEVELS))
