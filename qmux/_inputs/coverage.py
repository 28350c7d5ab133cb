"""The parameters for which a piece of reasoning has been checked.

Every analysis, every bound and shortcut of a search, and every note that quotes a figure has a
`Coverage` of its own. It is not used on a line that sets any other parameter. So a new parameter
can cost a figure or some time, but it cannot silently make a figure wrong.

The groups below are closed. Once you have checked a piece of reasoning for a new parameter, add
the name to that one `Coverage`. In a group it would vouch for all the others too.
"""

from qmux._inputs.declaration import declarations
from qmux.repeater import Repeater

# fmt: off
PAPER = (
    "policy", "m", "p", "p_local", "t_long", "t_local", "t_coh_idle", "n_coh_active", "c_local",
    "lambda_static", "eta_switch",
)
STORAGE = ("matching", "c_memory", "end_memories")
UNEQUAL_SIDES = ("p_right", "p_segments", "m_right")
NOISE = ("memory_noise", "remote_state", "local_state", "gate_error", "readout_error")
OPTICS = (
    "distance", "positions", "attenuation", "fibre_speed", "efficiency", "dark_count",
    "visibility", "heralding", "alpha", "phase_noise", "t_emit",
)
# fmt: on
ROUTE = ("sites", "losses", "stations")
"""With these, a link's two qubits differ, and its length tells neither its p nor its flight."""
ONE_REPEATER = (*PAPER, *STORAGE, *UNEQUAL_SIDES, *NOISE, *OPTICS)
BASIC_LINE = (*ONE_REPEATER, "repeaters", "distill", "distillation")
"""Equal repeaters in common time steps, with instant gates and messages, and ideal end nodes."""

# These reach a result only as the other parameter does, so whatever covers that covers them.
_ACTS_AS = {
    "dark_rate": "dark_count",
    "t_window": "dark_count",
    "converter_noise": "dark_count",
    "emission_fidelity": "remote_state",
    "store_error": "remote_state",
    **dict.fromkeys(("local_link", "local_efficiency", "local_alpha"), "local_state"),
}


class Coverage:
    """The names of the parameters that may differ from their defaults.

    >>> Coverage(*PAPER).missing(Repeater(m=4, gate_error=0.01))
    ['gate_error']
    """

    def __init__(self, *names: str) -> None:
        self.names = frozenset(names) | {n for n, other in _ACTS_AS.items() if other in names}

    def covers(self, repeater: Repeater) -> bool:
        return self.names.issuperset(_set_in(repeater))

    def missing(self, repeater: Repeater) -> list[str]:
        """What is set but not covered. Of a group, such as the optics, only the first is named."""
        declared = declarations(type(repeater))
        first_of_group: dict[str, str] = {}
        for name in _set_in(repeater):
            if name not in self.names:
                first_of_group.setdefault(declared[name].group or name, name)
        return list(first_of_group.values())


def _set_in(repeater: Repeater) -> list[str]:
    """A node's value counts even if it is the line's, since a search may change the line's."""
    return [*repeater.normal_form, *["nodes"] * bool(repeater.nodes)]


def the_parameters(names: list[str]) -> str:
    """The names as part of a sentence.

    >>> the_parameters(["distance", "repeaters", "distill"])
    'the parameters distance, repeaters and distill'
    """
    *others, last = names
    return f"the parameters {', '.join(others)} and {last}" if others else f"the parameter {last}"
