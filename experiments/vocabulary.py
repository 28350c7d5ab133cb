"""The names that flags and files use, with the kind of value each takes."""

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches
from typing import NamedTuple


class Term(NamedTuple):
    kind: str
    default: str
    help: str


REPEATER = {
    "policy": Term("policy", "dynmux", "dynmux, fxdmux, or your own as file.py:name."),
    "m": Term("number", "16", "Half the number of chips."),
    "p": Term("fraction", "1e-5", "Success probability of a remote attempt."),
    "p_local": Term("fraction", "1", "Success probability of a local attempt."),
    "t_long": Term("time", "1 ms", "Duration of a Sync-Gen cycle."),
    "t_local": Term("time", "1 us", "Duration of a local attempt."),
    "t_coh_idle": Term("time", "10 s", "Coherence time of an idle memory."),
    "n_coh_active": Term("number", "inf", "Coherence of an active memory, in local attempts."),
    "c_local": Term("cutoff", "inf", "Most local attempts per swap, or best."),
    "lambda_static": Term("fraction", "1", "Depolarizing factor on each delivered link."),
    "eta_switch": Term("fraction", "1", "Efficiency of one optical switch."),
    "matching": Term("word", "fifo", "Which link is matched first: fifo or lifo."),
    "c_memory": Term("number", "inf", "Time steps after which a stored link is discarded."),
    "p_right": Term("fraction", "", "Success probability to the right, if it is not p."),
    "memory_noise": Term(
        "noise", "depolarizing", 'Also dephasing, damping, "t1=2 s; t2=1 s" or "x=0.1; z=0.4".'
    ),
    "remote_state": Term(
        "state",
        "singlet",
        'Also "fidelity=0.95", "psi_minus=0.9; psi_plus=0.1", a ket or file.npy.',
    ),
    "local_state": Term("state", "singlet", "The local link, in the same forms."),
    "gate_error": Term("fraction", "0", "Two-qubit depolarizing probability of each CNOT."),
    "readout_error": Term("fraction", "0", "Probability that a measured bit is wrong."),
}

SIMULATION = {
    "runs": Term("number", "50", "Independent runs."),
    "links": Term("number", "2000", "End-to-end links per run."),
    "seed": Term("number", "1", "Seed of the random numbers."),
    "engine": Term("word", "fast", "fast, simpy or netsquid."),
    "estimator": Term("word", "steady", "steady (no start-up bias) or paper."),
    "discard": Term("number", "0", "First links of each run that the paper estimator leaves out."),
    "precision": Term("fraction", "", "Add runs until the standard errors are this small."),
}

TERMS = REPEATER | SIMULATION | {"label": Term("text", "", "Your own name for a point.")}


def normal_name(text: str) -> str:
    """A header or key as it is spelt in the code.

    >>> normal_name(" T-Coh idle ")
    't_coh_idle'
    """
    text = unicodedata.normalize("NFKC", text)
    return re.sub(r"[\s_\-\u2010-\u2015]+", "_", text.strip().casefold())


def match_name(text: str, known: Collection[str]) -> str | None:
    """The known name that `text` spells, with any case and any separators between its words."""
    letters = normal_name(text).replace("_", "")
    return next((name for name in known if name.replace("_", "") == letters), None)


def known_name(text: str, known: Collection[str], what: str = "key") -> str:
    if name := match_name(text, known):
        return name
    nearest = get_close_matches(normal_name(text), known, n=1, cutoff=0.0)[0]
    if get_close_matches(normal_name(text), [nearest], cutoff=0.65):
        raise ValueError(f"unknown {what} {text!r}: did you mean {nearest}?")
    raise ValueError(f"unknown {what} {text!r}: no name is close, and the nearest is {nearest}")
