"""A column that may bear on the result is used or refused, and the user can say what it is."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

from experiments import analyze, read_route, sweep

PER_KM = "to,length (km),dB/km,{}\nA,60,0.2,{}\nB,50,0.2,{}\n"
MEASURED = "to,length (km),loss (dB),{}\nA,60,13,{}\nB,50,11,{}\n"
LOG = "time,fidelity,{}\n1,0.9,{}\n4,0.7,{}\n"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def save(content, name="sheet.csv"):
        Path(name).write_text(content, "utf-8")
        return name

    return save


def fibre(route, **said):
    optics = read_route(route, **said).optics
    return optics.distance, optics.losses


@pytest.mark.parametrize(
    "header", ["connectors (dB)", "Con_in (dB)", "con_out", "att_in", "Splice loss", "extra loss"]
)
def test_the_loss_of_connectors_adds_to_that_of_the_fibre(header, saved):
    assert fibre(saved(PER_KM.format(header, 0.5, ""))) == (110, (12.5, 10))


def test_several_parts_add_up_and_must_agree_with_a_whole(saved):
    assert fibre(saved(PER_KM.format("Con_in,Con_out", "0.5,0.3", "1,1")))[1] == (12.8, 12)
    whole = PER_KM.format("connectors (dB),loss (dB)", "0.5,12.5", "0.4,{}")
    assert fibre(saved(whole.format(10.4)))[1] == (12.5, 10.4)
    with pytest.raises(ValueError, match=r"line 3: .* loss of 10 dB, and another 10\.4 dB"):
        fibre(saved(whole.format(10)))


def test_a_column_of_units_is_used(saved):
    sheet = "to,length,length_unit,loss\nA,40,mi,14\nB,45,{},15\n"
    assert fibre(saved(sheet.format("mi")))[0] == 136.79424
    assert fibre(saved(sheet.format("km")))[0] == 109.37376
    with pytest.raises(ValueError, match="line 3: length = '45 without a unit'"):
        fibre(saved(sheet.format("")))
    assert analyze(saved(LOG.format("time unit", "ms", "ms"))).rate == 500
    assert sweep(saved("t_long,t_long_unit\n2,ms\n3,us\n")).t_long.tolist() == [2e-3, 3e-6]


@pytest.mark.parametrize(
    "column",
    [
        ("fidelity", 0.98, 0.95),
        ("margin (dB)", 3, 3),
        ("connectors", 2, 4),
        ("connectors (dB)", 1, 1),
        ("patching", "2x0.5 dB", "none"),
        ("slack (%)", 2, 3),
        ("unit", "mi", "mi"),
        ("station", "yes", "no"),
        ("station (km)", 30, 85),
        ("in use", "yes", "no"),
        ("equipment", "repeater", "passive"),
        ("policy", "dynmux", "fxdmux"),
        ("cumulative length", 60, 140),
        ("dB/km", 0.3, 0.3),
        ("loss 1310 nm", 20, 17),
        (",comment", "7,", "8,"),
        ("t2", "", 1),
    ],
    ids=lambda column: column[0],
)
def test_a_doubt_about_a_route_is_settled_by_the_flag_that_its_error_gives(column, saved, qmux):
    sheet = saved(MEASURED.format(*column))
    refused = qmux(f"predict --route {sheet}")
    assert refused.status == 2
    flag = shlex.split(re.search(r'--route-columns ".*"', refused.err)[0])
    settled = qmux(f"predict --json --route {sheet}", *flag).json["repeater"]
    assert (settled["distance"], settled["losses"], settled["nodes"]) == (110, "13.0; 11.0", None)


@pytest.mark.parametrize(
    "column",
    [
        ("comment", "2 dB too much", "yes"),
        ("Owner", "3 Networks", "O2"),
        ("lat,lon,Elevation (m)", "52.1,4.3,12", "52.6,4.9,3"),
        ("x,y", "1200,88", "1300,91"),
        ("Fibre type,Cable id,PMD", "G.652,17,0.04", "SMF-28,18,0.1"),
        ("surveyed,county", "2024-05-03,Kent", "3.5.2024,Essex"),
        ("spare", "", "-"),
    ],
    ids=lambda column: column[0],
)
def test_a_column_that_cannot_bear_on_a_route_is_passed_over_quietly(column, saved, caplog):
    assert fibre(saved(MEASURED.format(*column))) == (110, (13, 11))
    assert not caplog.text


def test_what_a_column_is_can_be_said_in_every_way(saved, qmux):
    sheet = saved("Ziel,Strecke (mi),Budget,ODF\nA,10,4,1\nB,20,7,0.5\n")
    said = {"Ziel": "to", "strecke": "length", "column 3": "loss (dB)", "ODF": "extra loss"}
    text = "; ".join(map("=".join, said.items()))
    assert fibre(sheet, route_columns=said) == (48.28032, (5, 7.5))
    assert fibre(pd.read_csv(sheet), route_columns=text) == (48.28032, (5, 7.5))
    flags = [word for pair in text.split("; ") for word in ("--route-columns", pair)]
    table = "\n".join(f'"{header}" = "{meaning}"' for header, meaning in said.items())
    study = f'[repeater]\nroute = "{sheet}"\n'
    found = [
        qmux(f"predict --json --route {sheet}", *flags).json["repeater"]["losses"],
        *sweep(saved(f"{study}[repeater.route_columns]\n{table}", "a.toml")).losses,
        *sweep(saved(study, "b.toml"), route_columns=said).losses,
        *sweep(saved(f'route,route_columns\n{sheet},"{text}"\n', "c.csv")).losses,
    ]
    assert found == ["5.0; 7.5"] * 4


def test_a_study_can_name_a_column_that_only_one_route_has(saved):
    routes = [saved(MEASURED.format("odf", 1, 2), "a.csv"), saved(MEASURED.format("", "", ""))]
    table = sweep({"route": routes, "route_columns": "odf=extra loss"})
    assert table.losses.tolist() == ["14.0; 13.0", "13.0; 11.0"]
    with pytest.raises(ValueError, match="line 1: the column 'odf'"):
        sweep({"route": routes})


@pytest.mark.parametrize(
    ("said", "message"),
    [
        ("lenght=length (mi)", "names 'lenght', but no sheet has such a column"),
        ("m=chips", "'chips' is not allowed: it must be ignore, or a name"),
        ("m", "it must be pairs such as"),
    ],
)
def test_a_slip_in_saying_what_a_column_is_does_not_pass(said, message, saved):
    sheet = saved(MEASURED.format("m", 4, ""))
    for read in (read_route, lambda route, **given: sweep({"route": route}, **given)):
        with pytest.raises(ValueError, match=message):
            read(sheet, route_columns=said)


def test_lengths_that_look_cumulative_can_be_declared_those_of_spans(saved):
    sheet = saved("to,km\nA,100\nB,180\nC,260\n")
    assert fibre(sheet, route_columns="km=length")[0] == 540
    assert fibre(sheet, route_columns="km=cumulative length")[0] == 260


def test_a_printed_command_gives_the_line_that_the_columns_were_said_to_be(saved, qmux):
    sheet = saved(MEASURED.format("odf", 1, 2))
    quick = "--timing slotted --policy dynmux --c-memory inf --m 2 --workers 1 --json"
    found = qmux(f"design --route {sheet} {quick}", "--route-columns", "odf=extra loss").json
    again = qmux("predict --json", *shlex.split(found["command"])[2:]).json
    assert again["repeater"]["losses"] == "14.0; 13.0"


@pytest.mark.parametrize(
    "column", [("success", 1, 0), ("weight", 0.5, 2), ("status", "ok", "lost"), ("m", 4, 8)]
)
def test_a_column_that_may_sort_the_rows_of_a_log_must_be_explained(column, saved, qmux):
    log = saved(LOG.format(*column))
    assert f'--columns "{column[0]}=ignore"' in qmux(f"analyze {log}").err
    assert (
        qmux(f"analyze {log} --json --columns {column[0]}=ignore").json["simulation"]["rate"] == 0.5
    )


def test_a_log_can_have_other_measurements_and_names_of_its_own(saved):
    assert (
        analyze(saved(LOG.format("attempts,power (mW),success", "31,2.5,1", "7,2.4,1"))).rate == 0.5
    )
    said = {"t": "time (ms)", "F": "fidelity", "shot": "run"}
    result = analyze(saved("t,F,shot\n1,0.9,a\n3,0.7,b\n"), columns=said)
    assert (result.rate, result.fidelity, result.runs) == pytest.approx((500, 0.8, 2))


def test_the_columns_of_a_table_of_points_can_be_explained(saved, qmux):
    points = saved("chips,p,cost,owner\n4,0.1,1200,TU\n8,0.1,2000,TU\n")
    assert '--columns "chips=ignore; cost=ignore"' in qmux(f"sweep {points}").err
    said = {"chips": "m", "cost": "ignore"}
    for study in (points, pd.read_csv(points)):
        assert sweep(study, columns=said).m.tolist() == [4, 8]
