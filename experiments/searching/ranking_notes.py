"""What a reader should know of the ranking that `sensitivity` gives."""

import math
from collections.abc import Iterator

import pandas as pd

from experiments.searching import imperfections, shortcuts
from experiments.searching.gains import Comparison
from experiments.searching.knobs import knobs
from experiments.searching.retuning import Retuner, Tuned
from qmux import Repeater, bell
from qmux._inputs.coverage import the_parameters
from qmux._inputs.declaration import flat_values
from qmux.caveats import longer_t2, notes_on

# A simulated loss of fewer standard errors than this may be chance.
_CLEAR_LOSS = 2


def about_the_baseline(retuner: Retuner, start: Tuned) -> Iterator[str]:
    """Whether its search was cut short, and why the ranking is by fidelity, if it is."""
    if start.key_rate > 0 and start.cut_short:
        yield (
            "for the hardware as it is, the search stopped at cutoffs that deliver too rarely to "
            "simulate. Its key may be higher than shown, and the gains smaller"
        )
    if start.candidate is None or start.key_rate > 0:
        return
    nearest = bell.nearest_to_result(vars(start.candidate.performance)).name
    figure = "fidelity" if nearest == bell.IDEAL else f"fidelity with {nearest}"
    if start.cut_short:
        yield f"{_out_of_reach(retuner, start.repeater)}. The ranking is by the gain in {figure}"
    elif start.candidate.error("key_rate") > 0:
        yield f"the simulation shows no clear key, so the ranking is by the gain in {figure}"
    else:
        values = flat_values(start.repeater)
        held = [n for n in knobs(start.repeater) if n not in (*retuner.free, "m_right")]
        at = " and ".join(f"{name} = {values[name]:g}" for name in held)
        where = f" at the held {at}" if held else ""
        yield f"there is no key{where}, so the ranking is by the gain in {figure}"


def _out_of_reach(retuner: Retuner, repeater: Repeater) -> str:
    hope = retuner.without_waiting(repeater)
    if hope and hope.key_rate > 0 and _waiting_is_harmless(repeater):
        c_local = hope.repeater.c_local
        if c_local < repeater.c_local:
            return f"c_local = {c_local:g} gives key, but it delivers too rarely to simulate"
    return (
        "it is not known whether this hardware gives key, because the cutoffs that might give some "
        "deliver too rarely to simulate"
    )


def _waiting_is_harmless(repeater: Repeater) -> bool:
    """Whether the real links are as good as those of the bound, however long they wait."""
    if not shortcuts.WAITING_IS_HARMLESS.covers(repeater):
        return False
    return repeater.coherence_time == math.inf and not (repeater.distill or repeater.noise.damping)


def about_the_rows(repeater: Repeater, table: pd.DataFrame) -> Iterator[str]:
    if unknown := imperfections.COVERS.missing(repeater):
        yield f"the ranking does not cover {the_parameters(unknown)}, which may matter more"
    states = [("remote_state", repeater.remote_state)]
    states += [("local_state", each.local_state) for each in repeater.hardware or (repeater,)]
    for name, state in states:
        if state is not None and (nearest := bell.nearest_to_state(state).name) != bell.IDEAL:
            yield (
                f"{name} is nearest {nearest}, not Psi-. So it is improved towards {nearest}, and "
                f"its value in the ranking is its overlap with {nearest}"
            )
    if names := ", ".join(table["parameter"][table["too_rare"]]):
        yield (
            f"with a better {names}, the search stopped at cutoffs that deliver too rarely to "
            "simulate, so the key may be higher than any shown"
        )
    if "needed" in table and (names := ", ".join(table["parameter"][table["needed_too_rare"]])):
        yield (
            f"for {names} the target may be easier to reach than shown, at cutoffs that deliver "
            "too rarely to simulate"
        )


def about_the_model(study: Comparison, table: pd.DataFrame) -> Iterator[str]:
    """The baseline's notes. The table has tried a longer t2, so its row replaces the estimate."""
    line = study.baseline.repeater
    notes = notes_on(line, vars(study.baseline.performance))
    yield from (note for note in notes if note != longer_t2.note("key rate"))
    row = table[table["parameter"] == "t2"]
    visible = longer_t2.VISIBLE * study.level(study.baseline).value
    falls = (row["gain"] < -(visible + _CLEAR_LOSS * row["gain_sem"])).any()
    if falls and longer_t2.relaxes_in_swaps(line):
        yield longer_t2.note(study.figure.replace("_", " "))
