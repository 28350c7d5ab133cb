"""Routes as operators save them. Each must give the line that is typed here by hand."""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

from experiments import plot, read_route, sweep
from experiments.cli import run
from qmux import T1T2, Repeater, preset

ROUTE = """to,length (km),loss (dB),m
Hut A,61.1,15.1,8
Hut B,57.2,13.0,
Hut C,83,21.5,24
End,59,12.2,
"""
FIBRE = {"distance": 260.3, "sites": [61.1, 118.3, 201.3], "losses": [15.1, 13, 21.5, 12.2]}
PLAIN = Repeater(**FIBRE, timing="asynchronous")
LINE = replace(PLAIN, nodes={1: {"m": 8}, 3: {"m": 24}})
HEADER, BODY = ROUTE.split("\n", 1)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="route.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def spans(lengths, losses, more=""):
    rows = (f"H{i},{km},{db}" for i, (km, db) in enumerate(zip(lengths, losses, strict=True)))
    return "\n".join(["to,length (km),loss (dB)", *rows, more])


AS_SAVED = {
    "plain": ROUTE,
    "utf-16 with tabs": ROUTE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German": (
        "Nach;Länge (km);Dämpfung (dB);m\n" + BODY.replace(",", ";").replace(".", ",")
    ).encode("cp1252"),
    "capitals": ROUTE.upper(),
    "title and notes": f"Route 7, surveyed in May\nlength in km\n\n{ROUTE}\nSource: OTDR\n",
    "empty rows and columns": "".join(f",{row},,\n,,,,,,\n" for row in ROUTE.splitlines()),
    "row of units": f"to,length,loss,m\n,km,dB,\n{BODY}",
    "wrapped header": f'to,"Length\n(km)","Loss\n(dB)",m\n{BODY}',
    "synonyms": f"Site name,Span distance [km],Attenuation @1550 nm [dB],m\n{BODY}",
    "units as suffixes": f"hut,length_km,loss_dB,m\n{BODY}",
    "split at capitals": ROUTE.replace("dB", "d b"),
    "units alone": f"to,km,dB,m\n{BODY}",
    "units in cells": re.sub(r",([\d.]+),([\d.]+),", r",\1 km,\2 dB,", f"to,length,loss,m\n{BODY}"),
    "metres": "to,length (m),loss,m\nA,61100,15.1,8\nB,57200,13,\nC,83000,21.5,24\nE,59000,12.2,",
    "short rows": ROUTE.replace(",\n", "\n"),
    "dashes": ROUTE.replace(",\n", ",-\n"),
    "starting place": f"{HEADER}\nStart,,,\n{BODY}",
    "starting place at zero": f"{HEADER}\nStart,0,0,\n{BODY}",
    "totals": ROUTE + "Total,260.3,61.8,32\nAverage,65.1,15.5,\n",
    "totals in more words": ROUTE + "Total route length,260.3,,\n",
    "totals without a name": ROUTE + ",260.3,61.8,\n",
    "totals on top": f"{HEADER}\nTotal,260.3,61.8,\n{BODY}",
    "pasted from a chat": f"```csv\n{ROUTE}```\n",
    "distance beside length": (
        "to,distance,length,loss,m\nA,61.1,61.1,15.1,8\nB,118.3,57.2,13,\nC,201.3,83,21.5,24\n"
        "End,260.3,59,12.2,\n"
    ),
    "subtotal": ROUTE.replace("Hut C", "Subtotal,118.3,28.1,\nHut C"),
    "from, number and comment": (
        "#,from,to,length,loss,m,comment\n1,Start,Hut A,61.1,15.1,8,total\n2,A,B,57.2,13,,\n"
        "3,B,C,83,21.5,24,spliced\n4,C,End,59,12.2,,\n"
    ),
    "cumulative by name": (
        "site,chainage (km),cumulative loss (dB),m\nStart,10,0,\nA,71.1,15.1,8\nB,128.3,28.1,\n"
        "C,211.3,49.6,24\nEnd,270.3,61.8,\n"
    ),
    "both kinds of column": (
        "to,length,total length,loss,total loss,m\nA,61.1,61.1,15.1,15.1,8\n"
        "B,57.2,118.3,13,28.1,\nC,83,201.3,21.5,49.6,24\nEnd,59,260.3,12.2,61.8,\n"
    ),
    "parts of the loss": (
        "to,length,fibre loss,splice loss,total loss,m\nA,61.1,14.1,1,15.1,8\nB,57.2,12,1,13,\n"
        "C,83,20,1.5,21.5,24\nEnd,59,12,0.2,12.2,\n"
    ),
}


