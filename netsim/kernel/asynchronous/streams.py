"""The random numbers of each segment and each node.

Compiled code cannot hold a list of NumPy's generators without counting references at every draw.
So this steps the same generator, SFC64, on a table of states, and gives the same numbers.
"""

import numpy as np

from netsim.kernel import draws
from netsim.kernel.asynchronous.records import Line
from netsim.run import Words, failures_before_success
from qmux._runtime.compiled import internal

_failures_before_success = internal(failures_before_success)


@internal
def of_node(line: Line, node: int) -> np.uintp:
    """Its row in `line.streams`. A segment's row is the segment's own number."""
    return np.uintp(line.repeaters + 1 + node)


@internal
def failures(stream: Words, scale: float) -> float:
    """Before the next success. `scale` is the `exponential_scale` of an attempt's chance."""
    return _failures_before_success(draws.uniform(stream), scale)
