"""A cell whose look differs from its value is read as it looks, or refused."""

from datetime import time, timedelta

import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font, PatternFill

from experiments import analyze, read_route, sweep
from tests.experiments.test_workbooks import rewrite

ROWS = [["to", "length", "loss (dB)"], ["A", 310, 15], ["B", 57, 13], ["End", 59, 12]]
SUMS = [["Site", "Length (km)", "Loss (dB)"], ["A", 40, 9], ["B", 70, 16], ["End", 120, 27]]
STRUCK = Font(strike=True)


@pytest.fixture
def saved(tmp_path):
    def save(*changes, rows=ROWS):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for change in changes:
            change(book.active)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def styled(*places, **looks):
    def change(sheet):
        for place in places:
            for name, value in looks.items():
                setattr(sheet[place], name, value)

    return change


def rich(place, plain, other, **font):
    return styled(place, value=CellRichText(plain, TextBlock(InlineFont(**font), other)))


def merged(area):
    return lambda sheet: sheet.merge_cells(area)


def hidden(dimensions, key):
    return lambda sheet: setattr(getattr(sheet, dimensions)[key], "hidden", True)


def fibre(route, **said):
    optics = read_route(route, **said).optics
    return [span.end for span in optics.route.spans], list(optics.losses or ())


@pytest.mark.parametrize(
    ("number_format", "km"),
    [
        ("0.00,", 0.31),
        ("#,##0.0,,", 0.00031),
        ("0\\ [$m]", 0.31),
        ('0" ft"', 0.094488),
        ('[Blue]0.0\\ "mi";[Red]-0.0', 498.89664),
        ("GENERAL", 310),
        ("general\\ \\m", 0.31),
        ("0.00E+00", 310),
        ("[$-409]#,##0.00", 310),
        ("# ?/8", 310),
        ('_(* #,##0_);_(* (#,##0);_(* "-"_);_(@_)', 310),
    ],
)
def test_a_format_gives_its_scale_and_its_unit(number_format, km, saved):
    assert fibre(saved(styled("B2", number_format=number_format)))[0][0] == km


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (rich("B2", "10", "3", vertAlign="superscript"), "length = '10³'"),
        (rich("B2", "61", "2", vertAlign="subscript"), "length = '61₂'"),
        (rich("B2", "61", "5", strike=True), "struck out, but not its whole row"),
        (styled("A2", font=STRUCK), "struck out, but not its whole row"),
        (styled("C1", font=STRUCK), "hidden or struck out"),
        (styled("B2", font=Font(color="FFFFFF")), "B2 has the colour of its background"),
        (styled("B2", font=Font(color="FF0000"), fill=PatternFill("solid", "FF0000")), "colour"),
        (styled("B2", number_format=";;;"), "B2 has the format"),
        (styled("B2", number_format='0"00"'), "B2 has the format"),
        (styled("B2", number_format='0"."0'), "B2 has the format"),
        (styled("B2", number_format='"-"0'), "B2 has the format"),
        (styled("B2", number_format="0\\+000"), "B2 has the format"),
        (styled("B2", number_format='[<1000]0" m";0.0,'), "B2 has the format"),
        (styled("B2", number_format="0\\ [$€-407]"), "length = '310 €'"),
        (hidden("row_dimensions", 3), "B3 is in a hidden row"),
        (hidden("column_dimensions", "C"), "'loss .dB.' is hidden"),
        (
            lambda s: s.conditional_formatting.add("A3:C3", FormulaRule(["TRUE"], font=STRUCK)),
            "B3 has a conditional format",
        ),
    ],
)
def test_a_look_that_leaves_a_doubt_is_refused(change, message, saved):
    with pytest.raises(ValueError, match=message):
        read_route(saved(change))


