"""What a reader of a simulation's figures should know about how they were sampled."""

from collections.abc import Iterator

from netsim.execution.outlook import Outlook
from qmux._runtime.notes import Note

# Error bars need about this many independent stretches of links to be trusted.
_INDEPENDENT_SAMPLES = 100


def on_the_runs(runs: int, estimator: str) -> Iterator[Note]:
    if runs == 1:
        yield Note("no-error-bars", "one run gives no error bars. Use at least 10 runs")
    elif runs < 10:
        yield Note(
            "few-runs", f"error bars from {runs} runs are themselves uncertain. Use 10 or more"
        )
    if estimator == "paper":
        yield Note(
            "paper-estimator",
            "the paper estimator has a start-up bias, because every run begins with empty "
            "memories. The error bars do not include this bias. The steady estimator avoids it",
        )


def on_the_outlook(outlook: Outlook, counted: int, is_single: bool) -> Iterator[Note]:
    """`counted` are the links of all runs."""
    if counted < (needed := _INDEPENDENT_SAMPLES * outlook.memory):
        yield Note(
            "correlated-links",
            "successive links are correlated, so the error bars may be too small. Make "
            f"runs x links at least {float(f'{needed:.1g}'):,.0f}",
        )
    if outlook.slow_queue and is_single:
        yield Note(
            "short-warm-up",
            "the queue can linger at some lengths for longer than the warm-up, so the figures may "
            "be far from the steady state",
        )
    elif outlook.slow_queue:
        yield Note(
            "short-warm-up",
            "the warm-up may be too short for this line, so the figures may be far from the "
            "steady state. Raise links, and see whether the figures still change",
        )


def deep_stack(hidden: float) -> Note:
    return Note(
        "deep-stack",
        "the oldest links, at the bottom of the LIFO stack, are used too rarely for these runs to "
        f"sample them. They can shift the Werner parameter by about {hidden:.0e}, and the error "
        "bars have been widened to allow for that",
    )
