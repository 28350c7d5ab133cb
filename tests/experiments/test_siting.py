"""Which huts get a repeater, where the stations stand, and how chips are shared."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import markov
from experiments import design, read_route
from experiments.searching.arguments import checked_request
from experiments.searching.goals import KEY_RATE
from experiments.searching.route import sharing
from experiments.searching.route.costs import Costs
from experiments.searching.route.huts import huts_of
from experiments.searching.route.sharing import Rack
from qmux import Policy, Repeater
from qmux.nodes import all_chips, positions_of
from tests.support.notes import about

SHEET = pd.DataFrame(
    {
        "to": ["A", "B", "C", "D", "End"],
        "length": [20, 30, 15, 40, 25],
        "loss": [4.5, 9.0, 3.5, 8.5, 5.5],
    }
)
A, B, C, D = 20, 50, 65, 105
# One slotted repeater with these choices is solved exactly, so these searches are quick.
EXACT = {"timing": "slotted", "t_coh_idle": 0.5, "efficiency": 0.6}
HELD = ["policy", "matching", "c_memory", "distill"]


def builder_for(route, hold=(), chips=None):
    options = {"hold": hold, "chips": chips, "max_repeaters": None, "heralding": None}
    return checked_request(route, KEY_RATE, **options).builders[0]


def built(route, count, chips=None, hold=(), **choices):
    builder = builder_for(route, hold, chips)
    return list(builder.lines(builder.ground.proposals(count), replace(route, **choices)))


def best_single_repeater(route):
    """By trying every hut and share of the chips, and with single click every pair of stations."""
    is_single_click = route.optics.heralding == "single_click"
    places = [0, A, B, C, D, 130]
    lines = (
        replace(route, positions=[hut], stations=stations, m_right=m_right)
        for i, hut in enumerate(places[1:-1], 1)
        for stations in (
            itertools.product(places[: i + 1], places[i:]) if is_single_click else [None]
        )
        for m_right in range(1, 2 * route.m)
    )
    return max(lines, key=lambda line: markov.exact(line).key_rate)


@pytest.mark.parametrize("optics", [{}, {"heralding": "single_click", "alpha": 0.03}])
def test_one_repeater_and_its_stations_go_where_trying_all_puts_them(optics):
    route = read_route(SHEET, m=2, **EXACT, **optics)
    found = design(route, max_repeaters=1, hold=[*HELD, "alpha"])
    best = markov.exact(best_single_repeater(route)).key_rate
    assert found.each_count[1].key_rate == pytest.approx(best, rel=1e-9)
    table = found.by_repeaters
    assert list(table["repeaters"]) == [0, 1]
    assert table["gain"][1] == pytest.approx(best / found.direct.key_rate)
    assert about("at-max-repeaters", found)


def test_a_row_that_misses_the_fidelity_has_achieved_nothing():
    route = read_route(SHEET, m=1, lambda_static=0.9, **EXACT)
    found = design(route, min_fidelity=0.95, max_repeaters=1, hold=HELD)
    table = found.by_repeaters
    assert table["rate"][1] > table["rate"][0] == found.best.performance.rate
    assert list(table["achieved"]) == [table["rate"][0], 0]


def test_the_direct_link_wins_if_swaps_are_too_noisy_and_its_ends_get_half_the_chips_each():
    route = read_route(SHEET, m=3, lambda_static=0.5, **EXACT)
    found = design(route, chips=13, max_repeaters=1, hold=HELD)
    assert (found.best.repeater.repeaters, found.best.repeater.m) == (0, 6)
    # The hut nearest to the middle has the station, and a round lasts for 2 * 65 km.
    assert found.best.key_rate == pytest.approx(6 * 0.6**2 * 10**-3.1 / 2 / (130 / 2e5))
    assert "m = 3" in about("no-effect", found)[0]
    assert "1 chip" in about("chips-unused", found)[0]


@pytest.mark.parametrize("chips", [pytest.param(None, marks=pytest.mark.slow), 16])
def test_a_target_gets_the_fewest_chips_with_which_any_hut_reaches_it(chips):
    route = read_route(SHEET, **EXACT)
    two, three = (markov.exact(best_single_repeater(replace(route, m=m))).key_rate for m in (2, 3))
    target = (two + three) / 2
    found = design(route, target_key_rate=target, chips=chips, max_repeaters=1, hold=HELD)
    assert found.best.repeater.m == 3
    assert found.best.key_rate == pytest.approx(three)


def test_a_target_that_the_chips_cannot_reach_has_no_best_design():
    found = design(
        read_route(SHEET, **EXACT), target_key_rate=1e4, chips=8, max_repeaters=1, hold=HELD
    )
    assert found.best is None
    assert found.note.code.startswith("goal-")


@pytest.mark.parametrize("shares_chips", [False, True])
def test_the_dynamic_programme_finds_the_cheapest_of_all_subsets(shares_chips):
    rng = np.random.default_rng(3)
    sheet = pd.DataFrame({"length": rng.uniform(15, 40, 10), "loss": rng.uniform(6, 12, 10)})
    route = read_route(sheet)
    costs = Costs(route, huts_of(route, ()), shares_chips)
    for count, paths in costs.cheapest(price=0, most=2).items():
        every = sorted(costs.cost(each, 0) for each in itertools.combinations(range(9), count))
        assert [costs.cost(each, 0) for each in paths] == pytest.approx(every[:2])


def test_rows_that_say_yes_or_no_are_held_in_every_line_that_is_tried():
    route = read_route(SHEET.assign(repeater=["", "no", "", "yes", ""]))
    ground = builder_for(replace(route, m=4)).ground
    assert ground.counts == range(1, 4)
    [line, *_] = built(route, 2)
    tried = {each.keywords["positions"] for each in ground.nearby(line)} | {positions_of(line)}
    assert tried == {(D,), (A, D), (C, D), (A, C, D)}
    with pytest.raises(ValueError, match="max_repeaters = 1 is too few, as 2 huts must"):
        design(read_route(SHEET.assign(repeater=["yes", "", "", "yes", ""])), max_repeaters=1)


def test_positions_are_held_only_if_asked_and_stations_always():
    route = read_route(SHEET, positions=[B, 90])
    assert [hut.km for hut in huts_of(route, ())] == [A, B, C, 90, D]
    assert {positions_of(each) for each in built(route, 2, hold=["positions"])} == {(B, 90)}
    fixed = replace(route, stations=[1, 60, 100])
    assert [each.optics for each in built(fixed, 2)] == [fixed.optics]
    centred = built(replace(route, stations="midpoints"), 3)
    assert {each.optics.stations for each in centred} == {"midpoints"}


def test_a_huts_own_values_go_with_that_hut():
    route = read_route(SHEET.assign(m=["", "", 3, "", ""], t_gate=["", "", "", "1 ms", ""]))
    lines = [line for count in (1, 2, 3) for line in built(route, count, chips=40)]
    assert {C, D} <= {km for line in lines for km in positions_of(line)}
    for line in lines:
        for km, own in zip(positions_of(line), line.hardware, strict=True):
            assert own.t_gate == (1e-3 if km == D else 0)
            assert own.m == 3 or km != C
        assert all_chips(line) == 40 or positions_of(line) == (C,)


def test_a_hut_with_a_bad_memory_is_not_the_first_choice():
    [usual, *_] = built(read_route(SHEET), 1)
    memories = ["1 ms" if km in positions_of(usual) else "" for km in (A, B, C, D, 130)]
    [other, *_] = built(read_route(SHEET.assign(t_coh_idle=memories)), 1)
    assert positions_of(other) != positions_of(usual)


@pytest.mark.parametrize("seed", range(6))
def test_no_share_of_the_chips_serves_the_neediest_side_better(seed):
    needs = np.random.default_rng(seed).uniform(1, 9, (2, 2))
    every = (
        s for s in itertools.product(range(2, 15), repeat=4) if sum(s) == 20 and sum(s[:2]) % 2 == 0
    )
    least = min(max(needs.ravel() / sides) for sides in every)
    found = np.array(sharing.shared(21, [Rack(least=2)] * 2, needs))
    assert (found.sum(), found.min() >= 2) == (20, True)
    assert (needs / found).max() == pytest.approx(least)


def test_shares_leave_room_to_distil_and_suit_the_timing_and_the_policy():
    route = read_route(SHEET)
    [distilling] = built(route, 4, chips=32, distill=2)
    assert (min(min(own.shares) for own in distilling.hardware), all_chips(distilling)) == (3, 32)
    assert not built(route, 4, chips=22, distill=2)
    [slotted] = built(replace(route, timing="slotted"), 4, chips=30)
    assert (slotted.nodes, slotted.shares) == (None, (3, 3))
    own_policy = Policy(lambda m, queue: (m * (queue >= 0), m * (queue <= 0)))
    [line] = built(route, 4, chips=64, policy=own_policy)
    assert all(own.shares == (own.m, own.m) for own in line.hardware)
    assert len({own.m for own in line.hardware}) > 1


def test_very_lossy_switches_get_a_smaller_router_than_the_chips_would_fill():
    route = read_route(SHEET, eta_switch=0.8, **EXACT)
    found = design(replace(route, positions=[C]), chips=20, hold=[*HELD, "positions"]).best
    line = replace(found.repeater, m_right=None)
    rivals = (replace(line, m=m, m_right=right) for m in range(1, 11) for right in range(1, 2 * m))
    assert found.key_rate == pytest.approx(max(markov.exact(each).key_rate for each in rivals))
    assert found.repeater.m < 10


def test_a_chain_without_a_route_gives_its_weak_segment_the_most_chips():
    chain = Repeater(repeaters=2, p_segments=[0.02, 0.02, 0.002], timing="asynchronous")
    [line] = built(chain, 2, chips=40, policy="fxdmux")
    (first, second), (third, last) = (own.shares for own in line.hardware)
    assert first + second + third + last == 40
    assert last > 4 * max(first, second, third)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chips": 1}, "chips = 1 is not allowed"),
        ({"chips": math.inf}, "chips = inf is not allowed"),
        ({"chips": 6, "hold": ["positions"]}, "chips = 6 is too few, as the repeaters need 8"),
        ({"chips": 8, "hold": ["m_right"]}, "m_right cannot be given beside chips"),
        ({"chips": 8, "target_key_rate": 1, "max_m": 4}, "max_m cannot be given beside chips"),
        ({"max_repeaters": 2, "hold": ["positions"]}, "leave out repeaters and positions"),
    ],
)
def test_what_cannot_be_meant_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        design(read_route(SHEET), **options)


def test_only_a_line_that_is_its_own_mirror_image_has_its_chips_shifted_in_pairs():
    even = Repeater(repeaters=4, m=8, policy="fxdmux", timing="asynchronous")
    assert all((each == np.flip(each)).all() for each in sharing.shifts(even, 0.25))
    uneven = Repeater(repeaters=4, m=8, p_segments=[0.1, 0.2, 0.1, 0.1, 0.1], timing="asynchronous")
    assert any((each != np.flip(each)).any() for each in sharing.shifts(uneven, 0.25))
