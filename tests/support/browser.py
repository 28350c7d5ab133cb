"""`qmux explore` in a process of its own, and a real browser that drives its page."""

import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).parents[2]
_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
# In milliseconds. A busy machine can take long, and no test is about time.
PATIENCE = 120_000


def executable():
    return os.environ.get("QMUX_BROWSER") or next(filter(None, map(shutil.which, _BROWSERS)), None)


def why_not():
    """Empty if the page can be tested here."""
    if not (find_spec("nicegui") and find_spec("playwright")):
        return 'the page needs pip install ".[browser]"'
    return "" if executable() else "no browser: install Chromium, or name one in QMUX_BROWSER"


@contextmanager
def served(folder, *flags, command=(sys.executable, "-m", "experiments")):
    """Its address. Ctrl-C must end it with no traceback."""
    environment = {name: v for name, v in os.environ.items() if not name.startswith("PYTEST")}
    arguments = [*command, "explore", "--port", "0", "--no-browser", *flags]
    with (Path(folder) / "errors.txt").open("w+") as errors:
        options = {"cwd": folder, "env": environment, "stderr": errors, "text": True}
        with subprocess.Popen(arguments, stdout=subprocess.PIPE, **options) as server:
            try:
                found = re.search(r"http://127\.0\.0\.1:\d+", server.stdout.readline())
                assert found, Path(errors.name).read_text()
                yield found[0]
            finally:
                server.send_signal(signal.SIGINT)
    assert "Traceback" not in (said := Path(errors.name).read_text()), said


@contextmanager
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        running = playwright.chromium.launch(executable_path=executable(), args=_QUIET)
        context = running.new_context(
            viewport={"width": 1366, "height": 768},
            permissions=["clipboard-read", "clipboard-write"],
        )
        context.set_default_timeout(PATIENCE)
        yield context
        running.close()


class Tab:
    """What a user does. Each step waits until the page has caught up."""

    def __init__(self, context, address):
        self.page, self.requests, self.errors = context.new_page(), [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.goto(address)
        self.page.wait_for_function("window.did_handshake")

    def control(self, name):
        return self.page.locator(f".control[data-name={name}]")

    def changing(self, action):
        before = self.page.url
        action()
        self.page.wait_for_url(lambda url: url != before, wait_until="commit")

    def type(self, name, text):
        self.control(name).locator("input").fill(text)
        self.changing(lambda: self.page.keyboard.press("Enter"))

    def slide(self, name, key):
        self.control(name).locator(".q-slider [tabindex='0']").focus()
        self.changing(lambda: self.page.keyboard.press(key))

    def answer(self):
        """The last figures, as text."""
        self.page.locator("#answer:not(.old)").wait_for()
        self.page.locator("#answer .q-spinner").wait_for(state="hidden")
        return self.figures()

    def figures(self):
        names = "rate", "fidelity", "key_rate"
        return {name: self.page.inner_text(f"[data-value={name}]") for name in names}

    def view(self, name):
        self.page.get_by_role("tab", name=name).click()
        return self.page.locator(".q-tab-panel")

    def finding(self):
        """The open view, once its work is done."""
        self.page.locator(".q-tab-panel .finding:not(.old) .headline").wait_for()
        self.page.locator(".q-tab-panel .progress").wait_for(state="hidden")
        return self.page.locator(".q-tab-panel .finding")

    def copied(self, where, label):
        self.page.bring_to_front()
        self.page.evaluate("navigator.clipboard.writeText('')")
        where.get_by_role("button", name=label).click()
        while not (text := self.page.evaluate("navigator.clipboard.readText()")):
            self.page.wait_for_timeout(20)
        return text

    def downloaded(self, where, label):
        with self.page.expect_download() as download:
            where.get_by_role("button", name=label).click()
        return Path(download.value.path()).read_bytes()

    def upload(self, label, name, content):
        with self.page.expect_file_chooser() as chooser:
            self.page.locator("aside").get_by_role("button", name=label).click()
        chooser.value.set_files({"name": name, "mimeType": "text/plain", "buffer": content})
