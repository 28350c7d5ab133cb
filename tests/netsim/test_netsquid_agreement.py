"""The NetSquid back end on its test double, link by link against the compiled engine."""

from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings

from netsim.execution import conformance, engines
from netsim.execution.threads import never
from netsim.network import channels
from netsim.run import LOG_WIDTH, Plan
from qmux import Repeater
from qmux.states import SINGLET
from tests.support import cases
from tests.support import netsquid_double as double
from tests.support.agreement import affordable_plan, assert_same_run

ONE_DOUBLE_FOR_ALL = [HealthCheck.function_scoped_fixture, HealthCheck.too_slow]


@pytest.fixture
def backend(netsquid_double, monkeypatch):
    """NetSquid draws its own outcomes. Here the double is handed those of the other engines."""
    netsquid_backend = import_module("netsim.network.netsquid_backend")

    class WithOurDraws(netsquid_backend.NetsquidBackend):
        def __init__(self, repeater, rng):
            super().__init__(repeater, np.random.default_rng(0))
            self.rng = rng

        def measure(self, qubit, draw=None):
            draw = self.rng.random() if draw is None else draw
            double.world.rng = SimpleNamespace(random=lambda: 1 - draw)
            return super().measure(qubit)

    monkeypatch.setattr(netsquid_backend, "NetsquidBackend", WithOurDraws)
    return WithOurDraws


def assert_same_links(repeater, links):
    fast, netsquid = (
        engines.start(engine, repeater, LOG_WIDTH["states"]).run(
            Plan(0, 0, links, 0), np.random.Generator(np.random.SFC64(1)), never()
        )
        for engine in ("fast", "netsquid")
    )
    assert len(netsquid.log) == links
    np.testing.assert_allclose(netsquid.log, fast.log, rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(netsquid.totals, fast.totals, rtol=1e-10, atol=1e-10)


@settings(max_examples=120, suppress_health_check=ONE_DOUBLE_FOR_ALL)
@given(repeater=cases.any_repeater())
def test_random_repeaters(backend, repeater):
    assert_same_links(repeater, links=3)


@pytest.mark.slow
@settings(max_examples=100, suppress_health_check=ONE_DOUBLE_FOR_ALL)
@given(repeater=cases.any_chain())
def test_random_chains_with_distillation(backend, repeater):
    assume(cases.is_quick(repeater))
    assert_same_links(repeater, links=1)


@settings(max_examples=20, suppress_health_check=ONE_DOUBLE_FOR_ALL)
@given(line=cases.any_asynchronous_line())
def test_random_lines_with_no_common_clock(backend, line):
    plan = affordable_plan(line, links=4, budget=40)
    assume(plan)
    assert_same_run("netsquid", line, plan)


@settings(max_examples=8, suppress_health_check=ONE_DOUBLE_FOR_ALL)
@given(line=cases.any_nested_line())
def test_random_nested_lines(backend, line):
    plan = affordable_plan(line, links=2, budget=60)
    assume(plan)
    assert_same_run("netsquid", line, plan)


def test_a_channel_on_qubits_of_two_links(backend):
    netsquid = backend(Repeater(), None)
    (a, b), (c, d) = netsquid.entangle(SINGLET), netsquid.entangle(SINGLET)
    netsquid.apply(channels.depolarize_pair(0.6), b, c)
    netsquid.apply(channels.bit_flip(0), d)
    # Both links are lost together, or neither is.
    expected = 0.6 * np.kron(SINGLET, SINGLET) + 0.4 * np.eye(16) / 16
    np.testing.assert_allclose(double.reduced_dm([a, b, c, d]), expected, atol=1e-14)


def test_noisy_distillation_from_the_command_line(netsquid_double, qmux):
    words = "simulate --engine netsquid --m 2 --p 0.5 --distill 1 --gate-error 0.01"
    assert qmux(f"{words} --runs 1 --links 3").status == 0


@pytest.mark.parametrize(("kind", "check"), [("repeaters", "a chain"), ("distill", "distillation")])
def test_the_self_check_finds_a_fault_that_only_a_line_shows(backend, monkeypatch, kind, check):
    apply = backend.apply

    def forget_gate_noise(self, channel, *qubits):
        if len(qubits) == 1 or kind not in self.repeater.normal_form:
            apply(self, channel, *qubits)

    monkeypatch.setattr(backend, "apply", forget_gate_noise)
    monkeypatch.setattr(conformance, "_CASES", conformance._CASES[1:])  # The first is slow.
    with pytest.raises(engines.EngineUnavailable, match=check):
        conformance.require("netsquid")
