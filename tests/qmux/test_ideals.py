"""The line that names what a result takes as ideal."""

from dataclasses import dataclass, replace

import pytest

import markov
import netsim
from experiments import design, sensitivity
from experiments.searching.space.imperfections import imperfections
from qmux import Repeater, bell_diagonal, preset
from qmux._inputs import ranges
from qmux._inputs.declaration import parameter
from qmux.ideals import taken_as_ideal

LINE = Repeater(distance=40, m=2, heralding="single_click", t2=1)
WORSE = {
    "p_local": 0.5,
    "n_coh_active": 100,
    "lambda_static": 0.99,
    "eta_switch": 0.9,
    "local_state": bell_diagonal(psi_minus=0.99, psi_plus=0.01),
    "gate_error": 0.01,
    "readout_error": 0.01,
    "efficiency": 0.5,
    "dark_count": 1e-4,
    "visibility": 0.9,
    "phase_noise": 0.1,
    "t_emit": 1e-4,
    "emission_fidelity": 0.99,
    "t_store": 1e-4,
    "t_gate": 1e-4,
    "t_readout": 1e-4,
    "t_coh_end": 0.1,
    "t1": 10,
    "converter_noise": 100,
    "store_error": 0.01,
    "dead_chips": 1,
}


def test_a_bare_line_names_every_imperfection():
    assert set(taken_as_ideal(LINE)) == set(WORSE)


@pytest.mark.parametrize("name", WORSE)
def test_what_is_given_leaves_the_line_and_enters_the_ranking(name):
    window = {"t_window": 1e-8} if name == "converter_noise" else {}
    real = replace(LINE, **{name: WORSE[name]}, **window)
    assert set(taken_as_ideal(LINE)) - set(taken_as_ideal(real)) == {name}
    assert name in [each.name for each in imperfections(real)]


def test_a_dark_rate_counts_as_dark_counts():
    assert "dark_count" not in taken_as_ideal(replace(LINE, dark_rate=10, t_window=1e-8))


def test_only_what_could_act_is_named():
    assert "end_gates" in taken_as_ideal(replace(LINE, distill=1))
    assert "phase_noise" not in taken_as_ideal(Repeater(distance=40))
    assert "gate_error" not in taken_as_ideal(replace(LINE, repeaters=0))


def test_a_new_parameter_is_named_without_being_listed():
    @dataclass(frozen=True, kw_only=True)
    class Later(Repeater):
        crosstalk: float = parameter(0.0, ranges.FRACTION, "A trial.", "Memories")

    assert "crosstalk" in taken_as_ideal(Later(optics=LINE.optics))


@pytest.mark.parametrize(
    "result",
    [
        markov.exact,
        markov.oss,
        markov.best_cutoff,
        markov.best_storage_cutoff,
        lambda line: netsim.simulate(line, runs=2, links=20, workers=1),
        lambda line: sensitivity(line, hold=["c_local", "c_memory"]),
        lambda line: design(line, hold=["policy", "matching", "c_memory", "distill"]),
    ],
)
def test_python_shows_it_last_for_a_preset_even_without_optics(result):
    found = result(replace(preset("paper"), m=1, p=0.01))
    last = repr(found).splitlines()[-1]
    assert last.startswith("Taken as ideal: ")
    assert "gate_error" in last
    assert found._repr_html_().endswith(f"{last}</small></p></div>")


@pytest.mark.parametrize(
    ("flags", "is_said"), [("--distance 40", True), ("--preset paper", True), ("", False)]
)
@pytest.mark.parametrize("command", ["predict --c-local best", "simulate --runs 2 --links 20"])
def test_a_command_ends_with_it(qmux, command, flags, is_said):
    assert qmux(f"{command} {flags}").out.endswith("dead_chips.\n") == is_said
