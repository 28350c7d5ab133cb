"""What the views below the answer show: the paper's story, the rivals, and the three searches."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

import experiments
import netsim
from experiments.exploring import scales, snippets
from experiments.exploring.pictures import Picture, with_one_legend
from experiments.exploring.settings import NO_PRESET, Settings
from experiments.presenting import gains, panels, style, timeline
from experiments.running.point import Point
from experiments.searching.comparing import ONLY_A_REPEATER
from experiments.searching.design import SEARCHED
from experiments.searching.require import Requirement
from experiments.searching.sensitivities import TUNED
from experiments.searching.space.imperfections import imperfections, more_chips
from experiments.writing.values import as_text, change, shown_values
from netsim.interface import Job
from qmux import Repeater
from qmux._inputs.flat import changed
from qmux._runtime.progress import Progress
from qmux.nodes import all_chips
from qmux.policy import BUILT_IN

CHOICES = tuple(name for name in SEARCHED if name != "repeaters")
# The story takes every second stop of a slider, and so many of those on each side of its value.
_STOPS_ASIDE = 3
_STORY_WORK: dict[str, Any] = {"runs": 8, "links": 500, "estimator": "controlled"}
_STORY_FIGURES = ("rate", "fidelity", "key_rate")
_METHODS: dict[str, dict[str, Any]] = {
    "exact": {"label": "exact"},
    "oss": {"label": "OSS", "linestyle": ":", "linewidth": 2.2},
    "sim": {"label": "simulation", "linestyle": "", "marker": "o", "markerfacecolor": "none"},
}
# A timeline is legible for so many chips. It needs the slow engine, for at most so many links.
_CHIPS_IN_A_TIMELINE, _LINKS_IN_A_TIMELINE, _DELIVERIES = 12, 3000, 12
# So many improvements get a button.
_TAKEN = 6


class Finding(NamedTuple):
    headline: str
    html: str = ""
    """A result's own table, in which all text is escaped."""
    pictures: Sequence[Picture] = ()
    takes: Sequence[tuple[str, Repeater]] = ()
    """The lines that one click takes into the controls, each with its label."""
    command: str = ""
    python: str = ""


def story(settings: Settings, tell: Progress, along: str) -> Iterator[Finding]:
    """The predictions come first, as they are quick."""
    if not settings.line.repeaters:
        raise ValueError("a direct link has no policy to compare: give it a repeater")
    study: dict[str, Any] = {} if settings.preset == NO_PRESET else {"preset": settings.preset}
    study |= settings.keywords() | {"policy": list(BUILT_IN), along: _around(settings, along)}
    timelines, remark = _timelines(settings.line)
    for work in ({}, _STORY_WORK):
        table = experiments.sweep(study, workers=1, progress=tell, **work)
        if work or table["rate_exact"].notna().any():
            size = 2.4 * panels.WIDTH, panels.height(1) - 0.4
            curves = Picture("policies", size, partial(_draw_story, table, along), table)
            python = (
                f"import experiments\n\ntable = {snippets.call('experiments.sweep', study, **work)}"
            )
            yield Finding(remark, "", [curves, *timelines], python=python)