@pytest.mark.parametrize("kind", AS_SAVED)
def test_a_route_is_read_as_people_save_it(kind, saved):
    assert read_route(saved(AS_SAVED[kind])) == LINE


@pytest.mark.parametrize("header", ["loss (dB/km)", "attenuation", "dB/km", "loss_db_per_km"])
def test_a_loss_per_kilometre_is_multiplied_by_the_length(header, saved):
    line = read_route(saved(f"to,length,{header}\nA,60,0.21\nB,50,0.3\n"))
    assert line.optics.losses == (12.6, 15.0)


def test_without_losses_the_attenuation_of_the_line_applies(saved):
    line = read_route(saved("to,km\nA,60\nB,50\n"), attenuation=0.3)
    assert [segment.loss for segment in line.segments] == pytest.approx([18, 15])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ROUTE.replace("13.0", "-13"), "line 3: loss = -13 is not allowed"),
        (ROUTE.replace("13.0", ""), "line 3: loss is empty"),
        (ROUTE.replace("57.2,13.0,", "0,1,4"), "line 3: length = 0 is allowed only for a patch"),
        (ROUTE.replace("59,12.2", ","), "line 5: length is empty"),
        (ROUTE.replace("83", "far"), "line 4: length = 'far' is not allowed"),
        (ROUTE.replace("24", "2.5"), "line 4: m = 2.5 is not allowed"),
        (ROUTE.replace(",m", ",repeater"), "line 2: repeater = '8' is not allowed: .* yes or no"),
        (ROUTE.replace(",m", ",c_memory"), "line 1: c_memory belongs to the whole line"),
        (ROUTE.replace(",m", ",effciency"), "line 1: .* did you mean efficiency"),
        (ROUTE.replace(",m", ",splice loss (dB)"), "line 1: cannot tell what .* adds to the loss"),
        (ROUTE.replace(",m", ",loss 1310 nm"), "line 1: .* 3 and 4 both give loss"),
        (ROUTE.replace("(km)", "(rods)"), "line 1: length has an unknown unit 'rods'"),
        (ROUTE.replace("loss (dB)", "attenuation"), "line 2: .* could be in dB or in dB/km"),
        (ROUTE.replace("to,", "from,"), "line 1: m is of the place where a span ends"),
        (ROUTE + "Route 7,260.3,61.8,\n", "line 6: this row is the sum of the rows above"),
        ("from,to,km,dB\nS,A,60,12\nB,C,50,10\n", "line 3: this span starts at B, but .* at A"),
        ("to,position,loss\nA,60,12\nB,50,10\n", "line 3: the cumulative length does not rise"),
        ("to,position,loss\nA,,15\nB,118,14\n", "line 2: cumulative length is empty"),
        ("to,position,cumulative loss\nA,,15\nB,118,29\n", "line 2: cumulative length is empty"),
        ("to,position,loss\nS,0,1.5\nB,118,24\n", "line 2: .* at 0 km, .* a loss of 1.5 dB"),
        ("to;length (m);loss\nA;61.100;15\nB;57.200;13\n", "line 2: .* or a thousands separator"),
        (ROUTE.replace("Hut C", "Total depot"), "line 4: this row is named like a total"),
        ("to,length,loss\nA,60,0.21\n", "line 2: loss = 0.21 could be in dB or in dB/km"),
        ("to,length,loss\nA,61000,15\n", "line 2: length = 61000 could be in km or in m"),
        ("to,length,distance,loss\nA,60,55,12\n", "line 2: .* 60 km, and another 55 km"),
        (HEADER, "line 1: there is no span below the header"),
        (spans([61, 118], [15.1, 13]), "kilometres are cumulative.* only 0.11 dB/km"),
        (spans([61, 118, 201, 260], [15, 28, 50, 62]), "kilometres are cumulative.* 260 km"),
        (spans([20, 45, 60], [4, 9, 12], "Total,60,12"), "kilometres are cumulative.* the total"),
        (b"\xd0\xcf\x11\xe0", r"\.xls.* save it as CSV or as a plain \.xlsx"),
        (b"PK\x03\x04", r"\.ods.* save it as CSV or as a plain \.xlsx"),
    ],
)
def test_a_bad_route_is_refused_in_one_line(content, message, saved):
    with pytest.raises(ValueError, match=message) as refusal:
        read_route(saved(content))
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("lengths", "losses", "more", "message"),
    [
        ([40, 55, 62, 80], [9, 11, 15, 17], "", ""),
        ([60, 70, 80], [5.4, 6.3, 7.2], "", ""),  # Hollow-core fibre.
        ([100, 180, 260], [17, 31, 44], "Total,540,92", "row of totals"),
        ([20, 45, 60], [4, 9, 12], "", "kilometres look cumulative"),
        ([60, 50, 70], [12, 22, 36], "", "losses look cumulative"),
        ([30, 30, 60], [6, 6, 12], "", "sum of the rows above it"),
        ([60, 50], [12, 10], "Total,170,34", "its total is 170 km, but its spans add up to 110"),
    ],
)
def test_spans_that_can_be_honest_are_read(lengths, losses, more, message, saved, caplog):
    optics = read_route(saved(spans(lengths, losses, more))).optics
    assert (optics.distance, list(optics.losses)) == (sum(lengths), losses)
    assert message in caplog.text if message else not caplog.text


