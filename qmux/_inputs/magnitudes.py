"""Numbers that are allowed but far outside physical experience, and what was probably meant."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from qmux._inputs.declaration import flat_values
from qmux._runtime.notes import Note
from qmux.noise import T1T2
from qmux.parameters import Parameters


class Slip(NamedTuple):
    """A value from `low` to just below `high` is probably in another unit than the one taken."""

    names: tuple[str, ...]
    taken: str
    low: float
    high: float
    likely: str
    meant: Callable[[float], float]


# The loss in dB at which 1/e of the light is left.
_DB_PER_E = 10 / math.log(10)
LIGHT = 299_792.458
"""In km/s, in a vacuum."""
_ANY, _TINY = math.inf, 1e-300
_BRIEF = ("t_local", "t_emit", "t_window", "t_store", "t_gate", "t_readout", "t_message")
_COHERENCE = ("t_coh_idle", "t2", "t_coh_end", "t_coh_comm")
_ERRORS = ("gate_error", "readout_error", "store_error")

# Where two rows fit a value, its note names both.
_SLIPS = (
    # Only if a segment is that long too: see `_is_usual`.
    Slip(("distance",), "in km", 1000, _ANY, "in metres", lambda x: x / 1e3),
    Slip(("positions",), "in km", 1000, _ANY, "in metres", lambda x: x / 1e3),
    # Fibres lose from 0.1 dB/km in the telecom band to about 10 dB/km for red light.
    Slip(("attenuation",), "in dB/km", _TINY, 1e-4, "in 1/m", lambda x: 1e3 * _DB_PER_E * x),
    Slip(("attenuation",), "in dB/km", 1e-4, 0.015, "in dB/m", lambda x: 1e3 * x),
    Slip(("attenuation",), "in dB/km", 0.015, 0.08, "in 1/km", lambda x: _DB_PER_E * x),
    Slip(("attenuation",), "in dB/km", 18, 28, "a decay length in km", lambda x: _DB_PER_E / x),
    # Light in a fibre travels 2e5 km/s.
    Slip(("fibre_speed",), "in km/s", 0, 0.4, "in km/µs or m/ns", lambda x: 1e6 * x),
    Slip(("fibre_speed",), "in km/s", 0.4, 1.01, "a share of c", lambda x: LIGHT * x),
    Slip(("fibre_speed",), "in km/s", 1.01, 4, "a refractive index", lambda x: LIGHT / x),
    Slip(("fibre_speed",), "in km/s", 4, 1e3, "in km/ms or m/µs", lambda x: 1e3 * x),
    # At 2 radians only a seventh of the coherence is left.
    Slip(("phase_noise",), "in radians", 2, _ANY, "in degrees", math.radians),
    # An attempt or a gate takes milliseconds at most, and light goes round the Earth in 0.2 s.
    Slip(_BRIEF, "in seconds", 0.1, 20, "in ms", lambda x: x / 1e3),
    Slip(_BRIEF, "in seconds", 0.1, 2e3, "in µs", lambda x: x / 1e6),
    Slip(_BRIEF, "in seconds", 20, _ANY, "in ns", lambda x: x / 1e9),
    Slip(("t_long",), "in seconds", 10, 1e3, "in ms", lambda x: x / 1e3),
    Slip(("t_long",), "in seconds", 10, 1e5, "in µs", lambda x: x / 1e6),
    Slip(("t_long",), "in seconds", 1e4, _ANY, "in ns", lambda x: x / 1e9),
    # The best memories stay coherent for hours, and keep their population for days.
    Slip(_COHERENCE, "in seconds", 1e5, 1e7, "in ms", lambda x: x / 1e3),
    Slip(_COHERENCE, "in seconds", 1e5, 1e9, "in µs", lambda x: x / 1e6),
    Slip(_COHERENCE, "in seconds", 1e6, _ANY, "in ns", lambda x: x / 1e9),
    Slip(("t1",), "in seconds", 1e6, 1e9, "in ms", lambda x: x / 1e3),
    Slip(("t1",), "in seconds", 1e7, _ANY, "in ns", lambda x: x / 1e9),
    # No hardware is built from parts that fail this often.
    Slip(_ERRORS, "as a probability", 0.3, 1.01, "in percent", lambda x: x / 100),
    Slip(_ERRORS, "as a probability", 0.8, 1.01, "a fidelity", lambda x: 1 - x),
    Slip(("eta_switch",), "as an efficiency", 0, 0.25, "a loss", lambda x: 1 - x),
    Slip(("eta_switch",), "as an efficiency", 0, 0.25, "in dB", lambda x: 10 ** (-x / 10)),
)
_TIMES = (*_BRIEF, *_COHERENCE, "t_long", "t1")
# No photon crosses a segment of so many km, and no fibre is longer than the equator.
_LONGEST_SEGMENT, _LONGEST_FIBRE = 1000, 40_000
# Without optics, a step of about 1 is the unit of time, as in much of the literature.
_ABSTRACT_STEP = 0.1, 10
# In dB/km. No fibre in the ground loses less than the first, and telecom cable with its splices
# stays well below the second.
_LEAST_IN_A_SPAN, _MOST_IN_A_SPAN = 0.1, 0.6
# In dB. A short span's loss may have been rounded to 0, or be mostly that of its connectors.
_ROUNDED_AWAY, _CONNECTORS = 0.1, 3.0
_MOST_SPANS_NAMED = 4


def doubts(given: Parameters) -> tuple[Note, ...]:
    """A note for each such number, with its likely unit and the value that it then has."""
    found = list(_doubts(given, flat_values(given)))
    for number, own in (given.nodes or {}).items():
        found += (f"in node {number}, {sentence}" for sentence in _doubts(given, dict(own)))
    return (*(Note("wrong-unit", each) for each in found), *_implausible_spans(given))


def _doubts(given: Parameters, values: dict[str, Any]) -> Iterator[str]:
    if isinstance(memory := values.get("memory_noise"), T1T2):
        values |= vars(memory)
    if values.get("positions"):
        values["positions"] = values["positions"][-1]
    fitting: dict[str, list[Slip]] = {}
    for slip in _SLIPS:
        for name in slip.names:
            value = values.get(name)
            if value is not None and slip.low <= value < slip.high and not _is_usual(given, name):
                fitting.setdefault(name, []).append(slip)
    return (_sentence(name, values[name], slips) for name, slips in fitting.items())


def _is_usual(given: Parameters, name: str) -> bool:
    """Whether the other parameters explain the value."""
    if (optics := given.optics) is None:
        return name in _TIMES and _ABSTRACT_STEP[0] <= given.t_long <= _ABSTRACT_STEP[1]
    if name in ("distance", "positions"):
        longest = max(optics.lengths(given.repeaters))
        return longest < _LONGEST_SEGMENT and optics.distance < _LONGEST_FIBRE
    if name == "attenuation":
        return optics.losses is not None  # Each span then gets its own note.
    return name == "t_long"  # It follows from the optics, which get their own notes.


def _sentence(name: str, value: float, slips: list[Slip]) -> str:
    subject = f"the last of positions, {value:g}," if name == "positions" else f"{name} = {value:g}"
    guesses = ", and ".join(f"if it is {s.likely}, give {s.meant(value):.6g}" for s in slips)
    return f"{subject} is taken {slips[0].taken}, which is far from any real hardware: {guesses}"


def _implausible_spans(given: Parameters) -> Iterator[Note]:
    """One note on the spans that lose too little for their length, and one on the opposite."""
    if given.optics is None or given.optics.losses is None:
        return
    too_low, too_high = [], []
    for number, (start, end, loss) in enumerate(given.optics.route.spans, 1):
        length = end - start
        text = f"span {number} has {loss:g} dB in {length:g} km, or {loss / length:.3g} dB/km"
        if loss < _LEAST_IN_A_SPAN * length - _ROUNDED_AWAY:
            too_low.append(text)
        elif loss > _MOST_IN_A_SPAN * length + _CONNECTORS:
            too_high.append(text)
    for spans, verdict in (
        (too_low, "less than any installed fibre loses"),
        (too_high, "far more than telecom fibre loses"),
    ):
        if spans:
            more = len(spans) - _MOST_SPANS_NAMED
            named = "; ".join(spans[:_MOST_SPANS_NAMED]) + f"; and so on for {more} more" * (
                more > 0
            )
            yield (
                Note(
                    "implausible-loss",
                    f"in losses, {named}. That is {verdict}. Check that each loss is that of its "
                    "own whole span, in dB, and that the lengths are in km",
                )
            )
