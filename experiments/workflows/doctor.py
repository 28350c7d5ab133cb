"""Which engines are here, and whether each gets the physics right."""

import markov
import netsim
from experiments.running.point import z_score
from netsim.interface import Check, physical_checks
from qmux import Repeater

# Links to both sides in one step, failing swaps and queues of several links all matter here.
_BUSY = Repeater(
    policy="fxdmux",
    m=3,
    p=0.2,
    p_local=0.5,
    c_local=3,
    t_local=2e-4,
    t_coh_idle=0.01,
    n_coh_active=20,
)


def examine(engine: str) -> list[Check]:
    """The conformance suite. Raises `EngineUnavailable` if the engine is not installed."""
    checks = list(physical_checks(engine))
    name = "a short run agrees with the exact analysis"
    if not all(check.passed for check in checks):
        return [*checks, Check(name, False, "not run, as an earlier check failed")]
    result = netsim.simulate(_BUSY, runs=40, links=100, engine=engine)
    exact = vars(markov.exact(_BUSY))
    worst = max(abs(z_score(result, exact, figure)) for figure in ("rate", "werner"))
    return [*checks, Check(name, worst < 4.5, f"within {worst:.1f} standard errors")]
