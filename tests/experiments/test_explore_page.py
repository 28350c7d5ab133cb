"""`qmux explore` in a real browser, against the Python interface and the command line."""

import contextlib
import http.client
import io
import shlex
import socket
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pandas as pd
import pytest

import experiments
import markov
import netsim
from qmux import Repeater, preset
from qmux._inputs.keywords import KEYWORDS
from tests.support import browser
from tests.support.browser import ROOT, Tab

pytestmark = pytest.mark.skipif(bool(browser.why_not()), reason=browser.why_not())
FIGURES = "rate", "fidelity", "key_rate"
CHIP = ROOT / "examples/my_chip.toml"
FIBRE = {"distance": 100, "efficiency": 0.3, "m": 4, "gate_error": 0.01}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("explore")


@pytest.fixture(scope="module")
def address(folder):
    with browser.served(folder, "--preset", str(CHIP)) as found:
        yield found


@pytest.fixture(scope="module")
def context():
    with browser.browser() as found:
        yield found


@pytest.fixture
def tab(context, address):
    """Opens the page with these settings. It must ask no other host for anything."""
    opened = []

    def open_with(**settings):
        opened.append(Tab(context, f"{address}/?{urlencode(settings)}"))
        return opened[-1]

    yield open_with
    for each in opened:
        each.page.close()
        assert not each.errors
        assert all(url.startswith((address, "data:", "blob:")) for url in each.requests)


def texts(result):
    return {name: result.text(name) for name in FIGURES}


def executed(python):
    with contextlib.redirect_stdout(io.StringIO()):
        exec(python, names := {})
    return names


def json_of(qmux, command):
    _, verb, *flags = shlex.split(command.replace("\\\n", " "))
    return qmux(f"{verb} --json", *flags).json


def run(view):
    view.get_by_role("button", name="Run").click()


def test_it_starts_with_the_flags_follows_the_keyboard_and_survives_a_reload(tab, qmux):
    page = tab()
    assert page.answer() == texts(markov.exact(preset(CHIP, distance=50)))
    page.slide("m", "ArrowRight")
    page.changing(page.control("policy").get_by_role("button", name="fxdmux").click)
    page.type("c_local", "best")
    expected = markov.best_cutoff(preset(CHIP, distance=50, m=12, policy="fxdmux"))
    assert page.answer() == texts(expected)
    page.page.reload()
    assert page.answer() == texts(expected)
    card = page.page.locator("#answer")
    assert "Taken as ideal: lambda_static" in card.inner_text()
    assert json_of(qmux, page.copied(card, "Command"))["exact"]["key_rate"] == expected.key_rate
    assert executed(page.copied(card, "Python"))["result"].key_rate == expected.key_rate
    Path("a.toml").write_bytes(page.downloaded(card, "Hardware file"))
    assert markov.exact(preset("a.toml")).key_rate == expected.key_rate
    assert page.downloaded(card, "PDF").startswith(b"%PDF")


def test_each_parameter_has_a_control_and_what_does_not_apply_is_hidden(tab):
    page = tab(p=0.01)
    assert page.control("p").is_visible() and not page.control("efficiency").is_visible()
    page.page.get_by_text("Remote links", exact=True).click()
    page.control("t_long").wait_for()
    page.type("distance", "80 km")
    assert page.answer() == texts(markov.exact(Repeater(distance=80)))
    assert page.control("efficiency").is_visible() and not page.control("t_long").is_visible()
    for topic in page.page.locator("aside .q-expansion-item:visible").all():
        topic.get_by_role("button").first.click()
    for name in KEYWORDS:
        page.control(name).wait_for(state="attached")
    assert page.page.locator(".control").count() == len(KEYWORDS)


def test_a_chain_is_simulated_ever_more_precisely_and_its_command_repeats_that(tab, qmux):
    page = tab(m=4, p=0.05, t_coh_idle=1)
    page.answer()
    watch = """() => { window.seen = new Set(); const number = document.querySelector(
        '[data-value=rate]'); new MutationObserver(() => seen.add(number.innerText)).observe(
        number, {characterData: true, childList: true, subtree: true}) }"""
    page.page.evaluate(watch)
    page.type("repeaters", "2")
    shown, card = page.answer(), page.page.locator("#answer")
    errors = [float(text.split("±")[1]) for text in page.page.evaluate("[...seen]")]
    assert len(errors) >= 2 and errors[-1] < errors[0] / 2
    assert texts(executed(page.copied(card, "Python"))["result"]) == shown
    found = json_of(qmux, page.copied(card, "Command"))["simulation"]
    work = {name: found[name] for name in ("runs", "links", "estimator")}
    result = netsim.simulate(Repeater(repeaters=2, m=4, p=0.05, t_coh_idle=1), **work)
    assert (texts(result), result.key_rate) == (shown, found["key_rate"])


