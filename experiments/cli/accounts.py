"""What became of a simulation's links, and of its chips' time."""

from experiments.cli import display
from netsim import Result
from qmux.repeater import is_single
from qmux.stretches import distils

# A longer chain shows only the mean over its repeaters, so that the figures stay on the screen.
_MOST_ROWS = 8


def say_losses(result: Result) -> None:
    line = result.repeater
    if is_single(line) and not (result.lost_to_swaps or result.lost_to_cutoff):
        return
    distilled = f"{result.lost_to_distillation:,} went into distillation, " * distils(line)
    failed = f"{result.lost_to_swaps:,} were lost to failed swaps"
    others = f" and {result.lost_to_cutoff:,} to the storage cutoff"
    if line.timing == "asynchronous":  # A repeater may also discard a link to make room.
        others = (
            f", {result.lost_to_cutoff:,} were discarded, and {result.wasted:,} were wasted on a "
            "partner that was already lost"
        )
    display.say(f"Of {result.generated:,} remote links, {distilled}{failed}{others}.")


def say_tiers(result: Result) -> None:
    if (tiers := result.tiers) is None:
        return
    rows = (
        [str(segments), str(level), f"{success:.4f}", f"{fidelity:.4f}", f"{consumed:,}"]
        for segments, level, success, fidelity, consumed in tiers.itertuples(index=False)
    )
    display.say(
        f"\nEach delivery takes {result.links_per_delivery:.4g} remote links. Distillation:"
    )
    display.say_table(list(tiers), rows, gap=False)


def say_chip_time(result: Result) -> None:
    if (shares := result.chip_time) is None:
        return
    rows = {f"repeater {number}": row for number, row in shares.iterrows()}
    if len(rows) > _MOST_ROWS:
        rows = {f"all {len(rows)} repeaters": shares.mean()}
    display.say(
        "\n" * (result.tiers is None)
        + 'How the chips spend their time ("waiting" is for a message):'
    )
    cells = ([name, *(f"{share:.1%}" for share in row)] for name, row in rows.items())
    display.say_table(["", *shares], cells, gap=False)
