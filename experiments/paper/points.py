"""The repeaters that the paper studies, and those that the validation adds."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from qmux import T1T2, Optics, Policy, Repeater, bell_diagonal, preset

POLICIES = ("dynmux", "fxdmux")
SIZES = tuple(2**k for k in range(1, 9))
EFFICIENCIES = (1.0, 0.99, 0.9)


def ideal_local() -> list[Repeater]:
    """The grid of the rate and Werner figure, and of the validation appendix."""
    return [
        Repeater(policy=policy, m=m, t_coh_idle=seconds)
        for policy in POLICIES
        for seconds in (1, 10, 100)
        for m in SIZES
    ]


def key_rate_hardware(**parameters: Any) -> Repeater:
    return preset("paper", **parameters)


def key_rate_grid() -> list[Repeater]:
    return [
        key_rate_hardware(policy=policy, m=m, eta_switch=eta)
        for eta in EFFICIENCIES
        for policy in POLICIES
        for m in SIZES
    ]


def _lean(m: int, queue: int) -> tuple[int, int]:
    """Between the paper's two policies: three quarters of the free chips serve the queue."""
    free = 2 * m - abs(queue)
    adding = free // 4 if queue else m
    return (adding, free - adding) if queue < 0 else (free - adding, adding)


def _any_state() -> dict[str, Any]:
    """A relaxing memory, and links of full rank whose single qubits are polarized."""
    ket = np.array([0.3, 0.8, -0.5, 0.1 + 0.1j])
    link = 0.96 * np.outer(ket, ket.conj()) + 0.01 * np.eye(4)
    states = {"remote_state": link, "local_state": (link + 3 * bell_diagonal(psi_minus=1)) / 4}
    memory = {"memory_noise": T1T2(t1=0.02, t2=0.03), "t_coh_idle": Repeater.t_coh_idle}
    return states | memory | {"gate_error": 0.02}


def further_checks() -> dict[str, list[Repeater]]:
    """What the paper leaves to its data repository, and each option that goes beyond it."""
    slow = Repeater(t_local=2e-4, t_coh_idle=0.02, p_local=0.3, c_local=4, n_coh_active=20, m=6)
    busy = replace(slow, p=0.15)
    lossy = Repeater(t_coh_idle=100, p_local=0.02, n_coh_active=200, c_local=40, m=8)
    links: dict[str, Any] = {
        "remote_state": bell_diagonal(psi_minus=0.93, psi_plus=0.04, phi_minus=0.02, phi_plus=0.01),
        "local_state": bell_diagonal(psi_minus=0.97, phi_plus=0.03),
    }
    fibre = Optics(distance=100, efficiency=0.5, dark_count=1e-4, visibility=0.95)
    single_click = replace(fibre, heralding="single_click", phase_noise=0.2, positions=(40,))
    durations: dict[str, Any] = {"t_store": 4e-4, "t_gate": 5e-4, "t_readout": 3e-4}
    emitters = Optics(
        distance=100, emission_fidelity=0.97, dark_rate=1e5, t_window=2e-8, t_coh_comm=0.005
    )
    local: dict[str, Any] = {"local_link": "double_click", "local_efficiency": 0.7}
    converting = replace(fibre, converter_noise=1e6, t_window=2e-8, positions=(40,), **local)
    route = replace(single_click, sites=(15, 40, 85), losses=(4.5, 6, 12, 3), alpha=0.2)
    distilling = replace(busy, distill=2, t_coh_idle=math.inf, n_coh_active=200, **links)
    # The analysis covers asynchronous timing only where nothing but a round takes any time.
    unslotted = replace(busy, timing="asynchronous", t_message=0, t_local=0)
    groups = {
        "local generation": [key_rate_hardware(m=m, c_local=200) for m in (4, 64)],
        "lossy switches": [replace(lossy, eta_switch=eta) for eta in (0.99, 0.9)],
        "2mp > 1": [
            busy,
            replace(slow, m=3, p=0.4),
            replace(slow, m=32, p=0.05),
            replace(slow, p=1),
        ],
        "LIFO": [Repeater(matching="lifo"), replace(busy, matching="lifo")],
        "off centre": [Repeater(m=4, p_right=1.5e-5), replace(busy, p_right=0.5, matching="lifo")],
        "uneven shares": [
            Repeater(m=8, m_right=12, p=0.03, p_right=0.01, t_coh_idle=0.2, eta_switch=0.99)
        ],
        "storage cutoff": [Repeater(m=1, c_memory=50_000), replace(busy, c_memory=0)],
        "real noise": [
            Repeater(memory_noise="dephasing", gate_error=0.01, readout_error=0.005, **links),
            Repeater(memory_noise=T1T2(t1=float("inf"), t2=5), lambda_static=0.9),
        ],
        "any state": [
            replace(busy, matching=matching, p_right=0.25, **_any_state())
            for matching in ("fifo", "lifo")
        ],
        "optics": [
            Repeater(m=8, t_coh_idle=0.2, eta_switch=0.98, optics=fibre),
            Repeater(m=4, memory_noise=T1T2(t1=0.05, t2=0.03), optics=single_click),
        ],
        "chains": [
            Repeater(repeaters=2, m=3, t_local=0, t_coh_idle=100),
            replace(busy, repeaters=3, m=2, t_local=0, n_coh_active=100, matching="lifo"),
            Repeater(repeaters=2, m=2, t_local=0, end_memories=2, t_coh_idle=1, optics=fibre),
        ],
        "distillation": [
            distilling,
            Repeater(m=3, distill=1, distillation="epl", t_coh_idle=math.inf, optics=single_click),
        ],
        "slow gates": [replace(busy, t_coh_idle=0.05, **durations)],
        "real end nodes": [
            replace(busy, matching="lifo", t_coh_end=0.1, **durations, **_any_state()),
            replace(distilling, distill=1, end_gates="repeater", gate_error=0.02, **durations),
        ],
        "real emitters": [Repeater(m=4, t_coh_idle=0.02, t_coh_end=0.03, optics=emitters)],
        "a route": [Repeater(m=4, memory_noise=T1T2(t1=0.05, t2=0.03), optics=route)],
        "real chips": [
            Repeater(m=4, store_error=0.03, eta_switch=0.98, n_coh_active=500, optics=converting),
            Repeater(m=3, c_local=40, optics=replace(single_click, local_link="single_click")),
        ],
        "dead chips": [
            replace(busy, m=4, dead_chips=3, eta_switch=0.98),
            replace(busy, repeaters=2, m=3, dead_chips=1, t_local=0, store_error=0.02),
        ],
        "asynchronous timing": [
            replace(unslotted, matching="lifo", t_coh_end=0.1, **_any_state()),
            replace(unslotted, repeaters=2, m=2, n_coh_active=100, end_memories=2),
            replace(unslotted, distill=1, t_coh_idle=math.inf, n_coh_active=200, **links),
        ],
    }
    checks = {
        name: [replace(repeater, policy=policy) for repeater in group for policy in POLICIES]
        for name, group in groups.items()
    }
    checks["storage cutoff"] += [Repeater(c_memory=2000), replace(busy, c_memory=2)]
    own = Policy(_lean, name="lean")
    checks["own policy"] = [Repeater(policy=own), replace(busy, policy=own)]
    return checks
