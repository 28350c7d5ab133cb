"""The table of a study as its figures need it: its axes, its figures of merit, and its shape."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.presenting import style
from experiments.presenting.quantities import TITLES, natural_order, with_quantities
from experiments.presenting.report import heading
from experiments.presenting.scales import is_numeric
from experiments.running.summary import (
    as_asked_for,
    computed,
    lacks_best_cutoff,
    varying,
    with_usual_values,
)
from qmux import Repeater
from qmux._inputs import by_node, checks
from qmux._inputs.declaration import declarations
from qmux._runtime.showing import number

KINDS = ("line", "map", "scatter", "hist")
USUAL_FIGURES = ("rate", "werner", "key_rate")
FIGURES = {
    **{name: style.LABELS[name] for name in USUAL_FIGURES},
    "fidelity": "Fidelity $F$",
    "qber": "QBER",
    "qber_x": "QBER in the X basis",
    "qber_z": "QBER in the Z basis",
    "key_per_use": "Secret bits per channel use",
    "secret_bits": "Secret bits in one session",
}
NEEDS_DURATION = "secret_bits is the key of one session, so give its duration"
KEYS = ("key_rate", "key_per_use")
# These lie between 0 and 1, and are read on a linear scale.
LINEAR = ("werner", "fidelity")
_OF_A_ROUTE = ("distance", "sites", "losses", "positions", "stations", "repeaters")
_PARTS = ("exact", "sim", "sem")
# Fewer values than this can be out of order and unevenly spaced because someone typed them so.
_FEWEST_DRAWS = 15


@dataclass(frozen=True)
class Study:
    table: pd.DataFrame
    """The computed points. Each figure to be drawn has columns that end in _exact, _sim, _sem."""
    skipped: pd.DataFrame
    """The points that could not be computed."""
    parameters: list[str]
    """The parameters that differ between the points."""
    axes: list[str]
    """The same, with memories and states replaced by the numbers in them."""
    of_routes: tuple[str, ...] = ()
    """The parameters for which the name of a route stands."""

    @classmethod
    def of(cls, summary: pd.DataFrame, figures: Sequence[str]) -> "Study":
        # A table that an earlier version wrote has no column for a parameter that came later.
        later = [name for name in declarations(Repeater) if name not in summary]
        summary = summary.reset_index(drop=True).reindex(columns=[*summary, *later])
        table = computed(summary)
        skipped = summary.drop(table.index)
        for figure in figures:
            table = table.assign(**_columns(table, figure))
        of_routes = _given_by_routes(table)
        table = as_asked_for(with_usual_values(table))
        # A T1/T2 memory has no t_coh_idle, and a point that does not distil no protocol.
        lacking = [name for name in ("t_coh_idle", "distillation") if table[name].nunique() == 1]
        parameters = [name for name in varying(table) if name not in lacking]
        if "distillation" in parameters:  # Such a point starts the curve of each protocol.
            plain = table["distillation"].isna()
            protocols = table["distillation"].dropna().unique()
            starts = [table[plain].assign(distillation=each) for each in protocols]
            table = pd.concat([*starts, table[~plain]], ignore_index=True)
            table = table.drop_duplicates([*parameters, "label"])
        table, axes = with_quantities(table.assign(no_key=lacks_best_cutoff(table)), parameters)
        if len(skipped) and (texts := [name for name in parameters if name not in axes]):
            skipped = with_quantities(summary.dropna(subset=texts), texts)[0]
            skipped = skipped.drop(computed(summary).index, errors="ignore")
        return cls(table, skipped, parameters, axes, of_routes)

    def by_route(self, names: list[str]) -> list[str]:
        """The same parameters, but with the label in place of all those that a route gives."""
        return ["label"] * bool(self.of_routes) + [n for n in names if n not in self.of_routes]

    def likeliest_axis(self) -> str:
        """The number that takes the most values."""
        if not self.axes:
            raise ValueError("no parameter differs between the rows, so there is no axis to draw")
        table = self.table
        return max(self.axes, key=lambda name: (is_numeric(table[name]), table[name].nunique()))

    def skipped_at(self, axis: str, like: pd.DataFrame | None = None) -> Any:
        """The values of the skipped points on an axis, or of those that match the row `like`."""
        rows = self.skipped
        if axis not in rows or rows.empty:
            return np.array([])
        for name, value in {} if like is None else like.iloc[0].items():
            if name in rows and rows[name].notna().any():
                rows = rows[rows[name].map(number) == number(value)]
        return pd.to_numeric(rows[axis], errors="coerce").dropna().to_numpy(float)

    def is_drawn_at_random(self, axis: str) -> bool:
        """Whether a line through the points along this axis would show a trend that is not there.

        That is so if another number jumps up and down along it. A single parameter counts as
        drawn at random if its many values come in no order and at uneven distances.
        """
        if not is_numeric(self.table[axis]):
            return False
        points = self.table.dropna(subset=axis).drop_duplicates(axis)
        free = not_following(self.table, axis, self.axes)
        for name in self.axes:
            if name not in free and is_numeric(points[name]):
                steps = np.diff(points.sort_values(axis)[name].rank())
                if (steps > 0).any() and (steps < 0).any():
                    return True
        values = points[axis].to_numpy(float)
        values = values[np.isfinite(values) & (values > 0)]
        if len(values) < _FEWEST_DRAWS:
            return False
        turns = np.diff(np.sign(np.diff(values))) != 0
        gaps = (np.diff(np.sort(each)) for each in (values, np.log(values)))
        return bool(turns.mean() > 1 / 3 and all(gap.std() > gap.mean() / 3 for gap in gaps))


def _columns(table: pd.DataFrame, figure: str) -> dict[str, Any]:
    """The exact and simulated values of a figure of merit, or of any other column of numbers."""
    if figure == "qber":  # The mean of two standard errors is an upper bound on that of the mean.
        return {f"qber_{p}": (table[f"qber_x_{p}"] + table[f"qber_z_{p}"]) / 2 for p in _PARTS}
    if figure == "key_per_use":
        if figure not in table:
            raise ValueError("key_per_use needs the length of the fibre, so give a distance")
        return {f"{figure}_{p}": table[f"key_rate_{p}"] / table["uses_per_second"] for p in _PARTS}
    if figure == "secret_bits" and "duration" not in table:
        raise ValueError(NEEDS_DURATION)
    if figure in FIGURES:
        return {f"{figure}_{p}": table[f"{figure}_{p}"].astype(float) for p in _PARTS}
    if not (isinstance(figure, str) and figure in table and is_numeric(table[figure])):
        raise checks.refuse("panel", figure, f"one of {', '.join(FIGURES)}, or a column of numbers")
    values = table[figure].astype(float)
    return {f"{figure}_exact": values, f"{figure}_sim": np.nan, f"{figure}_sem": np.nan}


def best_known(table: pd.DataFrame, figure: str) -> "pd.Series[float]":
    """The exact value of each point, or else its simulated one."""
    return table[f"{figure}_exact"].astype(float).fillna(table[f"{figure}_sim"].astype(float))


def not_following(table: pd.DataFrame, axis: str, names: list[str]) -> list[str]:
    """What only follows the axis, such as a repeater's position, makes no curve of its own."""
    places = table.groupby(axis, dropna=False)
    return [name for name in names if places[name].nunique(dropna=False).max() > 1]


