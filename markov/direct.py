"""The direct link in closed form."""

import math
from typing import Any

import numpy as np

from markov.links.modes import modes
from qmux import Repeater, direct
from qmux.performance import performance_fields
from qmux.states import to_pauli


def predict(link: Repeater) -> dict[str, Any]:
    """The fields of a `Performance`. Both halves decay in the end nodes until they are heralded."""
    [segment] = link.segments
    waited, parts = (link.t_herald / link.t_coh_end) ** link.decay_exponent, modes(link.noise)
    decay = np.sum([math.exp(-speed * waited) * mode for speed, mode in parts.items()], axis=0)
    rate = direct.attempts(link) * segment.chance / link.t_long
    return performance_fields(rate, decay @ to_pauli(segment.state) @ decay.T)
