"""What `qmux explore` works out without a browser."""

import asyncio
import io
import threading
import zipfile
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from hypothesis import assume, given

import markov
from experiments.cli import exploring
from experiments.exploring import lanes, scales, snippets, uploads
from experiments.exploring.answers import answers
from experiments.exploring.lanes import Lane, Task
from experiments.exploring.settings import Settings
from qmux import Repeater, preset
from qmux._inputs.keywords import KEYWORDS
from qmux._runtime.progress import silent
from tests.support import cases


def reloaded(settings):
    return Settings.of_address(dict(parse_qsl(urlsplit(settings.address).query)))


@given(cases.any_repeater() | cases.any_asynchronous_line() | cases.any_nested_line())
def test_the_address_and_the_python_give_any_line_back(line):
    assume(isinstance(line.policy, str))
    settings = reloaded(Settings.of_line(line))
    exec(snippets.python("markov.exact", settings).partition("result")[0], names := {})
    assert settings.line.fingerprint == names["line"].fingerprint == line.fingerprint


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"policy": "a.py:f"}, "runs no code"),
        ({"local_state": "a.npy"}, "opens no file"),
        ({"nodes": "1.local_state=a.NPY", "timing": "asynchronous"}, "opens no file"),
        ({"preset": "a.toml"}, "preset = 'a.toml'"),
        ({"route": "a.csv"}, "route"),
        ({"mm": "4"}, "mm"),
        ({"m": "2000"}, "at most 1024 on this page"),
        ({"nodes": "1.m=2000", "timing": "asynchronous"}, "at most 1024"),
        ({"repeaters": "64"}, "at most 63"),
        ({"distance": "9", "sites": "4", "names": "[1"}, "names in the address"),
    ],
)
def test_an_address_is_refused_with_its_cause(query, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("a.npy", [0, 1, 0, 0])
    (tmp_path / "a.toml").write_text("m = 2")
    with pytest.raises(ValueError, match=cause):
        _ = Settings.of_address(query).line


def test_a_route_can_name_no_file_and_a_workbook_cannot_unpack_to_any_size(tmp_path):
    np.save(tmp_path / "a.npy", [0, 1, 0, 0])
    sheet = f"to,length,local_state\nHut,30,{tmp_path / 'a.npy'}\nEnd,20,\n".encode()
    with pytest.raises(ValueError, match=r"^mine\.csv.*opens no file"):
        uploads.with_a_route(Settings(), "mine.csv", sheet, "")
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", b" " * 21_000_000)
    with pytest.raises(ValueError, match="unpacks to more than 20 MB"):
        uploads.with_a_route(Settings(), "mine.xlsx", packed.getvalue(), "")


def test_a_route_stays_under_other_hardware_and_its_reader_is_heard():
    sheet = b"to,length (km),m\nHut,30,4\nEnd,20,\n"
    routed, remarks = uploads.with_a_route(Settings(typed={"p": "0.1"}), "a.csv", sheet, "")
    assert remarks == ["a.csv: it has no losses, so they follow from attenuation"]
    line = reloaded(uploads.with_hardware(routed, "a.toml", b'preset = "trapped_ion"')[0]).line
    expected = preset("trapped_ion", distance=50, sites=[30], timing="asynchronous", nodes="1.m=4")
    assert line.fingerprint == expected.fingerprint and line.names == {30: "Hut", 50: "End"}


def test_a_result_is_taken_with_as_few_changes_as_it_needs():
    settings = Settings("colour_centre", {"c_local": "best", "matching": "lifo"})
    line = preset("colour_centre", c_local=7, t2=3)
    assert settings.taking(line) == Settings("colour_centre", {"c_local": "7", "t2": "3 s"})


@pytest.mark.parametrize("name", [name for name in KEYWORDS if scales.stops(name)])
def test_each_stop_of_a_slider_reads_as_its_value(name):
    for stop, value in enumerate(scales.stops(name)):
        assert Settings(typed={name: scales.text_at(name, stop)}).values[name] == value
        assert scales.nearest_stop(name, value) == stop


def test_a_line_is_solved_if_that_is_quick_and_is_otherwise_simulated():
    def first(**typed):
        return next(answers(Settings(typed={"t_local": "0", **typed}), silent))

    exact = markov.exact(Repeater(repeaters=2, m=2, t_local=0))
    assert first(repeaters="2", m="2").figures.key_rate == exact.key_rate
    assert first(repeaters="3", m="8", p="0.1", policy="fxdmux").how.startswith("Simulated")
    assert first(m="1024", p="0.5", policy="fxdmux").how.startswith("Simulated")


def test_of_many_moves_only_the_first_and_the_last_are_started_and_only_the_last_is_shown():
    started, shown, may_go_on = [], [], threading.Event()

    def task(number, end):
        def work(tell):
            started.append(number)
            may_go_on.wait()
            yield number

        return Task(work, shown.append, end)

    async def drag():
        lane, ended = Lane(), asyncio.get_running_loop().create_future()
        for number in range(50):
            lane.submit(task(number, ended.set_result))
        may_go_on.set()
        return await ended

    assert (asyncio.run(drag()), started, shown) == ("", [0, 49], [49])


def test_work_is_given_up_at_its_limit(monkeypatch):
    def endless(tell):
        while True:
            yield tell("working", 0, 1)

    async def error():
        ended = asyncio.get_running_loop().create_future()
        Lane().submit(Task(endless, lambda _: None, ended.set_result))
        return await ended

    monkeypatch.setattr(lanes, "LONGEST", 0.0)
    assert "use the command line" in asyncio.run(error())


def test_without_the_extra_the_command_says_how_to_install_it(qmux, monkeypatch):
    monkeypatch.setattr(exploring, "find_spec", lambda _: None)
    refused = qmux("explore")
    assert refused.status == 2 and 'pip install ".[explore]"' in refused.err