@pytest.mark.parametrize(
    ("header", "losses", "is_doubted"),
    [
        ("total loss", (6, 14, 24), True),
        ("loss", (6, 8, 10), False),
        ("cumulative loss", (6, 14, 24), False),
    ],
)
def test_losses_can_look_cumulative_beside_kilometre_posts(
    header, losses, is_doubted, saved, caplog
):
    rows = "A,30,{}\nB,70,{}\nEnd,120,{}\n".format(*losses)
    optics = read_route(saved(f"to,chainage (km),{header} (dB)\n{rows}")).optics
    assert optics.losses == (losses if is_doubted else (6, 8, 10))
    assert ("losses look cumulative" in caplog.text) == is_doubted


def test_repeaters_are_numbered_without_the_huts_that_have_none(saved, caplog):
    route = saved(
        "to,km,dB,repeater,m,T2 (ms),owner\nA,61.1,15.1,No,4,,x\nB,57.2,13,,,,x\n"
        "C,83,21.5,YES,24,500,y\nEnd,59,12.2,,2,,y\n"
    )
    nodes = {2: {"m": 24, "t2": 0.5}}
    expected = Repeater(**FIBRE, positions=[118.3, 201.3], nodes=nodes, timing="asynchronous")
    assert read_route(route) == expected
    assert "line 2: m cannot apply to A, as it has no repeater" in caplog.text
    assert "line 5: m cannot apply to End, as it is an end node" in caplog.text
    assert "owner" not in caplog.text


@pytest.mark.parametrize("rows", ["End,110,22,", "A,60,12,no\nEnd,50,10,"])
def test_a_route_without_a_repeater_is_a_direct_link(rows, saved):
    (segment,) = read_route(saved(f"to,km,dB,repeater\n{rows}")).segments
    assert (segment.length, segment.loss) == (110, pytest.approx(22))