def test_a_bad_value_is_named_at_its_control_and_leaves_the_last_result_as_old(tab):
    page, other = tab(m=8), tab(m=2)
    good = page.answer()
    page.finding()
    page.type("t_coh_idle", "3 parsec")
    assert "unknown unit" in page.control("t_coh_idle").get_by_role("alert").inner_text()
    assert page.figures() == good and page.page.locator("#answer .mark").is_visible()
    assert page.page.locator(".finding .mark").is_visible()
    assert other.answer() == texts(markov.exact(Repeater(m=2)))
    page.type("t_coh_idle", "")
    assert page.answer() == good and not page.page.locator("#answer .mark").is_visible()


@pytest.mark.slow
def test_the_story_has_both_policies_by_three_methods_and_their_timelines(tab):
    page = tab(m=4, p=1e-3)
    page.page.get_by_label("FxdMux beside DynMux, against").click()
    page.page.get_by_role("option", name="t_coh_idle").click()
    page.page.locator(".q-menu").wait_for(state="detached")
    story = page.finding()
    table = pd.read_csv(io.BytesIO(page.downloaded(story.locator("figure").first, "CSV")))
    assert len(table) == 14 and table["t_coh_idle"].nunique() == 7
    for row in table.itertuples():
        line = Repeater(m=4, p=1e-3, policy=row.policy, t_coh_idle=row.t_coh_idle)
        assert row.key_rate_exact == pytest.approx(markov.exact(line).key_rate)
        assert row.key_rate_oss == pytest.approx(markov.oss(line).key_rate)
    again = executed(page.copied(story, "Python"))["table"]
    assert list(again["rate_sim"]) == pytest.approx(list(table["rate_sim"]))
    timeline = story.locator("[data-figure=timeline_fxdmux]")
    events = pd.read_csv(io.BytesIO(page.downloaded(timeline, "CSV")))
    assert list(events["event"]) == list(
        netsim.trace(Repeater(m=4, p=1e-3, policy="fxdmux"), links=12)["event"]
    )
    assert page.downloaded(timeline, "PDF").startswith(b"%PDF")


def test_the_rivals_are_those_of_compare(tab, qmux):
    page = tab(**FIBRE)
    page.view("Rivals")
    found, expected = page.finding(), experiments.compare(Repeater(**FIBRE))
    assert all(cell in found.inner_text() for row in expected.cells() for cell in row)
    table = pd.read_csv(io.BytesIO(page.downloaded(found, "CSV")))
    assert list(table["twin_field"]) == pytest.approx(list(expected.table["twin_field"]))
    assert json_of(qmux, page.copied(found, "Command"))["repeater"] == expected.repeater


def test_a_design_keeps_what_it_is_told_to_and_goes_into_the_controls(tab, qmux):
    page = tab(**FIBRE, policy="fxdmux", t_coh_idle=0.1, matching="lifo")
    view = page.view("Design")
    view.get_by_label("Keep as it is set").click()
    for name in ("c_memory", "distill"):
        page.page.get_by_role("option", name=name, exact=True).click()
    page.page.keyboard.press("Escape")
    run(view)
    found = page.finding()
    best = experiments.design(Repeater(**FIBRE, t_coh_idle=0.1), hold=["c_memory", "distill"]).best
    assert best.repeater.policy == "dynmux"
    assert executed(page.copied(found, "Python"))["result"].best.key_rate == best.key_rate
    assert json_of(qmux, page.copied(found, "Command"))["best"]["key_rate"] == best.key_rate
    page.changing(found.locator(".takes").get_by_role("button").first.click)
    assert page.answer() == texts(best.performance)


@pytest.mark.slow
def test_an_improvement_and_a_requirement_go_into_the_controls(tab, qmux):
    page = tab(**FIBRE, policy="fxdmux")
    run(page.view("What to improve first"))
    found, line = page.finding(), Repeater(**FIBRE, policy="fxdmux")
    first = experiments.sensitivity(line).table.iloc[0]
    assert json_of(qmux, page.copied(found, "Command"))["ranking"][0]["gain"] == first["gain"]
    page.changing(found.get_by_role("button", name=first["parameter"]).click)
    assert float(page.answer()["key_rate"]) == pytest.approx(first["key_rate"], rel=1e-5)

    view = page.view("What must improve")
    view.get_by_label("Key rate (bit/s)").fill("0.3 kbit/s")
    view.get_by_label("Keep as it is set").click()
    for name in ("policy", "c_memory", "distill"):
        page.page.get_by_role("option", name=name, exact=True).click()
    page.page.keyboard.press("Escape")
    run(view)
    found = page.finding()
    needed = executed(page.copied(found, "Python"))["result"]
    assert json_of(qmux, page.copied(found, "Command"))["cost"] == needed.cost > len(needed.factors)
    page.changing(found.get_by_role("button", name="the needed hardware").click)
    assert page.answer() == texts(needed.best.performance) and needed.best.key_rate >= 300


