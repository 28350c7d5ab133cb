"""The names that flags and files use, with the kind of value each takes."""

from experiments.running.settings import BEST, SESSION, SIMULATION, TUNABLE, Term
from qmux._inputs import by_node
from qmux._inputs.declaration import Declaration
from qmux._inputs.keywords import KEYWORDS

# How text gives the kinds of value that are no plain number.
_FORMS = {
    "policy": "dynmux, fxdmux, or your own as file.py:name.",
    "noise": 'depolarizing, dephasing, damping, "t1=2 s; t2=1 s" or "x=0.1; z=0.4".',
    "nodes": 'Write "2.m=32; 3.t2=1 s", or give one at a time as --nodes.2.m 32.',
    "nesting": 'Write "4: 1, 8: 1" to distil links over 4 segments once, and over 8 once more.',
    "state": 'Give "fidelity=0.95", "psi_minus=0.9; psi_plus=0.1", a matrix, a ket or file.npy.',
}


def _term(name: str, declared: Declaration) -> Term:
    kind = declared.allowed.kind
    form = f"{declared.allowed.text}." if kind == "word" else _FORMS.get(kind, "")
    form += "Separate several by semicolons." * declared.allowed.several
    words = declared.meaning, form, f"Give '{BEST}' to have qmux choose it." * (name in TUNABLE)
    text = " ".join(filter(None, words))
    return Term(kind, declared.default_text, text, declared.topic, declared.allowed.several)


_SOURCES = {
    "preset": ("preset", "Start from a hardware file, or from a name that qmux presets lists."),
    "route": ("route", "A CSV or .xlsx file with each span's length and loss, from the left."),
    "route_columns": ("columns", 'What columns of the route are: "odf=extra loss; rack=ignore".'),
}
REPEATER = {name: Term(kind, "", text, "Options") for name, (kind, text) in _SOURCES.items()}
REPEATER |= {name: _term(name, declared) for name, declared in KEYWORDS.items()}
TERMS = REPEATER | SIMULATION | SESSION | {"label": Term("text", "", "Your own name for a point.")}


def term(name: str) -> Term:
    """Also for a name such as nodes.2.m, which takes the same values as m."""
    return TERMS[by_node.plain_name(name)]
