"""What the searches take for granted to save time, and the parameters for which each claim holds.

On a line with any other parameter, the search goes on without that shortcut, and only takes longer.
To get the time back, check the claim for the new parameter and add its name to that `Coverage`.
"""

from qmux._inputs.coverage import BASIC_LINE, ONE_REPEATER, ROUTE, Coverage

# Like the groups that they join, these are closed.
_DURATIONS = ("t_store", "t_gate", "t_readout")
_DATASHEET = (*_DURATIONS, "t_coh_comm", "t_coh_end", "end_gates")
_TIMING = ("timing", "t_message")
_CHIPS = ("dead_chips", "decay_exponent")

FAMILY_BOUND = Coverage(*BASIC_LINE, *ROUTE, *_DATASHEET, *_TIMING, *_CHIPS, "nesting")
"""No `c_local` beats a memory that does not decay during its local attempts. If any `c_local`
gives key, then 1 does. So `at_best` can be made into a bound for a whole family of designs."""

SWAPS_LIMIT_THE_LENGTH = Coverage(
    *{*BASIC_LINE} - {"remote_state", "local_state", "heralding", "alpha"},
    *(*_DATASHEET, *_TIMING, *_CHIPS, "store_error"),
)
"""Without damping, all noise is a random Pauli error. Links are then no better than the errors of
their swaps leave perfect links, and each further repeater makes those worse. That is not so with
nesting, which distils after swaps."""

LUCK_IS_LIMITED = Coverage(*BASIC_LINE, *ROUTE, *_DATASHEET, *_TIMING, *_CHIPS)
"""Single links differ only in how long they decay and in the outcomes of their measurements. Every
other error is in each link's state as its mean, and is not drawn at random."""

IDEAL_MEMORY_IS_BEST = Coverage(*ONE_REPEATER, *ROUTE, *_DATASHEET, "dead_chips")
"""No matching and no storage cutoff gives one repeater more key than it has without idle decay,
in its own memories and in the end nodes'."""

WAITING_IS_HARMLESS = Coverage(
    *BASIC_LINE, *ROUTE, *_DURATIONS, "t_coh_comm", "end_gates", "dead_chips"
)
"""Without idle decay, damping and distillation, links are as good as `at_best` says. That is
not so if they decay in the end nodes."""

PERFECT_LINKS_NEED_NO_DISTILLING = Coverage(*BASIC_LINE, *ROUTE, *_DATASHEET, *_TIMING, *_CHIPS)
"""If links are still perfect once they are stored, distillation is not worth trying."""

ONE_AGE_NEEDS_NO_LIFO = Coverage(*BASIC_LINE, *ROUTE, *_DATASHEET, "dead_chips")
"""If one repeater's policy never adds to a queue, LIFO and FIFO matching give the same result.
That holds for each single link too, unless distillation makes the links of one age differ."""

CUTOFF_RANGES = Coverage(*BASIC_LINE, *ROUTE, *_DATASHEET, "dead_chips")
"""A storage cutoff of more than about ten mean waits, as `segments` gives them, is as good as none.
That is not so if links also wait for messages."""

LOCAL_CUTOFF_RANGE = Coverage(
    *BASIC_LINE, *ROUTE, *_DATASHEET, *_TIMING, *_CHIPS, "nodes", "nesting"
)
"""The same holds for `c_local`, which makes no difference if the first attempt always succeeds."""

SLOWER_SIDE_NEEDS_THE_CHIPS = Coverage(
    *BASIC_LINE, *_DATASHEET, *_TIMING, "decay_exponent", "nesting"
)
"""Only a side with a lower chance than the other gains from having more than half the chips. If the
periods differ, that side also has the longer one. On a route it need not."""

LOSSES_LIMIT_THE_DELIVERIES = Coverage(*BASIC_LINE, *ROUTE, *_DATASHEET, *_TIMING, *_CHIPS, "nodes")
"""A swap that reaches `c_local` loses both of its links. A link that finds no partner
expires after `c_memory` steps, and in time slots a joined link does so with its oldest part."""

ONLY_SWITCHES_FAVOUR_FEWER_CHIPS = Coverage(
    *BASIC_LINE, *ROUTE, "t_coh_comm", "t_coh_end", "end_gates", "dead_chips"
)
"""A router with fewer levels is worth trying only if the switches lose light, or if the links of
one step wait long for each other's local attempts. Slow gates make them wait too. The claim is
about means, since even a short wait can take a single link below a given fidelity."""
