"""What the notes, and the list of what is taken as ideal, say of messages."""

import pytest

from qmux import Repeater
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import figures

GOOD = figures(100.0, -0.95, -0.95, -0.95)


def noted(code, quoting="", **parameters):
    notes = notes_on(Repeater(**parameters), GOOD)
    return any(note.code == code and quoting in note for note in notes)


@pytest.mark.parametrize("t_gate", [0, 1e-4])
def test_the_note_on_instant_messages_names_a_remedy_that_removes_it(t_gate):
    chain = {"repeaters": 3, "p": 0.2, "t_gate": t_gate}
    assert noted("instant-messages", "timing to asynchronous", **chain)
    assert not noted("instant-messages", **chain, timing="asynchronous")


@pytest.mark.parametrize(("t_message", "is_noted"), [(0, True), (2.6e-4, True), (2.7e-4, False)])
def test_a_message_may_not_outrun_light_on_the_longest_segment(t_message, is_noted):
    """Light in a vacuum needs 0.267 ms for 80 km."""
    line = {"timing": "asynchronous", "distance": 100, "positions": [20], "t_message": t_message}
    assert noted("faster-than-light", **line) == is_noted


def test_without_a_distance_only_an_instant_message_is_known_to_be_too_fast():
    assert noted("faster-than-light", timing="asynchronous", t_message=0)
    assert not noted("faster-than-light", timing="asynchronous", t_message=1e-9)


@pytest.mark.parametrize(
    "need", [{}, {"repeaters": 2}, {"distill": 1}, {"t_coh_end": 1}, {"end_memories": 4}]
)
def test_messages_are_named_only_where_they_matter(need):
    assert noted("no-effect", timing="asynchronous", t_message=0.01, **need) != bool(need)
    assert ("t_message" in taken_as_ideal(Repeater(distance=50, **need))) == bool(need)
    ideal = taken_as_ideal(Repeater(distance=50, timing="asynchronous", **need))
    assert not {"timing", "t_message"} & set(ideal)


def test_a_message_time_in_milliseconds_is_doubted():
    assert noted("wrong-unit", "in ms, give 0.005", timing="asynchronous", t_message=5)


def test_without_time_slots_links_can_pass_each_other_under_dynmux_too():
    chain = {"repeaters": 3, "m": 2, "p": 0.3, "matching": "lifo", "end_memories": 2}
    assert not noted("may-jam", **chain)
    assert noted("may-jam", **chain, timing="asynchronous")
    assert not noted("may-jam", **chain, timing="asynchronous", c_memory=5)
    assert not noted("may-jam", **chain | {"end_memories": 13}, timing="asynchronous")
