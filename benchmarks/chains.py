"""Lines of repeaters: their cost and their memory."""

from dataclasses import replace
from functools import partial
from itertools import product

import markov
import netsim
from benchmarks import requsim_repeater
from benchmarks.analysis import once
from benchmarks.engines import delivered
from benchmarks.measuring import Row, costs, process
from qmux import T1T2, Repeater, bell_diagonal

# A remote link should cost at most this many times what it does in the plainer line.
COST_GOAL = 3
# The floors of that ratio, by the number of repeaters, leave room for a machine's changing load.
FLOORS = {2: 3.3, 4: 4, 16: 4.6, 64: 4.6}
FLOORS_WITH_DAMPING = {2: 4.5, 64: 7}


def generated(repeater, links=400_000):
    each = links // (repeater.repeaters + 1)
    return netsim.simulate(repeater, runs=2, links=each, estimator="paper", workers=1).generated


def measure():
    yield from lengths()
    yield from against_requsim()
    yield from distilling()
    yield from solving()


def lengths():
    for policy in ("dynmux", "fxdmux"):
        lines = {n: Repeater(policy=policy, repeaters=n, t_coh_idle=100) for n in (1, *FLOORS)}
        cost = costs({n: partial(generated, line) for n, line in lines.items()}, rounds=9)
        for n, floor in FLOORS.items():
            detail = f"{1e9 * cost[n]:.0f} and {1e9 * cost[1]:.0f} ns"
            what = f"cost per remote link, {policy}: {n} repeaters / 1"
            yield Row(what, cost[n] / cost[1], detail, most=floor, goal=COST_GOAL)
    relaxing = {n: Repeater(repeaters=n, memory_noise=T1T2(t1=100, t2=100)) for n in (1, 2, 64)}
    cost = costs({n: partial(generated, line) for n, line in relaxing.items()}, rounds=9)
    for n, floor in FLOORS_WITH_DAMPING.items():
        what = f"the same with amplitude damping: {n} repeaters / 1"
        yield Row(what, cost[n] / cost[1], most=floor, goal=COST_GOAL)
    code = "import netsim, qmux; netsim.simulate(qmux.Repeater(repeaters=3), runs=2, links={})"
    small, large = (process("-c", code.format(links))[1] for links in (10**4, 10**7))
    detail = f"{small:.0f} and {large:.0f} MB"
    yield Row("peak memory of a chain: 1e7 / 1e4 links a run", large / small, detail, most=1.1)


def against_requsim():
    line = Repeater(policy="fxdmux", repeaters=3, t_coh_idle=100)
    rate, werner = requsim_repeater.simulate_chain(repeaters=3, m=2, links=20_000, t_coh_idle=100)
    exact = markov.exact(replace(line, m=2, t_local=0))
    error = max(abs(rate / exact.rate - 1), abs(werner - exact.werner))
    yield Row("ReQuSim does the same work: error at 3 repeaters", error, most=0.02)

    def theirs(links=1000):
        requsim_repeater.simulate_chain(repeaters=3, m=16, links=links, t_coh_idle=100)
        return links

    cost = costs({"theirs": theirs, "own": partial(delivered, line, links=50_000)}, rounds=7)
    detail = f"{1 / cost['own']:,.0f} against {1 / cost['theirs']:,.0f} links per CPU second"
    ratio = cost["theirs"] / cost["own"]
    yield Row("fast / ReQuSim, 3 repeaters", ratio, detail, least=1000, goal=2000)


def distilling():
    link = bell_diagonal(psi_minus=0.94, psi_plus=0.02, phi_minus=0.02, phi_plus=0.02)
    memories = {"": {"t_coh_idle": 5}, ", damping": {"memory_noise": T1T2(t1=10, t2=5)}}
    for (name, memory), repeaters in product(memories.items(), (1, 3)):
        line = Repeater(repeaters=repeaters, p=0.01, remote_state=link, **memory)
        work = {n: partial(generated, replace(line, distill=n), 200_000) for n in (0, 1, 2)}
        cost = costs(work)
        detail = ", ".join(f"{1e9 * each:.0f}" for each in cost.values()) + " ns"
        what = f"cost per remote link, distilled / not: {repeaters} repeaters{name}"
        # A single repeater that does not distil has a faster loop, which damping does not slow.
        floor = 7 if repeaters == 1 and "memory_noise" in memory else COST_GOAL
        yield Row(what, max(cost[1], cost[2]) / cost[0], detail, most=floor, goal=COST_GOAL)


def solving():
    for policy in ("dynmux", "fxdmux"):
        sizes = [(2, 16), (3, 3), (5, 1), (7, 1)] + [(4, 256)] * (policy == "dynmux")
        for repeaters, m in sizes:
            line = Repeater(policy=policy, repeaters=repeaters, m=m, t_local=0, t_coh_idle=100)
            [seconds] = costs({"": partial(once, markov.exact, line)}, rounds=1).values()
            yield Row(f"exact, {policy}, {repeaters} repeaters, m = {m}: seconds", seconds, most=10)
