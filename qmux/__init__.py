"""What a multiplexed repeater is: its parameters, policies, noise and figures of merit."""

from qmux.noise import T1T2, Noise
from qmux.performance import Performance, secret_fraction
from qmux.policy import Policy
from qmux.repeater import Repeater
from qmux.states import bell_diagonal

__all__ = [
    "T1T2",
    "Noise",
    "Performance",
    "Policy",
    "Repeater",
    "bell_diagonal",
    "secret_fraction",
]
