"""What a design achieves of a goal, from the public results of `markov` and `netsim` alone."""

import math
from contextlib import suppress
from typing import NamedTuple

import markov
import netsim
from netsim.interface import Job
from qmux import Repeater
from qmux.performance import key_margin

_RUNS = 8
# With fewer links a simulation says nothing, and more would not fit in memory if each is kept.
_LEAST_LINKS, _MOST_KEPT = 25, 100_000
# A design is passed over if even the shortest simulation would take so many times its allowance.
_OVERRUN = 30


class Figure(NamedTuple):
    value: float
    """The key rate, the secret bits or the rate. It is 0 if the design misses the goal."""
    nearness: float = 0.0
    """This orders the designs that miss the goal."""
    sem: float = 0.0


NOTHING = Figure(0.0, -math.inf)


def figure(line: Repeater, options, seconds, seed, spare=0.0):
    """After about so many CPU seconds. A mean fidelity must have `spare` errors to spare."""
    each_link = options.get("min_link_fidelity")
    try:
        result = _result(line, seconds, seed, keep=each_link is not None)
    except ValueError:  # It is stuck, or delivers too rarely.
        return NOTHING
    if result is None:
        return NOTHING
    if each_link is not None:
        return _above(result, each_link)
    if (least := options.get("min_fidelity")) is not None:
        margin = result.fidelity - spare * _sem(result, "fidelity") - least
        return Figure(result.rate, 0, _sem(result, "rate")) if margin >= 0 else Figure(0, margin)
    value, sem = result.key_rate, _sem(result, "key_rate")
    if "duration" in options:
        bits = result.secret_bits(options["duration"])
        value, sem = bits if isinstance(bits, tuple) else (bits, 0.0)
    nearness = result.key_rate or key_margin(result.qber_x, result.qber_z)
    return Figure(value, 0 if value else nearness, sem)


def _sem(result, name):
    return getattr(result, f"{name}_sem", 0.0)


def _above(result, fidelity):
    if not isinstance(result, netsim.Result):  # All links of a direct link are alike.
        return Figure(
            result.rate * (result.fidelity >= fidelity), min(0, result.fidelity - fidelity)
        )
    value, sem = result.rate_above(fidelity)
    return Figure(value, 0 if value else result.values("fidelity").max() - fidelity, sem)


def _result(line, seconds, seed, keep):
    if not line.repeaters or (line.repeaters == 1 and not (line.distill or keep)):
        with suppress(markov.NotApplicable):
            return markov.exact(line)
    short, long = (Job(repeater=line, links=links).seconds_per_run for links in (1, 10**6))
    if _RUNS * short > _OVERRUN * seconds:
        return None
    links = max(_LEAST_LINKS, round(10**6 * seconds / _RUNS / (long - short)))
    if _RUNS * links * long / 10**6 > _OVERRUN * seconds:
        return None
    settings = {"keep": "deliveries", "links": min(links, _MOST_KEPT)} if keep else {"links": links}
    return netsim.simulate(line, runs=_RUNS, seed=seed, workers=1, **settings)
