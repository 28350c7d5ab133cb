"""The engines, their limits, and whether they can run here."""

from importlib.util import find_spec
from typing import NamedTuple, Protocol, runtime_checkable

from numpy.random import Generator

from netsim.run import Plan, Run, Stop
from netsim.streams import Words
from qmux import Repeater, checks
from qmux.states import Floats


class Engine(Protocol):
    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run: ...


@runtime_checkable
class BulkEngine(Protocol):
    def totals(self, plan: Plan, rng: Generator, starts: Words, stop: Stop) -> Floats:
        """Those of a run from each of the generator's `starts`, without logs."""


class Limits(NamedTuple):
    speed: float
    """Roughly the remote links generated per second on one core."""
    generated: float
    """The most remote links that one simulation may be expected to generate."""
    m: int


ENGINES = {
    "fast": Limits(speed=2e7, generated=1e11, m=2**20),
    "simpy": Limits(speed=1e4, generated=1e8, m=2**16),
    "netsquid": Limits(speed=2e3, generated=2e7, m=2**10),
}


class EngineUnavailable(ValueError):
    """The engine is not installed, or it failed its self-check."""


def check_installed(name: str) -> None:
    checks.choice("engine", name, ENGINES)
    if name == "netsquid" and find_spec("netsquid") is None:
        raise EngineUnavailable(
            "engine netsquid is not installed: register at netsquid.org, then run "
            'pip install --extra-index-url <the index of your account> ".[netsquid]" in a clone of '
            "qmux (docs/engines.md); engine simpy runs the same network without an account"
        )


def start(name: str, repeater: Repeater, log_width: int) -> Engine:
    """Engines are imported on use: each loads libraries that the others do not need."""
    if name == "fast":
        from netsim.kernel.engine import Kernel

        return Kernel(repeater, log_width)
    from netsim.network.engine import Network

    return Network(name, repeater, log_width)
