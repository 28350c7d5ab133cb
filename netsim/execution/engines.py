"""The engines, their limits, and whether they can run here."""

from importlib.util import find_spec
from typing import NamedTuple, Protocol, runtime_checkable

from numpy.random import Generator

from netsim.run import Plan, Run, Stop, Words
from qmux import Repeater
from qmux._inputs import checks
from qmux.repeater import is_single
from qmux.states import Floats


class Engine(Protocol):
    def run(self, plan: Plan, rng: Generator, stop: Stop) -> Run: ...


@runtime_checkable
class BulkEngine(Protocol):
    def all_at_once(
        self, plan: Plan, rng: Generator, starts: Words, stop: Stop
    ) -> tuple[Floats, Floats]:
        """The totals and the marks of a run from each of the generator's `starts`."""


class Limits(NamedTuple):
    speed: float
    """Roughly the remote links generated per second on one core, by one repeater."""
    line_speed: float
    """The same in a short chain, or with distillation."""
    halving: int
    """The m times repeaters at which a line has half of that speed."""
    seconds_per_m: float
    """To set up a run, for each pair of chips."""
    generated: float
    """The most remote links that one simulation may be expected to generate."""
    m: int
    """The most that m times repeaters may be."""


ENGINES = {
    "fast": Limits(
        speed=2e7, line_speed=7e6, halving=2**17, seconds_per_m=5e-8, generated=1e11, m=2**20
    ),
    "simpy": Limits(
        speed=1e4, line_speed=5e3, halving=2**9, seconds_per_m=2e-5, generated=1e8, m=2**16
    ),
    "netsquid": Limits(
        speed=2e3, line_speed=1e3, halving=2**9, seconds_per_m=1e-3, generated=2e7, m=2**10
    ),
}


class EngineUnavailable(ValueError):
    """The engine is not installed, or it failed its self-check.

    >>> import netsim, qmux
    >>> try:
    ...     result = netsim.simulate(qmux.Repeater(), runs=2, links=10, engine="netsquid")
    ... except netsim.EngineUnavailable:
    ...     result = netsim.simulate(qmux.Repeater(), runs=2, links=10, engine="simpy")
    """


class Undeliverable(ValueError):
    """A line is stuck, or loses so many links that it cannot be simulated."""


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
    if name == "fast" and repeater.timing == "asynchronous":
        from netsim.kernel.asynchronous.engine import AsynchronousKernel

        return AsynchronousKernel(repeater, log_width)
    if name == "fast" and not is_single(repeater):
        from netsim.kernel.line.engine import LineKernel

        return LineKernel(repeater, log_width)
    if name == "fast":
        from netsim.kernel.single.engine import Kernel

        return Kernel(repeater, log_width)
    from netsim.network.engine import Network

    return Network(name, repeater, log_width)
