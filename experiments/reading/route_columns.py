"""The columns of a route, under the headers that operators give them."""

import re

from experiments.reading.header import REMARKS, Column
from experiments.reading.table import Layout, Table
from experiments.reading.totals import say
from experiments.reading.vocabulary import TERMS
from qmux._inputs import units
from qmux._inputs.spelling import match_name, narrow, normal_name, similar_name
from qmux.parameters import OF_A_NODE

# `chainage` and `loss_so_far` count from the start of the route, and the others are of one span.
KINDS = {
    "to": "text",
    "length": "length",
    "loss": "loss",
    "from": "text",
    "chainage": "length",
    "loss_so_far": "loss",
    "attenuation": "attenuation",
    # A "total" or a "distance" can be of one span or of all so far. The other columns tell which.
    "total_length": "length",
    "total_loss": "loss",
    "site": "text",
    "repeater": "text",
    "heralding_station": "length",
} | {name: TERMS[name].kind for name in OF_A_NODE}

_PLACE = r"(site|hut|node|place|location|station|point|pop|city|town)"
_LENGTH = r"(length|len|dist|distance|km|kilomet(er|re)s?|länge|laenge|longueur|lengte|longitud)"
_LOSS = r"(loss|losses|il|db|verlust|verlies|pertes?|pérdidas?)"
_ATTENUATION = r"(attenuation|atten|attn|att|dämpfung|daempfung|atténuation|demping|atenuación)"
_SO_FAR = r"(cumulative|cumulated|accumulated|cum|cumul|running|from start|so far|kumuliert)"
# Words that do not change the meaning, as in "measured span loss at 1550 nm".
_FILLER = re.compile(
    r"\b(span|section|segment|link|fib(er|re)|cable|optical|route|measured|otdr|insertion|total"
    r"|of|the|at|per span|1[3-6]\d\d( ?nm)?)\b"
)
_SYNONYMS = {
    "to": rf"(to|nach|bis|naar|à|destination|end|[bz] end)( {_PLACE})?( name)?|{_PLACE} [bz]",
    "site": rf"{_PLACE}( name| id)?|name|standort|ort",
    "from": rf"(from|von|van|de|origin|start|a end)( {_PLACE})?( name)?|{_PLACE} a",
    "length": _LENGTH,
    "loss": _LOSS,
    "attenuation": rf"{_ATTENUATION}|({_LOSS}|{_ATTENUATION}) (per km|coefficient|coeff)",
    "chainage": rf"{_SO_FAR}( {_LENGTH})?|{_LENGTH} {_SO_FAR}|chainage|position|km post|kp",
    "loss_so_far": rf"{_SO_FAR} ({_LOSS}|{_ATTENUATION})|({_LOSS}|{_ATTENUATION}) {_SO_FAR}",
    "repeater": r"(has )?repeaters?( here| site)?",
    "heralding_station": r"heralding stations?",
}
_WAVELENGTH = re.compile(r"(?i)[,;]?\s*(@|\bat\b)?\s*(?<!\d)1[3-6]\d\d\s*nm")
_INDEX = re.compile(r"|unnamed:_\d+|index|#|no\.?|nr\.?|id|(span|section|segment)(_no\.?|_id|_#)?")


def column(header: str) -> Column:
    """With its name in `KINDS` if it has one, or else as it is written.

    >>> column("Span loss @1550 nm [dB]"), column("length_km"), column("dB/km")
    (Column(name='loss', unit='dB'), Column(name='length', unit='km'), \
Column(name='attenuation', unit='dB/km'))
    """
    text = re.sub(r"[(\[]\s*[)\]]", "", _WAVELENGTH.sub("", narrow(header))).strip()
    text = re.sub(r"(?i)\bd b\b", "dB", text)  # As tools that split words at capitals write it.
    text = re.sub(r"(?i)db[ _]*(?:/|per|_)[ _]*km", "dB/km", text)
    if text == "dB/km":
        return Column("attenuation", text)
    written = Column.of(text)
    readings, suffixed = [written], re.fullmatch(r"(.*?)[\s_,]+([^\s_]+)", text)
    if suffixed and any(units.is_unit(suffixed[2], kind) for kind in units.KINDS):
        readings.insert(0, Column.in_unit(suffixed[1], suffixed[2]))
    for name, unit in readings:
        if known := _known(name, unit):
            alone = normal_name(name) in ("km", "db") and not unit
            return _by_unit(Column(known, name if alone else unit))
    return written


