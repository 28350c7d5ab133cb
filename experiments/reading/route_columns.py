"""The columns of a route, under the headers that operators give them."""

import re

from experiments.reading.header import Column, Layout
from experiments.reading.meanings import are_marks
from experiments.reading.table import Table
from experiments.reading.vocabulary import TERMS
from qmux._inputs import units
from qmux._inputs.spelling import match_name, narrow, normal_name
from qmux.parameters import OF_A_NODE

KINDS = {"to": "text", "length": "length", "loss": "loss", "attenuation": "attenuation"}
KINDS |= {"from": "text", "site": "text", "repeater": "word", "heralding_station": "length"}
# These count from the start of the route.
KINDS |= {"chainage": "length", "loss_so_far": "loss"}
# A "total" or a "distance" can be of one span or of all so far. The other columns tell which.
KINDS |= {"total_length": "length", "total_loss": "loss"}
# An extra loss adds to any other. That of connectors or splices is known to add only to dB/km.
KINDS |= {"extra_loss": "loss", "part_loss": "loss"}
KINDS |= {name: TERMS[name].kind for name in OF_A_NODE}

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
    "attenuation": rf"(lineic )?{_ATTENUATION}|({_LOSS}|{_ATTENUATION}) (per km|coef\w*)",
    "extra_loss": rf"(extra|additional) {_LOSS}",
    "part_loss": rf"(con|att) (in|out)|(connector|splice|patch)(e?s)? {_LOSS}",
    "chainage": rf"{_SO_FAR}( {_LENGTH})?|{_LENGTH} {_SO_FAR}|chainage|position|km post|kp",
    "loss_so_far": rf"{_SO_FAR} ({_LOSS}|{_ATTENUATION})|({_LOSS}|{_ATTENUATION}) {_SO_FAR}",
    "repeater": r"(has )?repeaters?( here| site)?",
    "heralding_station": r"heralding stations?",
}
_WAVELENGTH = re.compile(r"(?i)[,;]?\s*(@|\bat\b)?\s*(?<!\d)1[3-6]\d\d\s*nm")
# Where a place lies, and properties of a fibre that the model does not have.
_OUTSIDE_THE_MODEL = re.compile(
    r"(.*_)?(lat|latitude|lon|long|lng|longitude|easting|northing|coordinates?|gps|x|y|elevation"
    r"|altitude|pmd|cd|dispersion|orl|return_loss|reflectance|cost|price)(_[abz]|_coef\w*)?"
)
# Words, with any digits in them as in G.652, and dates.
_NO_QUANTITY = re.compile(r"(?<!\d)[^\W\d][\w./-]*|\d+([./-])\d+\1\d+[ T\d:]*")


def column(header: str) -> Column:
    """With its name in `KINDS` if it has one, or else as it is written.

    >>> column("Span loss @1550 nm [dB]"), column("length_km")
    (Column(name='loss', unit='dB'), Column(name='length', unit='km'))
    """
    text = re.sub(r"[(\[]\s*[)\]]", "", _WAVELENGTH.sub("", narrow(header))).strip()
    text = re.sub(r"(?i)\bd b\b", "dB", text)  # As tools that split words at capitals write it.
    text = re.sub(r"(?i)db[ _]*(?:/|per|_)[ _]*km", "dB/km", text)
    written, suffixed = Column.of(text), re.fullmatch(r"(?:(.*?)[\s_,]+)?([^\s_]+)", text)
    if suffixed and units.is_known(unit := suffixed[2]) and text.lower() != "m":
        return _known(Column.in_unit(suffixed[1] or "span", unit)) or _known(written) or written
    return _known(written) or written


def _known(written: Column) -> Column | None:
    name, unit = written
    if parameter := match_name(name, [*OF_A_NODE, "loss_so_far"]):
        return Column(parameter, unit)
    words = " ".join(re.findall(r"\w+", normal_name(name).replace("_", " ")))
    is_total = bool(re.search(r"\btotal\b|\bdist(ance)?\b", words))
    words = " ".join(_FILLER.sub("", words).split())
    # The unit can stand for a word, as in "span (km)" or "connectors (dB)".
    implied = [k for k in ("length", "loss", "attenuation") if name and units.is_unit(unit, k)]
    for text in (words, *(f"{words} {kind}".strip() for kind in implied)):
        for known, pattern in _SYNONYMS.items():
            may_be = KINDS[known] != "text" or not implied  # A "station (km)" is not a name.
            if may_be and re.fullmatch(f"{pattern}|{pattern.replace(' ', '')}", text):
                return Column(_by_unit(known, unit, is_total), unit)
    return None


def _by_unit(known: str, unit: str, is_total: bool) -> str:
    """People say loss and attenuation for both dB and dB/km, so the unit decides."""
    if known in ("loss", "attenuation") and units.is_unit(unit, "attenuation"):
        return "attenuation"
    if units.is_unit(unit, "loss") or (is_total and known == "attenuation"):
        known = {"attenuation": "loss", "chainage": "loss_so_far"}.get(known, known)
    return f"total_{known}" if is_total and known in ("length", "loss") else known


def _doubt(other: Column, cells: set[str]) -> str:
    """Mere words cannot bear on the result, unless they say yes or no, or name what qmux knows."""
    if parameter := match_name(other.name, TERMS.keys() - {"label"}):
        return f"{parameter} belongs to the whole line, so give it as a flag or a keyword"
    has_number = any(re.search(r"\d", _NO_QUANTITY.sub("", cell)) for cell in cells)
    is_telling = has_number or are_marks(cells) or any(match_name(c, TERMS | KINDS) for c in cells)
    if not is_telling or _OUTSIDE_THE_MODEL.fullmatch(normal_name(other.name)):
        return ""
    return f"the column {other.name!r} is no length, loss, extra loss or parameter of a repeater"


_LENGTHS = ("length", "total_length", "chainage")
LAYOUT = Layout(KINDS, "a route is read as CSV or .xlsx", _doubt, column, _LENGTHS, short_rows=True)


def settle_columns(table: Table) -> None:
    """Those whose meaning depends on which others there are."""
    places = table.places
    if "part_loss" in places and not places.keys() & {"attenuation", "total_loss"}:
        cause = f"cannot tell what {table.head.headers[places['part_loss']]!r} adds to the loss"
        raise table.doubt(f"{cause}. An extra loss adds in full", places["part_loss"])
    for name, meant in (("site", "to"), ("total_length", "length"), ("total_loss", "loss")):
        if name in places and meant not in places:
            i = places[meant] = places.pop(name)
            table.columns[i] = Column(meant, table.columns[i].unit)
    for i in (i for i, each in enumerate(table.columns) if each.name == "site"):
        if (cells := table.cells(i)) and are_marks(cells):  # As a second name, it would be idle.
            raise table.doubt(f"the column {table.head.headers[i]!r} holds no names", i)
    if not places.keys() & _LENGTHS:
        cause = 'no column gives the length of each span: name it "length (km)"'
        raise table.error(table.head.line, cause)
