"""What the commands print is whole and readable on any terminal."""

import csv
import io
import os
import re
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from experiments import cli
from experiments.cli import display

SIMULATE = "simulate --m 64 --p 1e-8 --t-coh-idle 1e4 --links 200 --bb84 --p-z 0.3"
DESIGN = "design --m 64 --policy fxdmux --matching fifo --c-memory inf --p 1e-8 --t-coh-idle 1e5"
CLAIMS = Path(__file__).parents[2] / "results" / "paper" / "claims.csv"


def numbers(text):
    """A value and its error count as one number."""
    return set(re.findall(r"\(?-?\d[\d.,]*(?: ± [\d.]+\)?)?(?:e-?\d+)?", text))


@contextmanager
def terminal(monkeypatch, stream, columns):
    """Gives a list that holds, afterwards, what was written to a real terminal."""
    termios = pytest.importorskip("termios")
    screen, device = os.openpty()
    termios.tcsetwinsize(device, (24, columns))
    written, content = [], b""
    with os.fdopen(device, "w", encoding="utf-8") as file, monkeypatch.context() as patch:
        patch.setattr(sys, stream, file)
        yield written
    with suppress(OSError):  # That is how a closed terminal ends.
        while chunk := os.read(screen, 4096):
            content += chunk
    os.close(screen)
    written += content.decode().splitlines()


@pytest.mark.parametrize(
    "environment",
    ["TERM=dumb FORCE_COLOR=1", "COLUMNS=20 NO_COLOR=1", "COLUMNS=0 TTY_COMPATIBLE=1"],
)
def test_the_environment_does_not_change_what_a_file_gets(qmux, monkeypatch, environment):
    def printed():
        display.say_table(["a", "b", "c"], [[f"{10**35 // 7}"] * 3])
        return qmux(SIMULATE).out

    expected = printed()
    for setting in environment.split():
        monkeypatch.setenv(*setting.split("="))
    assert printed() == expected
    assert expected.count(f"{10**35 // 7}") == 3


@pytest.mark.parametrize("columns", [24, 40, 60, 80])
@pytest.mark.parametrize("words", [SIMULATE, "predict --t-coh-idle 1.23456e-7 --p 0.1"])
def test_a_narrow_terminal_gets_every_number_whole(qmux, monkeypatch, words, columns):
    expected = numbers(qmux(words).out)
    monkeypatch.setenv("COLUMNS", "200")
    with terminal(monkeypatch, "stdout", columns) as lines:
        assert cli.run(words.split()) == 0
    assert max(map(len, lines)) <= columns
    assert numbers("\n".join(lines)) >= expected


def test_a_narrow_terminal_gets_progress_as_lines(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    with terminal(monkeypatch, "stderr", 24) as lines, display.progress() as progress:
        progress("simulating", 0, 123456)
    assert lines == ["simulating: 0 of 123456", "  tasks done"]


@pytest.mark.parametrize(("encoding", "sign"), [("ascii", "+/-"), ("latin-1", "±")])
def test_a_stream_without_unicode_keeps_the_error_bars(qmux, monkeypatch, encoding, sign):
    expected = numbers(qmux(SIMULATE).out)
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    cli.run(SIMULATE.split())
    stream.seek(0)
    assert "?" not in (out := stream.read())
    assert numbers(out.replace(sign, "±")) == expected


def test_a_design_fits_in_80_columns(qmux):
    out = qmux(DESIGN).out
    assert max(len(line) for line in out.splitlines()) <= 80
    with Path("results/design/design.csv").open() as file:
        for row in csv.DictReader(file):
            assert {f"{float(row['key_rate']):.4g}", f"{float(row['fidelity']):.3f}"} <= numbers(
                out
            )


def test_the_papers_claims_fit_in_80_columns(capsys):
    headings, *rows = csv.reader(CLAIMS.read_text("utf-8").splitlines())
    display.say_table(headings, rows)
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= 80
    assert numbers(out) == numbers("\n".join(cell for row in rows for cell in row))
