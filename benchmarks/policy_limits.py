"""Prints the table of docs/optimal.md: the longest coherence time that `best_policy` accepts."""

from bisect import bisect_right

from markov.best.policy.frontier import LOWEST_PRICE
from markov.best.policy.search import MAX_QUEUES, _problem
from qmux import Repeater

SIZES = (1, 2, 3, 4, 8)
LIFETIMES = range(1, 10**6)  # In steps.


def longest_lifetime(policy, m):
    def queues(lifetime):
        repeater = Repeater(policy=policy, m=m, t_long=1, t_local=0, t_coh_idle=lifetime)
        return _problem(repeater, LOWEST_PRICE).count_queues()

    return LIFETIMES[bisect_right(LIFETIMES, MAX_QUEUES, key=queues) - 1]


if __name__ == "__main__":
    print(f"{'router':7}", *(f"m = {m}".rjust(8) for m in SIZES))
    for router, policy in (("dynamic", "dynmux"), ("fixed", "fxdmux")):
        print(f"{router:7}", *(f"{longest_lifetime(policy, m):8,}" for m in SIZES))
