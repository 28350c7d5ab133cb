"""The simulation engines, against ReQuSim and against themselves."""

import time
from dataclasses import replace
from functools import partial

import markov
import netsim
from benchmarks import requsim_repeater
from benchmarks.measuring import Row, costs, process, spread
from qmux import T1T2, Repeater, bell_diagonal

FXDMUX = Repeater(policy="fxdmux", p=1e-5)


def delivered(repeater, **settings):
    """With the paper's estimator every delivered link is counted, as it is on ReQuSim."""
    defaults = {"runs": 10, "links": 200_000, "workers": 1, "estimator": "paper"}
    return netsim.simulate(repeater, **defaults | settings).delivered


def on_requsim(m, links=2000):
    requsim_repeater.simulate(m=m, links=links)
    return links


def measure():
    delivered(FXDMUX, links=10)
    yield from against_requsim()
    yield from scaling()
    yield from options()


def against_requsim():
    rate, werner = requsim_repeater.simulate(m=2, links=20_000)
    exact = markov.exact(replace(FXDMUX, m=2))
    error = max(abs(rate / exact.rate - 1), abs(werner - exact.werner))
    yield Row("ReQuSim does the same work: error at m = 2", error, most=0.02)

    work = {}
    for m in (2, 16, 256):
        repeater = replace(FXDMUX, m=m)
        work["ReQuSim", m] = partial(on_requsim, m)
        # Once at the defaults, 50 runs of 2000 links, and once in long runs.
        work["defaults", m] = partial(delivered, repeater, runs=50, links=2000, estimator="steady")
        work["fast", m] = partial(delivered, repeater, estimator="steady")
        work["simpy", m] = partial(delivered, repeater, runs=1, links=2000, engine="simpy")
    cost = costs(work, rounds=7)
    for engine, least in (("fast", 1000), ("defaults", 1000), ("simpy", 1)):
        for m in (2, 16, 256):
            own, theirs = cost[engine, m], cost["ReQuSim", m]
            detail = f"{1 / own:,.0f} against {1 / theirs:,.0f} links per CPU second"
            yield Row(f"{engine} / ReQuSim, m = {m}", theirs / own, detail, least=least)
    for m in (2, 16, 256):
        loss = 1 - cost["fast", m] / cost["defaults", m]
        yield Row(f"speed lost in 50 runs of 2000 links, m = {m}", loss, most=0.2)
    yield Row(
        "simpy, cost per link: m = 256 / m = 2", cost["simpy", 256] / cost["simpy", 2], most=2
    )


def scaling():
    work = {n: partial(delivered, FXDMUX, runs=48, workers=n) for n in (1, 2)}
    cost = costs(work, clock=time.perf_counter)
    yield Row("two workers / one", cost[1] / cost[2], least=1.7)

    for name, values in (("m", (2, 16, 256, 4096, 65_536)), ("p", (1e-3, 1e-5, 1e-7, 1e-9))):
        cost = costs({v: partial(delivered, replace(FXDMUX, **{name: v})) for v in values})
        detail = ", ".join(f"{1e9 * each:.0f}" for each in cost.values()) + " ns"
        what = f"cost per link, most / least, {name} = {values[0]:g} to {values[-1]:g}"
        yield Row(what, spread(cost.values()), detail, most=2)

    code = "import netsim, qmux; netsim.simulate(qmux.Repeater(policy='fxdmux'), links={})"
    small, large = (process("-c", code.format(links // 50))[1] for links in (10**5, 10**8))
    detail = f"{small:.0f} and {large:.0f} MB"
    yield Row("peak memory: 1e8 links / 1e5 links", large / small, detail, most=1.1)


def options():
    def lean(m, queue):
        free = 2 * m - abs(queue)
        adding = free // 4 if queue else m
        return (adding, free - adding) if queue < 0 else (free - adding, adding)

    def generated(changes):
        settings = {"runs": 10, "links": 100_000, "workers": 1}
        return netsim.simulate(replace(FXDMUX, **changes), **settings).generated

    state = bell_diagonal(psi_minus=0.9)
    state[0, 0] += 0.1
    variants = {
        "the paper's model": {},
        "LIFO": {"matching": "lifo"},
        "p_right": {"p_right": 2e-5},
        "c_memory": {"c_memory": 10_000},
        "own policy": {"policy": lean},
        "dephasing": {"memory_noise": "dephasing"},
        "damping": {"memory_noise": "damping"},
        "T1/T2": {"memory_noise": T1T2(t1=10, t2=5)},
        "any link states": {"remote_state": state, "local_state": state},
        "gate and readout errors": {"gate_error": 0.01, "readout_error": 0.01},
    }
    cost = costs({name: partial(generated, changes) for name, changes in variants.items()})
    base = cost.pop("the paper's model")
    for name, each in cost.items():
        yield Row(f"cost per generated link: {name} / plain", each / base, most=2)
