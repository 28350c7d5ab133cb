"""The best policy, against reference values, every built-in choice, and its own table."""

import math
import pickle
import random
import re
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import markov
from markov.best.policy.iteration import most_profitable
from markov.best.policy.queues import Problem, Queues
from qmux import Optics, Repeater, secret_fraction


def per_step(policy="dynmux", m=2, p=0.1, t_coh_idle=15, **others):
    return Repeater(policy=policy, m=m, p=p, t_coh_idle=t_coh_idle, t_long=1, t_local=0, **others)


def key_rate(rate, werner):
    return rate * max(0, secret_fraction((1 - werner) / 2, (1 - werner) / 2))


@pytest.mark.parametrize(
    ("policy", "m", "p", "t_coh_idle", "reference"),
    [
        ("dynmux", 2, 0.1, 15, 0.06647083),
        ("fxdmux", 2, 0.1, 15, 0.05786476),
        ("dynmux", 2, 0.6, 15, 0.20050795),
        ("dynmux", 3, 0.4, 10, 0.24685218),
    ],
)
def test_reference_values_from_a_separate_value_iteration(policy, m, p, t_coh_idle, reference):
    best = markov.best_policy(per_step(policy, m, p, t_coh_idle, p_right=0.1))
    assert best.key_rate == pytest.approx(reference, abs=5e-9)


@pytest.mark.parametrize("router", ["dynmux", "fxdmux"])
@pytest.mark.parametrize(
    "hardware",
    [
        {"p": 0.05},
        {"p": 1e-6, "p_right": 1e-7},
        {"p": 1, "p_right": 0.2},
        {"m": 3, "p": 0.6, "p_right": 0.1, "t_coh_idle": 12},
        {"m": 3, "p": 0.1, "p_right": 0.5, "eta_switch": 0.97, "lambda_static": 0.95},
        {"m": 4, "p": 0.3, "p_right": 0.1, "t_coh_idle": math.inf},
    ],
    ids=str,
)
def test_no_built_in_choice_beats_it(router, hardware):
    given, rivals = per_step(router, **hardware), 0
    for m_right in range(1, 2 * given.m):
        split = replace(given, m_right=m_right)
        best = markov.best_policy(split if router == "fxdmux" else given)
        for matching, c_memory in product(["fifo", "lifo"], [0, 1, 2, 3, 5, math.inf]):
            try:
                rival = markov.exact(replace(split, matching=matching, c_memory=c_memory))
            except markov.NotApplicable:
                continue
            rivals += 1
            assert rival.key_rate <= best.key_rate * (1 + 1e-9)
    assert rivals >= 12


@pytest.mark.parametrize("matching", ["fifo", "lifo"])
@pytest.mark.parametrize("c_memory", [1, 2, 3])
def test_nor_does_fxdmux_with_a_cutoff(matching, c_memory):
    """This has no exact analysis."""
    repeater = per_step("fxdmux", p=0.5, p_right=0.2)

    def act(left, right):
        sides = [ages if matching == "fifo" else ages[::-1] for ages in (left, right)]
        pairs = min(map(len, sides))
        kept = [sorted((a for a in ages[pairs:] if a < c_memory), reverse=True) for ages in sides]
        return [ages[:pairs] for ages in sides], kept

    def assign(left, right):
        return 2 - len(left), 2 - len(right)

    key, error = simulate(repeater, assign, act, steps=20_000)
    assert key < markov.best_policy(repeater).key_rate + 3 * error


def test_with_one_chip_a_side_it_is_the_best_cutoff():
    repeater = per_step("fxdmux", m=1, p=0.01, t_coh_idle=300)
    cutoffs = (markov.exact(replace(repeater, c_memory=age)) for age in range(80))
    rival, best = max(cutoffs, key=lambda result: result.key_rate), markov.best_policy(repeater)
    assert (best.rate, best.werner) == pytest.approx((rival.rate, rival.werner), rel=1e-9)
    np.testing.assert_allclose(best.state, rival.state, atol=1e-9)


def test_no_price_on_a_fine_grid_nor_a_longer_memory_gives_more():
    queues = Queues(Problem((2, 2), True, (0.3, 0.08), decay=1 / 30, oldest=12))
    solution, keys = None, []
    for price in np.linspace(0.65, 0.99, 150):
        solution = most_profitable(queues, price, solution)
        keys.append(key_rate(solution.rate, solution.worth / solution.rate))
    best = markov.best_policy(per_step(p=0.3, p_right=0.08, t_coh_idle=30))
    assert best.key_rate == pytest.approx(max(keys), rel=1e-9)


def follow(table):
    """The table as two functions of the ages held, read as a person would."""

    def fits(words, ages):
        spans = [word.split("-") for word in words.split(", ") if word]
        return len(spans) == len(ages) and all(
            span == ["any"] or int(span[0]) <= age <= int(span[-1])
            for span, age in zip(spans, ages, strict=True)
        )

    def look_up(phase, left, right):
        rows = table[table.phase == phase].itertuples()
        [decision] = [r.decision for r in rows if fits(r.left, left) and fits(r.right, right)]
        return decision

    def assign(left, right):
        return tuple(map(int, re.findall(r"\d+", look_up("assign", left, right))))

    def act(left, right):
        clauses = dict(part.split(" ", 1) for part in look_up("swap", left, right).split("; "))
        return [
            [
                [ages[int(n) - 1] for n in re.findall(rf"{letter}(\d+)", clauses.get(verb, ""))]
                for letter, ages in (("L", left), ("R", right))
            ]
            for verb in ("swap", "keep")
        ]

    return assign, act


