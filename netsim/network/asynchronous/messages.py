"""What the two ends of a stretch tell each other, and the classical channel that carries it.

A message names a link by the serial number that it has on that stretch.
"""

from collections.abc import Callable
from typing import NamedTuple

from netsim.network.asynchronous.agenda import Agenda, Moment, Process
from netsim.network.components import Correction


class Parity(NamedTuple):
    """The bit that a node has measured on this link, in a round of distillation."""

    serial: int
    bit: int | None
    """None if it gave up on its local link."""


class Outcomes(NamedTuple):
    """All swaps along this link, from the sender to the stretch's end behind it, have succeeded.

    An outcome is of no use to that end without the others. So a repeater sends its own and
    those from behind it as one message, which arrives just when the last of them would.
    """

    serial: int
    correction: Correction
    known_at: int
    """The tick at which both ends of the stretch have these outcomes."""
    leftmost: int
    """On the way to the right, the serial number of the link's leftmost part."""


class Loss(NamedTuple):
    """A half of this link was discarded, or a swap along it has failed."""

    serial: int


Message = Parity | Outcomes | Loss


class Channel(NamedTuple):
    """One direction of a stretch's classical connection."""

    agenda: Agenda
    delay: int
    receive: Callable[[Message], None]

    def send(self, message: Message) -> None:
        self.agenda.start(self._carry(message))

    def _carry(self, message: Message) -> Process:
        yield Moment(self.agenda.now + self.delay)
        self.receive(message)
