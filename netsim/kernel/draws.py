"""Which entanglement attempts succeed.

All attempts on a segment form one Bernoulli sequence, of which each time step uses as many as the
policy says. Drawing the number of failures before each success is therefore exact for every p, and
lets a loop jump over the steps without a success. `ahead` is the number of failures still to come.
"""

import ctypes
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.kernel.algebra import Row
from netsim.run import Words
from qmux._runtime.compiled import internal

_WORD = np.uint64
try:
    from numba.np.random._constants import ke_double, we_double

    _INSIDE, _WIDTHS = ke_double.astype(np.int64), we_double
except ImportError:  # Every draw then goes through NumPy's generator, which gives the same.
    _INSIDE, _WIDTHS = np.zeros(256, np.int64), np.zeros(256)


class Dice(NamedTuple):
    """A generator and its memory. A call to the generator takes longer than a draw from that."""

    rng: Generator
    state: Words


@internal
def failures(dice: Dice, scale: float) -> float:
    """Before the next success. `scale` is the `exponential_scale` of an attempt's chance."""
    return float(np.floor(_exponential(dice) * scale))


@internal
def _exponential(dice: Dice) -> float:
    """What `Generator.standard_exponential` draws. Its ziggurat nearly always takes one word."""
    bits = _next_word(dice.state) >> _WORD(3)
    layer, size = bits & _WORD(255), np.int64(bits >> _WORD(8))
    if size < _INSIDE[layer]:
        _step(dice.state)
        return float(size * _WIDTHS[layer])
    return float(dice.rng.standard_exponential())


@internal
def steps_to_success(ahead: float, per_step: float) -> float:
    """Infinite if no attempts are made. The half keeps 0 / 0 out, and moves no whole number."""
    return 1 + float(np.floor((ahead + 0.5) / per_step))


@internal
def attempt(dice: Dice, scale: float, ahead: float, attempts: float) -> tuple[int, float]:
    """Make so many attempts. Returns the successes, and the failures that then lie ahead."""
    successes, ahead = 0, ahead - attempts
    while ahead < 0:
        successes += 1
        ahead += 1 + failures(dice, scale)
    return successes, ahead


@internal
def local_attempts_needed(dice: Dice, scale: float) -> float:
    """A local link that is certain takes no draw."""
    return 1 + failures(dice, scale) if scale else 1.0


@internal
def _next_word(state: Words) -> np.uint64:
    return _WORD(state[0]) + _WORD(state[1]) + _WORD(state[3])


@internal
def _step(state: Words) -> None:
    b, c, bits = _WORD(state[1]), _WORD(state[2]), _next_word(state)
    state[3] = _WORD(state[3]) + _WORD(1)
    state[0] = b ^ (b >> _WORD(11))
    state[1] = c + (c << _WORD(3))
    state[2] = ((c << _WORD(24)) | (c >> _WORD(40))) + bits


@internal
def uniform(state: Words) -> float:
    """What `Generator.random` draws from this state of SFC64."""
    bits = _next_word(state)
    _step(state)
    return float(np.int64(bits >> _WORD(11))) * 2.0**-53


@internal
def outcomes(state: Words) -> Row:
    """The uniform draws that decide the four measured bits of a swap."""
    return uniform(state), uniform(state), uniform(state), uniform(state)


@lru_cache  # Each run asks, and each thread has a generator of its own.
def dice_of(rng: Generator) -> Dice:
    address = rng.bit_generator.ctypes.state_address
    words: Words = np.asarray((ctypes.c_uint64 * 4).from_address(address), np.uint64)
    if not np.array_equal(words, rng.bit_generator.state["state"]["state"]):
        raise ValueError(f"NumPy {np.__version__} stores SFC64 in another way: upgrade qmux")
    return Dice(rng, words)
