"""`sensitivity` on a whole datasheet."""

from dataclasses import replace

import pytest

import markov
from experiments import sensitivity
from qmux import Repeater
from tests.support.notes import about

SHEET = {
    "emission_fidelity": (0.99, 0.995),
    "dark_rate": (1e4, 5e3),
    "t_coh_comm": (0.05, 0.1),
    "t_coh_end": (0.5, 1),
    "t_store": (1e-4, 5e-5),
    "t_gate": (2e-4, 1e-4),
    "t_readout": (3e-4, 1.5e-4),
    "t_coh_idle": (1, 2),
    "t_local": (1e-6, 5e-7),
    "attenuation": (0.2, 0.1),
    "m": (2, 4),
}
LAB = Repeater(distance=100, t_window=1e-8, **{n: now for n, (now, _) in SHEET.items()})


def test_each_gain_is_that_of_its_run_and_the_fibre_comes_last():
    result = sensitivity(LAB, hold=["c_local", "c_memory"])
    gains = {
        name: markov.exact(replace(LAB, **{name: halved})).key_rate - markov.exact(LAB).key_rate
        for name, (_, halved) in SHEET.items()
    }
    table = result.table.set_index("parameter")
    assert table["gain"].to_dict() == pytest.approx(gains, rel=1e-9)
    assert min(gains.values()) > 0
    largest, *own = sorted(gains, key=gains.get, reverse=True)
    assert list(table.index) == [*own, largest]
    assert list(table.index[table["of_the_fibre"]]) == [largest] == ["attenuation"]
    assert f"improve {own[0]} first" in repr(result)
    assert not about("not-ranked", result)


def test_the_command_gives_the_fibre_a_table_of_its_own(qmux):
    out = qmux("sensitivity --distance 100 --m 1 --c-local inf --c-memory inf").out
    own, fibre = out.partition("imperfection halved")[2].split("which a lab cannot change")
    assert "t_coh_idle" in own
    assert "attenuation" in fibre
    assert "attenuation" not in own


def test_hardware_without_any_imperfection_is_refused():
    with pytest.raises(ValueError, match="nothing to rank"):
        sensitivity(Repeater(distance=1, attenuation=0, repeaters=0))
