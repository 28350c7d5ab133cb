import math
from itertools import permutations, product

import pytest

from netsim.network.router import Port, Router


def send_light(settings, layout, m, chip):
    """Follow a photon through the paper's router figure. Returns its port and depth."""
    if m == 1:
        crossed = settings[0, 0][0] if layout == "dynamic" else False
        shared = [{Port.LEFT, Port.LOCAL_1}, {Port.LOCAL_2, Port.RIGHT}]
        return shared[1 - chip if crossed else chip], int(layout == "dynamic")
    levels, passed = math.ceil(math.log2(m)), 0
    wire = chip if chip < m else chip - m + 2**levels
    for level in range(levels):
        cell, lane = divmod(wire, 4)
        switches = list(settings[level, cell])
        while switches:
            left_crossed, right_crossed = switches.pop(0), switches.pop(0)
            if right_crossed if lane >= 2 else left_crossed:
                lane = {0: 1, 1: 0, 2: 3, 3: 2}[lane]
            passed += 1
            if switches:
                lane = {1: 2, 2: 1}.get(lane, lane)
        if level < levels - 1:
            assert lane in (1, 2), "the outer lanes of a cell lead nowhere"
            wire = 2 * cell + lane - 1
    return {Port(lane)}, passed


def connections_needed(layout, m):
    chips = range(2 * m)
    pairs = product(chips[:m], chips[m:]) if layout == "fixed" else permutations(chips, 2)
    for left, right in pairs:
        yield {left: Port.LEFT}
        yield {right: Port.RIGHT}
        yield {left: Port.LEFT, right: Port.RIGHT}
        yield {left: Port.LOCAL_1, right: Port.LOCAL_2}


@pytest.mark.parametrize("layout", ["fixed", "dynamic"])
@pytest.mark.parametrize("m", [1, 2, 3, 4, 8])
def test_light_arrives_through_the_papers_number_of_switches(layout, m):
    levels = math.ceil(math.log2(m))
    depth = levels if layout == "fixed" else 2 * levels + 1
    for wanted in connections_needed(layout, m):
        connection = Router(layout, m).connect(wanted)
        for chip, port in wanted.items():
            ports, passed = send_light(connection.settings, layout, m, chip)
            assert port in ports
            assert passed == connection.switches == depth


@pytest.mark.parametrize("m", [1, 2, 4, 8])
def test_a_fixed_router_keeps_the_halves_apart(m):
    for chip in range(m):
        for wanted in ({chip: Port.RIGHT}, {m + chip: Port.LEFT}, {chip: Port.LOCAL_2}):
            with pytest.raises(ValueError, match="cannot connect"):
                Router("fixed", m).connect(wanted)


@pytest.mark.parametrize(
    "wanted",
    [{8: Port.LEFT}, {0: Port.LEFT, 5: Port.LEFT}, {0: Port.LEFT, 1: Port.RIGHT, 2: Port.LOCAL_1}],
)
def test_even_a_dynamic_router_has_limits(wanted):
    with pytest.raises(ValueError, match="cannot connect"):
        Router("dynamic", 4).connect(wanted)
