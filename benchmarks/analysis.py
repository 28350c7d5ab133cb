"""The exact analysis and the cutoff optimization."""

from functools import partial

import markov
from benchmarks.measuring import Row, costs
from experiments.paper.points import POLICIES, key_rate_grid
from qmux import Repeater
from qmux.policy import built_in_attempts
from tests.support import dense


def once(function, *arguments, **keywords):
    function(*arguments, **keywords)
    return 1


def exact(**parameters):
    built_in_attempts.cache_clear()
    return once(markov.exact, Repeater(**parameters))


def measure():
    for policy in POLICIES:
        work = {m: partial(exact, policy=policy, m=m) for m in (256, 65_536)}
        cost = costs(work | {"dense": partial(once, dense.steady_state, policy=policy, m=256)})
        detail = f"{cost['dense']:.2f} s and {1e3 * cost[256]:.2f} ms"
        yield Row(f"dense / exact, {policy}, m = 256", cost["dense"] / cost[256], detail, least=100)
        yield Row(f"exact, {policy}, m = 65,536: seconds", cost[65_536], most=1)

    every = partial(once, lambda: [markov.best_cutoff(point) for point in key_rate_grid()])
    yield Row("48 exact cutoff optimizations: seconds", costs({"": every}, rounds=2)[""], most=10)
