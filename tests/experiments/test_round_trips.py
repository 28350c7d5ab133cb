"""What qmux writes, it reads back the same."""

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from experiments import plot, read_route, sweep
from experiments.reading.log_file import read_log
from experiments.reading.route import steps
from experiments.reading.study_file import read_study
from experiments.writing.files import write_csv
from experiments.writing.route import sheet_of
from qmux import Repeater

AWKWARD = ["# 3", "#3", "-Ford", "'-Ford", "'s-Hertogenbosch", "=A1", "+", "@", "1.000", "km"]
AWKWARD += ['"A", B; C|D', "* see: below", "Source: OTDR", "Zürich", "length", "|---|", "**A**"]
LETTERS = st.characters(categories=["L", "N", "P", "S"], exclude_characters="~")
WORDS = st.lists(st.text(LETTERS, min_size=1, max_size=5), min_size=1, max_size=3).map(" ".join)
# A dash alone stands for an empty cell.
NAMES = st.sampled_from(AWKWARD) | WORDS.filter(lambda name: any(map(str.isalnum, name)))
SPANS = st.tuples(
    NAMES | st.sampled_from(["", "Total", "Total depot", "Mean"]),
    st.floats(0.001, 400) | st.sampled_from([30.0, 60.0, 1.125]),
    st.floats(0, 40) | st.sampled_from([6.0, 12.0]),
    st.sampled_from([None, {}, {"m": 3}, {"t2": 1 / 3, "t1": 1.125}, {"memory_noise": "damping"}]),
)


@settings(max_examples=80)
@given(start=NAMES | st.sampled_from(["", "Total"]), spans=st.lists(SPANS, min_size=2, max_size=5))
@example(start="# 1", spans=[("# 3", 30, 6, {}), ("-Ford", 30, 6, None), ("", 60, 12, None)])
def test_a_route_reads_back_with_its_numbers_and_its_names(start, spans, tmp_path_factory):
    names, lengths, losses, owns = zip(*spans, strict=True)
    *sites, distance = places = pd.Series(lengths, dtype=float).cumsum().tolist()
    used = {km: own for km, own in zip(sites, owns, strict=False) if own is not None}
    layout = {"positions": list(used), "nodes": dict(enumerate(used.values(), 1))}
    line = Repeater(
        distance=distance,
        sites=sites,
        losses=losses,
        timing="asynchronous",
        _names=tuple(zip([0.0, *places], [start, *names], strict=True)),
        **(layout if used else {"repeaters": 0}),
    )
    path = tmp_path_factory.getbasetemp() / "route.csv"
    write_csv(sheet_of(line, steps(places)), path)
    again = read_route(path)
    assert (again.repeaters, again.names) == (line.repeaters, line.names)
    for number, own in enumerate(used.values(), 1):
        given = dict((again.nodes or {}).get(number, {}))
        assert {"m": line.m} | given == {"m": line.m} | own
    assert again.optics.route.stretches(len(used)) == line.optics.route.stretches(len(used))
    assert again.optics.route.spans == line.optics.route.spans


@given(st.lists(st.tuples(NAMES, st.floats(1e-9, 1)), min_size=1, max_size=4))
def test_labels_and_numbers_read_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "points.csv"
    write_csv(pd.DataFrame(rows, columns=["label", "p"]), path)
    assert [(point.label, point.repeater.p) for point in read_study(path, {})] == rows


@given(st.lists(st.tuples(st.floats(0, 1e12), st.floats(0, 1)), min_size=1, max_size=6).map(sorted))
def test_a_log_reads_back(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "log.csv"
    write_csv(table := pd.DataFrame(rows, columns=["time", "fidelity"]), path)
    log = read_log(path, None)
    for name in table:  # The parser of pandas 2 can miss the last digit.
        assert getattr(log, name) == pytest.approx(table[name].to_numpy(), rel=1e-15, abs=1e-15)


def test_a_name_in_a_cell_is_no_comment():
    survey = pd.DataFrame({"to": ["# 3", "#4", "End"], "length": [30, 20, 45]})
    assert read_route(survey).names == {30: "# 3", 50: "#4", 95: "End"}


def test_the_legend_of_a_sweep_names_its_routes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "north.csv").write_text("to,km,dB,m\nA,30,7,4\nB,20,4,\n")
    (tmp_path / "south.csv").write_text("to,km,dB\nA,25,5\nB,35,6\n")
    table = sweep(
        {"route": ["north.csv", "south.csv"], "m": [2, 4, 8]}, runs=2, links=20, workers=1
    )
    figure = plot(table)
    legend = figure.legends[0] if figure.legends else figure.axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["north.csv", "south.csv"]
