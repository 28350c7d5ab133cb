"""No bound, shortcut or quoted figure is used with a parameter that it does not list.

`crosstalk` stands for a parameter that someone has just added. It changes no physics, so whatever
changes with it is a refusal.
"""

import dataclasses
import math
import re

import pytest

import markov
from experiments import design, sensitivity
from experiments.searching.design import SEARCHED
from experiments.searching.goals import KEY_RATE
from experiments.searching.space.bounds import most_key
from experiments.searching.space.families import families, matchings
from experiments.searching.space.knobs import knobs
from markov import scope
from markov.best import bounds
from qmux import Optics, Repeater, bell_diagonal
from qmux._inputs import coverage, ranges
from qmux._inputs.coverage import BASIC_LINE, Coverage
from qmux._inputs.declaration import declarations, parameter
from qmux.caveats import notes_on
from tests.support.notes import about


@dataclasses.dataclass(frozen=True, kw_only=True)
class Later(Repeater):
    crosstalk: float = parameter(0.0, ranges.FRACTION, "A trial.", "Memories")


def without_and_with(**values):
    return Later(**values), Later(crosstalk=0.1, **values)


@pytest.fixture(autouse=True)
def the_exact_analysis_has_learnt_it(monkeypatch):
    """That must not vouch for anything else."""
    monkeypatch.setattr(scope, "EXACT_COVERS", Coverage(*BASIC_LINE, "crosstalk"))


def test_the_shared_groups_stay_closed():
    """A new name belongs in each `Coverage` that was checked for it, and not in a group."""
    assert (len(coverage.PAPER), len(coverage.ONE_REPEATER), len(BASIC_LINE)) == (11, 33, 36)
    assert set(BASIC_LINE) <= set(declarations(Repeater))


@pytest.mark.parametrize(
    "analysis", [bounds.at_best, markov.best_cutoff, markov.best_policy, markov.derived]
)
def test_it_is_refused_by_name(analysis):
    known, new = without_and_with(m=1, p=0.1, t_local=0, t_coh_idle=0.01)
    analysis(known)
    with pytest.raises(markov.NotApplicable, match="not cover the parameter crosstalk"):
        analysis(new)


@pytest.mark.parametrize("at_best_has_learnt_it", [False, True])
def test_no_family_and_no_size_has_a_bound(monkeypatch, at_best_has_learnt_it):
    if at_best_has_learnt_it:
        monkeypatch.setattr(bounds, "COVERS", scope.EXACT_COVERS)
    known, new = (families(each, SEARCHED, KEY_RATE) for each in without_and_with(m=2))
    assert most_key(known) < known[0].bound < math.inf
    assert most_key(new) == new[0].bound == math.inf


def test_no_family_is_left_out():
    hold, hardware = [name for name in SEARCHED if name != "distill"], without_and_with(m=2)
    known, new = ({f.design.distill for f in families(each, hold, KEY_RATE)} for each in hardware)
    assert new - known == {1}
    assert [len(matchings(each, ())) for each in hardware] == [1, 2]


def test_every_number_is_tuned_and_over_a_wider_range():
    known, new = map(knobs, without_and_with(m=4))
    assert new.keys() - known.keys() == {"c_local", "m_right"}
    assert new["c_memory"].high > known["c_memory"].high
    share = new["m_right"]
    assert (share.value(share.low), share.value(share.high)) == (1, 7)


def test_fewer_chips_are_tried_even_with_ideal_switches(monkeypatch):
    sizes, exact = set(), markov.exact
    monkeypatch.setattr(
        markov, "exact", lambda line: sizes.add((line.crosstalk, line.m)) or exact(line)
    )
    for each in without_and_with(m=16, p=0.5):
        design(each, hold=SEARCHED)
    assert sizes == {(0, 16), (0.1, 16), (0.1, 8)}


def test_the_search_finds_the_same_without_its_bounds():
    hardware = without_and_with(p=0.1, t_coh_idle=1)
    known, new = (
        design(each, target_key_rate=200, max_m=8, hold=SEARCHED, workers=1).best
        for each in hardware
    )
    assert (new.repeater.m, new.key_rate) == (known.repeater.m, known.key_rate)


def test_a_hopeless_target_gets_what_was_found_and_no_bound():
    known, new = (
        design(each, target_key_rate=1e6, max_m=2, hold=SEARCHED, workers=1).note
        for each in without_and_with(p=0.1)
    )
    assert known != new
    assert f"{markov.exact(Later(p=0.1, m=2)).key_rate:.3g} bit/s" in new


@pytest.mark.long
def test_sensitivity_promises_no_key_from_a_bound(monkeypatch):
    monkeypatch.setattr(bounds, "COVERS", scope.EXACT_COVERS)
    chain = {"repeaters": 2, "m": 1, "p": 1, "t_coh_idle": math.inf, "n_coh_active": 30}
    [known], [new] = (
        about("key-too-rare", sensitivity(each, hold=["c_memory"], workers=1))
        for each in without_and_with(**chain, p_local=1e-6)
    )
    assert [bool(re.match(r"c_local = \d+", each)) for each in (known, new)] == [True, False]


def test_sensitivity_ranks_the_rest_and_says_what_it_left_out():
    hardware = without_and_with(m=1, p=0.1, lambda_static=0.7)
    known, new = (sensitivity(each, hold=["c_memory"], workers=1) for each in hardware)
    assert list(new.table["gain"]) == pytest.approx(list(known.table["gain"]))
    assert ["crosstalk" in str(about("not-ranked", each)) for each in (known, new)] == [False, True]


BUSY = {"m": 1, "p": 0.03, "p_local": 1e-4, "t_local": 1e-4, "t_coh_idle": 1}
JAMMING = {"policy": "fxdmux", "matching": "lifo", "repeaters": 2, "m": 2, "end_memories": 1}
Y_ERRORS = {"m": 2, "distill": 1, "remote_state": bell_diagonal(psi_minus=0.9, phi_plus=0.1)}


@pytest.mark.parametrize(
    ("values", "warning", "figure"),
    [
        (BUSY, "decays more slowly", r"would be \d"),
        (BUSY, "decays more slowly", r"\(n_coh_active = "),
        ({"m": 1, "p": 1, "t_coh_idle": 0.1}, "while it is heralded", r"would be \d"),
        ({"m": 1, "optics": Optics(distance=400, dark_count=0.01)}, "dark counts", "%"),
        ({"m": 1, "p": 0.5, "repeaters": 2, "t_local": 0}, "messages take no time", r"about \d"),
        (JAMMING | {"t_local": 0, "c_memory": math.inf}, "stuck", r"at least \d"),
        (JAMMING | {"t_local": 0, "c_memory": math.inf}, "stuck", r"at most \d"),
        (Y_ERRORS | {"t_coh_idle": math.inf}, "distillation lowers", r"level \d"),
    ],
)
def test_a_note_keeps_its_warning_and_quotes_no_figure(values, warning, figure):
    hardware = without_and_with(**values)
    # The notes on chains follow from the parameters alone, so any figures will do for them.
    result = vars(markov.exact(Repeater() if "repeaters" in values else hardware[0]))
    [known], [new] = ([n for n in notes_on(each, result) if warning in n] for each in hardware)
    assert re.search(figure, known)
    assert not re.search(figure, new)
