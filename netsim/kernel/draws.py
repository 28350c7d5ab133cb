"""Which entanglement attempts succeed.

All attempts on a segment form one Bernoulli sequence, of which each time step uses as many as the
policy says. Drawing the number of failures before each success is therefore exact for every p, and
lets a loop jump over the steps without a success. `ahead` is the number of failures still to come.
"""

import ctypes
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from netsim.kernel.algebra import Row
from netsim.run import Words
from qmux._runtime.compiled import internal

_WORD = np.uint64


@internal
def failures(rng: Generator, scale: float) -> float:
    """Before the next success. `scale` is the `exponential_scale` of an attempt's chance."""
    return float(np.floor(rng.standard_exponential() * scale))


@internal
def steps_to_success(ahead: float, per_step: float) -> float:
    """Infinite if no attempts are made. The half keeps 0 / 0 out, and moves no whole number."""
    return 1 + float(np.floor((ahead + 0.5) / per_step))


@internal
def attempt(rng: Generator, scale: float, ahead: float, attempts: float) -> tuple[int, float]:
    """Make so many attempts. Returns the successes, and the failures that then lie ahead."""
    successes, ahead = 0, ahead - attempts
    while ahead < 0:
        successes += 1
        ahead += 1 + failures(rng, scale)
    return successes, ahead


@internal
def local_attempts_needed(rng: Generator, scale: float) -> float:
    """A local link that is certain takes no draw."""
    return 1 + failures(rng, scale) if scale else 1.0


@internal
def uniform(state: Words) -> float:
    """What `Generator.random` draws from this state of SFC64.

    A call to NumPy's own code would take longer than the draw.
    """
    a, b, c, counter = _WORD(state[0]), _WORD(state[1]), _WORD(state[2]), _WORD(state[3])
    bits = a + b + counter
    state[0] = b ^ (b >> _WORD(11))
    state[1] = c + (c << _WORD(3))
    state[2] = ((c << _WORD(24)) | (c >> _WORD(40))) + bits
    state[3] = counter + _WORD(1)
    return float(np.int64(bits >> _WORD(11))) * 2.0**-53


@internal
def outcomes(state: Words) -> Row:
    """The uniform draws that decide the four measured bits of a swap."""
    return uniform(state), uniform(state), uniform(state), uniform(state)


@lru_cache  # Each run asks, and each thread has a generator of its own.
def live_state(rng: Generator) -> Words:
    """The generator's own memory, through which compiled code can step it or rewind it."""
    address = rng.bit_generator.ctypes.state_address
    words: Words = np.asarray((ctypes.c_uint64 * 4).from_address(address), np.uint64)
    if not np.array_equal(words, rng.bit_generator.state["state"]["state"]):
        raise ValueError(f"NumPy {np.__version__} stores SFC64 in another way: upgrade qmux")
    return words
