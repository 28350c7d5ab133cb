"""Notes on links that are not what their figures suggest."""

from qmux import bell
from qmux._inputs.coverage import BASIC_LINE, ROUTE, Coverage
from qmux._runtime.notes import Note
from qmux.performance import NOTABLE, Figures
from qmux.repeater import Repeater

_DURATIONS = ("t_store", "t_gate", "t_readout")
# Nothing that happens to a link after its herald changes what made that herald.
_DARK_SHARE_COVERS = Coverage(
    *(*BASIC_LINE, *ROUTE, *_DURATIONS, "t_coh_comm", "t_coh_end", "end_gates", "timing"),
    *("t_message", "dead_chips", "decay_exponent", "nesting"),
)


def other_bell_state(result: Figures) -> tuple[Note, ...]:
    """A QBER near 1 gives as much key as one near 0, so the figures seem to contradict.

    The overlap is read from the result itself, so it holds whatever the parameters are.
    """
    nearest = bell.nearest_to_result(result)
    if nearest.fidelity < result["fidelity"] + NOTABLE:
        return ()
    return (
        Note(
            "other-bell-state",
            f"the delivered state is nearest the Bell state {nearest.name}, with an overlap of "
            f"{nearest.fidelity:.3g}. The fidelity and the QBER look poor because they are "
            "measured against Psi-. The key rate does not suffer, since the end nodes can relabel "
            "their outcomes",
        ),
    )


def dark_counts(repeater: Repeater) -> tuple[Note, ...]:
    """False heralds raise the rate, so it can look far better than the link is."""
    if not repeater.optics:
        return ()
    worst = max(repeater.segments, key=lambda segment: segment.dark_share)
    if worst.dark_share <= 0.5:
        return ()
    warning = "the heralds are mostly dark counts, so the rate overstates the useful links"
    if not _DARK_SHARE_COVERS.covers(repeater):
        return (Note("dark-counts", warning),)
    noise = repeater.optics.converter_noise
    converter = f" and converter_noise = {noise:g} Hz" * bool(noise)
    return (
        Note(
            "dark-counts",
            f"{warning}. With dark_count = {repeater.optics.dark_count:g}{converter}, they make up "
            f"{worst.dark_share:.0%} of the heralds on a segment of {worst.length:g} km",
        ),
    )
