"""The parts of a page that show results. One for earlier settings is always marked as old."""

import asyncio
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from nicegui import ui

from experiments.exploring.answers import Answer, answers
from experiments.exploring.findings import Finding
from experiments.exploring.lanes import Lane, Task
from experiments.exploring.pictures import Picture
from experiments.exploring.settings import Settings
from experiments.writing import hardware_file
from qmux import Repeater, ideals
from qmux._runtime.progress import Progress
from qmux._runtime.showing import LABELS

# Drawing holds up the whole process, so it starts only once a slider has rested so long.
_SECONDS_OF_REST = 0.25
_OLD = "For earlier settings"
Work = Callable[[Settings, Progress], Iterator[Finding]]


def button(label: str, icon: str, action: Callable[..., Any]) -> Any:
    return ui.button(label, icon=icon, on_click=action).props("flat dense no-caps")


def _copy(text: str) -> None:
    ui.clipboard.write(text)
    ui.notify("Copied")


def _show_picture(picture: Picture) -> None:
    async def download_pdf() -> None:
        ui.download.content(await asyncio.to_thread(picture.saved, "pdf"), f"{picture.name}.pdf")

    with ui.element("figure").props(f"data-figure={picture.name}"):
        image = ui.element("img").style(f"width: {picture.size[0] * 6.4:.1f}rem")
        image.props.update(src=picture.source, alt=f"Figure: {picture.name.replace('_', ' ')}")
        with ui.element("figcaption"):
            button("PDF", "download", download_pdf)
            button(
                "CSV", "download", lambda: ui.download.content(picture.csv(), f"{picture.name}.csv")
            )


def _sentence(text: str) -> str:
    """An error may start with a parameter's name, so its first letter stays as it is."""
    return f"{text}." if text else ""


class AnswerView:
    """The figures, the picture and the notes of the line."""

    def __init__(self) -> None:
        self._lane, self._drawing, self._answer = Lane(), Lane(), list[Answer]()
        with ui.element("section").classes("answer old").props("id=answer") as self._card:
            with ui.element("div").classes("figures"):
                self._figures = {
                    name: self._figure(name) for name in ("rate", "fidelity", "key_rate")
                }
                with ui.element("div").classes("away"):
                    button("Command", "content_copy", partial(self._copy, "command"))
                    button("Python", "content_copy", partial(self._copy, "python"))
                    button("Hardware file", "download", self._download)
            with ui.element("div").classes("status").props("role=status"):
                ui.label(_OLD).classes("mark")
                self._how, self._busy = ui.label().classes("how"), ui.spinner(size="1em")
                self._error = ui.label().classes("error")
            with ui.element("div").classes("details"):
                self._picture = ui.element("div").classes("line")
                self._notes = (
                    ui.element("div").classes("notes").props("tabindex=0 aria-label=Notes")
                )

    def _figure(self, name: str) -> Any:
        with ui.element("div"):
            ui.label(LABELS[name]).classes("caption")
            return ui.label("…").classes("number").props(f"data-value={name}")

    def follow(self, settings: Settings | None, error: str = "") -> None:
        """None stands for settings that are refused."""
        self._card.classes("old")
        self._picture.classes("old")
        self._drawing.submit(None)
        self._lane.submit(
            Task(partial(answers, settings), self._show, self._end) if settings else None
        )
        self._busy.set_visibility(settings is not None)
        self._error.set_text(_sentence(error))

    def close(self) -> None:
        self._lane.submit(None)
        self._drawing.submit(None)

    def _show(self, answer: Answer) -> None:
        if "old" in self._card.classes:
            self._drawing.submit(
                Task(partial(_drawn, answer.line), self._show_line, lambda _: None)
            )
        self._answer[:] = [answer]
        for name, label in self._figures.items():
            label.set_text(answer.figures.text(name))
        self._how.set_text(answer.how)
        self._card.classes(remove="old")
        ideal = ideals.sentence(ideals.taken_as_ideal(answer.line))
        with self._notes.clear():
            for text in filter(None, [*(f"Note: {note}." for note in answer.notes), ideal]):
                ui.label(text)

    def _show_line(self, picture: Picture) -> None:
        with self._picture.clear().classes(remove="old"):
            _show_picture(picture)

    def _end(self, error: str) -> None:
        self._busy.set_visibility(False)
        self._error.set_text(_sentence(error))

    def _copy(self, kind: str) -> None:
        for answer in self._answer:
            _copy(getattr(answer, kind))

    def _download(self) -> None:
        for answer in self._answer:
            ui.download.content(hardware_file.of_line(answer.line, "My line", {}), "hardware.toml")


