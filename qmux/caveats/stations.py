"""The note on a tie between two places for a heralding station, which goes to the left one.

Both places have the same longer arm, so only the chance and the state of the fresh links differ.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from qmux._inputs.flat import changed
from qmux._inputs.units import ROUNDING
from qmux._runtime.notes import Note
from qmux.caveats.other_links import key_rate_with
from qmux.performance import Figures
from qmux.repeater import Repeater
from qmux.segments import Segment
from qmux.stretches import distils

# The key of other stations is only estimated, so a smaller gain may be none.
_CLEAR_GAIN = 0.02
# Chances and errors that differ by less than this share make no such gain.
_ALIKE = 1e-3
_Moves = dict[int, Segment]
"""By their index, segments as they are with the station at the right of its two places."""


def better_of_a_tie(line: Repeater, result: Figures) -> tuple[Note, ...]:
    """The estimate leaves out how distillation filters errors, so there it names no winner."""
    if not (result["rate"] > 0 and (rivals := _rivals(line))):
        return ()
    key_rate = partial(key_rate_with, line, result)
    best = _best_moves(line.segments, rivals, key_rate)
    gains = key_rate(_with(line.segments, best)) > (1 + _CLEAR_GAIN) * key_rate(line.segments)
    if distils(line) and (gains or result["key_rate"] > 0):
        verdict = "With distillation, only a run can tell which gives more key"
        return (_note(line, best or rivals, verdict),)
    return (_note(line, best, "By a rough estimate, the other gives more key"),) if gains else ()


def _note(line: Repeater, moves: _Moves, verdict: str) -> Note:
    numbers = " and ".join(str(index + 1) for index in sorted(moves))
    stations = "; ".join(f"{each.station:.15g}" for each in _with(line.segments, moves))
    return Note(
        "station-tie",
        f"in segment{'s' * (len(moves) > 1)} {numbers}, two places for the heralding station are "
        f"equally near the midpoint, and the left one was taken. {verdict}. To try the other, set "
        f'stations to "{stations}"',
    )


def _with(segments: Sequence[Segment], moves: _Moves) -> list[Segment]:
    return [moves.get(index, each) for index, each in enumerate(segments)]


def _rivals(line: Repeater) -> _Moves:
    """Every move that changes a segment's links."""
    stations = line.optics.route.rival_stations(line.repeaters) if line.optics else None
    if stations is None:
        return {}
    try:
        others = changed(line, stations=stations).segments
    except ValueError:  # No light would pass one of the arms.
        return {}
    return {i: each for i, each in enumerate(others) if not _are_alike(each, line.segments[i])}


def _are_alike(one: Segment, other: Segment) -> bool:
    same_error = math.isclose(
        1 - one.fidelity, 1 - other.fidelity, rel_tol=_ALIKE, abs_tol=ROUNDING
    )
    return same_error and math.isclose(one.chance, other.chance, rel_tol=_ALIKE)


def _best_moves(
    own: Sequence[Segment], rivals: _Moves, key_rate: Callable[[Sequence[Segment]], float]
) -> _Moves:
    """One move may gain nothing without another, so the climb can also start from several."""

    def key(indices: set[int]) -> float:
        return key_rate(_with(own, {index: rivals[index] for index in indices}))

    faster = {index for index in rivals if rivals[index].chance > own[index].chance}
    purer = {index for index in rivals if rivals[index].fidelity > own[index].fidelity}
    best = max(set[int](), faster, purer, key=key)
    for index in rivals:
        best = max(best, best ^ {index}, key=key)
    return {index: rivals[index] for index in best}