def test_a_look_matters_only_where_a_cell_is_used(saved):
    rows = [[*ROWS[0], "note", "T2"], [*ROWS[1], "old", 2], *ROWS[2:]]
    lowered = rich("E1", "T", "2", vertAlign="subscript")
    book = saved(styled("D2", font=STRUCK), hidden("column_dimensions", "D"), lowered, rows=rows)
    assert read_route(book).nodes == {1: {"t2": 2}}


def test_a_hidden_column_can_be_asked_for_or_ignored(saved):
    book = saved(hidden("column_dimensions", "C"))
    assert fibre(book, route_columns="loss=loss")[1] == [15, 13, 12]
    assert fibre(book, route_columns="loss=ignore")[1] == []


def test_a_row_that_is_struck_out_is_no_row(saved, tmp_path, caplog):
    strike = styled("A3", "B3", "C3", font=STRUCK)
    assert fibre(saved(strike)) == ([310, 369], [15, 12])
    assert "row 3 is left out, as it is struck out" in caplog.text
    assert analyze(saved(strike, rows=[["time", "fidelity"], [1, 1], [2, 1], [4, 1]])).rate == 0.5
    assert sweep(saved(strike, rows=[["m"], [2], [4], [8]])).m.tolist() == [2, 8]
    table = "|to|km|dB|\n|-|-|-|\n|A|60|12|\n|~~B~~|~~9~~|~~2~~|\n|C|50|10|\n"
    (tmp_path / "a.md").write_text(table)
    assert fibre(tmp_path / "a.md") == ([60, 110], [12, 10])


def test_a_heading_counts_for_the_columns_below_it(saved):
    spans = [40, 70, 120], [9, 7, 11]
    assert fibre(saved(merged("B1:C1"), rows=[[None, "Cumulative"], *SUMS])) == spans
    in_miles = [["to", "Length in miles", "Fibre"], [None, None, "loss"], *SUMS[1:]]
    assert fibre(saved(merged("A1:A2"), merged("B1:B2"), rows=in_miles))[0][0] == 64.37376
    levels = pd.MultiIndex.from_arrays([["", "Cumulative", "Cumulative"], SUMS[0]])
    assert fibre(pd.DataFrame(SUMS[1:], columns=levels)) == spans


def test_a_heading_that_is_not_understood_must_be_explained(saved, tmp_path):
    book = saved(merged("B1:C1"), rows=[[None, "Round trip"], *SUMS])
    with pytest.raises(ValueError, match="cannot tell what 'Round trip' above it means"):
        read_route(book)
    assert fibre(book, route_columns="length=length; loss=loss")[0] == [40, 110, 230]
    pd.DataFrame([["", "Cumulative", ""], *SUMS]).to_csv(
        tmp_path / "a.csv", header=False, index=False
    )
    with pytest.raises(ValueError, match=r"what 'Cumulative' above it means for 'Loss \(dB\)'"):
        read_route(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("value", "number_format", "seconds"),
    [
        (time(1, 30), "h:mm", 5400),
        (time(0, 2, 5, 500_000), "mm:ss.0", 125.5),
        (timedelta(hours=36), "[h]:mm", 129_600),
    ],
)
def test_a_duration_is_read_as_its_clock_shows_it(value, number_format, seconds, saved):
    rows = [["m", "duration (h)"], [2, value]]
    assert sweep(saved(styled("B2", number_format=number_format), rows=rows)).duration[0] == seconds


def test_a_clock_that_hides_whole_days_is_refused(saved):
    with pytest.raises(ValueError, match="B2 is a date or a time of day"):
        sweep(saved(styled("B2", number_format="h:mm"), rows=[["m", "duration"], [2, 1.5]]))


def test_a_strict_open_xml_workbook_is_read(saved):
    usual, strict = "http://schemas.openxmlformats.org/{}/2006/", "http://purl.oclc.org/ooxml/{}/"
    parts = ("spreadsheetml", "officeDocument", "drawingml")
    rewrite(book := saved(), {usual.format(part): strict.format(part) for part in parts})
    assert fibre(book) == ([310, 367, 426], [15, 13, 12])
