"""`compare`: a line beside the key that its fibre gives with no quantum repeater."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from experiments.searching.bench import confirmed, doubts_of, open_trials
from experiments.searching.candidates import BRIGHTNESSES, Candidate
from experiments.searching.goals import KEY_RATE
from experiments.searching.methods import constants as c
from experiments.searching.methods.race import race
from experiments.searching.methods.trials import Entrant, Trials
from experiments.searching.space.knobs import CUTOFFS, knobs, turned
from qmux import Repeater
from qmux._inputs import checks
from qmux._runtime.notes import Note
from qmux._runtime.progress import Progress
from qmux._runtime.showing import html_table, short
from qmux.caveats import notes_on
from qmux.rivals import NAMES, Rivals

LABELS = {"repeater": "your line", **NAMES}
ONLY_A_REPEATER = "Only the repeater delivers entanglement, and it has no hut to trust."
# The curves have so many distances, and go this far beyond the line and the reach of its rivals.
_DISTANCES, _BEYOND = 24, 1.5
# The rivals' key ends steeply, so these shares of their reach are tried too.
_NEAR_THE_END = (0.97, 0.99, 0.999, 1.0)
# Halving a step of the curves so often places a crossing to better than 0.1%.
_HALVINGS = 7
# If detectors have no dark counts, the rivals have no end. They are followed to so many dB.
_MOST_LOSS = 160.0
_SECONDS = 20


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Mapping[str, float]):
    """What `compare` found. Its four key rates in bit/s are attributes, and also items."""

    repeater: float
    decoy: float
    trusted_nodes: float
    twin_field: float
    line: Candidate
    """The line with all its figures, and their errors if they are simulated."""
    rivals: Rivals
    wins: tuple[tuple[float, float], ...]
    """From and to which distances in km the line beats both rivals that trust no hut.

    The last one is infinite if it still wins at the end of `table`.
    """
    table: pd.DataFrame = field(compare=False)
    """The four key rates by `distance`, with every span stretched alike.

    That of the repeater has its `repeater_sem`, and is NaN where links are too rare to simulate.
    """
    notes: tuple[str, ...]

    def __getitem__(self, name: str) -> float:
        return {each: getattr(self, each) for each in LABELS}[name]  # type: ignore[no-any-return]

    def __iter__(self) -> Iterator[str]:
        return iter(LABELS)

    def __len__(self) -> int:
        return len(LABELS)

    @property
    def wins_from(self) -> float | None:
        """The shortest distance of `wins`, in km."""
        return self.wins[0][0] if self.wins else None

    @property
    def verdict(self) -> str:
        """Where it wins, in a sentence."""
        rivals, tried = "decoy-state BB84 and twin field", self.table["distance"].max()
        spans = [
            f"from {start:.4g} km on" if end == math.inf else f"from {start:.4g} to {end:.4g} km"
            for start, end in self.wins
        ]
        if spans:
            key = self.table["repeater"][self.table["distance"] >= self.wins[0][0]].iloc[0]
            where = f"{', and '.join(spans)}. At {self.wins[0][0]:.4g} km it gives {key:.3g} bit/s"
            return f"Stretched or shrunk, this line beats both {rivals} {where}."
        if self.table["repeater"].iloc[-1] == 0 and self.table["repeater"].notna().all():
            return f"This line never beats both {rivals}, at any distance."
        return f"This line beats both {rivals} at no distance that was tried, up to {tried:.4g} km."

    def cells(self) -> list[list[str]]:
        """The four key rates as text, under their headings."""
        rows = [[NAMES[name], in_bits(self[name])] for name in NAMES]
        return [["", "key rate (bit/s)"], [LABELS["repeater"], self.line.text("key_rate")], *rows]

    def to_frame(self) -> pd.DataFrame:
        """A copy of `table`."""
        return self.table.copy()

    def __repr__(self) -> str:
        entries = [f"{name}={rate:.4g}" for name, rate in self.items()]
        return short("Comparison", entries, self.notes, self.line.ideal_text)

    def _repr_html_(self) -> str:
        heads, *rows = self.cells()
        return html_table(heads, rows, self.notes, f"{self.verdict} {self.line.ideal_text}")


def in_bits(rate: float) -> str:
    """
    >>> in_bits(998730.1), in_bits(39.4213)
    ('998,700', '39.42')
    """
    return f"{float(f'{rate:.4g}'):,.12g}"


def compare(
    line: Repeater,
    *,
    clock: float | str = Rivals.clock,
    detector_efficiency: float = Rivals.detector_efficiency,
    detector_dark_count: float = Rivals.detector_dark_count,
    misalignment: float = Rivals.misalignment,
    tune: Collection[str] = (),
    seed: int = 1,
    workers: int | None = None,
    progress: bool | Progress = False,
) -> Comparison:
    """Set a line beside decoy-state BB84, trusted nodes and twin-field QKD on the same fibre.

    Parameters
    ----------
    line : a repeater, chain or route with a `distance`. It is run as it is given.
    clock : the pulses per second of the rivals.
    detector_efficiency, detector_dark_count : of their detectors. The second is for each pulse.
    misalignment : the chance that one of their photons reaches the wrong detector.
    tune : which of `c_local`, `c_memory`, `alpha` and `local_alpha` to optimize at each distance.
    seed, workers, progress : as in `design`.

    Examples
    --------
    >>> import qmux
    >>> line = Repeater(optics=qmux.Optics(distance=200, efficiency=0.3), m=64, t_coh_idle=10)
    >>> compare(line).repeater < compare(line).twin_field
    True
    """
    if not isinstance(line, Repeater):
        raise checks.refuse("line", line, "a qmux.Repeater")
    if not line.optics:
        raise ValueError("compare needs the fibre: give a distance or a route in place of p")
    given: dict[str, Any] = {"clock": clock, "misalignment": misalignment}
    rivals = Rivals(
        detector_efficiency=detector_efficiency, detector_dark_count=detector_dark_count, **given
    )
    names = [tune] if isinstance(tune, str) else tune
    free = tuple(checks.choice("tune", name, (*CUTOFFS, *BRIGHTNESSES)) for name in names)
    seed = checks.whole("seed", seed, 0, 2**64)
    with open_trials(KEY_RATE, seed, _SECONDS, workers=workers, progress=progress) as trials:
        with trials.budget.stage(0.25, "working out the line"):
            found = confirmed(trials, _run(trials, line, free), c.PRECISE, c.CLOSE, c.TOP)
        if not found.trial:
            raise ValueError("this line delivers too rarely to simulate, so its key is not known")
        best, notes = KEY_RATE.result(found), doubts_of(trials)
        with trials.budget.stage(1, "trying other distances"):
            table, wins = _Stretching(trials, best, free, rivals).curves()
    notes += (
        *_on_the_curve(best.repeater, table, free),
        *notes_on(best.repeater, vars(best.performance)),
    )
    rates = rivals.on(line.optics, line.repeaters)
    return Comparison(
        best.key_rate, **rates, line=best, rivals=rivals, wins=wins, table=table, notes=notes
    )


def in_the_figure(result: Comparison) -> dict[str, Any]:
    assert result.line.repeater.optics
    distance = result.line.repeater.optics.distance
    return {"table": result.table, "distance": distance, "wins": result.wins}


def _run(trials: Trials[Candidate], line: Repeater, free: tuple[str, ...]) -> Entrant[Candidate]:
    entrant = Entrant[Candidate](line, tuple(name for name in free if name in knobs(line)))
    return race(trials, [entrant], last=c.CLOSE)[0] if entrant.free else entrant


def _on_the_curve(line: Repeater, table: pd.DataFrame, free: Collection[str]) -> Iterator[Note]:
    if len(unknown := table["distance"][table["repeater"].isna()]):
        yield Note(
            "too-rare",
            f"at some distances from {unknown.min():.4g} km on, the line delivers too rarely to "
            "simulate. It may win there",
        )
    if line.repeaters and "c_memory" not in free and (table["repeater"] == 0).any():
        yield Note(
            "cutoffs-kept",
            "the line keeps its cutoffs at every distance, and a storage cutoff may carry its key "
            'further. To choose one anew each time, give --c-memory best, or tune=["c_memory"]',
        )


@dataclass(frozen=True)
class _Stretching:
    """The same nodes on a longer or shorter fibre. Distances are multiples of the line's own."""

    trials: Trials[Candidate]
    own: Candidate
    free: tuple[str, ...]
    rivals: Rivals

    def curves(self) -> tuple[pd.DataFrame, tuple[tuple[float, float], ...]]:
        row = cache(self._row)

        def wins(scale: float) -> bool:
            return row(scale)["repeater"] > max(row(scale)["decoy"], row(scale)["twin_field"])

        reach = self._reach()
        farthest = _BEYOND * max(reach, 1)
        scales = sorted(
            {
                1.0,
                *(reach * each for each in _NEAR_THE_END),
                *np.linspace(0, farthest, _DISTANCES + 1)[1:],
            }
        )
        edges = [_edge(wins, *pair) for pair in pairwise(scales) if wins(pair[0]) != wins(pair[1])]
        ends = [*scales[: wins(scales[0])], *edges, *[math.inf] * wins(scales[-1])]
        table = pd.DataFrame(map(row, sorted({*scales, *edges})))
        km = [float(row(1.0)["distance"] * each) for each in ends]
        return table, tuple(zip(km[::2], km[1::2], strict=True))

    def _reach(self) -> float:
        """Beyond this, neither of the rivals that trust no hut has any key."""

        def has_key(scale: float) -> bool:
            rates = self._rivals_at(scale)
            return max(rates["decoy"], rates["twin_field"]) > 0

        assert self.own.repeater.optics
        if not (loss := self.own.repeater.optics.route.total_loss):
            return 1.0
        far = _MOST_LOSS / loss
        return far if has_key(far) else _edge(has_key, far / _MOST_LOSS, far, 2 * _HALVINGS)

    def _rivals_at(self, scale: float) -> dict[str, float]:
        line = self.own.repeater
        assert line.optics
        return self.rivals.on(replace(line.optics, **_stretched(line, scale)), line.repeaters)

    def _row(self, scale: float) -> dict[str, float]:
        line, found = self.own.repeater, self.own if scale == 1 else None
        values = _stretched(line, scale)
        messages = {"t_message": scale * line.t_message} if line.t_message else {}
        if not found and (other := turned(line, values | messages)):
            with self.trials.budget.stage(2 / _DISTANCES):
                found = confirmed(
                    self.trials, _run(self.trials, other, self.free), c.PRECISE, c.ROUGH, c.CLOSE
                ).trial
        key, error = found.figure("key_rate") if found else (math.nan, math.nan)
        own = {"distance": values["distance"], "repeater": key, "repeater_sem": error}
        return own | self._rivals_at(scale)


def _stretched(line: Repeater, scale: float) -> dict[str, Any]:
    assert line.optics
    lists = {n: getattr(line.optics, n) for n in ("positions", "sites", "losses", "stations")}
    longer = {n: tuple(scale * x for x in v) for n, v in lists.items() if isinstance(v, tuple)}
    return {"distance": scale * line.optics.distance, **longer}


def _edge(holds: Callable[[float], bool], low: float, high: float, times: int = _HALVINGS) -> float:
    """Just beyond where the answer changes."""
    first = holds(low)
    for _ in range(times):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(middle) == first else (low, middle)
    return high
