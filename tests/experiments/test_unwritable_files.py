"""A file that cannot be written, or a figure that cannot be drawn, costs nothing else."""

import codecs
import errno
import re
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure

from experiments import sweep
from experiments.cli import display
from experiments.writing.files import make_room, write_csv

DESIGN = "design --m 1 --p 0.1 --policy dynmux --c-memory inf --out out"
SIMULATE = "simulate --m 1 --p 0.1 --runs 2 --links 20 --deliveries out/log.csv --out out"
SENSITIVITY = "sensitivity --m 1 --p 0.1 --c-memory inf --out out"
SWEEP = "sweep study.toml --out out"
VALIDATE = "validate --runs 5 --links 20 --workers 1 --out out"


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.toml").write_text("[repeater]\nm = [1, 2]\n")
    # Rendering takes most of the time, and what a figure shows is tested elsewhere.
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: path.write_bytes(b"figure"))


@pytest.fixture
def hold_open(monkeypatch):
    """As a spreadsheet does on Windows, where the file can then be neither moved nor replaced."""

    def hold(name):
        for method in ("rename", "replace"):

            def move(source, target, real=getattr(Path, method)):  # noqa: B008
                if name in (source.name, Path(target).name):
                    raise PermissionError(errno.EACCES, "Permission denied")
                return real(source, target)

            monkeypatch.setattr(Path, method, move)

    return hold


def assert_names_only(result, name):
    assert result.status == 2
    assert result.err.splitlines()[-1].startswith(f"qmux: error: could not write out/{name}: ")
    assert result.err.count("out/") == 1
    assert "Wrote" not in result.out


@pytest.mark.parametrize(
    ("command", "held", "printed", "other"),
    [
        (DESIGN, "design.csv", "The best design gives", "frontier.pdf"),
        (f"{DESIGN} --json", "design.csv", '"ranking"', "frontier.csv"),
        (DESIGN, "frontier.png", "The best design gives", "frontier.pdf"),
        (SIMULATE, "log.csv", "links in all", "histograms.png"),
        (f"{SIMULATE} --json --engine simpy --trace out/t.csv", "t.csv", '"simulation"', "log.csv"),
        (SENSITIVITY, "sensitivity.csv", "imperfection halved", "sensitivity.png"),
        (SWEEP, "summary.csv", "2 predicted exactly", "report.html"),
        (f"{SWEEP} --json", "along_m.png", '"points"', "report.html"),
        (f"{VALIDATE} --json", "summary.csv", '"verdict"', "report.html"),
    ],
)
def test_a_file_that_is_held_open(qmux, hold_open, command, held, printed, other):
    Path("out").mkdir()
    Path("out", held).write_text("earlier")
    hold_open(held)
    result = qmux(command)
    assert printed in result.out
    assert Path("out", other).exists()
    assert Path("out", held).read_text() == "earlier"
    assert not list(Path("out").glob(".*partial*"))
    assert_names_only(result, held)


@pytest.mark.parametrize(
    ("command", "figure", "other"),
    [
        (DESIGN, "frontier.png", "design.csv"),
        (SWEEP, "along_m.png", "report.html"),
    ],
)
def test_a_figure_that_cannot_be_drawn(qmux, monkeypatch, command, figure, other):
    def fail(*_, **__):
        raise OverflowError("the axis is too long")

    monkeypatch.setattr(Figure, "subplots", fail)
    result = qmux(f"{command} --json")
    assert "notes" in result.json
    assert Path("out", other).exists()
    assert_names_only(result, figure)


def test_a_simulation_whose_figures_cannot_be_drawn(qmux, monkeypatch):
    monkeypatch.setattr(Figure, "subplots", None)
    result = qmux(f"{SIMULATE} --json")
    assert (result.status, "notes" in result.json, Path("out/log.csv").exists()) == (2, True, True)
    assert re.search("could not write out/histograms.png: .*; out/line.png: ", result.err)


def test_the_files_are_written_even_if_nobody_reads_the_output(qmux, monkeypatch):
    def hang_up(*_):
        raise BrokenPipeError

    monkeypatch.setattr(display, "say", hang_up)
    qmux(DESIGN)
    assert len(pd.read_csv("out/design.csv")) == 2


def test_a_sweep_in_python_returns_its_table(hold_open):
    hold_open("summary.csv")
    with pytest.warns(UserWarning, match=r"could not write out/summary\.csv: Permission denied"):
        table = sweep({"m": [1, 2]}, "out")
    assert table["rate_exact"].gt(0).tolist() == [True, True]


@pytest.mark.parametrize("table", [{"label": ["Zürich"]}, {"t (µs)": [1]}])
def test_text_beyond_ascii_gets_a_byte_order_mark(table):
    table, path = pd.DataFrame(table), Path("table.csv")
    plain = table.to_csv(index=False, lineterminator="\n").encode()
    path.write_bytes(plain)
    for _ in range(2):  # The same table is not set aside, with the mark or without it.
        assert make_room(table, path) == []
        write_csv(table, path)
        assert path.read_bytes() == codecs.BOM_UTF8 + plain


def test_an_ascii_file_has_no_mark():
    write_csv(pd.DataFrame({"label": ["Delft"], "m": [2]}), Path("table.csv"))
    assert Path("table.csv").read_bytes() == b"label,m\nDelft,2\n"


def test_files_with_the_mark_are_read_back():
    write_csv(pd.DataFrame({"label": ["Zürich"], "m": [2]}), Path("points.csv"))
    for _ in range(2):
        assert sweep("points.csv", "out")["label"].tolist() == ["Zürich"]
    assert Path("out/summary.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert not Path("out/summary.1.csv").exists()
