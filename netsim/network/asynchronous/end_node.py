"""What only an end node does: it offers its free memories, and hands over the line's links."""

from netsim.network.asynchronous.agenda import Moment, Process, Stage
from netsim.network.asynchronous.node import NodeProtocol
from netsim.network.asynchronous.station import Offer
from netsim.network.components import EndNode, Half
from netsim.network.router import Port


class EndNodeProtocol(NodeProtocol):
    hardware: EndNode

    def offer_size(self, side: Port) -> float:
        return self.hardware.record.room - self.hardware.held

    def new_offer(self, side: Port) -> Offer:
        return Offer(self.offer_size(side))

    def on_finished(self, half: Half) -> None:
        if half.side is Port.LEFT:
            half.take()
            self.release(half)
        else:  # Of the links that are delivered at one instant, the oldest comes first.
            self.agenda.start(self._deliver(half), rank=half.serial)

    def _deliver(self, half: Half) -> Process:
        """The left end's part. The users then have both qubits."""
        yield Moment(self.agenda.now, Stage.DELIVER)
        half.take()
        self.release(half)
        self.observer.handed_over(half.link)
