"""Distillation after swaps: what it costs the loop, and whether `design` finds the best nesting."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

import netsim
from benchmarks.durations import generated
from benchmarks.measuring import Row, costs, process
from experiments import design
from netsim.execution import engines
from qmux import T1T2, Repeater

REAL_ENDS = {"end_gates": "repeater", "timing": "asynchronous"}
CHAINS = {
    "3 repeaters, poor swaps": Repeater(
        repeaters=3, m=6, p=0.02, t_coh_idle=5, t_coh_end=5, lambda_static=0.93, **REAL_ENDS
    ),
    "6 repeaters, few chips": Repeater(
        repeaters=6, m=4, distance=210, efficiency=0.3, t_coh_idle=4, t_coh_end=4, **REAL_ENDS,
        gate_error=0.006, readout_error=0.002, emission_fidelity=0.995,
    ),
    "9 repeaters, failing swaps": Repeater(
        repeaters=9, m=12, distance=400, efficiency=0.5, t2=3, t_coh_end=3, **REAL_ENDS,
        gate_error=0.006, readout_error=0.003, p_local=0.1, n_coh_active=20_000, t_gate=1e-4,
    ),
    "15 repeaters": Repeater(
        repeaters=15, m=16, distance=800, efficiency=0.5, timing="asynchronous",
        gate_error=0.002, readout_error=0.001, emission_fidelity=0.995,
    ),
}  # fmt: skip
# So many of all the schemes get a search of their own for their policy, matching and cutoffs.
FINALISTS = 5
MOST_LEVELS = 3


def measure():
    yield from against_no_nesting()
    yield memory()
    for name, line in CHAINS.items():
        yield from against_every_nesting(name, line)


def against_no_nesting():
    nestings = {3: {2: 1}, 15: {4: 1, 8: 1}, 63: {2: 1, 4: 1, 8: 1, 16: 1, 32: 1, 64: 1}}
    memories = {"": {"t_coh_idle": 1000}, ", damping": {"memory_noise": T1T2(t1=999, t2=999)}}
    for (repeaters, nesting), (name, memory) in product(nestings.items(), memories.items()):
        line = Repeater(timing="asynchronous", repeaters=repeaters, p=0.01, **memory)
        lines = {"plain": line, "nested": replace(line, nesting=nesting)}
        links = {"plain": 200_000 // (repeaters + 1)}
        links["nested"] = links["plain"] >> len(nesting)
        started = {each: engines.start("fast", lines[each], 0) for each in lines}
        cost = costs({e: partial(generated, started[e], links[e]) for e in lines}, rounds=9)
        detail = f"{1e9 * cost['nested']:.0f} and {1e9 * cost['plain']:.0f} ns per remote link"
        ratio = cost["nested"] / cost["plain"]
        yield Row(f"nested / not: {repeaters} repeaters{name}", ratio, detail, most=1.5)


def memory():
    line = "qmux.Repeater(repeaters=3, p_local=0.5, c_local=4, t_coh_idle=1e3, nesting='2:1 4:1')"
    code = f"import netsim, qmux; netsim.simulate({line}, runs=2, links={{}})"
    small, large = (process("-c", code.format(links))[1] for links in (10**4, 10**6))
    detail = f"{small:.0f} and {large:.0f} MB"
    return Row("peak memory with nesting: 1e6 / 1e4 links a run", large / small, detail, most=1.1)


def every_nesting(segments, levels, step=1):
    """With at most so many levels in all. One length that covers the line stands for all."""
    yield {}
    for length in range(2 * step, segments + step, step):
        for own in range(1, min(levels, MOST_LEVELS) + 1):
            longer = every_nesting(segments, levels - own, length) if length < segments else [{}]
            yield from ({length: own} | each for each in longer)


def rough_key(line):
    """Under either policy, without a storage cutoff and with one of two mean waits for a link."""
    wait, found = 2**line.distill / (line.m * line.segments[0].chance), [0.0]
    for policy, c_memory in product(("dynmux", "fxdmux"), (math.inf, math.ceil(2 * wait))):
        with suppress(ValueError):
            trial = replace(line, policy=policy, c_memory=c_memory)
            result = netsim.simulate(trial, runs=1, links=450, estimator="paper", discard=150)
            found.append(result.key_rate)
            if result.qber > 0.15:  # No policy or cutoff makes up for that.
                break
    return max(found)


def against_every_nesting(name, line):
    """Each level halves the links, so too many of them cannot give the key that `design` has."""
    start = time.process_time()
    best = design(line, workers=1).best
    seconds = time.process_time() - start
    plain = (replace(line, policy=policy) for policy in ("dynmux", "fxdmux"))
    most_links = max(netsim.simulate(each, runs=4, links=500).rate for each in plain)
    levels, schemes = int(math.log2(most_links / best.key_rate)), []
    for distill in range(min(levels, MOST_LEVELS) + 1):
        for nesting in every_nesting(line.repeaters + 1, levels - distill):
            with suppress(ValueError):  # It may need more chips.
                schemes.append(replace(line, distill=distill, nesting=nesting))
    finalists = sorted(schemes, key=rough_key, reverse=True)[:FINALISTS]
    hold = ["distill", "distillation", "nesting"]
    tuned = filter(None, (design(each, hold=hold, workers=1).best for each in finalists))
    rival = max(tuned, key=lambda each: each.key_rate)
    ours, theirs = (
        netsim.simulate(each.repeater, seed=77, precision=0.002).key_rate for each in (best, rival)
    )
    chosen = (f"{each.repeater.distill} and {each.repeater.nesting}" for each in (best, rival))
    detail = f"{', against '.join(chosen)}, of {len(schemes)}"
    yield Row(f"design / every nesting: {name}", ours / theirs, detail, least=0.97)
    yield Row("  CPU seconds of design", seconds, f"{ours:.4g} bit/s", most=60)
