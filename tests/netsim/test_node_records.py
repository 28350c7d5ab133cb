"""Both engines take a node's hardware from its record, and not from the `Repeater`."""

from dataclasses import replace

import numpy as np
import pytest

from netsim.execution import engines
from netsim.run import LOG_WIDTH, Plan
from qmux import Noise, Repeater, nodes
from tests.support import cases

LINE = {"repeaters": 3, "m": 3, "p": 0.3, "t_local": 1e-4, "t_coh_idle": 0.2}


def deliveries(engine, line):
    rng, stop = np.random.Generator(np.random.SFC64(1)), np.zeros(1, np.uint8)
    return engines.start(engine, line, LOG_WIDTH["states"]).run(Plan(0, 0, 12, 0), rng, stop).log


@pytest.mark.parametrize("distill", [0, 1])
@pytest.mark.parametrize("damping", [0, 1])
def test_the_engines_agree_link_by_link_when_one_record_differs(monkeypatch, distill, damping):
    line = Repeater(distill=distill, t_long=1e-3 + 1e-5 * damping, **LINE)
    alike = deliveries(
        "simpy", line
    )  # The compiled engine would keep what it makes of the records.
    other = Repeater(
        policy="fxdmux",
        m=4,
        memory_noise=Noise(z=0.3, damping=damping),
        t_coh_idle=0.05,
        n_coh_active=50,
        p_local=0.6,
        eta_switch=0.95,
        c_local=3,
        local_state=cases.werner(0.95),
        gate_error=0.02,
        readout_error=0.01,
        lambda_static=0.97,
    )
    records = list(nodes.nodes_of(line))
    records[2] = nodes.nodes_of(other)[1]
    records[3] = replace(records[3], gates=nodes.Gates(lambda_static=0.9))
    monkeypatch.setitem(nodes._BY_IDENTITY, id(line), tuple(records))
    fast = deliveries("fast", line)
    assert len(fast) == 12
    assert np.abs(fast - alike).max() > 0.1
    np.testing.assert_allclose(deliveries("simpy", line), fast, rtol=1e-10, atol=1e-10)
    monkeypatch.undo()  # While the line lives, so that its records go with it.
