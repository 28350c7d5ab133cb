"""What a point of a study is given besides its repeater."""

from typing import NamedTuple

from qmux.parameters import BEST, TUNABLE

__all__ = ["BEST", "SESSION", "SIMULATION", "TUNABLE", "Term"]


class Term(NamedTuple):
    """A name in flags and files."""

    kind: str
    default: str
    help: str
    topic: str = "Simulation"
    several: bool = False
    """Whether one value is a list."""


SIMULATION = {
    "runs": Term("number", "50", "Independent runs."),
    "links": Term("number", "2000", "End-to-end links per run."),
    "seed": Term("number", "1", "Seed of the random numbers."),
    "engine": Term("word", "fast", "fast, simpy or netsquid."),
    "estimator": Term(
        "word",
        "steady",
        "How to estimate the figures: steady has no start-up bias, controlled also takes out the "
        "luck of the runs for smaller errors, and paper averages over the runs as the paper does.",
    ),
    "discard": Term(
        "number", "0", "How many links the paper estimator leaves out at the start of each run."
    ),
    "precision": Term(
        "fraction",
        "",
        "Add runs until the relative standard error of the rate and the standard error of the "
        "Werner parameter are both this small. With simulate, the estimator is then controlled "
        "by default.",
    ),
}

_KEY = "Finite key"
SESSION = {
    "duration": Term("time", "", "Also give the key of one BB84 session of this length.", _KEY),
    "epsilon": Term("fraction", "1e-10", "The chance that this key fails.", _KEY),
    "f": Term(
        "number", "1.1", "Error correction reveals f times as many bits as the Shannon limit.", _KEY
    ),
}
