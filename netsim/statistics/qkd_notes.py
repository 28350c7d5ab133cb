"""Why a BB84 session's key rate differs from the `key_rate` of the simulation that it measured.

That figure is rate * (1 - h(qber_x) - h(qber_z)) at the mean state. Unlike a session it has no
threshold, no sifting and no sampling noise, and it is symmetric about an error rate of 1/2.
"""

from qmux import Performance
from qmux._runtime.notes import Note

# Key rates that differ by less than this fraction need no explanation.
_SAME = 0.01


def disagreement(
    figures: Performance, key_rate: float, *, aborted: bool, p_z: float | None, threshold: float
) -> list[Note]:
    """The reasons, for a session that gave `key_rate`."""
    if aborted:
        return _key_despite_abort(figures, threshold) if figures.key_rate > 0 else []
    sifting, reasons = (1 - (p_z or 0)) ** 2, []
    if key_rate == 0:
        reasons.append(
            Note(
                "bb84-no-key",
                "neither error rate exceeds the threshold, but together they leave no key, as "
                "h(QBER in X) + h(QBER in Z) >= 1",
            )
        )
    elif sifting < 1 - _SAME:
        reasons.append(
            Note(
                "bb84-sifting",
                f"the session keeps only (1 - p_z)^2 = {sifting:.4g} of the links for key, while "
                f"{_named(figures)} assumes that sifting costs nothing",
            )
        )
    if abs(key_rate - sifting * figures.key_rate) > _SAME * sifting * figures.key_rate:
        reasons.append(
            Note(
                "bb84-sampling",
                "the session's error rates are sampled from its own rounds, while the simulation's "
                f"key_rate uses {_errors(figures)}",
            )
        )
    return reasons


def _key_despite_abort(figures: Performance, threshold: float) -> list[Note]:
    errors, reasons = {"X": figures.qber_x, "Z": figures.qber_z}, []
    if flipped := [basis for basis, error in errors.items() if error > max(0.5, threshold)]:
        reasons.append(
            Note(
                "bb84-relabelling",
                f"{_named(figures)} assumes that Bob relabels his outcomes in "
                f"{' and '.join(flipped)}, which turns an error rate q above 1/2 into 1 - q, but "
                "the session expects the singlet and does not relabel",
            )
        )
    if any(min(error, 1 - error) > threshold for error in errors.values()):
        reasons.append(
            Note(
                "bb84-threshold",
                f"{_named(figures)} has no threshold. It needs only h(QBER in X) + h(QBER in Z) < "
                "1, so few errors in one basis make up for many in the other. The session, "
                f"however, holds each basis to the threshold {threshold:g}",
            )
        )
    return reasons or [
        Note(
            "bb84-chance-abort",
            f"the sampled error rate exceeds the threshold by chance: {_named(figures)} rests on "
            f"{_errors(figures)}",
        )
    ]


def _named(figures: Performance) -> str:
    return f"the simulation's key_rate of {figures.key_rate:.4g} bit/s"


def _errors(figures: Performance) -> str:
    return f"the mean state's error rates, {figures.qber_x:.4f} in X and {figures.qber_z:.4f} in Z"
