"""A control for each declared parameter, grouped by topic."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from nicegui import ui

from experiments.exploring import scales
from experiments.exploring.settings import Settings
from experiments.reading.vocabulary import REPEATER
from experiments.writing.values import shown_values
from qmux import Repeater
from qmux._inputs import units
from qmux._inputs.keywords import KEYWORDS

# These decide most of a result, so they stand above the topics, as far as they apply.
_IN_VIEW = (
    "policy",
    "m",
    "repeaters",
    "distance",
    "efficiency",
    "p",
    "t_coh_idle",
    "t2",
    "c_local",
)
Change = Callable[[str, str], None]


class State(NamedTuple):
    applies: bool
    typed: str
    value: Any
    """The one in use, which may be a preset's or a default."""
    error: str


class Controls:
    """The browser redraws all controls for each answer, so a topic gets its own when it opens."""

    def __init__(self, change: Change) -> None:
        self._change, self._states = change, dict[str, State]()
        self._controls = {name: _Control(name, change) for name in _IN_VIEW}
        self._topics = {
            topic: ui.expansion(topic, on_value_change=partial(self._fill, topic)).props("dense")
            for topic in dict.fromkeys(each.topic for each in KEYWORDS.values())
        }

    def show(self, settings: Settings, line: Repeater, moved: str, errors: dict[str, str]) -> None:
        """`line` is the last good one. The slider that was `moved` is left to the user's hand."""
        idle, values = scales.idle_in(line) - settings.typed.keys(), shown_values(line)
        self._states = {
            name: State(
                name not in idle, settings.typed.get(name, ""), values[name], errors.get(name, "")
            )
            for name in KEYWORDS
        }
        for name, control in self._controls.items():
            control.show(self._states[name], is_moved=name == moved)
        for topic, expansion in self._topics.items():
            expansion.set_visibility(any(self._states[name].applies for name in _under(topic)))
            if errors.keys() & _under(topic):
                expansion.open()

    def _fill(self, topic: str) -> None:
        with self._topics[topic]:
            for name in (name for name in _under(topic) if name not in self._controls):
                self._controls[name] = _Control(name, self._change)
                self._controls[name].show(self._states[name], is_moved=False)


def _under(topic: str) -> list[str]:
    return [name for name, each in KEYWORDS.items() if each.topic == topic and name not in _IN_VIEW]


class _Control:
    """An empty box shows the value in use in grey, and emptying a box takes its value back."""

    def __init__(self, name: str, change: Change) -> None:
        self._name, self._change, self._is_being_set = name, change, False
        self._state = State(True, "", object(), "")
        self._box: Any = None
        self._slider: ui.slider | None = None
        self._choice: ui.toggle | None = None
        with ui.element("div").classes("control").props(f"data-name={name}") as self._row:
            ui.label(name).classes("name").tooltip(REPEATER[name].help)
            if words := scales.words(name):
                self._choice = ui.toggle(words, on_change=lambda event: self._set(event.value))
                self._choice.props("dense no-caps unelevated spread").classes("wide")
            else:
                self._add_box()
            ui.label(REPEATER[name].help).classes("help")
            self._error = ui.label().classes("error").props("role=alert")

    def _add_box(self) -> None:
        name, stops = self._name, scales.stops(self._name)
        if stops:
            self._slider = ui.slider(min=0, max=len(stops) - 1, value=0).props("dense")
            self._slider.on_value_change(lambda event: self._set(scales.text_at(name, event.value)))
            self._slider.props["aria-label"] = f"{name} slider"
        self._box = ui.input().props("dense outlined").classes("" if stops else "wide")
        self._box.props["aria-label"] = name
        for event in ("keydown.enter", "blur"):
            self._box.on(event, lambda: self._set(self._box.value.strip()))

    def _set(self, text: str) -> None:
        if not self._is_being_set and text != self._state.typed:
            self._change(self._name, text)

    def show(self, state: State, *, is_moved: bool) -> None:
        if state == self._state:
            return
        (applies, typed, value, error), self._state, self._is_being_set = state, state, True
        self._row.set_visibility(applies)
        self._error.set_text(error)
        if self._choice:
            self._choice.set_value(value if value in scales.words(self._name) else None)
        else:
            self._box.set_value(typed)
            self._box.props["placeholder"] = self._in_words(value)
        if self._slider and not self._is_at(typed if is_moved else ""):
            self._slider.set_value(scales.nearest_stop(self._name, value or 0))
        self._is_being_set = False

    def _is_at(self, text: str) -> bool:
        return bool(
            self._slider and scales.text_at(self._name, int(self._slider.value or 0)) == text
        )

    def _in_words(self, value: Any) -> str:
        declared = KEYWORDS[self._name]
        if isinstance(value, int | float):
            return units.text(float(f"{value:.4g}"), declared.allowed.kind)
        return (declared.unset or "none") if value is None else str(value)
