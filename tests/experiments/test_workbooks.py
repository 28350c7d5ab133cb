"""Routes, tables of points and logs in .xlsx files, with what only a workbook can hold."""

import zipfile
from datetime import datetime

import openpyxl
import pytest

from experiments import analyze, read_route
from experiments.reading.study_file import read_study
from qmux import Repeater

HEADER = ["to", "length (km)", "loss (dB)", "efficiency"]
ROWS = [["A", 61.125, 15.1, 0.5], ["B", 57, 13, 0.5], ["End", 59, 12.2]]
LINE = Repeater(
    distance=177.125,
    sites=[61.125, 118.125],
    losses=[15.1, 13, 12.2],
    nodes={1: {"efficiency": 0.5}, 2: {"efficiency": 0.5}},
    timing="asynchronous",
)


@pytest.fixture
def saved(tmp_path):
    def save(rows=(HEADER, *ROWS), cells=None, formats=None, merge=(), others=None, cached=None):
        book = openpyxl.Workbook()
        for title, content in ((others or {}) | {"Main": rows}).items():
            sheet = book.create_sheet(title)
            for row in content:
                sheet.append(row)
        for place, value in (cells or {}).items():
            sheet[place] = value
        for place, number_format in (formats or {}).items():
            sheet[place].number_format = number_format
        for area in merge:
            sheet.merge_cells(area)
        book.save(path := tmp_path / "book.xlsx")
        if cached:
            rewrite(path, cached)
        return path

    return save


def rewrite(path, changes):
    """openpyxl cannot store the value of a formula, as a spreadsheet program does."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in parts.items():
            text = text.replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
            for old, new in changes.items():
                text = text.replace(old, new)
            archive.writestr(name, text)


AS_SAVED = {
    "plain": {},
    "merged title and offset": {
        "rows": [[None, "Survey of the loss"], [], *([None, *row] for row in (HEADER, *ROWS))],
        "merge": ["B1:E1"],
    },
    "header merged over a row of units": {
        "rows": [["to", "length", "loss", "efficiency"], [None, "km", "dB"], *ROWS],
        "merge": ["A1:A2", "D1:D2"],
    },
    "header under a group": {
        "rows": [["to", "Fibre", None, "efficiency"], [None, "length", "loss"], *ROWS],
        "merge": ["A1:A2", "B1:C1", "D1:D2"],
    },
    "wrapped header": {"cells": {"B1": "Length\n(km)"}},
    "merged values": {"merge": ["D2:D3"]},
    "rows of double height": {
        "rows": [HEADER, ROWS[0], [], *ROWS[1:]],
        "merge": [f"{column}2:{column}3" for column in "ABCD"],
    },
    "percent": {"formats": {"D2": "0%", "D3": "0.0%"}},
    "percent under a header in percent": {
        "cells": {"D1": "efficiency (%)", "D3": 50},
        "formats": {"D2": "0%"},
    },
    "units in formats": {
        "cells": {"B1": "length", "B2": 61125, "B3": 57000, "D2": 50},
        "formats": {"B2": '#,##0 "m"', "B3": '0.0, "km"', "C2": r"0.0\ \d\B", "D2": '0"%"'},
    },
    "rounded for display": {"formats": {"B2": "0", "C2": "#,##0.00_);[Red](#,##0.00)"}},
    "numbers as text": {"cells": {"B2": "61,125", "B3": " 57 ", "C2": "15,1", "D2": "50 %"}},
    "computed formula": {"cells": {"C3": "=6+7"}, "cached": {"<v></v>": "<v>13</v>"}},
    "formula that gives empty text": {
        "cells": {"D4": '=""'},
        "cached": {'<c r="D4">': '<c r="D4" t="str">'},
    },
    "totals that were never computed": {
        "rows": [HEADER, *ROWS, ["Total", "=SUM(B2:B4)", "=SUM(C2:C4)"]]
    },
    "merged note below": {
        "rows": [HEADER, *ROWS, [], ["All spans measured in May"]],
        "merge": ["A6:D6"],
    },
    "a style far below": {"formats": {"XFD1048576": "0%"}},
    "other sheets": {"others": {"Notes": [["length", "in km"]], "Chips": [["m", "t2"], [4, 1]]}},
}


@pytest.mark.parametrize("kind", AS_SAVED)
def test_a_route_is_read_as_people_save_it(kind, saved):
    assert read_route(saved(**AS_SAVED[kind])) == LINE


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cells": {"C3": "=6+7"}}, "row 3: C3 has never been computed"),
        (
            {"cells": {"C3": "=6+7"}, "cached": {"<v></v>": "<v>0</v>"}},
            "row 3: C3 has never been computed",
        ),
        ({"cells": {"C2": datetime(2026, 1, 15)}}, "row 2: C2 is a date"),
        ({"cells": {"C3": "#DIV/0!"}}, "row 3: loss = '#DIV/0!'"),
        ({"cells": {"D3": "#N/A"}}, "row 3: efficiency = '#N/A'"),
        ({"cells": {"B2": "61,125"}}, "row 2: .* a decimal or a thousands separator"),
        ({"cells": {"F3": 7}}, "row 3: '7' stands in a column that has no name"),
        ({"formats": {"B2": '0 "m"'}}, "row 2: .* unit differs from the column's km"),
        ({"merge": ["B2:B3"]}, "row 3: length is merged with another cell"),
        ({"others": {"South": [HEADER, *ROWS]}}, "South, Main each hold a table.*xlsx:South"),
        ({"rows": []}, "it is empty"),
        ({"cached": {"</sheetData>": ""}}, "cannot read the workbook"),
    ],
)
def test_what_could_be_misread_is_refused(changes, message, saved):
    with pytest.raises(ValueError, match=message):
        read_route(saved(**changes))


def test_the_path_can_name_a_sheet(saved):
    path = saved(others={"South": [HEADER, *ROWS[1:]]})
    assert read_route(f"{path}:main") == LINE
    assert read_route(f"{path}:South").optics.distance == 116
    with pytest.raises(ValueError, match=r"no sheet 'West', but only .*South, Main"):
        read_route(f"{path}:West")


def test_a_table_of_points_is_read_from_a_workbook(saved):
    rows = [
        ["Options for the upgrade"],
        ["label", "M", "t_long (ms)", "p", "Comment"],
        ["état 1", 4, 1.234, 1e-5, datetime(2026, 5, 3)],
        [2, "8", "0,5", 0.07],
        ["Total", "=SUM(B3:B4)"],
    ]
    points = read_study(saved(rows, formats={"D4": "0%"}), {})
    assert [(point.label, point.repeater) for point in points] == [
        ("état 1", Repeater(m=4, t_long=1.234e-3, p=1e-5)),
        ("2", Repeater(m=8, t_long=5e-4, p=0.07)),
    ]


def test_a_log_is_read_from_a_workbook(saved):
    result = analyze(saved([["time (ms)", "fidelity"], [1.125, 0.9], [2.5, 0.8]]))
    assert (result.rate, result.fidelity) == pytest.approx((800, 0.85))
