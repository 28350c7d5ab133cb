"""Notes on the direct link, `repeaters=0`."""

from qmux import direct
from qmux._inputs.coverage import the_parameters
from qmux._inputs.declaration import given_values
from qmux._runtime.notes import Note
from qmux.performance import Figures
from qmux.repeater import Repeater

_OF_MEMORIES = {"t_coh_idle", "memory_noise", "t_coh_comm", "t_coh_end"}


def without_effect(link: Repeater) -> tuple[Note, ...]:
    """This is no error, so that one preset or one grid can serve lines and direct links alike."""
    idle = direct.idle_parameters(link)
    if link.optics and link.optics.sites is not None:  # A route file sets the timing by itself.
        idle -= {"timing"}
    if not (names := [name for name in given_values(link) if name in idle]):
        return ()
    note = (
        "a direct link stores and swaps nothing, so its figures do not depend on "
        f"{the_parameters(names)}"
    )
    if link.optics is None and _OF_MEMORIES.intersection(names):
        note += ". Its links age only while they are heralded, and that needs a distance"
    elif "t_coh_end" not in link.normal_form and _OF_MEMORIES.intersection(names):
        note += ". If the end nodes' qubits decay while they wait for the herald, give t_coh_end"
    return (Note("no-effect", note),)


def beats_the_bound(link: Repeater, result: Figures) -> tuple[Note, ...]:
    """A link with no repeater seems unable to, so the figure would look like a mistake."""
    per_use = result["key_rate"] * link.t_long / direct.attempts(link)
    if link.optics is None or per_use <= link.optics.repeaterless_bound:
        return ()
    return (
        Note(
            "beats-bound",
            "this link beats the repeaterless bound although it has no repeater. With single "
            "click, one photon need only reach the heralding station, as in twin-field QKD. The "
            "bound holds for a fibre with no station on the way",
        ),
    )
