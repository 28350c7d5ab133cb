"""Lines of repeaters: their cost, their memory, and whether their error bars are honest."""

from dataclasses import replace
from functools import partial

import numpy as np

import markov
import netsim
from benchmarks import requsim_repeater
from benchmarks.analysis import once
from benchmarks.engines import delivered
from benchmarks.measuring import Row, costs, process
from qmux import T1T2, Repeater

LENGTHS = (2, 4, 16, 64)


def generated(repeater, links=400_000):
    each = links // (repeater.repeaters + 1)
    return netsim.simulate(repeater, runs=2, links=each, estimator="paper", workers=1).generated


def measure():
    yield from lengths()
    yield from against_requsim()
    yield from solving()
    yield from honesty()


def lengths():
    for policy in ("dynmux", "fxdmux"):
        lines = {n: Repeater(policy=policy, repeaters=n, t_coh_idle=100) for n in (1, *LENGTHS)}
        cost = costs({n: partial(generated, line) for n, line in lines.items()}, rounds=9)
        for n in LENGTHS:
            detail = f"{1e9 * cost[n]:.0f} and {1e9 * cost[1]:.0f} ns"
            what = f"cost per remote link, {policy}: {n} repeaters / 1"
            yield Row(what, cost[n] / cost[1], detail, most=3)
    relaxing = {n: Repeater(repeaters=n, memory_noise=T1T2(t1=100, t2=100)) for n in (1, 2, 64)}
    cost = costs({n: partial(generated, line) for n, line in relaxing.items()}, rounds=9)
    for n in (2, 64):
        yield Row(f"the same with amplitude damping: {n} repeaters / 1", cost[n] / cost[1], most=3)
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
    yield Row("fast / ReQuSim, 3 repeaters", cost["theirs"] / cost["own"], detail, least=1000)


def solving():
    for policy in ("dynmux", "fxdmux"):
        for repeaters, m in ((2, 16), (3, 3), (5, 1)):
            line = Repeater(policy=policy, repeaters=repeaters, m=m, t_local=0, t_coh_idle=100)
            [seconds] = costs({"": partial(once, markov.exact, line)}, rounds=1).values()
            yield Row(f"exact, {policy}, {repeaters} repeaters, m = {m}: seconds", seconds, most=10)


def honesty(seeds=600):
    lines = {
        "FxdMux, 2 repeaters, m = 16": Repeater(policy="fxdmux", repeaters=2),
        "DynMux, 4 repeaters, m = 16": Repeater(repeaters=4),
        "failing swaps": Repeater(repeaters=3, m=2, p=1e-4, p_local=0.5, c_local=2),
    }
    for name, line in lines.items():
        line = replace(line, t_local=0, t_coh_idle=100)
        exact = markov.exact(line)
        results = [netsim.simulate(line, links=200, seed=seed) for seed in range(seeds)]
        for figure in ("rate", "werner"):
            low, high = np.array([result.interval(figure) for result in results]).T
            covered = np.mean((low < getattr(exact, figure)) & (getattr(exact, figure) < high))
            # Three standard errors of a share of 600.
            yield Row(f"95% intervals cover the {figure}: {name}", covered, least=0.923, most=0.977)

    # Too large to solve, so the reference is a warm-up ten times as long.
    for policy in ("dynmux", "fxdmux"):
        line = Repeater(policy=policy, repeaters=15, m=8, t_coh_idle=2000)
        usual = netsim.simulate(line, runs=2000, links=100)
        late = netsim.simulate(line, runs=50, links=150_000, discard=30_000, estimator="paper")
        z = (usual.werner - late.werner) / np.hypot(usual.werner_sem, late.werner_sem)
        detail = f"{usual.werner:.5f} and {late.werner:.5f}"
        yield Row(f"bias of short runs in errors: {policy}, 15 repeaters", abs(z), detail, most=3)
