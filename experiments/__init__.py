"""What a user runs: sweeps, the analysis of delivery logs, and the search for the best design."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.logs import analyze
    from experiments.search.designer import design
    from experiments.study.sweeping import sweep

__all__ = ["analyze", "design", "sweep"]

_HOMES = {"analyze": "logs", "design": "search.designer", "sweep": "study.sweeping"}


def __getattr__(name: str) -> Any:
    """Import on first use, so that `qmux --help` loads nothing heavy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
