"""Sites, losses and stations: the geometry of a route, and the segments that follow from it."""

import math
import pickle
from dataclasses import replace

import pytest

from qmux import Optics, Repeater, preset
from qmux._inputs.flat import changed
from qmux.caveats import notes_on

SURVEY = {"distance": 150, "sites": [22, 51, 80, 118], "losses": [6.1, 7.4, 6.2, 10.5, 7.0]}


def of_segments(line, name):
    return [getattr(segment, name) for segment in line.segments]


@pytest.mark.parametrize(
    ("given", "stations", "losses"),
    [
        ({}, [0, 22, 51, 80, 118], SURVEY["losses"]),
        ({"positions": [51, 118]}, [22, 80, 118], [13.5, 16.7, 7.0]),
        ({"positions": [99]}, [51, 118], [19.7 + 10.5 / 2, 10.5 / 2 + 7.0]),
        ({"positions": [80], "stations": "Midpoints"}, [40, 115], [19.7, 17.5]),
        ({"positions": [80], "stations": "0; 150 km"}, [0, 150], [19.7, 17.5]),
        ({"repeaters": 0}, [80], [37.2]),
        ({"losses": None, "attenuation": 0.3, "positions": 51}, [22, 118], [15.3, 29.7]),
        ({"sites": None, "losses": "30 dB"}, [37.5, 112.5], [15, 15]),
        ({"sites": [], "losses": [30]}, [0], [30]),
    ],
)
def test_stations_and_losses(given, stations, losses):
    line = Repeater(**SURVEY | given)
    assert of_segments(line, "station") == pytest.approx(stations)
    assert of_segments(line, "loss") == pytest.approx(losses)
    assert of_segments(line, "chance") == pytest.approx([10 ** (-db / 10) / 2 for db in losses])
    assert line.optics.repeaterless_bound == pytest.approx(
        -math.log2(1 - 10 ** -(sum(losses) / 10))
    )
    assert pickle.loads(pickle.dumps(line)).fingerprint == line.fingerprint


def test_rounding_neither_breaks_a_tie_nor_puts_a_station_outside():
    sites = [0.1 * n for n in range(1, 40)]
    assert of_segments(Repeater(distance=4, sites=sites), "station") == [0, *sites]
    line = Repeater(distance=1, sites=[0.1 + 0.2], stations=[0, 0.3])
    assert of_segments(line, "station") == [0, 0.1 + 0.2]


def test_a_herald_flies_the_longer_arm_twice_and_a_message_the_segment_once():
    line = Repeater(**SURVEY, positions=[51, 118], fibre_speed=1e5, t_emit=1e-3)
    assert of_segments(line, "flight") == pytest.approx([76e-5] * 3)
    assert line.t_long == pytest.approx(1e-3 + 76e-5)
    line = replace(line, timing="asynchronous")
    assert of_segments(line, "period") == pytest.approx([158e-5, 176e-5, 164e-5])
    assert of_segments(line, "t_message") == pytest.approx([51e-5, 67e-5, 32e-5])


def test_the_first_qubit_is_an_end_nodes_or_else_the_left_one():
    """Each station is at the left node, whose chip is then dimmed to a tenth of alpha."""
    line = Repeater(distance=150, sites=[50, 100], heralding="single_click", efficiency=1e-9)
    bright_alone = [segment.state.diagonal().real[1:3] for segment in line.segments]
    left, right = 0.9 / 2, 0.99 / 2  # A chip emits, and the other one does not.
    assert [list(each) for each in bright_alone] == [
        pytest.approx(each) for each in ([left, right], [left, right], [right, left])
    ]


