"""One point of a study: what is asked, and what came out."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import markov
from experiments.running.advice import what_to_try
from experiments.running.derived import with_optics
from experiments.running.executors import Executor
from experiments.running.session import Session
from experiments.running.settings import BEST, SIMULATION, TUNABLE
from experiments.writing.values import as_written
from markov.interface import is_papers_model, oss_errors
from netsim import Estimate
from netsim.interface import RUNS, Job, Undeliverable, first_runs
from qmux import Performance, Repeater, presets
from qmux._inputs import by_node, flat
from qmux._inputs.keywords import KEYWORDS
from qmux._runtime.notes import Note
from qmux.caveats import notes_on
from qmux.optics import for_another_protocol
from qmux.performance import FIGURES, Distilled, Figures

NO_CUTOFFS = "a direct link has no cutoff to choose"

DISTILLED = tuple(each.name for each in fields(Distilled))


@dataclass(frozen=True, kw_only=True)
class Point:
    repeater: Repeater
    cutoff_method: str | None = None
    """If set, `markov.best_cutoff` chooses `c_local` with this method."""
    best_alpha: bool = False
    best_storage: bool = False
    best_local_alpha: bool = False
    settings: Mapping[str, Any] | None = None
    """The arguments of a `Job`, or None to only predict."""
    runs: int = RUNS
    precision: float | None = None
    label: str = ""
    session: Session | None = None
    """If set, the finite key is given too. It follows from the figures, and is not stored."""
    unused: tuple[str, ...] = ()
    """Settings that were given although nothing is simulated."""
    notes: tuple[str, ...] = ()
    """What a study gave that does not apply to this point."""

    @classmethod
    def of(cls, values: Mapping[str, Any], simulate: bool = False) -> "Point":
        """From parsed values. Giving runs, links or a precision asks for a simulation."""
        values = by_node.gathered(values)
        parameters = {
            name: values[name] for name in (*KEYWORDS, "_names", "_answers") if name in values
        }
        source = presets.load(values["preset"]) if "preset" in values else None
        given = (source.values if source else {}) | parameters
        tuned = [name for name in TUNABLE if given.get(name) == BEST]
        parameters |= {name: KEYWORDS[name].default for name in tuned}  # Until they are tuned.
        repeater = source.line(parameters) if source else flat.build(parameters)
        idle = repeater.optics.without_effect if repeater.optics else ()
        for name in (name for name in tuned if name in idle and name in values):
            raise for_another_protocol(name, BEST)
        tuned = [name for name in tuned if name not in idle]
        if "c_local" in tuned and repeater.in_nodes("c_local"):
            raise ValueError(f"c_local = {BEST} cannot be given if a node has its own c_local")
        rest: dict[str, Any] = {
            "cutoff_method": "exact" if "c_local" in tuned else None,
            "best_alpha": "alpha" in tuned,
            "best_storage": "c_memory" in tuned,
            "best_local_alpha": "local_alpha" in tuned and repeater.repeaters > 0,
            "label": values.get("label", ""),
            "session": Session.of(values),
        }
        settings = {name: values[name] for name in SIMULATION if name in values}
        if simulate or settings.keys() & {"runs", "links", "precision"}:
            return cls.sampled(repeater, settings, **rest)
        return cls(repeater=repeater, unused=tuple(settings), **rest)

    @property
    def tuned(self) -> tuple[str, ...]:
        """The parameters whose best value was asked for."""
        asked = self.cutoff_method, self.best_storage, self.best_alpha, self.best_local_alpha
        return tuple(name for name, is_asked in zip(TUNABLE, asked, strict=True) if is_asked)

    @classmethod
    def sampled(cls, repeater: Repeater, settings: Mapping[str, Any], **rest: Any) -> "Point":
        """A point to be simulated. `settings` has names from SIMULATION."""
        given = dict(settings)
        runs, precision = first_runs(given.pop("runs", None), given.pop("precision", None))
        job = Job(repeater=repeater, **given)
        point = cls(
            repeater=repeater, settings=job.settings, runs=runs, precision=precision, **rest
        )
        if not point.tuned:  # Else the work depends on values yet to be found.
            with suppress(Undeliverable):  # In a study that is a finding, and gets its row.
                job.check(runs)
        return point


class Skipped(NamedTuple):
    """A combination of a study's values that makes no point."""

    values: Mapping[str, Any]
    reason: str

    @property
    def notes(self) -> tuple[str, ...]:
        return (Note("not-computed", f"not computed: {self.reason}"),)

    def comparison(self) -> dict[str, Any]:
        """What `--json` prints for it."""
        values = self.values.items()
        given = {name: as_written(value) for name, value in values if by_node.declared(name)}
        figures = dict.fromkeys(("exact", "oss", "simulation"))
        label = self.values.get("label", "")
        return {"repeater": given, **figures, "notes": self.notes, "label": label}


class Untunable(ValueError):
    """The best value of a parameter was asked for, and cannot be found for this point."""


def untunable(names: tuple[str, ...], reason: str) -> Untunable:
    asked = ", ".join(f"{name} = {BEST}" for name in names)
    return Untunable(f"{asked}: {reason}")


