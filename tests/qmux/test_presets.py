"""The presets take in their source's gates and readout, and say how they read it."""

import math

import pytest
import qutip

import markov
from qmux import Repeater, preset


@pytest.mark.parametrize(
    ("name", "published"),
    [("colour_centre", (500e-6, 0.06, 3.7e-6, 0.0375)), ("trapped_ion", (107e-6, 0.1, 1.5e-3, 0))],
)
def test_the_published_gates_leave_no_key_even_with_perfect_memories(name, published):
    line = preset(name, m=1, distance=1, t_coh_idle=math.inf, n_coh_active=math.inf)
    assert (line.t_gate, line.gate_error, line.t_readout, line.readout_error) == published
    assert markov.exact(line).key_rate == 0


def test_each_reading_is_marked_in_the_list(qmux):
    values = qmux("presets --json").json["colour_centre"]["values"]
    read = {name for name, entry in values.items() if entry["reading"]}
    moving = {"t_store", "store_error"}
    assert "Gaussian" in qmux("presets --json").json["trapped_ion"]["values"]["t2"]["reading"]
    assert read == {"t1", "t2", "t_coh_comm", "t_emit", "gate_error", "readout_error", *moving}
    listed = qmux("presets").out.partition("paper:")[0]
    assert {row.split()[0] for row in listed.splitlines() if "our reading" in row} == read
    assert all(values[name]["reading"] in listed for name in read)


def test_depolarizing_each_qubit_gives_the_qbers_of_gate_error_but_a_lower_fidelity():
    error, paulis = 0.1, (qutip.sigmax(), qutip.sigmay(), qutip.sigmaz())
    rho = qutip.basis([2, 2], [0, 0]).proj()  # The two bits that a Bell measurement should give.
    for qubit in (0, 1):
        flips = [qutip.expand_operator(pauli, [2, 2], qubit) for pauli in paulis]
        rho = (1 - 3 * error / 4) * rho + error / 4 * sum(flip * rho * flip for flip in flips)
    right, second_wrong, first_wrong, both_wrong = rho.diag().real
    # A swap has two such measurements, whose errors cancel if they are the same.
    wrong = first_wrong + both_wrong
    fidelity = right**2 + first_wrong**2 + second_wrong**2 + both_wrong**2
    ours = markov.exact(Repeater(m=1, t_coh_idle=math.inf, gate_error=error))
    assert (ours.qber_x, ours.qber_z) == pytest.approx([2 * wrong * (1 - wrong)] * 2)
    assert ours.fidelity > fidelity + 0.03
