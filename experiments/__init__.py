"""What a user runs: sweeps, the analysis of delivery logs, and the search for the best design."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.searching.comparing import compare
    from experiments.searching.design import design
    from experiments.searching.require import require
    from experiments.searching.sensitivities import sensitivity
    from experiments.workflows.logs import analyze
    from experiments.workflows.plotting import plot
    from experiments.workflows.routes import read_route
    from experiments.workflows.sweeping import sweep

__all__ = ["analyze", "compare", "design", "plot", "read_route", "require", "sensitivity", "sweep"]

_HOMES = {
    "searching.sensitivities": "sensitivity",
    "searching.design": "design",
    "searching.require": "require",
    "searching.comparing": "compare",
    "workflows.logs": "analyze",
    "workflows.plotting": "plot",
    "workflows.routes": "read_route",
    "workflows.sweeping": "sweep",
}


def __getattr__(name: str) -> Any:
    # Not at the top: under `python -m`, a user's own qmux.py can still shadow the package then.
    from qmux._runtime.lazy import on_first_use

    return on_first_use(__name__, _HOMES)[0](name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
