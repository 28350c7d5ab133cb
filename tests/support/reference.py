"""Steady states from an independent forward-equation solver, good to about 1e-9 relative."""

import csv
from pathlib import Path

from qmux import Repeater


def rows():
    """(repeater, rate, Werner parameter) of each row of exact.csv."""
    with (Path(__file__).parents[1] / "data" / "exact.csv").open() as file:
        for row in csv.DictReader(file):
            values = {k: v if k in ("policy", "matching") else float(v) for k, v in row.items()}
            rate, werner = values.pop("rate"), values.pop("werner")
            yield Repeater(**values), rate, werner
