"""One look for all figures."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from experiments.writing.failures import attempting
from experiments.writing.files import replacing

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dv<>P"
GREY = "#555555"
# Matplotlib leaves a label that starts with "_" out of a legend. This looks the same, and stays.
UNDERSCORE = r"$\_$"

SLOW_BOUND = "repeaterless bound at the repeater's clock"
"""In bit/s that bound limits only a link which is as slow, and a laser is far faster."""
POLICY_NAMES = {"dynmux": "DynMux", "fxdmux": "FxdMux"}
POLICY_STYLES: dict[str, dict[str, Any]] = {
    "dynmux": {"marker": "o", "linestyle": "-"},
    "fxdmux": {"marker": "s", "linestyle": "--", "markerfacecolor": "white"},
}
LABELS = {
    "rate": "Rate $r$ (links/s)",
    "werner": "Werner parameter $w$",
    "key_rate": "Secret key rate (bit/s)",
    "log2_m": r"$\log_2 m$ (the repeater has $2m$ chips)",
}

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "errorbar.capsize": 1.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
}


@contextmanager
def drawing(width: float, height: float) -> Iterator[Figure]:
    """An empty figure, with our look in force. Sizes are in inches."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield Figure(figsize=(width, height), layout="constrained")


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A figure that is saved as PNG and PDF under the stem of `path`."""
    with attempting(path.with_suffix(".png")), drawing(width, height) as drawn:
        yield drawn
        with replacing(path.with_suffix(".png")) as scratch:
            drawn.savefig(scratch)
        drawn.set_layout_engine("none")  # The layout is done, and is the slow part.
        with replacing(path.with_suffix(".pdf")) as scratch:
            drawn.savefig(scratch, metadata={"CreationDate": None})


def key(label: str, color: str = GREY, **style: Any) -> Line2D:
    """An entry of a legend."""
    if label.startswith("_"):
        label = UNDERSCORE + label[1:]
    return Line2D([], [], label=label, color=color, **style)


def legend(drawing: Figure, handles: Sequence[Any], columns: int | None = None) -> None:
    """Above the panels, where it cannot cover data."""
    drawing.legend(handles=handles, loc="outside upper center", ncols=columns or len(handles))


def plain(text: object) -> str:
    """A user's text, which must not be read as mathematics."""
    text = str(text)
    return (text if len(text) <= 40 else text[:39] + "…").replace("$", r"\$")


def coherence_label(seconds: float) -> str:
    return rf"$t_\mathrm{{coh\text{{-}}idle}}$ = {seconds:g} s"
