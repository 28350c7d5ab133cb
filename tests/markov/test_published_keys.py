"""Secret bits per step of one repeater with one memory a side, by two published formulas.

The values come from those formulas as the authors of ReQuSim transcribed them, in
nearterm-qrepeater-sim-archive on GitHub at commit c6d5f0b.
"""

import math

import pytest

import markov
import netsim
from qmux import Repeater, bell_diagonal

ONE_MEMORY = {"policy": "fxdmux", "m": 1, "t_local": 0, "memory_noise": "dephasing"}


def van_loock(efficiency, t_coh_idle, c_memory, km):
    """Van Loock et al., Advanced Quantum Technologies 3, 1900141 (2020)."""
    t_long = km / 2e5
    z = -math.expm1(-t_long / t_coh_idle) / 2
    link = {"p": efficiency * math.exp(-km / 44), "t_long": t_long}
    state = bell_diagonal(psi_minus=1 - z, psi_plus=z)
    return Repeater(
        **ONE_MEMORY, **link, remote_state=state, t_coh_idle=t_coh_idle, c_memory=c_memory
    )


def luong(arm):
    """Luong et al., Applied Physics B 122, 96 (2016), with both memories loaded at once."""
    t_long, y = arm / 1e5, 0.01
    z = -math.expm1(-t_long) / 2
    state = bell_diagonal(
        psi_minus=(1 - y) * (1 - z), psi_plus=(1 - y) * z, phi_plus=y * (1 - z), phi_minus=y * z
    )
    link = {"p": 0.3 * math.exp(-arm / 22), "t_long": t_long}
    return Repeater(**ONE_MEMORY, **link, remote_state=state, t_coh_idle=1)


@pytest.mark.parametrize(
    ("line", "bits_per_step"),
    [
        (van_loock(0.05, 0.01, 25, 50), 2.6947985603e-03),
        (van_loock(0.5, 0.1, 100, 200), 7.8555262130e-04),
        (van_loock(0.5, 10, 5000, 400), 6.0692279957e-06),
        (luong(10), 9.4403846780e-02),
        (luong(75), 3.6854739567e-03),
    ],
)
def test_the_analysis_and_the_simulation_give_the_published_key(line, bits_per_step):
    key_rate = bits_per_step / line.t_long
    assert markov.exact(line).key_rate == pytest.approx(key_rate, rel=1e-9)
    simulated = netsim.simulate(line, runs=20, links=5000, workers=1)
    assert abs(simulated.key_rate - key_rate) < 4 * simulated.key_rate_sem < 0.03 * key_rate
