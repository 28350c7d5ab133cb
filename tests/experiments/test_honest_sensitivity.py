"""`sensitivity` for links near another Bell state, and for key that is hard to find."""

import math
from dataclasses import replace

import pytest

import markov
from experiments import sensitivity
from qmux import Repeater, bell_diagonal
from tests.support.notes import about

BASE = Repeater(m=2, p=0.1, t_coh_idle=100, t_local=0)


@pytest.mark.parametrize("name", ["remote_state", "local_state"])
@pytest.mark.parametrize("weight", [0.97, 0.6])
def test_relabelling_a_state_changes_no_gain(name, weight):
    # A Y on one qubit turns Psi- into Phi+ and Psi+ into Phi-.
    states = (
        bell_diagonal(psi_minus=weight, psi_plus=1 - weight),
        bell_diagonal(phi_plus=weight, phi_minus=1 - weight),
    )
    plain, relabelled = (
        sensitivity(replace(BASE, lambda_static=0.9, **{name: state}), hold=["c_memory"])
        for state in states
    )
    assert plain.ranked_by == relabelled.ranked_by == ("key_rate" if weight > 0.9 else "fidelity")
    one, other = (each.table.set_index("parameter").sort_index() for each in (plain, relabelled))
    for column in ("value", "improved", "gain"):
        assert list(other[column]) == pytest.approx(list(one[column]), abs=1e-9)
    assert other["gain"][name] > 0
    assert about("towards-other-bell-state", relabelled)[0].startswith(name)


CHAIN = Repeater(repeaters=2, m=1, p=1, t_coh_idle=math.inf, p_local=1e-6, n_coh_active=30)


@pytest.mark.long
def test_key_that_is_too_rare_to_simulate_is_not_called_none(qmux):
    flags = "--repeaters 2 --m 1 --p 1 --t-coh-idle inf --p-local 1e-6 --n-coh-active 30"
    out = " ".join(qmux(f"sensitivity {flags} --c-memory inf").out.split())
    assert "there is no key" not in out
    assert "too rare to tell" in out
    c_local = int(out.partition(" gives key, but")[0].rpartition(" ")[2])
    assert markov.exact(replace(CHAIN, c_local=c_local, t_local=0)).key_rate > 0


def test_the_exact_analysis_finds_key_that_is_too_rare_to_simulate():
    line = replace(CHAIN, t_local=0)
    best = max(markov.exact(replace(line, c_local=c)).key_rate for c in range(1, 10))
    assert sensitivity(line, hold=["c_memory"]).baseline.key_rate == pytest.approx(best, rel=0.1)


def test_no_key_at_a_held_cutoff_says_so():
    hardware = Repeater(m=1, p=1, t_coh_idle=math.inf, p_local=0.02, n_coh_active=30)
    [note] = about("no-key", sensitivity(hardware, hold=["c_local"]))
    assert "c_local = inf" in note
    assert sensitivity(hardware).baseline.key_rate > 0
