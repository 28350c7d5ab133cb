"""Steady states from an independent forward-equation solver, good to about 1e-9 relative."""

import csv
from pathlib import Path

from qmux import Repeater
from tests.support.cases import werner


def rows():
    """(repeater, rate, Werner parameter) of each row of exact.csv."""
    with (Path(__file__).parents[1] / "data" / "exact.csv").open() as file:
        for row in csv.DictReader(file):
            values = {k: v if k in ("policy", "matching") else float(v) for k, v in row.items()}
            rate, werner = values.pop("rate"), values.pop("werner")
            yield Repeater(**values), rate, werner


def chains():
    """(repeater, {figure: (value, standard error)}) of each row of chains.csv. 0 marks exact."""
    with (Path(__file__).parents[1] / "data" / "chains.csv").open() as file:
        for row in csv.DictReader(file):
            values = {k: v if k in ("policy", "matching") else float(v) for k, v in row.items()}
            figures = {f: (values.pop(f), values.pop(f"{f}_sem")) for f in ("rate", "werner")}
            yield Repeater(remote_state=werner(values.pop("link_fidelity")), **values), figures
