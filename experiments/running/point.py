"""One point of a study: what is asked, and what came out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import markov
from experiments.running.settings import BEST, SIMULATION
from markov.interface import oss_errors
from netsim import Estimate
from netsim.interface import MAX_RUNS, Job
from qmux import T1T2, Performance, Repeater, checks
from qmux.assumptions import flattering
from qmux.declaration import declarations, nested
from qmux.noise import second_coherence_time
from qmux.performance import FIGURES

# With a target precision. Fewer runs would not show their own error well enough to stop on it.
FIRST_RUNS = 32

Figures = Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Point:
    repeater: Repeater
    cutoff_method: str | None = None
    """If set, `markov.best_cutoff` chooses `c_local` with this method."""
    settings: Mapping[str, Any] | None = None
    """The arguments of a `Job`, or None to only predict."""
    runs: int = 50
    precision: float | None = None
    label: str = ""
    unused: tuple[str, ...] = ()
    """Settings that were given although nothing is simulated."""

    @classmethod
    def of(cls, values: Mapping[str, Any], simulate: bool = False) -> "Point":
        """From parsed values. Giving runs, links or a precision asks for a simulation."""
        parameters = {name: values[name] for name in declarations(Repeater) if name in values}
        if isinstance(parameters.get("memory_noise"), T1T2) and "t_coh_idle" in parameters:
            raise second_coherence_time(parameters["t_coh_idle"])  # Even if it is the default.
        method = None
        if isinstance(parameters.get("c_local"), str) and parameters["c_local"] == BEST:
            method, parameters["c_local"] = "exact", math.inf
        repeater, label = Repeater(**nested(Repeater, parameters)), values.get("label", "")
        settings = {name: values[name] for name in SIMULATION if name in values}
        if simulate or settings.keys() & {"runs", "links", "precision"}:
            return cls.sampled(repeater, settings, cutoff_method=method, label=label)
        return cls(repeater=repeater, cutoff_method=method, label=label, unused=tuple(settings))

    @classmethod
    def sampled(cls, repeater: Repeater, settings: Mapping[str, Any], **rest: Any) -> "Point":
        """A point to be simulated. `settings` has names from SIMULATION."""
        given = dict(settings)
        runs, precision = given.pop("runs", None), given.pop("precision", None)
        if precision is not None:
            if runs is not None:
                raise ValueError("precision stands in place of runs: give only one of them")
            runs = FIRST_RUNS
            precision = checks.real("precision", precision, "in (0, 1)", lambda x: 0 < x < 1)
        runs = cls.runs if runs is None else checks.whole("runs", runs, 1, MAX_RUNS)
        job = Job(repeater=repeater, **given)
        if not rest.get("cutoff_method"):  # Else the work depends on a cutoff yet to be found.
            job.check(runs)
        return cls(repeater=repeater, settings=job.settings, runs=runs, precision=precision, **rest)


class Prediction(NamedTuple):
    repeater: Repeater
    """With the chosen cutoff, if the best one was asked for."""
    exact: Performance | None
    oss: Performance | None
    gaps: tuple[str, ...]
    """Why a figure is missing."""

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.gaps, *cautions(self.repeater, as_figures(self.exact), as_figures(self.oss)))


def cautions(
    repeater: Repeater, exact: Figures | None, oss: Figures | None, sampled: Figures | None = None
) -> tuple[str, ...]:
    """The assumptions that change a point's figures notably, judged by the best figures it has."""
    best = exact or sampled or oss
    approximation = oss_errors(repeater, oss, exact) if oss and exact else ()
    return (*approximation, *(flattering(repeater, best) if best else ()))


def predict(repeater: Repeater, cutoff_method: str | None = None) -> Prediction:
    """Every prediction that applies, and the reason for each that does not."""
    notes: list[str] = []
    if cutoff_method:
        try:
            best = markov.best_cutoff(repeater, cutoff_method)
        except markov.NotApplicable as error:
            raise ValueError(f"c_local = best: {error}; qmux design can search it") from None
        repeater = replace(repeater, c_local=best.c_local)
        notes += filter(None, [best.note])
    results: list[Performance | None] = []
    for analysis in (markov.exact, markov.oss):
        try:
            results.append(analysis(repeater))
        except markov.NotApplicable as error:
            results.append(None)
            notes.append(str(error))
    return Prediction(repeater, results[0], results[1], tuple(notes))


def comparison(prediction: Prediction, simulation: Estimate | None = None) -> dict[str, Any]:
    """What `--json` prints for one repeater."""
    repeater, exact, oss, _ = prediction
    notes = simulation.notes if simulation else ()
    if simulation and (exact or oss):  # The prediction has its own notes on the same assumptions.
        twice = flattering(repeater, vars(simulation))
        notes = tuple(note for note in notes if note not in twice)
    figures = {"exact": exact, "oss": oss, "simulation": simulation}
    return {"repeater": repeater, **figures, "notes": (*prediction.notes, *notes)}


def as_figures(performance: Performance | None) -> Figures | None:
    return {name: getattr(performance, name) for name in FIGURES} if performance else None


def z_score(measured: Estimate, predicted: Figures, figure: str) -> float:
    """The deviation in standard errors. A simulation without scatter may still round."""
    rounding = 1e-10 * (predicted["rate"] if figure == "rate" else 1)
    error = math.hypot(getattr(measured, f"{figure}_sem"), rounding)
    return float(getattr(measured, figure) - predicted[figure]) / error