def test_each_photon_has_the_efficiency_and_the_router_of_its_own_node():
    line = {"repeaters": 2, "policy": "fxdmux", "m": 2, "eta_switch": 0.9, "timing": "asynchronous"}
    own = {"m": 8, "eta_switch": 0.5}
    first, second = 0.9, 0.5**3
    abstract = Repeater(**line, p=0.1, nodes={2: own})
    through_routers = [first**2, first * second, second**2]
    assert of_segments(abstract, "chance") == pytest.approx([0.1 * x for x in through_routers])
    optical = Repeater(**line, distance=150, nodes={2: own | {"efficiency": 0.3}})
    expected = [0.05 * x * 0.3**n for n, x in enumerate(through_routers)]
    assert of_segments(optical, "chance") == pytest.approx(expected)


def test_the_number_of_repeaters_follows_in_every_copy():
    line = Repeater(**SURVEY)
    assert line == Repeater(**SURVEY, repeaters=4) == changed(Repeater(distance=150), **SURVEY)
    assert changed(line, positions=[51]).repeaters == 1
    assert changed(changed(line, positions=[51]), positions=None) == line
    assert replace(line, optics=Optics(distance=9, sites=[3, 6])).repeaters == 2
    assert changed(line, sites=None, losses=None) == Repeater(distance=150, repeaters=4)
    assert changed(replace(line, repeaters=0), m=2, sites=[1, 2, 3, 4]).repeaters == 0
    assert changed(pickle.loads(pickle.dumps(line)), positions=[51]).repeaters == 1
    with pytest.raises(ValueError, match=r"^repeaters = 1 .* each of the 4 in sites"):
        replace(line, repeaters=1)


def test_a_presets_attenuation_gives_way_to_losses():
    ions = preset("trapped_ion", **SURVEY)
    assert ions == preset("trapped_ion", optics=Optics(**SURVEY))
    assert ions == changed(preset("trapped_ion", distance=1), **SURVEY)
    assert ions.optics.attenuation == pytest.approx(37.2 / 150)
    assert "attenuation" not in ions.normal_form
    with pytest.raises(ValueError, match="attenuation cannot be given beside losses"):
        preset("trapped_ion", **SURVEY, attenuation=0.25)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sites": [22, 80, 51, 118]}, "sites = .* rising order"),
        ({"sites": [22, 51, 80, 150]}, "sites = .* inside the fibre"),
        ({"sites": [22e3, 51e3, 80e3, 118e3]}, "sites = .* metres"),
        ({"losses": [6, -7, 6, 10, 7]}, "losses = -7 .* at least 0"),
        ({"losses": [6, 7]}, "losses = .* makes 5"),
        ({"losses": [6, 7, 6, 2000, 7]}, "losses = .* nothing arrives"),
        ({"losses": "6; 7; 6; 10; 7 km"}, "losses = .* dB"),
        ({"attenuation": 0.2}, "attenuation cannot be given beside losses"),
        ({"stations": [10, 30]}, "stations = .* makes 5"),
        ({"positions": 51, "stations": [10, 30]}, "stations = .* station 2 .* from 51 to 150 km"),
        ({"stations": "middle"}, "stations = 'middle' .* midpoints"),
        ({"repeaters": 0, "stations": [10, 30]}, "stations = .* repeaters = 0"),
        ({"positions": [51], "repeaters": 2}, "positions = .* repeaters = 2"),
    ],
)
def test_bad_input_names_its_parameter(given, message):
    with pytest.raises(ValueError, match=f"^{message}[^\n]*$"):
        Repeater(**SURVEY | given)


def test_only_an_implausible_span_gets_a_note():
    assert not notes_on(Repeater(**SURVEY), None)
    assert not notes_on(Repeater(distance=50, sites=[0.3, 0.8], losses=[0, 2, 8]), None)
    low, high = notes_on(Repeater(**SURVEY | {"losses": [6.1, 0.25, 6.2, 30.2, 7]}), None)
    assert low.code == high.code == "implausible-loss"
    assert all(words in low for words in ("span 2", "0.00862 dB/km", "less"))
    assert all(words in high for words in ("span 4", "0.795 dB/km", "more"))
