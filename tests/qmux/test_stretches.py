"""The value of `nesting`, and the stretches into which it cuts a line."""

import pickle
from dataclasses import replace

import pytest

import markov
from qmux import Repeater
from qmux._runtime.notes import codes
from qmux.caveats import distillation
from qmux.stretches import stretches_of

CHAIN = {"repeaters": 7, "m": 4}


def longer(**values):
    return [each[:3] for each in stretches_of(Repeater(**values)) if each.parts]


def test_the_last_stretch_may_be_shorter_and_one_with_a_single_part_is_that_part():
    assert longer(repeaters=4, nesting={3: 2}) == [(3, 5, 2), (0, 3, 2), (0, 5, 0)]
    nested = [(0, 2, 1), (2, 4, 1), (4, 6, 1), (0, 4, 2), (0, 6, 0)]
    assert longer(repeaters=5, nesting={2: 1, 4: 2}) == nested
    assert longer(repeaters=2, nesting={8: 1}) == [(0, 3, 1)]
    assert longer(repeaters=2) == [(0, 3, 0)]


@pytest.mark.parametrize(
    "written",
    [
        "4: 1, 8: 2",
        "8:2;4:1",
        "{4: 1, 8: 2}",
        '{"4": 1, "8": 2}',
        "4=1 8=2",
        "3: 0, 4\uff1a1\uff0c8: 2",
    ],
)
def test_every_way_to_write_it_gives_one_line(written):
    line, expected = Repeater(**CHAIN, nesting=written), Repeater(**CHAIN, nesting={8: 2, "4": 1.0})
    assert line == expected == pickle.loads(pickle.dumps(line))
    assert line.nesting == {4: 1, 8: 2} and line.fingerprint == expected.fingerprint
    assert line.fingerprint != replace(line, nesting={4: 2, 8: 1}).fingerprint


@pytest.mark.parametrize("nothing", [None, {}, "", "none", {4: 0}])
def test_it_selects_asynchronous_timing_only_if_it_has_a_level(nothing):
    line = Repeater(**CHAIN, nesting={4: 1})
    assert line.timing == "asynchronous"
    assert replace(line, nesting=nothing).fingerprint == Repeater(**CHAIN).fingerprint


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"nesting": {4: 1, 6: 1}}, "4 does not divide 6"),
        ({"nesting": {1: 1}}, "at least 2 segments, not 1.*give distill"),
        ({"nesting": "4: 1, 4: 2"}, "length 4 twice"),
        ({"nesting": "4"}, "lengths with their levels"),
        ({"nesting": "4: 1.5"}, "lengths with their levels"),
        ({"nesting": "4: -1"}, "lengths with their levels"),
        ({"nesting": [4, 1]}, "lengths with their levels"),
        ({"nesting": {4: 0.5}}, "levels of length 4 in nesting = 0.5"),
        ({"nesting": {4: 1}, "timing": "slotted"}, "nesting.*slotted"),
        ({"nesting": {4: 1}, "repeaters": 0}, "nesting.*repeaters = 0"),
        ({"nesting": {2: 2, 4: 1}, "distill": 1}, "5 working chips on the left side of repeater 4"),
        ({"nesting": {4: 3}, "dead_chips": 1}, "left side of repeater 4, which has 3"),
        ({"nesting": {4: 2}, "nodes": {4: {"m_right": 2}}}, "right side of repeater 4"),
        ({"nesting": {4: 1, 8: 1}, "end_memories": 2}, "end_memories = 2.*at least 3"),
    ],
)
def test_bad_input_is_refused_with_its_cause(values, cause):
    with pytest.raises(ValueError, match=cause):
        Repeater(**CHAIN | values)


def test_only_the_ends_of_stretches_need_more_chips():
    line = Repeater(repeaters=7, m=1, nesting={4: 2, 8: 5}, nodes={4: {"m": 3}})
    assert [each.m for each in line.hardware] == [1, 1, 1, 3, 1, 1, 1]


def test_a_length_without_a_stretch_gets_a_note():
    assert codes(distillation.unused_lengths(Repeater(repeaters=3, nesting={4: 1, 8: 1}))) == [
        "no-effect"
    ]
    assert not distillation.unused_lengths(Repeater(repeaters=4, nesting={4: 1, 8: 1}))


def test_the_exact_analysis_says_why_it_does_not_apply():
    with pytest.raises(markov.NotApplicable, match="nesting"):
        markov.exact(Repeater(nesting={2: 1}, t_local=0, t_message=0))
