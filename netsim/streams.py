"""Each run's random numbers: a stream of NumPy's SFC64, whose state is a hash of the run's name."""

import ctypes
import hashlib

import numpy as np
from numpy.random import SFC64, Generator
from numpy.typing import NDArray

Words = NDArray[np.uint64]


def starts(seed: int, fingerprint: str, runs: range) -> Words:
    """The four words of state at which each of these runs starts."""
    digests = (hashlib.sha256(f"{seed}:{fingerprint}:{run}".encode()).digest() for run in runs)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64).reshape(-1, 4)


def generator() -> Generator:
    """One for many runs: a new one would cost a third as much as a short run."""
    return Generator(SFC64(0))


def rewind(rng: Generator, start: Words) -> None:
    rng.bit_generator.state = {
        "bit_generator": "SFC64",
        "state": {"state": start},
        "has_uint32": 0,
        "uinteger": 0,
    }


def live_state(rng: Generator) -> Words:
    """The generator's own memory, through which compiled code can rewind it."""
    address = rng.bit_generator.ctypes.state_address
    words: Words = np.ctypeslib.as_array((ctypes.c_uint64 * 4).from_address(address))
    if not np.array_equal(words, rng.bit_generator.state["state"]["state"]):
        raise ValueError(f"NumPy {np.__version__} stores SFC64 in another way: upgrade qmux")
    return words
