"""Policies, repeaters and states that several tests use."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from netsim.execution.engines import Undeliverable
from netsim.execution.job import Job
from qmux import T1T2, Noise, Optics, Repeater, bell_diagonal

# Slow, failing local links and short memories, so that every term of the model shows.
SLOW = {"t_local": 2e-4, "t_coh_idle": 0.02, "p_local": 0.3, "c_local": 4, "n_coh_active": 20}


def dynmux(m, queue):
    if queue == 0:
        return m, m
    return (2 * m - queue, 0) if queue > 0 else (0, 2 * m + queue)


def fxdmux(m, queue):
    return (m, m - queue) if queue >= 0 else (m + queue, m)


def lopsided(m, queue):
    """Always a third of the free chips to the left, and at least one to serve the queue."""
    free = 2 * m - abs(queue)
    adding = free // 3 if queue < 0 else min(free - 1, 2 * free // 3)
    adding *= abs(queue) + adding < 2 * m
    return (adding, free - adding) if queue < 0 else (free - adding, adding)


def hoarder(m, queue):
    """Keeps a link on the right for ever, so the repeater is never empty again."""
    return (1, int(queue < 2 * m - 1)) if queue >= 2 else (0, 1)


def werner(fidelity):
    rest = (1 - fidelity) / 3
    return bell_diagonal(psi_minus=fidelity, psi_plus=rest, phi_minus=rest, phi_plus=rest)


def random_state(rng):
    root = rng.normal(size=(4, 4)) + 1j * rng.normal(size=(4, 4))
    rho = root @ root.conj().T
    return rho / rho.trace()


def random_optics(rng):
    single_click = {"heralding": "single_click", "alpha": rng.uniform(0.1, 0.6), "phase_noise": 0.3}
    return Optics(
        distance=30,
        positions=[rng.uniform(5, 25)],
        fibre_speed=2e4,
        t_emit=2e-4,
        dark_count=rng.uniform(0, 0.05),
        visibility=rng.uniform(0.5, 1),
        **single_click if rng.random() < 0.5 else {},
    )


WITHOUT_LINKS = {"p": Repeater.p, "p_right": None, "remote_state": None}


@st.composite
def any_repeater(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return with_real_chips(with_real_nodes(random_repeater(rng), rng), rng)


@st.composite
def any_chain(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return with_real_chips(with_real_nodes(random_chain(rng), rng), rng)


@st.composite
def any_asynchronous_line(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return with_real_chips(random_asynchronous_line(rng), rng)


@st.composite
def any_nested_line(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return with_real_chips(random_nested_line(rng), rng)


def random_nesting(rng, segments):
    nesting, length = {}, 1
    while length < segments and (not nesting or rng.random() < 0.5):
        length *= int(rng.choice([2, 2, 3]))
        nesting[length] = int(rng.choice([1, 1, 1, 2]))
    return nesting


def random_nested_line(rng):
    """Most have their fewest chips. Their links are good enough for some rounds to succeed."""
    line = random_asynchronous_line(rng)
    if not (line.optics or line.nodes) and rng.random() < 0.7:
        line = replace(
            line, repeaters=rng.integers(2, 7), p_segments=None, p_right=None, m_right=None
        )
    nesting = random_nesting(rng, line.repeaters + 1)
    least = line.distill + sum(nesting.values()) + 1
    changes = {"m": max(line.m, least), "m_right": None, "c_memory": 4 * line.c_memory}
    changes |= {"end_memories": max(line.end_memories, least), "p_local": max(line.p_local, 0.7)}
    if line.nodes:
        changes["nodes"] = {n: {**own, "m": changes["m"] + 1} for n, own in line.nodes.items()}
    return replace(line, nesting=nesting, **changes)


def with_real_chips(line, rng):
    """Every other line gets errors of storing, and any of the rest that it can have."""
    if rng.random() < 0.5:
        return line
    changes = [{"store_error": 0.04}, {"dead_chips": rng.integers(1, 4)}]
    if line.timing == "asynchronous":
        changes += [{"decay_exponent": rng.choice([0.5, 1.5, 2, 4])}]
        changes += [{"nodes.1.dead_chips": 1, "nodes.1.store_error": 0.1}]
    if line.optics:
        link = {"local_link": str(rng.choice(["double_click", "single_click"]))}
        changes += [link | {"p_local": Repeater.p_local, "local_state": None}]
        changes += [{"local_efficiency": 0.9}, {"converter_noise": 1e6, "t_window": 2e-8}]
    for change in changes:
        with suppress(ValueError):
            line = replace(line, **change)
    return line


def random_asynchronous_line(rng):
    """With optics its periods differ, and round positions make their rounds coincide at times."""
    line = with_real_nodes((random_chain if rng.random() < 0.85 else random_repeater)(rng), rng)
    changes = {"timing": "asynchronous", "t_message": rng.choice([None, None, 0, 3e-4, 2.5e-3])}
    if rng.random() < 0.5 and not line.optics:
        places = rng.choice(np.arange(2, 30, 2), line.repeaters, replace=False)
        optics = replace(random_optics(rng), positions=np.sort(places))
        changes |= {"optics": optics, "p_segments": None, **WITHOUT_LINKS}
    if line.c_memory < math.inf:
        changes["c_memory"] = rng.choice([line.c_memory, 3, 12])
    if line.repeaters > 1 and rng.random() < 0.75:  # Or most long chains would hardly deliver.
        changes["p_local"] = max(line.p_local, 0.8)
    if line.repeaters > 1 and rng.random() < 0.3:
        own = {"m": line.m + 1, "t_local": 2e-4, "t_store": 1e-4, "t_gate": 5e-4, "c_local": 3}
        own |= {"n_coh_active": 20, "gate_error": 0.03, "lambda_static": 0.9}
        changes["nodes"] = {int(rng.integers(line.repeaters)) + 1: own}
    return replace(line, **changes)


def with_real_nodes(line, rng):
    """Two lines in three get durations, end nodes that decay or distil, and real emitters."""
    if rng.random() < 1 / 3:
        return line
    changes = {
        "t_store": rng.choice([0, 2e-4, rng.uniform(0, 1e-3)]),
        # Round values are multiples of t_local, so that events of two nodes coincide.
        "t_gate": rng.choice([0, 3e-4, rng.uniform(0, 1e-3)]),
        "t_readout": rng.choice([0, 0, 6e-4]),
        "t_coh_end": rng.choice([math.inf, *rng.uniform(0.005, 0.1, 2)]),
    }
    if line.distill:
        changes["end_gates"] = str(rng.choice(["ideal", "repeater"]))
    if line.optics and rng.random() < 0.5:
        emitter = {"t_coh_comm": rng.uniform(0.002, 0.02), "emission_fidelity": 0.95}
        changes["optics"] = replace(line.optics, **emitter)
    return replace(line, **changes)


def random_chain(rng):
    repeater, count = random_repeater(rng), rng.integers(1, 5)
    line = {
        "repeaters": count,
        "p_right": None,
        "m_right": None,
        "end_memories": rng.choice([math.inf, math.inf, 1, 3]),
    }
    if repeater.optics:
        line["optics"] = replace(repeater.optics, positions=np.sort(rng.uniform(1, 29, count)))
    else:
        line |= {"p": Repeater.p, "p_segments": rng.uniform(0.2, 1, count + 1)}
    if rng.random() < 0.25 and not repeater.optics:  # All states then stay Bell-diagonal.
        line |= {"remote_state": werner(0.9), "local_state": werner(0.95)}
        line |= {"memory_noise": Noise(x=0.1, y=0.2, z=0.5)}
    if (levels := rng.choice([0, 0, 1, 1, 2])) and line["end_memories"] > levels:
        protocol = str(rng.choice(["dejmps", "dejmps", "epl"]))
        line |= {"distill": levels, "distillation": protocol, "m": max(repeater.m, levels + 1)}
    return replace(repeater, **line)


def is_quick(repeater):
    """Whether it delivers, and often enough for the component network."""
    try:
        return Job(repeater=repeater).outlook.cost < 100
    except Undeliverable:
        return False


def random_repeater(rng):
    """High p, failing swaps, and any option."""
    noise = rng.choice(["depolarizing", "dephasing", "damping", "rates", "times"])
    memory = {"t_coh_idle": rng.uniform(0.002, 0.05), "memory_noise": str(noise)}
    if noise == "rates":
        memory["memory_noise"] = Noise(
            **dict(zip(("x", "y", "z", "damping"), rng.random(4), strict=True))
        )
    if noise == "times":
        memory = {"memory_noise": T1T2(t1=0.02, t2=rng.uniform(0.002, 0.04))}
    repeater = Repeater(
        policy=[dynmux, "dynmux", "fxdmux", "fxdmux", lopsided][rng.integers(5)],
        m=rng.integers(1, 7),
        p=rng.choice([1, *rng.uniform(0.05, 0.9, 4)]),
        p_right=rng.choice([1, *rng.uniform(0.05, 0.9, 4)]),
        p_local=rng.choice([1, *rng.uniform(0.1, 0.9, 4)]),
        c_local=rng.choice([math.inf, 1, 2, 5]),
        t_local=rng.choice([0, 1e-6, 3e-4]),
        n_coh_active=rng.choice([math.inf, 7, 50]),
        lambda_static=rng.choice([1, 0.8]),
        eta_switch=rng.choice([1, 0.97]),
        matching=str(rng.choice(["fifo", "lifo"])),
        c_memory=rng.choice([math.inf, math.inf, 0, 1, 4]),
        remote_state=random_state(rng) if rng.random() < 0.6 else None,
        local_state=random_state(rng) if rng.random() < 0.6 else None,
        gate_error=rng.choice([0, 0.1]),
        readout_error=rng.choice([0, 0.05]),
        **memory,
    )
    if isinstance(repeater.policy, str) and rng.random() < 0.4:
        repeater = replace(repeater, m_right=rng.integers(1, 2 * repeater.m))
    if rng.random() < 0.25:
        return replace(repeater, optics=random_optics(rng), **WITHOUT_LINKS)
    return repeater
