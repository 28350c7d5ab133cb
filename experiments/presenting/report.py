"""report.html: one page that opens offline."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from experiments.running.summary import SUMMARY, varying
from experiments.writing.files import replacing
from experiments.writing.values import unit
from experiments.writing.versions import versions
from qmux import Repeater
from qmux._inputs.declaration import declarations
from qmux._runtime.showing import number, with_error

MAX_ROWS = 500
_PAPER = (
    "Grimbergen, Kar, van Hooft, Bradley and Wehner, "
    "“A Dynamic Multiplexing Policy for a Quantum Repeater”"
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 68rem;
       margin: 2rem auto; padding: 0 1rem }
.verdict { padding: .8rem 1rem; border-left: .4rem solid #0072b2; background: #eef5fa }
.failed { border-color: #d55e00; background: #fcf0e8 }
figure { margin: 2rem 0 } img { max-width: 100%; max-height: 44rem }
figcaption, footer { color: #555; font-size: .9rem }
.scroll { overflow: auto; max-height: 42rem }
table { border-collapse: collapse; font-size: .85rem; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .6rem; border-bottom: 1px solid #ddd; text-align: left }
.scroll td { white-space: nowrap }
th { position: sticky; top: 0; background: #f4f4f4 }
"""


class Picture(NamedTuple):
    path: Path
    caption: str


@dataclass(kw_only=True)
class Report:
    title: str
    verdict: str
    passed: bool = True
    summary: pd.DataFrame
    notes: Sequence[str] = ()
    pictures: Sequence[Picture] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    def write(self, folder: Path) -> None:
        tables = {**self.tables, "Results": _results(self.summary), **_settings(self.summary)}
        parts = [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(self.title)}</title><style>{_STYLE}</style></head><body>",
            f"<h1>{escape(self.title)}</h1>",
            f'<p class="verdict{"" if self.passed else " failed"}">{escape(self.verdict)}</p>',
            *(f"<p>Note: {escape(note)}.</p>" for note in self.notes),
            *map(_figure, self.pictures),
            *(_table(title, table) for title, table in tables.items()),
            f"<footer><p>Made by qmux. The model is that of {_PAPER}.</p></footer></body></html>\n",
        ]
        with replacing(folder / "report.html") as scratch:
            scratch.write_text("\n".join(parts), encoding="utf-8")


def _figure(picture: Picture) -> str:
    data, caption = base64.b64encode(picture.path.read_bytes()).decode(), escape(picture.caption)
    return (
        f'<figure><img alt="{caption}" src="data:image/png;base64,{data}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _table(title: str, table: pd.DataFrame) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        texts = ("" if cell is pd.NA else escape(number(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    rows = [row("td", cells) for cells in table.itertuples(index=False)]
    head = row("th", list(table.columns))
    body = f"<table>{head}{''.join(rows)}</table>"
    if len(table.columns) > 4:
        body = f'<div class="scroll">{body}</div>'
    return f"<h2>{escape(title)}</h2>{body}"


def _results(summary: pd.DataFrame) -> pd.DataFrame:
    """The columns that say something, with errors beside their values."""
    shown = summary.head(MAX_ROWS)
    # The parameters that vary most come first, and the rest after the figures, which stay in view.
    names = varying(summary)
    leading = sorted(names, key=lambda name: summary[name].value_counts(dropna=False).max())[:4]
    table = shown[["label", *(name for name in names if name in leading)]].copy()
    for figure, name in (("rate", "rate (1/s)"), ("werner", "w"), ("key_rate", "key (bit/s)")):
        pairs = zip(shown[f"{figure}_sim"], shown[f"{figure}_sem"], strict=True)
        table[f"{name} simulated"] = [with_error(value, error) for value, error in pairs]
        table[f"{name} exact"] = shown[f"{figure}_exact"]
        if f"z_{figure}" in shown:
            table[f"z {figure}"] = shown[f"z_{figure}"].round(2)
    derived = [name for name in ("segments", "key_per_use", "repeaterless_bound") if name in shown]
    table = table.join(shown[[*(name for name in names if name not in leading), *derived, "notes"]])
    table = table.rename(columns=heading)
    return table.loc[:, (table.notna() & (table.astype(object) != "")).any()]


def _settings(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    rows = [("points", f"{len(summary)}. The first {MAX_ROWS} are above, and {SUMMARY} has all.")]
    if len(summary) <= MAX_ROWS:
        rows = [("points", str(len(summary)))]
    for name in (
        *declarations(Repeater),
        "engine",
        "estimator",
        "runs",
        "links",
        "discard",
        "seed",
    ):
        values = summary[name].dropna().unique().tolist()
        if values:
            listed = ", ".join(map(number, values[:10])) + (", …" if len(values) > 10 else "")
            rows.append((heading(name), listed))
    software = dict(versions())
    for engine in summary["engine"].dropna().unique():
        software |= versions(engine)
    return {
        "Parameters and settings": pd.DataFrame(rows, columns=["name", "values"]),
        "Versions": pd.DataFrame(software.items(), columns=["software", "version"]),
    }


def heading(name: str) -> str:
    return f"{name} ({unit(name)})" if unit(name) else name
