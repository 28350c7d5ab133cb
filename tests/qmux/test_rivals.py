"""The key with no repeater, against reference values and limits in closed form."""

import math

import pytest

from qmux import Optics
from qmux.rivals import Rivals


@pytest.mark.parametrize(
    ("loss", "decoy", "twin_field"),
    [
        (20, 998_730, 542_440),
        (40, 9_910.8, 52_673),
        (60, 39.42, 5_180.9),
        (80, 0, 448.52),
        (100, 0, 0),
    ],
)
def test_the_reference_table(loss, decoy, twin_field):
    rates = Rivals().on(Optics(distance=5 * loss), repeaters=1)
    assert rates["decoy"] == pytest.approx(decoy, rel=2e-4)
    assert rates["twin_field"] == pytest.approx(twin_field, rel=2e-4)


@pytest.mark.parametrize("loss", [10, 100, 200])
def test_with_no_noise_decoy_gets_a_bit_from_each_single_photon(loss):
    quiet = Rivals(clock="2 MHz", detector_efficiency=1, detector_dark_count=0, misalignment=0)
    assert quiet.decoy(loss) == pytest.approx(2e6 * 10 ** (-loss / 10) / math.e, rel=1e-9)
    assert quiet.twin_field(loss + 30) / quiet.twin_field(loss + 20) == pytest.approx(0.1, rel=1e-3)


def test_on_a_route_the_station_and_the_trusted_nodes_stand_in_huts():
    rivals = Rivals()
    route = Optics(distance=100, sites=(20, 50, 70), losses=(21, 6, 4, 5), positions=(50,))
    assert rivals.on(route, repeaters=1) == pytest.approx(
        {
            "decoy": rivals.decoy(36),
            "trusted_nodes": rivals.decoy(27),
            "twin_field": rivals.twin_field(21),
        }
    )


@pytest.mark.parametrize(
    "given",
    [
        {"clock": 0},
        {"clock": "1 km"},
        {"detector_efficiency": 0},
        {"detector_efficiency": 50},
        {"detector_dark_count": 0.9},
        {"misalignment": -0.1},
        {"misalignment": math.nan},
    ],
)
def test_an_impossible_value_is_named(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        Rivals(**given)
