"""Each run's random numbers: a stream of NumPy's SFC64, whose state is a hash of the run's name."""

import hashlib

import numpy as np
from numpy.random import SFC64, Generator, SeedSequence

from netsim.run import Words

_SEED_0 = SeedSequence(0)


def starts(seed: int, fingerprint: str, runs: range) -> Words:
    """The four words of state at which each of these runs starts."""
    digests = (hashlib.sha256(f"{seed}:{fingerprint}:{run}".encode()).digest() for run in runs)
    return np.frombuffer(b"".join(digests), dtype="<u8").astype(np.uint64).reshape(-1, 4)


def generator() -> Generator:
    """One for many runs: a new one would cost a third as much as a short run."""
    return Generator(SFC64(_SEED_0))


def rewind(rng: Generator, start: Words) -> None:
    rng.bit_generator.state = {
        "bit_generator": "SFC64",
        "state": {"state": start},
        "has_uint32": 0,
        "uinteger": 0,
    }
