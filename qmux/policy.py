"""Policies: how many free chips attempt a link to each side, given the signed queue length.

The signed queue length is the number of stored links to the right minus that to the left.
"""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmux import router
from qmux._inputs import checks, policy_checks
from qmux._inputs.spelling import match_name

Counts = NDArray[np.int64]
PolicyFunction = Callable[[int, int], tuple[int, int]]


@dataclass(frozen=True)
class Policy:
    """A rule that assigns the free chips to the two sides, and the router that it needs.

    `function` takes `(m, queue)`, and returns the numbers of attempts to the left and to the right.
    With `dead_chips`, its m is half of the chips that work, rounded up.

    On the `"fixed"` router each side has its own chips. On the deeper `"dynamic"` router any
    chip reaches either side. `name` labels the policy in tables and figures.

    >>> pause = Policy(lambda m, queue: (m * (queue >= 0), m * (queue <= 0)), router="fixed")
    >>> pause.function(4, -1)
    (0, 4)
    """

    function: PolicyFunction
    router: str = "dynamic"
    name: str = ""

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise checks.refuse("policy", self.function, "a function of m and the queue length")
        checks.choice("router", self.router, router.LAYOUTS)
        if not self.name:
            object.__setattr__(self, "name", getattr(self.function, "__name__", "policy"))
        policy_checks.check_arguments(self.name, self.function)


class NoAnswer(ValueError):
    """A table was asked for what it does not hold."""


@dataclass(frozen=True, eq=False)
class Attempts:
    """A policy as a table over the queue lengths that an empty repeater of one m can reach."""

    m: int
    lowest: int
    left: Counts
    right: Counts
    answers: "Attempts | None" = None
    """What a user's function was asked and has answered, if dead chips make that differ."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling makes arrays writable, and for those Numba would compile each loop again."""
        vars(self).update(state)
        self.left.flags.writeable = self.right.flags.writeable = False

    @property
    def highest(self) -> int:
        return self.lowest + len(self.left) - 1

    @property
    def never_adds(self) -> bool:
        """Whether no chip attempts on the side that has a queue, as under DynMux."""
        empty = -self.lowest
        return not (self.left[:empty].any() or self.right[empty + 1 :].any())

    def __call__(self, m: int, queue: int) -> tuple[int, int]:
        if m != self.m:
            raise NoAnswer(f"it is a table for m = {self.m}, not m = {m}: give the function itself")
        if not self.lowest <= queue <= self.highest:
            raise NoAnswer(f"its table has no queue length {queue}")
        return int(self.left[queue - self.lowest]), int(self.right[queue - self.lowest])

    @cached_property
    def digest(self) -> str:
        """Equal for equal tables, on any machine."""
        numbers = np.concatenate([[self.lowest], self.left, self.right]).astype("<i8")
        return hashlib.sha256(numbers.tobytes()).hexdigest()[:16]


class Size(NamedTuple):
    """What a policy's table depends on."""

    m: int
    working: tuple[int, int]
    """The chips of the left side and of the right."""
    sudden_losses: bool = False
    """Whether a queue can be lost in the middle of a round. All the new links of the other side
    then stay, and make a longer queue than they otherwise could."""


def _fxdmux(m: int, queue: Any, shares: tuple[int, int] | None = None) -> tuple[Any, Any]:
    """Each side has its share of the chips, and those that hold no link attempt."""
    left, right = shares or (m, m)
    return left - np.maximum(-queue, 0), right - np.maximum(queue, 0)


def _dynmux(m: int, queue: Any, shares: tuple[int, int] | None = None) -> tuple[Any, Any]:
    """All free chips turn to the side that lacks a link. An empty repeater shares them out."""
    left, right = shares or (m, m)
    free, is_empty = left + right - abs(queue), queue == 0
    return left * is_empty + free * (queue > 0), right * is_empty + free * (queue < 0)


BUILT_IN = {
    "dynmux": Policy(_dynmux, "dynamic", "dynmux"),
    "fxdmux": Policy(_fxdmux, "fixed", "fxdmux"),
}


def checked_policy(value: object) -> str | Policy:
    if isinstance(value, Policy):
        return value
    if isinstance(value, str) and (name := match_name(value, BUILT_IN)):
        return name
    if callable(value):
        return Policy(value)
    raise checks.refuse("policy", value, "dynmux, fxdmux or a function of m and the queue length")


@lru_cache(maxsize=16)
def built_in_attempts(name: str, size: Size) -> Attempts:
    policy = BUILT_IN[name]
    vectorized: Any = policy.function
    return _tabulate(
        policy, size, lambda queues: np.array(vectorized(size.m, queues, size.working))
    )


