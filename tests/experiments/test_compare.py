"""A line beside its rivals, and whether it really wins where it is said to."""

import math

import pytest

import markov
import netsim
from experiments import compare, plot, sweep
from qmux import Optics, Repeater
from qmux._inputs.flat import changed
from qmux.rivals import Rivals
from tests.support.notes import about

LINE = Repeater(optics=Optics(distance=200, efficiency=0.3), m=64, t_coh_idle=10)
FLAGS = "--distance 200km --efficiency 0.3 --m 64 --t-coh-idle 10"


def lead(line, distance, **rivals):
    line = changed(line, distance=distance)
    rates = Rivals(**rivals).on(line.optics, 1)
    return markov.exact(line).key_rate - max(rates["decoy"], rates["twin_field"])


def test_the_command_and_the_function_give_the_same_four_rates(qmux, tmp_path):
    found, printed = compare(LINE), qmux(f"compare {FLAGS} --json").json
    expected = {
        "repeater": 56.6531,
        "decoy": 9910.8,
        "trusted_nodes": 998_730,
        "twin_field": 52_673,
    }
    assert dict(found) == {name: printed[name] for name in expected}
    assert dict(found) == pytest.approx(expected, rel=1e-4)
    assert (tmp_path / "results/compare/compare.pdf").exists()
    assert printed["wins_from"] is None
    assert "never" in found.verdict
    assert about("cutoffs-kept", found)
    assert all(lead(LINE, km) <= 0 for km in range(10, 1000, 10))


@pytest.mark.parametrize(
    ("line", "rivals"), [(changed(LINE, t_coh_idle=1e4), {}), (LINE, {"clock": "100 kHz"})]
)
def test_it_wins_from_and_to_where_it_says(line, rivals):
    found = compare(line, **rivals)
    assert found.wins
    for start, end in found.wins:
        if start > found.table["distance"].min():
            assert lead(line, 0.998 * start, **rivals) <= 0
        assert lead(line, start, **rivals) > 0
        if end < math.inf:
            assert lead(line, end, **rivals) <= 0 < lead(line, 0.998 * end, **rivals)
    assert "repeater wins" in [text.get_text() for text in plot(found).legends[0].get_texts()]


def test_a_tuned_cutoff_carries_the_key_further():
    kept, tuned = (compare(LINE, tune=names) for names in ([], ["c_memory"]))
    assert (kept.wins, about("cutoffs-kept", tuned)) == ((), [])
    there = changed(LINE, distance=1.01 * tuned.wins_from)
    assert markov.exact(there).key_rate == 0
    assert lead(changed(there, c_memory=1000), there.optics.distance) > 0


def test_a_route_is_stretched_with_its_huts_and_losses():
    def route(scale):
        optics = Optics(distance=60 * scale, sites=(20 * scale,), losses=(6 * scale, 9 * scale))
        return Repeater(optics=optics, timing="asynchronous", m=2, t_coh_idle=1)

    row = compare(route(1), workers=1).table.iloc[2]
    line = route(row["distance"] / 60)
    again = netsim.simulate(line, precision=0.003, seed=9)
    error = math.hypot(again.key_rate_sem, row["repeater_sem"])
    assert abs(row["repeater"] - again.key_rate) < 4 * error < 0.05 * again.key_rate
    assert row["trusted_nodes"] == pytest.approx(Rivals().decoy(line.optics.losses[1]))


def test_without_a_fibre_there_is_nothing_to_compare(qmux):
    assert "give a distance" in qmux("compare --p 0.01").err


def test_design_ends_with_the_best_rival(qmux):
    held = "--policy dynmux --matching fifo --c-memory inf"
    assert "twin field, 52,670 bit/s" in qmux(f"design {FLAGS} {held}").out.splitlines()[-1]


def test_a_line_that_beats_the_bound_is_told_whose_clock_that_is(qmux):
    assert "own slow clock" in qmux(f"predict {FLAGS}").out


def test_the_contour_of_a_target_lies_where_the_key_has_that_value():
    grid = {"p": [1e-4 * 1.3**i for i in range(8)], "t_coh_idle": [10 * 1.5**i for i in range(6)]}
    table = sweep(grid | {"m": 4})
    target = table["key_rate_exact"].median()
    figure = plot(table, "key_rate", target=target)
    [contour] = [each for each in figure.axes[0].collections if hasattr(each, "allsegs")]
    keys = [
        markov.exact(Repeater(m=4, p=p, t_coh_idle=t)).key_rate for p, t in contour.allsegs[0][0]
    ]
    assert keys == pytest.approx([target] * len(keys), rel=0.02)
    with pytest.raises(ValueError, match="only a map shows a target"):
        plot(table, kind="line", target=target)
