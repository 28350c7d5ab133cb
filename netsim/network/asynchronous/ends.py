"""What a node keeps about each of its two sides, and about each stretch that ends at it."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

from netsim.network.asynchronous.messages import Channel, Parity
from netsim.network.asynchronous.station import Offer, Station
from netsim.network.components import Half
from netsim.network.distillation import Distillation
from netsim.network.router import Port
from qmux.stretches import Stretch


@dataclass
class Side:
    """The segment that leads away from it in one direction."""

    station: Station
    offer: Offer = field(default_factory=Offer)
    """For the round that is under way."""
    held: int = 0
    """How many halves the node holds on this side, whatever it is doing with them."""


@dataclass
class End:
    """A node's end of one stretch. That may be a segment."""

    stretch: Stretch
    side: Port
    channel: Channel
    """To the node at its other end."""
    distillation: Distillation
    around: int | None
    """The number of the stretch of which it is a part, if that ends here too."""
    unpaired: list[Half] = field(default_factory=list)
    """The unfinished halves that wait for a partner of their level, oldest first."""
    parities: dict[int, Parity] = field(default_factory=dict)
    """Those that have come from the other end and are still to be used, by serial number."""
    outer: dict[int, Half] = field(default_factory=dict)
    """The finished halves that wait to become halves of longer links, by serial number."""
    serials: Iterator[int] = field(default_factory=itertools.count)
    """Both ends see the same births in the same order, and so give them the same numbers."""
