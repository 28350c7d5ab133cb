"""The table of a study, one row a point."""

import csv
import math
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.running.derived import uses_per_second
from experiments.running.point import Skipped, as_figures, z_score
from experiments.running.runner import Outcome
from experiments.running.settings import BEST, SESSION, TUNABLE
from experiments.writing import provenance
from experiments.writing.failures import has_failed
from experiments.writing.files import set_aside, write_csv
from experiments.writing.values import of_nodes, parameters, segment_texts
from netsim import Result
from qmux import T1T2, Repeater
from qmux._inputs import by_node
from qmux._inputs.declaration import declarations
from qmux._runtime.notes import as_cells
from qmux._runtime.showing import number
from qmux.repeater import FROM_OPTICS

SUMMARY = "summary.csv"
SETTINGS = ("engine", "estimator", "runs", "links", "seed")
COUNTS = ("generated", "lost_to_swaps", "lost_to_cutoff")
# The tables and stores of release 0.3.0 and earlier have no codes, and word two notes like this.
_EARLIER_SKIP = "^not computed"
_EARLIER_NO_CUTOFF = "no cutoff gives key|no value of c_[^;]* gives key"


def summarize(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    table = pd.DataFrame(map(_row, outcomes))
    table["note_codes"] = table.pop("note_codes")  # After every column that programs already know.
    for name in ("runs", "links", "discard", *COUNTS):
        table[name] = table[name].astype("Int64" if table[name].isna().any() else "int64")
    if table["seed"].isna().any():  # A float would round a long seed.
        seeds = [outcome.simulation and outcome.simulation.seed for outcome in outcomes]
        table["seed"] = pd.Series(seeds, dtype=object)
    return table


def describe_points(outcomes: Sequence[Outcome]) -> None:
    """For the record of how to repeat the study."""
    seeds = (each.simulation.seed for each in outcomes if each.simulation)
    lines, keys = [each.repeater for each in outcomes], [each.key for each in outcomes]
    provenance.describe_study(lines, (seed for seed in seeds if seed is not None), keys)


def with_skipped(table: pd.DataFrame, entries: Sequence[Outcome | Skipped]) -> pd.DataFrame:
    """The table of the outcomes among `entries`, with a row in its place for each of the others."""
    if len(table) == len(entries):
        return table
    places = [i for i, entry in enumerate(entries) if isinstance(entry, Outcome)]
    same = [name for name in declarations(Repeater) if table[name].nunique(dropna=False) == 1]
    shared = table[same].iloc[0].dropna().to_dict()
    rows = {
        i: _defaults_among(shared, entry) | _skipped_row(entry)
        for i, entry in enumerate(entries)
        if isinstance(entry, Skipped)
    }
    counts = {name: "Int64" for name in table if table[name].dtype.kind == "i"}
    table = table.astype(counts | {"seed": object}).set_axis(places)
    others = pd.DataFrame.from_dict(rows, orient="index").dropna(axis=1, how="all")
    whole = pd.concat([table, others[[name for name in others if name in table]]])
    return whole.sort_index().copy()  # See `computed`.


def _defaults_among(shared: dict[str, Any], entry: Skipped) -> dict[str, Any]:
    """Any other value that the computed points share may be theirs alone, as a route's losses."""
    has_optics = "distance" in entry.values
    defaults = parameters(Repeater(distance=1) if has_optics else Repeater())
    derived = ("m_right", "p_right", *(FROM_OPTICS if has_optics else ()))
    return {n: value for n, value in shared.items() if value == defaults[n] and n not in derived}


def _skipped_row(entry: Skipped) -> dict[str, Any]:
    content = entry.comparison()
    given = {name: math.nan if v == BEST else v for name, v in content["repeater"].items()}
    given |= {name: entry.values[name] for name in SESSION if name in entry.values}
    return given | {"label": content["label"], "key": ""} | as_cells(entry.notes)


def computed(table: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of `with_skipped`, and so as `summarize` gave it."""
    skipped = _matches(table, "note_codes", "not-computed") | _matches(
        table, "notes", _EARLIER_SKIP
    )
    kept = table[~skipped]
    whole = [n for n in kept if kept[n].dtype == "Int64" and kept[n].notna().all()]
    # A copy joins the columns in memory. Without it, pandas warns whenever one more is added.
    return kept.astype(dict.fromkeys(whole, "int64")).copy()


def _row(outcome: Outcome) -> dict[str, Any]:
    result = outcome.simulation
    row = parameters(outcome.repeater) | of_nodes(outcome.repeater.nodes)
    row |= {name: getattr(result, name, None) for name in SETTINGS}
    for figure in ("rate", "werner", "key_rate", "fidelity", "qber_x", "qber_z"):
        row[f"{figure}_sim"] = getattr(result, figure, math.nan)
        row[f"{figure}_sem"] = getattr(result, f"{figure}_sem", math.nan)
        row[f"{figure}_exact"] = outcome.exact[figure] if outcome.exact else math.nan
        row[f"{figure}_oss"] = outcome.oss[figure] if outcome.oss else math.nan
        if figure in ("rate", "werner"):
            row[f"z_{figure}"] = math.nan
            if result and outcome.exact:
                row[f"z_{figure}"] = z_score(result, outcome.exact, figure)
    return row | {
        **{name: getattr(result, name, None) for name in COUNTS},
        **(asdict(memory) if isinstance(memory := outcome.repeater.memory_noise, T1T2) else {}),
        **_distillation_columns(outcome),
        **_asynchronous_columns(outcome),
        **_optics_columns(outcome),
        **(session.columns(outcome.exact, result) if (session := outcome.point.session) else {}),
        **({"optimized": "; ".join(outcome.point.tuned)} if outcome.point.tuned else {}),
        "discard": getattr(result, "discard", None),
        "label": outcome.point.label,
        **as_cells(outcome.notes),
        "key": outcome.key,
    }


def _distillation_columns(outcome: Outcome) -> dict[str, Any]:
    figures = outcome.exact or as_figures(outcome.simulation)
    if outcome.simulation and (tiers := outcome.simulation.tiers) is not None:
        return _columns_of_tiers(outcome.simulation, tiers)
    if not (figures and outcome.repeater.distill):
        return {}
    levels = enumerate(figures["distillation_success"], 1)
    successes = {f"success_level_{level}": chance for level, chance in levels}
    lost = (
        {"lost_to_distillation": outcome.simulation.lost_to_distillation}
        if outcome.simulation
        else {}
    )
    return {**lost, "links_per_delivery": figures["links_per_delivery"], **successes}


def _columns_of_tiers(result: Result, tiers: pd.DataFrame) -> dict[str, Any]:
    consumed = tiers.groupby("segments")["consumed"].sum()
    return {
        "lost_to_distillation": result.lost_to_distillation,
        "links_per_delivery": result.links_per_delivery,
        **{f"success_level_{n}": each for n, each in enumerate(result.distillation_success, 1)},
        **{f"consumed_by_{length}": count for length, count in consumed.items()},
    }


def _asynchronous_columns(outcome: Outcome) -> dict[str, Any]:
    """The shares of the chips' time are the means over all repeaters."""
    if outcome.simulation is None or (chip_time := outcome.simulation.chip_time) is None:
        return {}
    shares = {f"chips_{name}": share for name, share in chip_time.mean().items()}
    return {"wasted": outcome.simulation.wasted, **shares}


def _optics_columns(outcome: Outcome) -> dict[str, Any]:
    """`p`, `p_right` and `t_long` already hold what the optics imply."""
    repeater = outcome.repeater
    if repeater.optics is None:
        return {}
    figures = outcome.exact or as_figures(outcome.simulation)
    uses = uses_per_second(repeater)
    return {
        "link_fidelity": repeater.segments[0].fidelity,
        "link_fidelity_right": repeater.segments[-1].fidelity,
        "segments": "; ".join(text for text, _ in groupby(segment_texts(repeater))),
        "uses_per_second": uses,
        "key_per_use": figures["key_rate"] / uses if figures else math.nan,
        "repeaterless_bound": repeater.optics.repeaterless_bound,
    }


def as_asked_for(table: pd.DataFrame) -> pd.DataFrame:
    """A value that was optimized varies, but it is a result and not an axis."""
    for name in TUNABLE if "optimized" in table else ():
        chosen = _matches(table, "optimized", name)
        if table[name][chosen].nunique() > 1:
            table = table.assign(**{name: table[name].map(number).mask(chosen, BEST)})
    return table


def with_usual_values(table: pd.DataFrame) -> pd.DataFrame:
    """Where a column such as nodes.2.m is empty, that repeater has the line's value."""
    columns = {name: by_node.plain_name(name) for name in by_node.among(table)}
    return table.assign(
        **{
            name: table[name].where(table[name].notna(), table[usual])
            for name, usual in columns.items()
            if usual in table and usual != "m_right"  # That follows the repeater's own m.
        }
    )


def varying(table: pd.DataFrame) -> list[str]:
    """The parameters and settings that differ between rows."""
    # A row that could not be simulated lacks these, which does not make them axes of the study.
    settings = ("engine", "estimator", "links", "discard", "seed")
    names = [*declarations(Repeater), *(name for name in settings if table[name].nunique() > 1)]
    names += [name for name in SESSION if name in table]
    if singles := by_node.among(table):  # They hold the same as `nodes`, one value to a column.
        names = [name for name in names if name != "nodes"] + singles
    if table["distance"].notna().all():  # They follow from the optics.
        names = [name for name in names if name not in FROM_OPTICS]
    elif (table["p_right"].isna() | (table["p_right"] == table["p"])).all():
        names.remove("p_right")
    if (table["m_right"].isna() | (table["m_right"] == table["m"])).all():
        names.remove("m_right")
    is_derived = table["local_link"].notna() & (table["local_link"] != "given")
    if is_derived.all():  # These follow from the optics.
        names.remove("p_local")
        if (table["t_local"] == table["t_emit"].clip(lower=Repeater.t_local)).all():
            names.remove("t_local")
    is_selected = (table["decay_exponent"] != 1) | table["nesting"].notna()
    if ((table["timing"] != "slotted") == is_selected).all():
        names.remove("timing")
    if "dark_rate" in table and table["dark_rate"].notna().all():
        names.remove("dark_count")
    return [name for name in names if table[name].nunique(dropna=False) > 1]


def lacks_best_cutoff(table: pd.DataFrame) -> "pd.Series[bool]":
    """The rows where the search for a best cutoff found no key, so that theirs is no optimum."""
    found = _matches(table, "note_codes", "nothing-gives-key") & _matches(table, "optimized", "c_")
    return found | _matches(table, "notes", _EARLIER_NO_CUTOFF)


def _matches(table: pd.DataFrame, column: str, pattern: str) -> "pd.Series[bool]":
    cells = table[column] if column in table else pd.Series("", index=table.index)
    return cells.astype(str).str.contains(pattern, na=False)


def make_room_for_summary(table: pd.DataFrame, folder: Path) -> list[str]:
    """Also saves its provenance. Older files of other points or settings are kept, with a note."""
    path = folder / SUMMARY
    notes = set_aside(path, unless=lambda: _superseded(path, table))
    return notes + provenance.save(folder, extends_study=not (notes or has_failed(path)))


def write_summary(table: pd.DataFrame, folder: Path) -> list[str]:
    """Returns a note if an older one was set aside."""
    notes = make_room_for_summary(table, folder)
    write_csv(table, folder / SUMMARY)
    return notes


def _superseded(path: Path, table: pd.DataFrame) -> bool:
    """Whether `table` has every row of the file, from at least as many runs."""
    runs = table["runs"].fillna(0).groupby(table["key"]).max().to_dict()
    sessions = set(table.reindex(columns=["key", *SESSION]).itertuples(index=False, name=None))

    def is_kept(row: dict[str, str]) -> bool:
        if row.get("duration") and (row["key"], *(float(row[n]) for n in SESSION)) not in sessions:
            return False
        return bool(runs[row["key"]] >= int(row["runs"] or 0))

    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return all(map(is_kept, csv.DictReader(file)))
    except (KeyError, ValueError, csv.Error):
        return False
