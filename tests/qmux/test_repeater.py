import dataclasses
import math
import pickle

import numpy as np
import pytest

from qmux import T1T2, Noise, Optics, Repeater, bell_diagonal
from qmux._inputs.declaration import declarations

NUMERIC = [f.name for f in dataclasses.fields(Repeater) if isinstance(f.default, int | float)]
WHOLE = [name for name, each in declarations(Repeater).items() if "whole" in each.allowed.text]


@pytest.mark.parametrize("name", [*NUMERIC, "p_right"])
@pytest.mark.parametrize("value", [math.nan, -1, -math.inf, "1", True, 1j, [1]])
def test_no_parameter_takes_nonsense(name, value):
    with pytest.raises(ValueError, match=rf"^{name} = .* must be [^\n]*$"):
        Repeater(**{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[
            (name, 0)
            for name in ("m", "p", "p_local", "p_right", "t_long", "t_coh_idle", "c_local")
        ],
        *[(name, 2) for name in ("p", "p_local", "p_right", "lambda_static", "eta_switch")],
        *[(name, 2.5) for name in ("m", "c_local", "c_memory", "gate_error", "readout_error")],
        *[(name, math.inf) for name in ("m", "t_long", "t_local")],
        *[(name, "other") for name in ("policy", "matching", "memory_noise", "remote_state")],
        ("m", 2**20 + 1),
        ("m", 10**400),
        ("n_coh_active", 0),
        ("eta_switch", 0),
    ],
)
def test_values_out_of_range_name_the_parameter(name, value):
    with pytest.raises(ValueError, match=f"^{name} = "):
        Repeater(**{name: value})


def test_loss_that_leaves_no_light_is_refused():
    with pytest.raises(ValueError, match="eta_switch"):
        Repeater(m=2**20, eta_switch=0.01)


@pytest.mark.parametrize(
    ("policy", "m", "depth"),
    [("fxdmux", 1, 0), ("dynmux", 1, 1), ("fxdmux", 4, 2), ("dynmux", 4, 5), ("dynmux", 5, 7)],
)
def test_both_photons_pass_every_switch(policy, m, depth):
    repeater = Repeater(policy=policy, m=m, p=0.1, p_right=0.2, p_local=0.5, eta_switch=0.9)
    assert repeater.router_depth == depth
    assert repeater.chances == pytest.approx(np.array([0.1, 0.2, 0.5]) * 0.81**depth)


def test_the_right_side_follows_p_unless_it_is_set():
    assert dataclasses.replace(Repeater(p=0.1), p=0.2).chances.right == 0.2


@pytest.mark.parametrize(
    ("matrix", "fault"),
    [
        (np.eye(2) / 2, "shape"),
        (np.eye(4), "trace"),
        (np.diag([1.5, -0.5, 0, 0]), "negative eigenvalue"),
        (np.eye(4) / 4 + np.eye(4, k=1) / 10, "Hermitian"),
        (np.full((4, 4), np.nan), "finite"),
    ],
)
@pytest.mark.parametrize("name", ["remote_state", "local_state"])
def test_a_state_must_be_a_density_matrix(name, matrix, fault):
    with pytest.raises(ValueError, match=f"{name}.*{fault}"):
        Repeater(**{name: matrix})


def test_a_channel_must_be_physical():
    assert Repeater(memory_noise=T1T2(t1=1, t2=2)).noise == Noise(damping=2)
    with pytest.raises(ValueError, match="at most twice t1"):
        T1T2(t1=1, t2=2.01)
    with pytest.raises(ValueError, match="memory_noise x"):
        Noise(x=-0.1)


def test_a_coherence_time_is_never_silently_ignored():
    with pytest.raises(ValueError, match="t_coh_idle"):
        Repeater(memory_noise=T1T2(t1=1, t2=1), t_coh_idle=3)


def test_the_fingerprint_is_the_same_in_every_release():
    # sha256 of {"m":4,"policy":"fxdmux"}
    assert Repeater(policy="fxdmux", m=4).fingerprint == "111acb65739cfb67b2c2da98e7971950"


def test_the_fingerprint_ignores_spelling_and_defaults():
    spelt_out = Repeater(
        m=np.float32(4),
        p_right=1e-5,
        t_coh_idle=10,
        gate_error=-0.0,
        memory_noise=Noise(x=0.25, y=0.25, z=0.25),
        local_state=bell_diagonal(psi_minus=1),
    )
    assert spelt_out.fingerprint == Repeater(m=4).fingerprint


def test_every_parameter_changes_the_fingerprint():
    other = {"policy": "fxdmux", "matching": "lifo", "memory_noise": "dephasing", "p_right": 0.5}
    other |= {
        "optics": Optics(distance=1),
        "p_segments": [0.1, 0.2],
        "distillation": "epl",
        "m_right": 3,
        "end_gates": "repeater",
        "timing": "asynchronous",
        "t_message": 0.5,
        "nodes": {1: {"m": 3}},
        "nesting": {2: 1},
    }
    other |= {"remote_state": np.eye(4) / 4, "local_state": np.eye(4) / 4}
    other |= {name: 3 if name in WHOLE else 0.5 for name in NUMERIC}
    assert other.keys() == {field.name for field in dataclasses.fields(Repeater)}
    needs = dict.fromkeys(("distillation", "end_gates"), "distill")
    needs |= dict.fromkeys(("t_message", "nodes", "nesting"), "timing")
    changes = [{each: other[each] for each in (name, needs.get(name, name))} for name in other]
    assert len({Repeater(**change).fingerprint for change in changes}) == len(other)


def test_a_repeater_with_a_lambda_can_be_sent_to_another_process():
    repeater = Repeater(policy=lambda m, queue: (int(queue >= 0), int(queue <= 0)), m=3)
    assert pickle.loads(pickle.dumps(repeater)).fingerprint == repeater.fingerprint


def test_the_fixed_routers_depth_follows_its_larger_side():
    depths = [
        Repeater(policy=p, m=8, m_right=n).router_depth
        for p in ("dynmux", "fxdmux")
        for n in (7, 8, 15)
    ]
    assert depths == [7, 7, 7, 4, 3, 4]
    assert Repeater(m=8, m_right=8).fingerprint == Repeater(m=8).fingerprint


@pytest.mark.parametrize(
    "changes",
    [{"m_right": 16}, {"repeaters": 2}, {"distill": 3}, {"policy": lambda m, queue: (1, 0)}],
)
def test_shares_that_cannot_apply_are_refused(changes):
    with pytest.raises(ValueError, match=r"^m_right = "):
        Repeater(**{"m": 8, "m_right": 3} | changes)