def _known(name: str, unit: str) -> str | None:
    if parameter := match_name(name, OF_A_NODE):
        return parameter
    words = " ".join(re.findall(r"\w+", normal_name(name).replace("_", " ")))
    is_total = "total" in words.split()
    if not (words := " ".join(_FILLER.sub("", words).split())) and name:
        return "length" if units.is_unit(unit, "length") else None  # As in "span (km)".
    for known, pattern in _SYNONYMS.items():
        if re.fullmatch(pattern, words) or re.fullmatch(pattern.replace(" ", ""), words):
            if is_total and known in ("length", "loss", "attenuation"):
                return "total_length" if known == "length" else "total_loss"
            return "total_length" if words.startswith("dist") and known == "length" else known
    return None


def _by_unit(found: Column) -> Column:
    """People say loss and attenuation for both dB and dB/km, so the unit decides."""
    if found.name in ("loss", "attenuation"):
        for name in ("loss", "attenuation"):
            if units.is_unit(found.unit, KINDS[name]):
                return Column(name, found.unit)
    if found.name == "total_loss" and units.is_unit(found.unit, "attenuation"):
        return Column("attenuation", found.unit)
    if found.name == "chainage" and units.is_unit(found.unit, "loss"):
        return Column("loss_so_far", found.unit)
    return found


LAYOUT = Layout(
    KINDS,
    "a route is read as CSV or .xlsx",
    column,
    needs=("length", "total_length", "chainage"),
    short_rows=True,
)


def find_columns(table: Table) -> dict[str, int]:
    """The place of each column of `KINDS` that the table has. Any other is named to the user."""
    where: dict[str, int] = {}
    others: dict[int, Column] = {}
    for i, each in enumerate(map(_by_unit, table.columns)):
        if each.name not in KINDS or (each.name == "site" and "site" in where):
            others[i] = each
        elif where.setdefault(each.name, i) != i:
            both = f"columns {where[each.name] + 1} and {i + 1}"
            raise ValueError(f"{both} both give {each.name}: keep the one that is to be used")
        elif KINDS[each.name] != "text":
            _check_unit(each)
    _check_others(table, others, where)
    for name, meant in (("site", "to"), ("total_length", "length"), ("total_loss", "loss")):
        if name in where and meant not in where:
            where[meant] = where.pop(name)
    if not where.keys() & {"length", "chainage"}:
        raise ValueError('no column gives the length of each span: name it "length (km)"')
    return where


def _is_between(i: int, table: Table, where: dict[str, int]) -> bool:
    """A column with no name is an index on the left. On the right, its rows are refused."""
    return i > min(where.values(), default=0) and any(each.name for each in table.columns[i:])


def _check_unit(found: Column) -> None:
    try:
        units.scale(found.unit, KINDS[found.name])
    except ValueError as error:
        raise ValueError(f"{found.name} has an {error}") from None


def _check_others(table: Table, others: dict[int, Column], where: dict[str, int]) -> None:
    """A column that could change the result must not be passed over. Owners and dates can be."""
    unused = []
    for i, (name, unit) in others.items():
        if match_name(name, REMARKS) or (_INDEX.fullmatch(normal_name(name)) and not unit):
            if not name and _is_between(i, table, where) and table.has_values(i):
                raise ValueError(f"column {i + 1} has values but no name")
            continue
        if parameter := match_name(name, TERMS.keys() - {"label"}):
            raise ValueError(
                f"{parameter} belongs to the whole line, so give it as a flag or a keyword. A "
                f"repeater can have its own {', '.join(OF_A_NODE)}"
            )
        if near := similar_name(name, KINDS.keys() - where.keys(), least=0.75):
            raise ValueError(f"unknown column {name!r}: did you mean {near}?")
        is_loss = re.search(rf"(?<!return_)(?<![^_])({_LOSS}|{_ATTENUATION})", normal_name(name))
        has_loss = where.keys() & {"loss", "attenuation", "loss_so_far"}
        may_add = is_loss or (not has_loss and unit.casefold().startswith("db"))
        if may_add and "total_loss" not in where and table.has_values(i):
            raise ValueError(
                f"cannot tell what the column {name!r} adds to the loss: put each span's whole "
                'loss in one column named "loss (dB)", and remove this one or name it "note"'
            )
        unused.append(name)
    if unused:
        say(f"{table.sheet.name}: these columns are not used: {', '.join(unused)}")
