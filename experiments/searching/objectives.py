"""A `Design` that release 0.3.0 has pickled looks for its goal under this name."""

from experiments.searching.goals import KeyRate, RateAbove, RateAtFidelity, SecretBits

__all__ = ["KeyRate", "RateAbove", "RateAtFidelity", "SecretBits"]
