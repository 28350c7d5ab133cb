"""What operators and other tools ordinarily write is accepted."""

import pytest

from experiments import analyze, read_route, sweep

GNPY = """,,east cable (from a to z),,,,,,
Node A,Node Z,Distance (km),Fiber type,lineic att,Con_in,Con_out,PMD,Cable id
Brest,Morlaix,60,SSMF,0.2,0.5,0.5,0.04,F061
Morlaix,Lannion,40,SSMF,0.25,,0.3,0.04,F062
"""
MARKDOWN = """## Survey

| to | **Length (km)** | `loss` |
|:---|----------------:|:------:|
| Morlaix | 60 | 13 |
| Lannion | **40** | 10.3 |
| **Total** | 100 | 23.3 |
"""


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "sheet.txt").write_text(content, "utf-8")
        return tmp_path / "sheet.txt"

    return save


@pytest.mark.parametrize(
    "content",
    [
        GNPY,
        "uid,length,length_units,loss_coef,att_in\nf1,60,km,0.2,1\nf2,40000,m,0.25,0.3\n",
        MARKDOWN,
        "to | km | dB\n--- | --- | ---\nA | 60 | 13\nB | 40 | 10.3\n",
        "+--+--+\n|km|dB|\n+--+--+\n|60|13|\n|40|10.3|\n+--+--+\n",
        "length,loss,extra loss\nkm,dB/km,dB\n60,0.2,1\n40,0.25,0.3\n",
    ],
)
def test_a_route_as_another_tool_writes_it(content, saved):
    optics = read_route(saved(content)).optics
    assert (optics.distance, optics.sites, optics.losses) == (100, (60,), (13, 10.3))


def test_logs_and_points_can_be_markdown_too(saved):
    assert analyze(saved("| time | fidelity |\n|---|---|\n| 1 | 0.9 |\n| 4 | 0.8 |\n")).rate == 0.5
    assert sweep(saved("| m | p |\n|--:|--:|\n| 2 | 0.1 |\n| 4 | 0.2 |\n")).p.tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("header", "cell"),
    [("length (ft)", "10000"), ("length_feet", "10000"), ("length", "10 kft"), ("ft", "10000")],
)
def test_feet(header, cell, saved):
    assert read_route(saved(f"to,{header}\nA,{cell}\n")).optics.distance == 3.048


@pytest.mark.parametrize(
    ("rows", "losses", "hut"),
    [
        ("A,60,12,\nODF,0,1.5,\nEnd,40,8,", (12, 9.5), "A"),
        ("ODF,60,12,no\nA,0,1.5,yes\nEnd,40,8,", (13.5, 8), "A"),
        ("ODF,60,12,no\nA,0,1.5,\nEnd,40,8,", (13.5, 8), "A"),
        ("ODF,0,1.5,\nA,60,12,\nEnd,40,8,", (13.5, 8), "A"),
        ("A,60,12,\nODF,40,8,\nEnd,0,1.5,", (12, 9.5), "A"),
        ("A,60,12,yes\nODF,0,1,no\nODF 2,0,0.5,no\nEnd,40,8,", (12, 9.5), "A"),
    ],
)
def test_a_patch_adds_its_loss_on_its_side_of_the_hut(rows, losses, hut, saved):
    line = read_route(saved(f"to,km,dB,repeater\n{rows}\n"))
    assert (line.repeaters, line.optics.sites, line.optics.losses) == (1, (60,), losses)
    assert (line.names[60], line.names[100]) == (hut, "End")


def test_a_patch_among_kilometre_posts(saved):
    line = read_route(saved("to,chainage,loss\nA,60,12\nODF,60,1.5\nEnd,100,8\n"))
    assert line.optics.losses == (12, 9.5)


@pytest.mark.parametrize(
    ("text", "same"), [("1 week", "7 d"), ("1 year", "365.25 d"), ("1:30:00", "90 min")]
)
def test_long_durations(text, same, qmux):
    found = qmux("predict --json --m 64 --duration", text)
    assert found.status == 0
    assert found.json == qmux("predict --json --m 64 --duration", same).json


def test_a_clock_without_seconds_is_ambiguous(qmux):
    assert "write 1:30:00 or 0:01:30" in qmux("predict --duration 1:30").err
