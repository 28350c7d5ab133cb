"""What each chip does during a run, and which messages the nodes send."""

from functools import partial
from typing import TYPE_CHECKING

from netsim.execution import forecasting, isolation
from netsim.execution.job import Job
from netsim.execution.threads import never
from netsim.run import Stop
from qmux import Repeater
from qmux._inputs import checks
from qmux._runtime.forecast import Forecast

if TYPE_CHECKING:
    import pandas as pd

    from netsim.network.recorder import Event


def trace(
    repeater: Repeater, *, links: int = 20, seed: int = 1, engine: str = "simpy"
) -> "pd.DataFrame":
    """The events of a simulation's first run, from the empty repeater to its `links`-th delivery.

    The columns are time (s), chip and event. A chip is "attempting left", "attempting right",
    "holding left", "holding right", "swapping" or "free" until its next event. "delivered",
    "swap failed" and "discarded" mark how a link ended. A dead chip has the one event "dead".

    A chain adds the column `repeater`, which counts from 1. It also adds the event "lost", for a
    chip whose link was destroyed by a failed swap elsewhere. In a chain, "delivered" is recorded at
    the chips that made the last swap. Distillation adds "distilling" and "round failed".

    With `t_store`, a chip is "storing" before it holds a new link. With `t_gate` or `t_readout`,
    "gate and readout" follows the local attempts of "swapping" and "distilling". End nodes have no
    chips, and so no events. `seed` and `engine` are as in `simulate`.

    An asynchronous line always has the column repeater, where 0 and `repeaters` + 1 are the end
    nodes. A chip is "queued" while its operation cannot start yet, and "waiting for a message" if
    it holds a dead link or one whose round of distillation has no result yet. Two kinds of event
    belong to a node, and have no chip. One is "delivered", which is recorded at both end nodes. The
    other is a message: "sends outcomes", "sends loss" or "sends parity". For a message, the column
    `to` gives the node that receives it, and `arrives` gives its time of arrival in seconds.

    >>> list(trace(Repeater(m=1, p=1), links=1).query("chip == 0").event)
    ['attempting left', 'free', 'holding left', 'swapping', 'delivered', 'free']
    """
    import pandas as pd

    checks.choice("engine (for a trace)", engine, ("simpy", "netsquid"))
    job = Job(repeater=repeater, links=links, seed=seed, engine=engine, estimator="paper")
    forecasting.announce(Forecast(), [(job, job.check(1))], workers=1)
    if engine == "netsquid":
        events = pd.DataFrame(isolation.call(_events, job, stop=never()))
    else:
        events = pd.DataFrame(_events(job, never()))
    if repeater.timing == "asynchronous":
        return events.astype({"chip": "Int64", "to": "Int64", "arrives": float})
    events = events.drop(columns=["to", "arrives"])
    return events if repeater.repeaters > 1 else events.drop(columns="repeater")


def _events(job: Job, stop: Stop) -> "list[Event]":
    from netsim.network.engine import Network
    from netsim.network.recorder import Event

    events = [
        Event(0.0, number, first + chip, "dead")
        for number, own in enumerate(job.repeater.hardware, 1)
        for first, working, built in zip((0, own.shares[0]), own.working, own.shares, strict=True)
        for chip in range(working, built)
    ]
    job.run_here(range(1), stop, partial(Network, events=events))
    return events