def _drawn(line: Repeater, tell: Progress) -> Iterator[Picture]:
    time.sleep(_SECONDS_OF_REST)
    tell("drawing", 0, 1)
    yield from _rendered([Picture.of_line(line)], tell)


def _rendered(pictures: Any, tell: Progress) -> Iterator[Picture]:
    """Each keeps its `source`, so that the page's own thread need not draw."""
    for done, picture in enumerate(pictures):
        tell("drawing", done, len(pictures))
        if picture.source:
            yield picture


class FindingView:
    """A result that takes a while, with its progress and a way to cancel."""

    def __init__(self, take: Callable[[Repeater], None]) -> None:
        self._lane, self._take = Lane(), take
        self._now: Settings | None = None
        self._shown: Settings | None = None
        self.started_for: Settings | None = None
        with ui.element("div").classes("progress") as self._busy:
            self._bar = ui.linear_progress(show_value=False)
            self._stage = ui.label().props("role=status")
            button("Cancel", "close", lambda: self.cancel())
        self._busy.set_visibility(False)
        self._error = ui.label().classes("error").props("role=alert")
        self._content = ui.element("div").classes("finding")

    def follow(self, settings: Settings | None) -> None:
        self._now = settings
        self._content.classes(**{"remove" if settings == self._shown else "add": "old"})

    @property
    def is_busy(self) -> bool:
        return bool(self._busy.visible)

    def start(self, work: Work, *, after_a_rest: bool = False) -> None:
        def drawn(settings: Settings, tell: Progress) -> Iterator[Finding]:
            time.sleep(_SECONDS_OF_REST * after_a_rest)
            tell("starting", 0, 1)
            for found in work(settings, tell):
                yield found._replace(pictures=list(_rendered(found.pictures, tell)))

        if not (settings := self._now):
            return self.cancel("first correct the value that is marked")
        self.started_for, self._shown = settings, None
        self.follow(settings)
        self._error.set_text("")
        self._tell("starting", 0, 1)
        self._busy.set_visibility(True)
        show = partial(self._show, settings)
        return self._lane.submit(Task(partial(drawn, settings), show, self._end, self._tell))

    def cancel(self, reason: str = "") -> None:
        self._lane.submit(None)
        self.started_for = None
        self._end(reason)

    def _tell(self, stage: str, done: int, total: int) -> None:
        self._bar.set_value(done / max(total, 1))
        self._stage.set_text(stage)

    def _end(self, error: str) -> None:
        self._busy.set_visibility(False)
        self._error.set_text(_sentence(error))

    def _show(self, settings: Settings, found: Finding) -> None:
        with self._content.clear():
            with ui.element("div").classes("headline"):
                ui.label(_OLD).classes("mark")
                ui.label(found.headline)
                for label, text in (("Command", found.command), ("Python", found.python)):
                    if text:
                        button(label, "content_copy", partial(_copy, text))
            if found.takes:
                with ui.element("div").classes("takes"):
                    ui.label("Take into the controls:")
                    for label, line in found.takes:
                        take = partial(self._take, line)
                        ui.button(label, on_click=take).props("outline dense no-caps")
            with ui.element("div").classes("parts"):
                if found.html:
                    ui.html(found.html).classes("table")
                for picture in found.pictures:
                    _show_picture(picture)
        self._shown = settings
        self.follow(self._now)
