"""Release 0.2.0 accepted a default beside the parameters that take its place."""

import math
import pickle
from dataclasses import replace

import pytest

import markov
import netsim
from experiments import sensitivity, sweep
from qmux import T1T2, Optics, Repeater, bell_diagonal
from qmux.states import SINGLET
from tests.support.notes import about

MEMORY, FIBRE = T1T2(t1=5, t2=1), Optics(distance=50)
# As release 0.2.0 gave them.
FINGERPRINTS = {
    "t_coh_idle": "153c08d5676e6604a5ac2715acc5e2bc",
    "remote_state": "c69ab72dd258ee37803b8c83b410fb6d",
}


def unused(result):
    return [note.split()[0] for note in about("no-effect", result)]


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("t_coh_idle", lambda: Repeater(t_coh_idle=10, memory_noise=MEMORY)),
        ("t_coh_idle", lambda: Repeater(t_coh_idle="10000 ms", t1=5, t2=1)),
        ("t_coh_idle", lambda: replace(Repeater(t_coh_idle=10), memory_noise=MEMORY)),
        ("t_coh_idle", lambda: replace(Repeater(t_coh_idle=10), t1=5, t2=1)),
        ("t_coh_idle", lambda: replace(Repeater(t_coh_idle=3), t_coh_idle=10, memory_noise=MEMORY)),
        ("t_coh_idle", lambda: replace(Repeater(memory_noise=MEMORY), t_coh_idle=10)),
        ("remote_state", lambda: Repeater(optics=FIBRE, remote_state=SINGLET)),
        ("remote_state", lambda: replace(Repeater(optics=FIBRE), remote_state=SINGLET)),
    ],
)
def test_it_is_the_same_line_with_a_note(name, make):
    line = make()
    assert line.fingerprint == FINGERPRINTS[name]
    for copy in (line, replace(line, m=2), pickle.loads(pickle.dumps(line))):
        assert unused(markov.exact(copy)) == [name]
    assert unused(netsim.simulate(line, runs=2, links=10, workers=1)) == [name]


def test_the_note_goes_with_its_cause():
    assert unused(markov.exact(Repeater(memory_noise=MEMORY, optics=FIBRE))) == []
    line = replace(Repeater(t_coh_idle=10, memory_noise=MEMORY), memory_noise="dephasing")
    assert (line.coherence_time, unused(markov.exact(line))) == (10, [])


def test_studies_and_searches_take_such_a_line():
    line = Repeater(m=2, p=0.1, t_coh_idle=10, memory_noise=MEMORY)
    assert sweep(line)["key_rate_exact"].item() == markov.exact(line).key_rate
    assert unused(sensitivity(line, hold=["c_memory"])) == ["t_coh_idle"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("t_coh_idle", {"t_coh_idle": 3, "t2": 1}),
        ("t_coh_idle", {"t_coh_idle": 10, "t2": math.inf}),
        ("t_coh_idle", {"timing": "asynchronous", "nodes": {1: {"t_coh_idle": 10, "t2": 1}}}),
        ("remote_state", {"optics": FIBRE, "remote_state": bell_diagonal(psi_plus=1)}),
    ],
)
def test_what_could_have_no_note_or_is_no_default_is_refused(name, values):
    with pytest.raises(ValueError, match=name):
        Repeater(**values)
