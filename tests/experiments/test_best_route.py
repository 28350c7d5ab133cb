"""The route file that `design` writes, and the command that it prints."""

import math
import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from experiments import read_route
from experiments.reading.route import steps
from experiments.searching import design as searching
from experiments.writing.files import write_csv
from experiments.writing.route import sheet_of
from qmux import Repeater

SURVEY = """to,length (km),loss (dB),repeater,t_gate (us)
West,,,,
Mill,10.1,2.5,no,
Ford,12.2,3.1,yes,20
"Ridge, upper",21.3,6.9,,
East,40,15.8,,
"""
HARDWARE = "--efficiency 0.9 --t-coh-idle 2s --policy fxdmux --matching fifo --c-memory inf"
FIBRE = {"distance": 52.6, "sites": [10.1, 22.3, 43.6], "timing": "asynchronous"}
MEASURED = Repeater(**FIBRE, losses=[2.5, 3.1, 6.9, 1.8])
WITH_STATIONS = (
    "to,length (km),repeater,heralding station (km)\nA,10,no,{}\nB,20,yes,{}\nC,30,,{}\n"
)


def test_the_printed_command_simulates_the_winner(qmux):
    Path("survey.csv").write_text(SURVEY)
    found = qmux(f"design --route survey.csv --chips 12 {HARDWARE} --workers 1 --json").json
    assert [each["repeater"]["repeaters"] for each in found["by_repeaters"]] == [1, 2]
    _, _, *flags = shlex.split(found["command"])
    again = qmux("simulate --json --runs 20 --links 500", *flags).json
    best, simulated = found["best"], again["simulation"]
    assert again["derived"]["segments"] == best["derived"]["segments"]
    error = math.hypot(simulated["key_rate_sem"], best["key_rate_sem"])
    assert abs(simulated["key_rate"] - best["key_rate"]) < 4 * error
    line = read_route(found["route_file"])
    assert line.names == read_route("survey.csv").names
    assert [own.t_gate for own in line.hardware] == pytest.approx([2e-5, 0])
    shares = pd.read_csv("results/design/repeaters.csv")["shares"].iloc[-1]
    assert shares == "; ".join(f"{a}+{b}" for a, b in (own.shares for own in line.hardware))
    assert sum(2 * own.m for own in line.hardware) == 12


def test_the_users_own_route_file_is_never_overwritten_or_moved(qmux):
    Path("best_route.csv").write_text(sheet := "to,length (km)\nA,30\nB,10\nEnd,45\n")
    flags = "--timing slotted --max-repeaters 1 --policy dynmux --c-memory inf --m 2 --out ."
    out = qmux(f"design --route best_route.csv {flags}").out
    assert Path("best_route.csv").read_text() == sheet
    assert "qmux simulate --route best_route_again.csv" in out
    assert "--timing slotted" in out
    assert read_route("best_route_again.csv").optics.positions == (40,)
    Path("repeaters.csv").write_text(sheet)
    assert "would replace the route file" in qmux(f"design --route repeaters.csv {flags}").err
    assert Path("repeaters.csv").read_text() == sheet


def test_m_beside_chips_is_refused(qmux):
    result = qmux("design --distance 100 --m 16 --chips 32")
    assert result.status != 0
    assert "m cannot be given beside chips" in result.err


@pytest.mark.parametrize(
    "line",
    [
        MEASURED,
        Repeater(**FIBRE, positions=[22.3]),
        replace(MEASURED, repeaters=0, stations=[43.6]),
        replace(MEASURED, positions=[10.1, 43.6], stations=[0, 22.3, 52.6]),
        replace(
            MEASURED,
            positions=[22.3, 43.6],
            nodes={
                1: {"t1": 3, "t2": 1 / 3, "m_right": 7, "c_local": float("inf")},
                2: {"memory_noise": "dephasing", "local_state": "fidelity=0.9", "p_local": 1e-5},
            },
        ),
    ],
)
def test_a_written_route_reads_back_as_the_same_line(line, tmp_path):
    lengths = steps([*line.optics.sites, line.optics.distance])
    write_csv(sheet_of(line, lengths), tmp_path / "route.csv")
    assert read_route(tmp_path / "route.csv").fingerprint == line.fingerprint


