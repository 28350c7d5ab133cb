"""The notes on a result: what a reader should know before quoting its figures.

No figure of merit depends on anything here. A note that works out a figure from the parameters
lists those that it covers. On a line with any other, it gives its warning without the figure.
"""

from qmux._inputs import magnitudes
from qmux._runtime.notes import Note
from qmux.caveats import (
    direct_link,
    distillation,
    jams,
    links,
    local_link,
    longer_t2,
    memories,
    messages,
    own_values,
    stations,
)
from qmux.performance import Figures
from qmux.repeater import Repeater


def notes_on(repeater: Repeater, result: Figures | None) -> tuple[Note, ...]:
    """Every note on the model that this result needs. `result` is None if there are no figures."""
    on_the_input = (*magnitudes.doubts(repeater), *own_values.replaced_by_others(repeater))
    if result is None:
        return on_the_input
    if not repeater.repeaters:
        return (
            *on_the_input,
            *direct_link.without_effect(repeater),
            *direct_link.beats_the_bound(repeater, result),
            *links.other_bell_state(result),
            *links.dark_counts(repeater),
            *stations.better_of_a_tie(repeater, result),
        )
    return (
        *on_the_input,
        *links.other_bell_state(result),
        *own_values.without_effect(repeater),
        *local_link.taken_as_perfect(repeater, result),
        *distillation.lower_fidelity(repeater, result),
        *distillation.perfect_end_nodes(repeater, result),
        *distillation.unused_end_gates(repeater),
        *distillation.unused_lengths(repeater),
        *memories.spared_at_end_nodes(repeater, result),
        *memories.spared_while_busy(repeater, result),
        *memories.spared_while_heralded(repeater, result),
        *memories.spared_while_measured(repeater, result),
        *longer_t2.lowers_the_key(repeater, result),
        *links.dark_counts(repeater),
        *stations.better_of_a_tie(repeater, result),
        *messages.instant_messages(repeater),
        *messages.faster_than_light(repeater),
        *messages.without_effect(repeater),
        *jams.crossing_links(repeater),
        *jams.waiting_policy(repeater),
    )
