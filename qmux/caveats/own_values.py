"""Notes on values of the line that no repeater takes."""

from qmux._inputs.declaration import given_values
from qmux._runtime.notes import Note
from qmux.repeater import Repeater, unused_defaults

_UNUSED = {
    "t_coh_idle": f"t_coh_idle = {Repeater.t_coh_idle:g} s is not used, since t2 takes its place",
    "remote_state": "remote_state is not used, since the fresh links follow from the optics",
}


def replaced_by_others(line: Repeater) -> tuple[Note, ...]:
    """Any other value than the default would have been refused."""
    return tuple(Note("no-effect", _UNUSED[name]) for name in unused_defaults(line))


def without_effect(line: Repeater) -> tuple[Note, ...]:
    """The kind of memory is never named, since the end nodes have the line's."""
    if not line.nodes or len(line.nodes) < line.repeaters:
        return ()
    owned = [{*own, *["t_coh_idle"] * ("t2" in own)} for own in line.nodes.values()]
    names = [
        name
        for name in given_values(line)
        if name != "memory_noise" and all(name in own for own in owned)
    ]
    if not names:
        return ()
    return (
        Note(
            "no-effect",
            f"every repeater has its own {' and '.join(names)}, so the line's is not used",
        ),
    )