class Choice(NamedTuple):
    """A point's repeater with the best values that were asked for, and the notes on them."""

    repeater: Repeater
    notes: tuple[str, ...] = ()


Search = Callable[[Point, Executor], Choice]
"""Chooses by simulation where the exact analysis cannot. It comes from `experiments.searching`."""


class Prediction(NamedTuple):
    repeater: Repeater
    """With the chosen cutoff, if the best one was asked for."""
    exact: Performance | None
    oss: Performance | None
    gaps: tuple[str, ...]
    """Why a figure is missing."""
    tuned: tuple[str, ...] = ()
    """The parameters whose best value was asked for."""

    @property
    def notes(self) -> tuple[str, ...]:
        figures = as_figures(self.exact), as_figures(self.oss)
        return (*self.gaps, *cautions(self.repeater, self.tuned, *figures))


def cautions(
    repeater: Repeater,
    tuned: tuple[str, ...],
    exact: Figures | None,
    oss: Figures | None,
    sampled: Figures | None = None,
) -> tuple[str, ...]:
    """The assumptions that change a point's figures notably, judged by the best figures it has."""
    best = exact or sampled or oss
    approximation = oss_errors(repeater, oss, exact) if oss and exact else ()
    advice = what_to_try(repeater, exact or sampled, tuned)
    return (*advice, *approximation, *notes_on(repeater, best))


def chosen_exactly(point: Point) -> Choice:
    """Raises `Untunable` where the exact analysis cannot find the best values."""
    if not point.tuned:
        return Choice(point.repeater)
    best: markov.BestCutoff
    with_cutoff = bool(point.cutoff_method)
    if not point.repeater.repeaters and (with_cutoff or point.best_storage):
        alone = replace(point, cutoff_method=None, best_storage=False)
        link, notes = chosen_exactly(alone)
        return Choice(link, (*notes, Note("no-effect", NO_CUTOFFS)))
    if point.best_local_alpha:
        raise untunable(point.tuned, "only a search finds the best local_alpha")
    try:
        if point.best_alpha:
            best = markov.best_alpha(
                point.repeater, with_cutoff=with_cutoff, with_storage=point.best_storage
            )
        elif point.best_storage:
            best = markov.best_storage_cutoff(point.repeater, with_cutoff=with_cutoff)
        else:
            best = markov.best_cutoff(point.repeater, point.cutoff_method or "exact")
    except markov.NotApplicable as error:
        raise untunable(point.tuned, str(error)) from None
    chosen = {name: getattr(best, name) for name in point.tuned}
    return Choice(flat.changed(point.repeater, **chosen), (best.note,) if best.note else ())


def predict(point: Point, choice: Choice | None = None) -> Prediction:
    """Every prediction that applies, and the reason if one that a user expects is missing.

    Without a `choice`, the exact analysis makes it.
    """
    choice = choice or chosen_exactly(point)
    repeater, notes = choice.repeater, list(choice.notes)
    results: list[Performance | None] = []
    for analysis in (markov.exact, markov.oss):
        try:
            results.append(analysis(repeater))
        except markov.NotApplicable as error:
            results.append(None)
            # Outside the paper's model nobody expects its closed forms, so none are missed.
            if analysis is markov.exact:
                notes.append(Note("no-exact", str(error)))
            elif is_papers_model(repeater):
                notes.append(Note("no-oss", str(error)))
    return Prediction(repeater, results[0], results[1], tuple(notes), point.tuned)


def comparison(
    prediction: Prediction, simulation: Estimate | None = None, session: Session | None = None
) -> dict[str, Any]:
    """What `--json` prints for one repeater."""
    repeater, exact, oss, _, tuned = prediction
    notes = simulation.notes if simulation else ()
    if simulation and (exact or oss):  # The prediction has its own notes on the same assumptions.
        twice = notes_on(repeater, vars(simulation))
        notes = tuple(note for note in notes if note not in twice)
    if simulation and not exact:
        notes = (*what_to_try(repeater, as_figures(simulation), tuned), *notes)
    figures = {"exact": exact, "oss": oss, "simulation": simulation}
    derived = with_optics(repeater, {name: as_figures(each) for name, each in figures.items()})
    return {
        "repeater": repeater,
        **figures,
        **derived,
        **({"finite_key": session.entry(as_figures(exact), simulation)} if session else {}),
        "notes": tuple(dict.fromkeys((*prediction.notes, *notes))),
    }


def as_figures(performance: Performance | None) -> Figures | None:
    if performance is None:
        return None
    distils = getattr(performance, "distillation_success", ())
    return {
        name: getattr(performance, name) for name in (*FIGURES, *(DISTILLED if distils else ()))
    }


def z_score(measured: Estimate, predicted: Figures, figure: str) -> float:
    """The deviation in standard errors. A simulation without scatter may still round."""
    rounding = 1e-10 * (predicted["rate"] if figure == "rate" else 1)
    error = math.hypot(getattr(measured, f"{figure}_sem"), rounding)
    return float(getattr(measured, figure) - predicted[figure]) / error