@pytest.mark.parametrize(
    ("cells", "given", "message"),
    [
        (("5", "10", "40"), {}, "line 2: no segment ends at A"),
        (("", "10", ""), {}, "line 4: the heralding station is empty"),
        (("", "35", "40"), {}, "station 1 is at 35 km"),
        (("", "10", "40"), {"stations": "midpoints"}, "says where the stations stand"),
    ],
)
def test_stations_that_do_not_fit_are_refused(cells, given, message, tmp_path):
    (tmp_path / "route.csv").write_text(WITH_STATIONS.format(*cells))
    with pytest.raises(ValueError, match=message):
        read_route(tmp_path / "route.csv", **given)


def test_the_direct_link_leaves_out_the_stations_of_a_sheets_segments(tmp_path):
    (tmp_path / "route.csv").write_text(WITH_STATIONS.format("", "0", "60"))
    assert read_route(tmp_path / "route.csv", repeaters=0).segments[0].station == 30


QUICK = "--timing slotted --policy dynmux --c-memory inf --m 2 --workers 1"
TWO_HUTS = "to,length (km),loss (dB),repeater\nA,30,6,{}\nB,10,2,\nEnd,45,9,\n"


@pytest.mark.parametrize("fibre", ["--distance 85 --attenuation 0.2", "--route survey.csv"])
def test_at_most_no_repeater_is_the_direct_link(fibre, qmux):
    Path("survey.csv").write_text(TWO_HUTS.format(""))
    best = qmux(f"design --json {fibre} --m 2 --max-repeaters 0").json["best"]
    direct = qmux(f"predict --json {fibre} --m 2 --repeaters 0").json["exact"]
    assert best["repeater"]["repeaters"] == 0
    assert best["key_rate"] == pytest.approx(direct["key_rate"])


def test_no_repeater_is_too_few_for_what_needs_one(qmux):
    Path("survey.csv").write_text(TWO_HUTS.format("yes"))
    assert "1 hut must have a" in qmux("design --route survey.csv --max-repeaters 0").err
    assert "leaves no repeater" in qmux("design --distance 85 --distill 1 --max-repeaters 0").err


@pytest.mark.parametrize("fibre", ["--route survey.csv", "--distance 85 --sites 30;40"])
def test_the_command_after_an_interrupt_gives_the_best_line_so_far(fibre, qmux, monkeypatch):
    leaders = []

    def interrupted(*arguments, **keywords):
        leaders.append(search(*arguments, **keywords).best)
        vars(interrupt := KeyboardInterrupt())["best"] = leaders[0]
        raise interrupt

    search = searching.design
    monkeypatch.setattr(searching, "design", interrupted)
    Path("survey.csv").write_text(TWO_HUTS.format("no"))
    out = qmux(f"design {fibre} --max-repeaters 1 {QUICK}").out.replace("\\\n", "")
    (command,) = (line for line in out.splitlines() if line.startswith("  qmux simulate"))
    again = qmux("predict --json", *shlex.split(command)[2:]).json
    assert again["repeater"]["positions"] == 40
    assert again["exact"]["key_rate"] == pytest.approx(leaders[0].key_rate)


def test_a_named_sheet_can_be_designed_twice_into_one_folder(qmux):
    sheet = pd.DataFrame({"to": ["A", "End"], "length": [40, 45]})
    sheet.to_excel("two.xlsx", sheet_name="North", index=False)
    for _ in range(2):
        assert qmux(f"design --route two.xlsx:North --out d {QUICK}").status == 0
    assert read_route("d/best_route.csv").optics.sites == (40,)