def test_a_search_shows_its_progress_and_can_be_cancelled(tab):
    page = tab(**FIBRE | {"distance": 400})
    view = page.view("Design")
    view.get_by_label("Most repeaters").fill("many")
    run(view)
    view.get_by_text("max_repeaters = 'many'").wait_for()
    view.get_by_label("Most repeaters").fill("12")
    run(view)
    view.get_by_text("searching").wait_for()
    view.get_by_role("button", name="Cancel").click()
    view.locator(".progress").wait_for(state="hidden")
    view.get_by_label("Most repeaters").fill("0")
    run(view)
    assert "direct link" in page.finding().inner_text()


def test_uploads_give_the_line_of_their_files_and_names_stay_text(tab, tmp_path):
    name = "=1+1<img src=x onerror=alert(1)>"
    sheet = f"to,length (km),loss (dB),odf\nWest,,,\n{name},30,6.5,0.5\nEast,20,4.1,0.5\n"
    (tmp_path / "route.csv").write_text(sheet)
    page, dialogs = tab(m=2), []
    page.page.on("dialog", dialogs.append)
    page.changing(lambda: page.upload("Hardware file", "chip.toml", CHIP.read_bytes()))
    page.upload("Route", "mine.csv", sheet.encode())
    page.page.locator(".said.error", has_text="mine.csv").wait_for()
    page.page.get_by_label("What columns of the route are").fill("odf=extra loss")
    page.changing(lambda: page.upload("Route", "mine.csv", sheet.encode()))
    line = experiments.read_route(
        tmp_path / "route.csv", preset=CHIP, route_columns="odf=extra loss"
    )
    shown, card = page.answer(), page.page.locator("#answer")
    result = executed(page.copied(card, "Python"))["result"]
    assert (result.repeater.fingerprint, texts(result)) == (line.fingerprint, shown)
    page.page.locator(".line:not(.old)").wait_for()
    assert f"'{name}" in page.downloaded(card, "CSV").decode()
    run(page.view("What to improve first"))
    assert name in page.finding().inner_text()
    assert not dialogs and not page.page.locator("img[src=x]").count()


def test_neither_an_address_nor_an_upload_runs_code_or_opens_a_file(tab, folder):
    (folder / "mine.py").write_text("open('ran', 'w')\ndef f(m, queue): return 1, 1\n")
    (folder / "base.toml").write_text("m = 3\n")
    page = tab(policy="mine.py:f")
    assert "runs no code" in page.control("policy").get_by_role("alert").inner_text()
    page.upload("Hardware file", "a.toml", b'preset = "base.toml"\n')
    page.page.locator(".said.error", has_text="in an upload").wait_for()
    page.upload("Hardware file", "a.toml", b"#" * 1_000_001)
    page.page.locator(".said.error", has_text="at most 1 MB").wait_for()
    assert not (folder / "ran").exists()


WEBSOCKET = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
WEBSOCKET |= {"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
        ({"Host": "example.org"}, 403),
        ({"Origin": "http://example.org"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
        ({"Content-Length": "2000000"}, 413),
        ({"Transfer-Encoding": "chunked"}, 413),
        (WEBSOCKET, 101),
        (WEBSOCKET | {"Origin": "http://example.org"}, 403),
    ],
)
def test_only_its_own_page_gets_an_answer(address, headers, status):
    path = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket" if "Upgrade" in headers else "/"
    with contextlib.closing(http.client.HTTPConnection(urlsplit(address).netloc)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
    assert response.status == status
    assert status != 200 or "frame-ancestors 'none'" in response.getheader(
        "Content-Security-Policy"
    )


def test_it_listens_on_one_loopback_address_and_names_a_port_that_is_taken(address, qmux):
    port = urlsplit(address).port
    with pytest.raises(OSError):  # A server on all interfaces would answer here too.
        socket.create_connection(("127.0.0.2", port), timeout=1)
    refused = qmux(f"explore --port {port}")
    assert refused.status == 2 and f"port = {port} cannot be used" in refused.err