def _around(settings: Settings, name: str) -> list[str]:
    value, stops = shown_values(settings.line)[name], scales.stops(name)
    centre = scales.nearest_stop(name, stops[len(stops) // 2] if value is None else value)
    last = min(max(centre + 2 * _STOPS_ASIDE, 4 * _STOPS_ASIDE), len(stops) - 1)
    texts, stride = [], 2 if len(stops) > 4 * _STOPS_ASIDE else 1
    first = max(last - 4 * _STOPS_ASIDE, 0)
    for stop in range(first + (centre - first) % stride, last + 1, stride):
        with suppress(ValueError):
            text = scales.text_at(name, stop)
            texts += [text] * bool(replace(settings, typed={**settings.typed, name: text}).point)
    if len(texts) < 2:
        raise ValueError(f"{name} cannot be varied on this line: choose another parameter")
    return texts


def _draw_story(table: pd.DataFrame, along: str, figure: Any) -> None:
    places = panels.stacked(figure, 1, len(_STORY_FIGURES))
    for place, name in zip(places, _STORY_FIGURES, strict=True):
        experiments.plot(table, name, along=along, ax=place)
        for colour, (_, rows) in zip(style.COLOURS, table.groupby("policy"), strict=False):
            place.plot(
                rows[along], rows[f"{name}_oss"], color=colour, scaley=False, **_METHODS["oss"]
            )
    shown = (look for method, look in _METHODS.items() if table[f"rate_{method}"].notna().any())
    panels.shown(places[-1]).handles += [style.key(**look) for look in shown]
    with_one_legend(figure, places)


def _timelines(line: Repeater) -> tuple[list[Picture], str]:
    """One for each policy, and a sentence on what they show."""
    remark = (
        "FxdMux keeps each chip on its side, so links pile up there and decay. DynMux turns every "
        "free chip to the side that lacks a link, so they wait less, but it needs more switches."
    )
    m, found = max(min(line.m, _CHIPS_IN_A_TIMELINE // (2 * line.repeaters)), 1), []
    for policy in BUILT_IN:
        with suppress(ValueError):
            small = changed(
                line, policy=policy, **({"m": m, "m_right": None} if m < line.m else {})
            )
            cost = Job(repeater=small, links=1).outlook.cost
            if (
                _DELIVERIES * cost > _LINKS_IN_A_TIMELINE
                or all_chips(small) > 4 * _CHIPS_IN_A_TIMELINE
            ):
                continue
            events, sizes = (
                netsim.trace(small, links=_DELIVERIES),
                [2 * e.m for e in small.hardware],
            )
            title = f"{style.POLICY_NAMES[policy]}, drawn with m = {m}"
            size = 1.2 * panels.WIDTH, sum(timeline.heights_of(events, sizes)) - 1.2
            draw = partial(timeline.fill, events=events, sizes=sizes, title=title)
            found.append(Picture(f"timeline_{policy}", size, draw, events))
    if len(found) < len(BUILT_IN):
        return [], f"{remark} This line is too large, or loses too many links, for a timeline."
    return found, remark


def rivals(settings: Settings, tell: Progress) -> Iterator[Finding]:
    tune = list(settings.point.tuned)
    result = experiments.compare(settings.line, tune=tune, workers=1, progress=tell)
    yield Finding(
        f"{result.verdict} {ONLY_A_REPEATER}",
        result._repr_html_().replace(result.verdict, ""),
        [Picture.of_result("rivals", result, panels.height(1))],
        command=snippets.command("compare", settings),
        python=snippets.python("experiments.compare", settings.without(tune), tune=tune),
    )


def design(
    settings: Settings, tell: Progress, kept: Collection[str], **goal: Any
) -> Iterator[Finding]:
    settings, line, hold = _opened(settings, kept, goal)
    result = experiments.design(line, hold=hold, progress=tell, **goal)
    best = result.best
    headline = (
        f"The best design gives {result.goal.achievement(best)}." if best else "No design does it."
    )
    found = Finding(
        headline,
        result._repr_html_(),
        takes=[(each.family, each.repeater) for each in result.ranking[:_TAKEN]],
        command=snippets.command("design", settings, **goal),
        python=snippets.python("experiments.design", settings, hold=hold, **goal),
    )
    yield found
    if result.ranking:
        tell("tracing the frontier", 0, 1)
        yield found._replace(pictures=[Picture.of_result("frontier", result, panels.height(1))])


def require(
    settings: Settings, tell: Progress, kept: Collection[str], **target: Any
) -> Iterator[Finding]:
    settings, line, hold = _opened(settings, kept, target)
    result = experiments.require(line, hold=hold, progress=tell, **target)
    yield Finding(
        _verdict(result),
        result._repr_html_(),
        [Picture.of_result("factors", result, gains.gains_height(result.table))],
        [("the needed hardware", result.repeater)] if result.repeater else [],
        snippets.command("require", settings, **target),
        snippets.python("experiments.require", settings, hold=hold, **target),
    )


def _verdict(result: Requirement) -> str:
    if not result.is_reached:
        return f"The search found no hardware that gives {result.target}."
    if max(result.factors.values(), default=1) == 1:
        return f"The hardware already gives {result.target}, if it is run well."
    return f"{result.title}, at a cost of {result.cost:.4g}:"


def sensitivity(settings: Settings, tell: Progress) -> Iterator[Finding]:
    """Its cutoffs are chosen anew for each row, whatever the controls say."""
    free = [name for name in TUNED if name != "alpha" or name in settings.point.tuned]
    plain, hold = settings.without(free), [name for name in TUNED if name not in free]
    result = experiments.sensitivity(plain.line, hold=hold, progress=tell)
    line = result.baseline.repeater
    rules = {each.name: each for each in (*imperfections(line), *more_chips(line))}
    takes = [
        (f"for free: {each.family}", each.repeater) for each in filter(None, [result.for_free])
    ]
    for row in result.table.head(_TAKEN).to_dict("records"):
        better = rules[row["parameter"]].reduced(line, 0.5)
        tuned = {name: row[name] for name in free if name in row}
        takes.append(
            (change(row["parameter"], row["value"], row["improved"]), changed(better, **tuned))
        )
    first = result.table["parameter"].iloc[0]
    asked = replace(plain, typed={**plain.typed, **({} if hold else {"alpha": "best"})})
    yield Finding(
        f"First switch to {result.for_free.family}."
        if result.for_free
        else f"Improve {first} first.",
        result._repr_html_(),
        [Picture.of_result("gains", result, gains.gains_height(result.table))],
        takes,
        snippets.command("sensitivity", asked),
        snippets.python("experiments.sensitivity", plain, hold=hold),
    )


def _opened(
    settings: Settings, kept: Collection[str], goal: Collection[str]
) -> tuple[Settings, Repeater, list[str]]:
    """Settings in which just the kept choices have a value, so that as flags they mean the same."""
    values, tuned = shown_values(settings.line), settings.point.tuned
    kept = [
        name for name in kept if name not in tuned and name not in scales.idle_in(settings.line)
    ]
    typed = {name: as_text(name, values[name]) for name in kept}
    if settings.line.nesting:  # It may be what has selected the timing.
        typed["timing"] = str(settings.line.timing)
    plain = settings.without([*CHOICES, *["repeaters"] * ("max_repeaters" in goal)])
    plain = replace(plain, typed={**plain.typed, **typed})
    point: Point = plain.point
    placing = [name for name in ("repeaters", "positions") if name in plain.typed]
    return plain, point.repeater, [*kept, *placing]
