"""The exact analysis."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from markov import direct, scope
from markov.links.delivery import predict
from markov.single.storage import exact_queueing, passes
from qmux import Performance, Repeater
from qmux._runtime.notes import Note
from qmux.caveats import notes_on
from qmux.ideals import taken_as_ideal
from qmux.performance import Distilled
from qmux.states import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Exact(Performance, Distilled):
    """The steady state of a repeater that starts empty.

    >>> exact(Repeater(m=1, p=1)).queue_distribution.to_dict()
    {-1: 0.0, 0: 1.0, 1: 0.0}
    """

    notes: tuple[Note, ...] = field(default=(), compare=False)
    """Assumptions of the model that flatter this hardware by 1% or more."""
    _chances: Floats = field(repr=False, compare=False)
    _places: range | list[tuple[int, int]] = field(repr=False, compare=False)
    _all_queues: range | None = field(default=None, repr=False, compare=False)

    @cached_property
    def queue_distribution(self) -> "pd.Series[float]":
        """The probability of each signed queue length (right minus left) when a step starts.

        In a chain, the index has two parts: the repeater's number, counted from 1, and its queue
        length.
        """
        import pandas as pd

        if isinstance(self._places, list):
            index = pd.MultiIndex.from_tuples(self._places, names=["repeater", "queue"])
            return pd.Series(self._chances, index, name="probability").sort_index()
        window = pd.Series(self._chances, pd.Index(self._places), name="probability")
        return window.reindex(pd.Index(self._all_queues, name="queue"), fill_value=0.0)


def exact(repeater: Repeater) -> Exact:
    """The rate and the delivered state of `repeater` from the paper's Markov analysis, for any p.

    It also solves the direct link (`repeaters=0`), and short chains whose swaps take no time. It
    solves distillation for one repeater whose idle memories do not decay.

    Asynchronous timing is solved only where it equals slotted timing: with equal periods, and if
    messages and operations take no time.

    Raises `NotApplicable`, with the reason, for a repeater that only simulation describes.

    >>> round(exact(Repeater(policy="fxdmux", m=256)).werner, 5)
    0.6441
    """
    scope.check_exact(repeater)
    given, repeater = repeater, scope.as_slotted(repeater)
    places: dict[str, Any]
    if not repeater.repeaters:
        figures = direct.predict(repeater)
        places = {"_places": range(1), "_chances": np.ones(1), "_all_queues": range(1)}
    elif repeater.repeaters > 1:
        from markov.chain import figures as chain  # It loads much of SciPy.

        figures, queues = chain.predict(repeater)
        places = {"_places": list(queues), "_chances": np.array([*queues.values()])}
    elif repeater.distill:
        from markov.distillation import figures as distillation

        figures, lengths = distillation.predict(repeater)
        every = range(min(lengths), max(lengths) + 1)
        chances = np.array([lengths.get(queue, 0.0) for queue in every])
        places = {"_places": every, "_chances": chances, "_all_queues": every}
    else:
        with scope.repeated(passes(repeater)):
            walk, queueing = exact_queueing(repeater)
            figures, table = predict(repeater, queueing, repeater.c_local), repeater.attempts
        places = {
            "_places": range(walk.lowest, walk.lowest + len(walk.distribution)),
            "_chances": walk.distribution,
            "_all_queues": range(table.lowest, table.highest + 1),
        }
    return Exact(**figures, notes=notes_on(given, figures), _ideal=taken_as_ideal(given), **places)