def user_attempts(policy: Policy, size: Size) -> Attempts:
    """Never cached: a function may read a global that its author changes between two repeaters."""
    m = math.ceil(sum(size.working) / 2)
    ask = partial(_ask, policy, m)
    answers: dict[int, tuple[int, int]] = {}

    def evaluate(queues: Counts) -> Counts:
        answers.update({queue: ask(queue) for queue in queues.tolist()})
        offers = np.array([answers[queue] for queue in queues.tolist()]).T
        return _without_the_odd_chip(policy, size, queues, offers)

    table = _tabulate(policy, size, evaluate)
    lengths = range(table.lowest, table.highest + 1)
    for queue in policy_checks.to_ask_again(lengths):
        if (second := ask(queue)) != (first := answers[queue]):
            rule = "a policy must not be random or keep a state"
            raise _fault(policy, queue, f"returns {first} and then {second}: {rule}")
    if sum(size.working) == 2 * size.m:
        return table
    left, right = np.array([answers[queue] for queue in lengths]).T
    return replace(table, answers=Attempts(m, table.lowest, left, right))


def _without_the_odd_chip(policy: Policy, size: Size, queues: Counts, offers: Counts) -> Counts:
    """A function of m counts on one chip too many if an odd number work.

    That is a chip of the left side. On the dynamic router it comes off an offer that would leave
    the other side no chip, or else off the larger one.
    """
    if sum(size.working) % 2:
        free_left, free_right = _fxdmux(size.m, queues, size.working)
        if policy.router == "fixed":
            offers[0] -= offers[0] == free_left + 1
        else:
            offers -= offers == sum(size.working) - np.maximum([-queues, queues], 0)
            larger = offers.argmax(axis=0), np.arange(len(queues))
            offers[larger] -= offers.sum(axis=0) == free_left + free_right + 1
    return offers


def limited(policy: Policy, table: Attempts, size: Size, end_memories: int) -> Attempts:
    """The table of one repeater, whose end nodes each have room for only so many links."""

    def evaluate(queues: Counts) -> Counts:
        offers = table.left[queues - table.lowest], table.right[queues - table.lowest]
        return np.asarray(np.minimum(offers, np.array(_fxdmux(end_memories, queues))))

    return _tabulate(policy, size, evaluate)


def _tabulate(policy: Policy, size: Size, evaluate: Callable[[Counts], Counts]) -> Attempts:
    """Grow the table outwards from the empty repeater, so only reachable lengths are asked for."""
    m = size.m
    table = np.zeros((2, 4 * m + 1), dtype=np.int64)
    lowest = highest = 0
    queues = np.zeros(1, dtype=np.int64)
    while len(queues):
        left, right = table[:, queues + 2 * m] = evaluate(queues)
        _check(policy, _fxdmux(m, queues, size.working), queues, left, right)
        least = np.minimum(queues, 0) if size.sudden_losses else queues
        most = np.maximum(queues, 0) if size.sudden_losses else queues
        low, high = min(lowest, (least - left).min()), max(highest, (most + right).max())
        queues = np.concatenate([np.arange(lowest - 1, low - 1, -1), np.arange(highest, high) + 1])
        lowest, highest = int(low), int(high)
    table = table[:, lowest + 2 * m : highest + 2 * m + 1].copy()
    table.flags.writeable = False
    return Attempts(m, lowest, table[0], table[1])


def _ask(policy: Policy, m: int, queue: int) -> tuple[int, int]:
    try:
        answer = policy.function(m, queue)
    except NoAnswer as error:
        raise ValueError(f"policy {policy.name}: {error}") from None
    except Exception as error:
        raise _fault(policy, queue, f"raises {type(error).__name__}: {error}") from error
    try:
        left, right = (checks.whole("attempts", count, 0, 2**40) for count in answer)
    except (TypeError, ValueError):
        problem = f"returns {answer!r}, not two whole numbers of at least 0 (left, right)"
        raise _fault(policy, queue, problem) from None
    return left, right


def _check(
    policy: Policy, free: tuple[Counts, Counts], queues: Counts, left: Counts, right: Counts
) -> None:
    free_left, free_right = free
    overused = left + right > free_left + free_right
    misrouted = (policy.router == "fixed") & ((left > free_left) | (right > free_right))
    for i in np.flatnonzero(overused | misrouted | (left + right == 0))[:1]:
        uses = f"uses {left[i]} chips to the left and {right[i]} to the right, but"
        if overused[i]:
            problem = f"{uses} only {free_left[i] + free_right[i]} are free"
        elif misrouted[i]:
            problem = f"{uses} its fixed router has {free_left[i]} and {free_right[i]} free"
        else:
            problem = "makes no attempt, so from there it can never deliver"
        raise _fault(policy, int(queues[i]), problem)


def check_patience(policy: Policy, table: Attempts, c_memory: float) -> None:
    """Refuse a policy whose links all expire before it first turns to the other side."""
    empty = -table.lowest
    sides = table.right[empty:], table.left[empty:]
    sign = 1
    if not table.right[empty]:
        sides, sign = (table.left[empty::-1], table.right[empty::-1]), -1
    same, other = sides
    steps = seen = reach = 0
    while not other[seen : reach + 1].any():
        if steps >= c_memory:
            problem = (
                f"attempts on one side only, so with c_memory = {c_memory} it can never deliver"
            )
            raise _fault(policy, sign * reach, problem)
        lengths = np.arange(seen, reach + 1)
        steps, seen, reach = steps + 1, reach + 1, int((lengths + same[lengths]).max())


def _fault(policy: Policy, queue: int, problem: str) -> ValueError:
    return ValueError(f"policy {policy.name}: at queue length {queue} it {problem}")