def simulate(repeater, assign, act, steps, batches=40):
    """The key rate and its standard error, attempt by attempt."""
    draw, chances = random.Random(1).random, (repeater.p, repeater.p_right)

    @cache
    def attempts(left, right):
        counts = assign(left, right)
        used = counts[0] + len(left), counts[1] + len(right)
        assert (
            used == repeater.shares if repeater.router == "fixed" else sum(used) == 2 * repeater.m
        )
        return counts

    @cache
    def finish(left, right):
        (ours, theirs), kept = act(left, right) if left or right else [([], [])] * 2
        assert not all(kept)
        waits = [a + b for a, b in zip(ours, theirs, strict=True)]
        worth = sum(math.exp(-wait / repeater.t_coh_idle) for wait in waits)
        step = int(repeater.t_coh_idle < math.inf)
        return len(waits), worth, *(tuple(age + step for age in ages) for ages in kept)

    left, right, totals = (), (), []
    for _ in range(batches):
        links = worth = 0
        for _ in range(steps // batches):
            to_left, to_right = attempts(left, right)
            for _ in range(to_left):
                left += (0,) * (draw() < chances[0])
            for _ in range(to_right):
                right += (0,) * (draw() < chances[1])
            pairs, value, left, right = finish(left, right)
            links, worth = links + pairs, worth + value
        totals.append((links, worth * repeater.lambda_static))
    keys = [key_rate(links * batches / steps, worth / links) for links, worth in totals]
    links, worth = np.sum(totals, axis=0)
    return key_rate(links / steps, worth / links), np.std(keys, ddof=1) / math.sqrt(batches)


@pytest.mark.parametrize(
    "repeater",
    [
        per_step(m=3, p=0.6, p_right=0.15, t_coh_idle=25),
        per_step("fxdmux", m=3, m_right=2, p=0.3, p_right=0.7, t_coh_idle=40, lambda_static=0.97),
        per_step(p=1, p_right=0.3, t_coh_idle=math.inf),
    ],
    ids=["dynamic", "fixed", "no decay"],
)
def test_following_the_table_gives_the_key_rate(repeater):
    best = markov.best_policy(repeater)
    key, error = simulate(repeater, *follow(best.table), steps=300_000)
    assert error < 0.0025 * key
    assert key == pytest.approx(best.key_rate, abs=3 * error)


def test_the_table_merges_ages_and_its_probabilities_give_the_rate():
    best = pickle.loads(pickle.dumps(markov.best_policy(per_step(m=1, p=0.01, t_coh_idle=300))))
    assign, swap = (best.table[best.table.phase == phase] for phase in ("assign", "swap"))
    assert len(assign) == 3
    assert assign.probability.sum() == pytest.approx(1)
    assert assign.probability.is_monotonic_decreasing
    assert swap.probability[swap.decision.str.contains("swap")].sum() == pytest.approx(best.rate)


@pytest.mark.parametrize("policy", ["dynmux", "fxdmux"])
@pytest.mark.parametrize("t_coh_idle", [0.1, 15, math.inf])
def test_attempts_that_never_fail_deliver_m_perfect_links_a_step(policy, t_coh_idle):
    best = markov.best_policy(per_step(policy, m=3, p=1, t_coh_idle=t_coh_idle))
    assert (best.rate, best.werner) == pytest.approx((3, 1), rel=1e-9)
    assert list(best.table.decision) == ["attempt 3 left, 3 right", "swap L1 L2 L3 R1 R2 R3"]


def test_it_says_when_no_policy_gives_key():
    best = markov.best_policy(per_step(lambda_static=0.77))
    assert (best.key_rate, best.werner) == (0, pytest.approx(0.77))
    assert best.notes[0].code == "nothing-gives-key"
    assert markov.best_policy(per_step(lambda_static=0.79)).key_rate > 0


def test_units_switching_loss_and_the_choices_that_it_replaces():
    lossy = Repeater(
        m=2, p_segments=(0.5, 0.2), eta_switch=0.9, t_long="1 ms", t_coh_idle="15 ms", t_local=0
    )
    chosen = replace(lossy, matching="lifo", c_memory=0, p_local=0.1, c_local=1, m_right=1)
    plain = markov.best_policy(per_step(p=0.5 * 0.9**6, p_right=0.2 * 0.9**6))
    for repeater in (lossy, chosen):
        assert markov.best_policy(repeater).key_rate == pytest.approx(1000 * plain.key_rate)


@pytest.mark.parametrize(
    ("repeater", "reason"),
    [
        (Repeater(m=2), r"t_local = 1e-06 s \(the default\)\. Give t_local = 0"),
        (per_step(repeaters=2), "parameter repeaters"),
        (per_step(distill=1), "parameter distill"),
        (per_step(memory_noise="dephasing"), "parameter memory_noise"),
        (per_step(n_coh_active=100, gate_error=0.01), "parameters n_coh_active and gate_error"),
        (per_step(end_memories=1), "parameter end_memories"),
        (Repeater(m=2, t_local=0, optics=Optics(distance=50)), "parameter distance"),
        (per_step(m=2**20), "up to m = 16"),
        (per_step(m=4, t_coh_idle=100), "24 steps.*100,000"),
        (per_step(m=16, t_coh_idle=1e300), "100,000"),
        (per_step(p=1e-9), "at least 1e-08"),
    ],
)
def test_it_refuses_the_rest_with_the_reason(repeater, reason):
    with pytest.raises(markov.NotApplicable, match=reason):
        markov.best_policy(repeater)