def _given_by_routes(table: pd.DataFrame) -> tuple[str, ...]:
    """The parameters in which the routes differ, if each route has a label of its own."""
    if table[["sites", "losses"]].isna().all(axis=None) or (table["label"].fillna("") == "").any():
        return ()
    names = [name for name in varying(table) if name in _OF_A_ROUTE or by_node.among([name])]
    given = [name for name in names if name not in not_following(table, "label", names)]
    is_named = given and len(table[given].drop_duplicates()) == table["label"].nunique()
    return tuple(given) if is_named else ()


def telling_apart(table: pd.DataFrame, names: list[str]) -> list[str]:
    """Those that split the rows further. Presets differ in more than a legend has room for."""
    kept: list[str] = []
    groups = 1
    for name in names:
        if (more := len(table[[*kept, name]].drop_duplicates())) > groups:
            kept.append(name)
            groups = more
    return kept


def ordered_groups(table: pd.DataFrame, names: list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """The rows for each combination of values, in the order in which a legend lists them."""
    groups = list(table.groupby(names, dropna=False)) if names else [((), table)]
    return sorted(groups, key=lambda group: list(map(natural_order, group[0])))


def series_name(axes: list[str], values: tuple[Any, ...]) -> str:
    given = [(name, value) for name, value in zip(axes, values, strict=True) if pd.notna(value)]
    return ", ".join(
        f"{title_of(name)} = " * (name != "label") + style.plain(number(value))
        for name, value in given
    )


def title_of(name: str) -> str:
    """The label of an axis that shows this parameter or figure of merit."""
    return FIGURES.get(name) or TITLES.get(name) or style.plain(heading(name))