def test_a_dataframe_is_read_like_its_file(saved):
    frame = pd.read_csv(saved(ROUTE))
    assert read_route(frame) == read_route(frame.set_index("to")) == LINE
    memory = T1T2(t1=3, t2=1.234)
    frame = frame.drop(columns="m").assign(
        t_gate=[pd.Timedelta("1ms"), None, None, None], memory_noise=[None, memory, None, None]
    )
    own = {1: {"t_gate": 1e-3}, 2: {"memory_noise": memory}}
    assert read_route(frame) == replace(PLAIN, nodes=own)
    with pytest.raises(ValueError, match="route, row 2: loss = -1 is not allowed"):
        read_route(frame.replace(21.5, -1))


def test_other_values_fill_in_what_the_route_leaves_open(saved):
    file, plain = saved(ROUTE), saved(spans([61.1, 57.2, 83, 59], FIBRE["losses"]), "plain.csv")
    ions = preset("trapped_ion", **FIBRE, nodes=LINE.nodes, timing="asynchronous", m=4)
    assert read_route(file, preset="trapped_ion", m=4) == ions
    assert read_route(file, nodes={2: {"m": 2}}).nodes == {1: {"m": 8}, 2: {"m": 2}, 3: {"m": 24}}
    assert read_route(file, repeaters=0).repeaters == 0
    assert read_route(plain, timing="slotted") == Repeater(**FIBRE)
    assert read_route(plain, positions=[118.3]).repeaters == 1


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("distance", "200"),
        ("attenuation", "0.2"),
        ("losses", "1,2,3,4"),
        ("p", "0.1"),
        ("repeaters", "2"),
        ("positions", "61.1"),
        ("nodes.3.m", "4"),
    ],
)
def test_a_flag_that_contradicts_the_route_is_named_with_it(flag, value, saved, capsys):
    assert run(["predict", "--route", str(saved(ROUTE)), f"--{flag}", value]) == 2
    assert re.search(f"{flag} cannot be given beside route = .*route.csv", capsys.readouterr().err)


def test_names_are_shown_and_are_no_part_of_the_identity(saved, capsys):
    line = read_route(saved(ROUTE))
    assert line.fingerprint == LINE.fingerprint
    assert replace(line, m=4).names == {61.1: "Hut A", 118.3: "Hut B", 201.3: "Hut C", 260.3: "End"}
    assert not replace(line, sites=[50, 100, 200]).names
    assert run(["predict", "--route", str(saved(ROUTE))]) == 0
    assert re.search(r"(?m)^2 +Hut B +57.2 km", capsys.readouterr().out)
    drawn = {text.get_text(): text.get_position()[0] for text in plot(line).axes[0].texts}
    assert drawn["Hut B"] == 118.3


def test_a_study_takes_routes_beside_it_and_stores_their_numbers(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.workflows.sweeping._write", lambda *_: None)
    north, south = spans([30, 20], [7, 4]), spans([25, 25], [5, 6])
    saved(north, "north.csv"), saved(south, "south.csv")
    study = saved('[repeater]\nroute = ["north.csv", "south.csv"]\ntiming = "slotted"', "s.toml")
    first = sweep(study, tmp_path / "out", workers=1)
    assert list(first.label) == ["north.csv", "south.csv"]
    assert list(first.losses) == ["7.0; 4.0", "5.0; 6.0"]
    stored = (tmp_path / "out/records.jsonl").read_text()
    assert "north" not in stored
    assert "[7.0, 4.0]" in json.dumps(json.loads(stored.splitlines()[0]))

    saved(north.replace("H0", "Renamed"), "north.csv"), saved(south.replace("6", "9"), "south.csv")
    second = sweep(study, tmp_path / "out", workers=1)
    assert list(second.key == first.key) == [True, False]

    points = saved("route,distance,timing\nnorth.csv,,slotted\n,50,slotted\n", "points.csv")
    frame = pd.read_csv(tmp_path / "north.csv")
    assert sweep(points).key[0] == sweep({"route": frame}, timing="slotted").key[0] == first.key[0]
