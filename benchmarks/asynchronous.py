"""A line with no common clock: its cost, its memory, and two checks too long for the tests."""

import math
from dataclasses import replace
from functools import partial
from itertools import product

import netsim
from benchmarks import requsim_repeater
from benchmarks.durations import generated
from benchmarks.engines import delivered
from benchmarks.measuring import Row, costs, process
from netsim.execution import engines, streams
from netsim.execution.threads import never
from netsim.run import LINKS, Plan
from qmux import T1T2, Optics, Repeater

TIMINGS = "slotted", "asynchronous"


def measure():
    yield from against_slotted()
    yield from with_an_exponent()
    yield against_requsim()
    yield memory()
    yield never_stuck()
    yield rarest_links()


def against_slotted():
    for policy, repeaters, p in product(("dynmux", "fxdmux"), (2, 8, 64), (1e-3, 1e-6, 1e-9)):
        line = Repeater(policy=policy, repeaters=repeaters, m=16, p=p, t_coh_idle=0.1 / p)
        yield compare(f"{policy}, {repeaters} repeaters, p = {p:g}", line)
    yield compare("damping, 8 repeaters", Repeater(repeaters=8, memory_noise=T1T2(t1=99, t2=99)))
    yield compare("distillation, 8 repeaters", Repeater(repeaters=8, distill=1, t_coh_idle=100))
    # Lengths with no common measure need the finest ticks, and so move the origin most often.
    positions = [100 * math.sqrt(n * (n + 1)) for n in range(1, 9)]
    optics = Optics(distance=930, positions=positions, efficiency=1e-3)
    yield compare("unequal periods, 8 repeaters", Repeater(repeaters=8, optics=optics))


def compare(name, line):
    links = 100_000 // (line.repeaters + 1)
    started = {each: engines.start("fast", replace(line, timing=each), 0) for each in TIMINGS}
    cost = costs({each: partial(generated, started[each], links) for each in TIMINGS}, rounds=7)
    detail = f"{1e9 * cost['asynchronous']:.0f} and {1e9 * cost['slotted']:.0f} ns per remote link"
    ratio = cost["asynchronous"] / cost["slotted"]
    return Row(f"asynchronous / slotted: {name}", ratio, detail, most=3)


def with_an_exponent():
    kinds = {"one repeater": {}, "8 repeaters": {"repeaters": 8}}
    kinds["8 that distil, end nodes that decay"] = {"repeaters": 8, "distill": 1, "t_coh_end": 100}
    for name, values in kinds.items():
        line = Repeater(timing="asynchronous", distance=400, efficiency=0.1, **values)
        started = {n: engines.start("fast", replace(line, decay_exponent=n), 0) for n in (1, 1.5)}
        cost = costs({n: partial(generated, started[n], 20_000) for n in started}, rounds=15)
        yield Row(f"decay_exponent 1.5 / 1: {name}", cost[1.5] / cost[1], most=1.3)


def against_requsim():
    """ReQuSim's chain sends no messages, so it has less to do."""

    def theirs(links=1000):
        requsim_repeater.simulate_chain(repeaters=3, m=16, links=links, t_coh_idle=100)
        return links

    line = Repeater(timing="asynchronous", policy="fxdmux", repeaters=3, m=16, t_coh_idle=100)
    cost = costs({"theirs": theirs, "own": partial(delivered, line, links=25_000)}, rounds=5)
    detail = f"{1 / cost['own']:,.0f} against {1 / cost['theirs']:,.0f} links per CPU second"
    ratio = cost["theirs"] / cost["own"]
    return Row("asynchronous / ReQuSim, 3 repeaters", ratio, detail, least=500)


def memory():
    line = "qmux.Repeater(timing='asynchronous', repeaters=2, p_local=0.5, c_local=4)"
    code = f"import netsim, qmux; netsim.simulate({line}, runs=2, links={{}})"
    small, large = (process("-c", code.format(links))[1] for links in (10**4, 3 * 10**6))
    detail = f"{small:.0f} and {large:.0f} MB"
    return Row("peak memory: 3e6 / 1e4 links a run", large / small, detail, most=1.1)


def never_stuck():
    """Without the rule that keeps room for the other side, this line jams after news of a loss."""
    line = {"repeaters": 2, "m": 2, "p": 0.5, "distill": 1, "p_local": 0.5, "c_local": 2}
    engine = engines.start("fast", Repeater(timing="asynchronous", t_message=5e-3, **line), 0)
    links = engine.run(Plan(0, 0, 10**6, 0), streams.generator(), never()).totals[LINKS]
    return Row("links from one run of a line that could jam", links, least=10**6)


def rarest_links():
    def simulated(p):
        line = Repeater(timing="asynchronous", repeaters=2, m=3, p=p, t_coh_idle=0.02 / p)
        return netsim.simulate(line, runs=40, links=10_000)

    a, b = simulated(1e-5), simulated(1e-40)
    of_rate = (a.rate - 1e35 * b.rate) / math.hypot(a.rate_sem, 1e35 * b.rate_sem)
    of_werner = (a.werner - b.werner) / math.hypot(a.werner_sem, b.werner_sem)
    errors = max(abs(of_rate), abs(of_werner))
    return Row("p = 1e-40 against 1e-5 with time scaled: standard errors", errors, most=4)
