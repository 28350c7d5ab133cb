"""The names that flags and files use, with the kind of value each takes."""

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches

from experiments.running.settings import BEST, SIMULATION, TUNABLE, Term
from qmux.declaration import Declaration, declarations
from qmux.parameters import Parameters

# How text gives the kinds of value that are no plain number.
_FORMS = {
    "policy": "dynmux, fxdmux, or your own as file.py:name.",
    "noise": 'depolarizing, dephasing, damping, "t1=2 s; t2=1 s" or "x=0.1; z=0.4".',
    "state": 'As "fidelity=0.95", "psi_minus=0.9; psi_plus=0.1", a matrix, a ket or file.npy.',
}


def _term(name: str, declared: Declaration) -> Term:
    kind = declared.allowed.kind
    form = f"{declared.allowed.text}." if kind == "word" else _FORMS.get(kind, "")
    form += "Separate several by semicolons." * declared.allowed.several
    words = declared.meaning, form, f"Or {BEST}." * (name in TUNABLE)
    return Term(
        kind,
        declared.default_text,
        " ".join(filter(None, words)),
        declared.topic,
        declared.allowed.several,
    )


_PRESET = Term("word", "", "Start from this hardware: see qmux presets.", "Options")
REPEATER = {"preset": _PRESET} | {
    name: _term(name, declared) for name, declared in declarations(Parameters).items()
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
