"""One tab of the browser. It has its own settings and its own work, and shares neither."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from nicegui import ui

from experiments.exploring import findings, scales, uploads
from experiments.exploring.controls import Controls
from experiments.exploring.settings import LIMITS, NO_PRESET, Settings
from experiments.exploring.views import AnswerView, FindingView, Work, button
from experiments.reading.values import Parser
from qmux import Repeater, __version__, presets
from qmux._inputs.keywords import KEYWORDS

_STORY, _RIVALS = "The paper's story", "Rivals"
_DESIGN, _SENSITIVITY, _REQUIRE = "Design", "What to improve first", "What must improve"
_PURPOSES = {
    _DESIGN: "It seeks the most key, or the most links at a least fidelity.",
    _SENSITIVITY: "It halves each imperfection in turn, and ranks what that gains.",
    _REQUIRE: "It seeks the least joint improvement that gives this key, or these links.",
}
# What the searches can be asked: by keyword, its label and its kind of value.
_ASKED = {
    "target_key_rate": ("Key rate (bit/s)", "key rate"),
    "target_rate": ("Or links/s", "count rate"),
    "min_fidelity": ("Least fidelity", "fraction"),
    "max_repeaters": ("Most repeaters", "number"),
}


class Page:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._line = settings, Repeater()
        self._good: Settings | None = None
        self._views: dict[str, FindingView] = {}
        self._is_being_set = False
        with ui.element("aside").props("aria-label=Hardware"):
            with ui.element("header"):
                ui.html("qmux", tag="h1")
                ui.label(f"explore · {__version__}")
            self._add_sources()
            self._controls = Controls(self._change)
        with ui.element("main"):
            self._answer = AnswerView()
            self._add_views()
        ui.context.client.on_delete(self._close)
        self._apply(self._settings)

    # Settings.

    def _change(self, name: str, text: str) -> None:
        self._apply(self._settings.with_value(name, text), name)

    def _take(self, line: Repeater) -> None:
        self._apply(self._good.taking(line) if self._good else Settings.of_line(line))

    def _apply(self, settings: Settings, moved: str = "") -> None:
        self._settings, errors = settings, {}
        try:
            self._line, self._good = settings.line, settings
        except ValueError as error:
            named = (word for word in re.findall(r"\w+", str(error)) if word in settings.typed)
            self._good = None
            errors = {getattr(error, "name", "") or moved or next(named, ""): str(error)}
        self._answer.follow(self._good, "".join(errors.values()))
        self._controls.show(settings, self._line, moved, errors)
        self._is_being_set = True
        self._start.set_value(settings.preset if settings.preset in self._start.options else None)
        self._offer_what_applies()
        self._is_being_set = False
        for view in self._views.values():
            view.follow(self._good)
        self._work_on_the_open_view()
        ui.navigate.history.replace(settings.address)

    def _close(self) -> None:
        self._answer.close()
        for view in self._views.values():
            view.cancel()

    # Where to start from.

    def _add_sources(self) -> None:
        options = {name: name.replace("_", " ") for name in presets.presets()}
        options[NO_PRESET] = "your own values"
        self._start = ui.select(options, label="Start from", on_change=self._start_from)
        self._start.props("dense outlined options-dense")
        with ui.element("div").classes("uploads"):
            self._add_upload("Hardware file", ".toml,.yaml,.yml", uploads.with_hardware)
            self._add_upload("Route", ".csv,.tsv,.txt,.xlsx", self._with_a_route)
        self._said = ui.label().classes("said").props("role=alert")
        self._columns = ui.input("What columns of the route are", placeholder="rack=ignore")
        self._columns.props("dense outlined stack-label").set_visibility(False)

    def _start_from(self, event: Any) -> None:
        if not self._is_being_set:
            self._said.set_text("")
            self._apply(replace(uploads.only_the_route(self._settings), preset=event.value))

    def _add_upload(self, label: str, kinds: str, read: Callable[..., Any]) -> None:
        async def received(event: Any) -> None:
            content = await event.file.read()
            try:
                settings, remarks = read(self._settings, event.file.name, content)
            except ValueError as error:
                self._said.classes("error").set_text(f"{error}.")
            else:
                self._said.classes(remove="error").set_text(" ".join(remarks))
                self._apply(settings)
            upload.reset()

        refusal = f"A file must be {kinds}, and have at most {uploads.MOST_BYTES // 10**6} MB."
        upload = ui.upload(
            on_upload=received,
            on_rejected=lambda: self._said.classes("error").set_text(refusal),
            max_file_size=uploads.MOST_BYTES,
            auto_upload=True,
        ).classes("hidden")
        upload.props["accept"] = kinds
        pick = f"() => getElement({upload.id}).$refs.qRef.pickFiles()"
        button(label, "upload", lambda: None).on("click", js_handler=pick)

    def _with_a_route(self, settings: Settings, name: str, content: bytes) -> Any:
        """A column that is in doubt can be settled in a box, which appears when it is needed."""
        try:
            return uploads.with_a_route(settings, name, content, self._columns.value)
        except ValueError:
            self._columns.set_visibility(True)
            raise

    # The views.

    def _add_views(self) -> None:
        views: dict[str, Callable[[], None]] = {
            _STORY: self._ask_for_the_story,
            _RIVALS: lambda: None,
            _DESIGN: partial(self._ask, _DESIGN, findings.design, "min_fidelity", "max_repeaters"),
            _SENSITIVITY: partial(self._ask, _SENSITIVITY, findings.sensitivity),
            _REQUIRE: partial(self._ask, _REQUIRE, findings.require, *_ASKED),
        }
        with ui.tabs().props("dense no-caps align=left") as self._tabs:
            for name in views:
                ui.tab(name)
        with ui.tab_panels(self._tabs, value=_STORY, animated=False):
            for name, ask in views.items():
                with ui.tab_panel(name):
                    with ui.element("div").classes("ask"):
                        ask()
                    self._views[name] = FindingView(self._take)
        self._tabs.on_value_change(self._work_on_the_open_view)

    def _ask_for_the_story(self) -> None:
        self._along = ui.select(["m"], value="m", label="FxdMux beside DynMux, against")
        self._along.props("dense outlined options-dense")
        self._along.on_value_change(lambda: self._work_on_the_open_view(again=True))

    def _offer_what_applies(self) -> None:
        idle = scales.idle_in(self._line)
        names = [name for name in KEYWORDS if scales.stops(name) and name not in idle]
        if names != self._along.options:
            self._along.set_options(
                names, value=self._along.value if self._along.value in names else "m"
            )

    def _work_on_the_open_view(self, again: bool = False) -> None:
        """The story and the rivals follow the controls, but only while they are in view."""
        if self._is_being_set:
            return
        story = partial(findings.story, along=self._along.value)
        following: dict[str, Work] = {_STORY: story, _RIVALS: findings.rivals}
        for name, work in following.items():
            view, is_open = self._views[name], self._tabs.value == name
            if is_open and self._good and (again is True or view.started_for != self._good):
                view.start(work, after_a_rest=True)
            elif view.is_busy and not (is_open and self._good):
                view.cancel()

    def _ask(self, view: str, search: Callable[..., Any], *names: str) -> None:
        boxes = {name: ui.input(_ASKED[name][0]).props("dense outlined") for name in names}
        if names:
            kept = ui.select(list(findings.CHOICES), multiple=True, label="Keep as it is set")
            kept.props("dense outlined options-dense")

        def run() -> None:
            try:
                asked = {name: _read(name, box.value) for name, box in boxes.items() if box.value}
            except ValueError as error:
                self._views[view].cancel(str(error))
            else:
                choices = {"kept": kept.value or []} if names else {}
                self._views[view].start(partial(search, **choices, **asked))

        ui.button("Run", icon="play_arrow", on_click=run).props("unelevated no-caps")
        ui.label(_PURPOSES[view]).classes("caption")


def _read(name: str, text: str) -> Any:
    value = Parser(folder=None).value(name, text, kind=_ASKED[name][1])
    if name == "max_repeaters" and value > LIMITS["repeaters"]:
        raise ValueError(f"max_repeaters must be at most {LIMITS['repeaters']} on this page")
    return value
