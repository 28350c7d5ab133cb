"""The protocol: the paper's time step (assumption A5), written once for every back end."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from netsim.network import channels
from netsim.network.backend import Backend, Qubit, Wait
from netsim.network.components import (
    COMMUNICATION,
    MEMORY,
    SIDES,
    Chip,
    EndNode,
    Link,
    RepeaterNode,
)
from netsim.network.draws import RemoteAttempts, local_attempts_needed
from netsim.network.recorder import Recorder
from netsim.network.router import Port, Router
from qmux import Repeater
from qmux.router import transmission
from qmux.states import SINGLET


class RepeaterProtocol:
    """One run, from an empty repeater until the recorder has seen enough."""

    def __init__(
        self, repeater: Repeater, backend: Backend, rng: Generator, recorder: Recorder
    ) -> None:
        self.repeater, self.backend, self.rng, self.recorder = repeater, backend, rng, recorder
        self.node = RepeaterNode(backend, Router(repeater.router, repeater.m))
        self.end_nodes = {side: EndNode(backend, side.name, 2 * repeater.m) for side in SIDES}
        self.step = 0

        switches = self.node.router.connect({0: Port.LEFT}).switches
        passed = transmission(eta_switch=repeater.eta_switch, switches=switches)
        self.segments = dict(zip(SIDES, repeater.segments, strict=True))
        self.remote = {side: RemoteAttempts(rng, self.segments[side].chance) for side in SIDES}
        self.p_local = repeater.p_local * passed
        self.local_state = np.array(repeater.local_state or SINGLET)
        self.gate_noise = channels.depolarize_pair(1 - repeater.gate_error)
        self.readout_noise = channels.bit_flip(repeater.readout_error)
        self.static_noise = channels.depolarize_pair(repeater.lambda_static)

    def run(self) -> Iterator[Wait]:
        queues = self.node.queues
        while not self.recorder.finished(empty=self.node.queue_length == 0):
            schedule = self.synchronize()
            yield from self.generate(schedule)
            while queues[Port.LEFT] and queues[Port.RIGHT]:
                yield from self.swap(*self.match())
                if self.recorder.finished(empty=False):
                    return
            self.discard_expired()

    def synchronize(self) -> dict[Port, int]:
        """Ask the policy how many free chips attempt to each side."""
        left, right = self.repeater.attempts(self.repeater.m, self.node.queue_length)
        schedule = {Port.LEFT: left, Port.RIGHT: right}
        self.recorder.assigned(self.node, schedule)
        return schedule

    def generate(self, schedule: dict[Port, int]) -> Iterator[Wait]:
        """Repeat the Sync-Gen cycle until it makes a link, or a stored one reaches its cutoff."""
        until_success = (self.remote[side].steps_to_success(schedule[side]) for side in SIDES)
        steps = int(min(*until_success, self.next_expiry() - self.step))
        yield Wait(steps=steps)
        self.step += steps
        self.recorder.generation_over(steps)
        heralded = [
            Link(self.node.attempting(side, attempt), side, self.step)
            for side in SIDES
            for attempt in self.remote[side].make(steps, schedule[side])
        ]
        for link in heralded:
            self.store(link)

    def store(self, link: Link) -> None:
        """Take in a heralded link, and move it from the communication to the memory qubit."""
        self.node.router.connect({link.chip.number: link.side})
        far, near = self.backend.entangle(self.segments[link.side].state)
        self.backend.decohere(near, self.repeater.t_herald / self.repeater.coherence_time)
        self.end_nodes[link.side].memory.put(link.chip.number, far)
        link.chip.receive(near)
        link.chip.move_to_memory()
        self.node.enqueue(link)
        self.recorder.stored(link)

    def match(self) -> tuple[Link, Link]:
        left, right = (self.node.queues[side] for side in SIDES)
        if self.repeater.matching == "lifo":
            return left.pop(), right.pop()
        return left.popleft(), right.popleft()

    def swap(self, left: Link, right: Link) -> Iterator[Wait]:
        """Make a local link between two chips, measure on both, correct and deliver."""
        self.node.router.connect({left.chip.number: Port.LOCAL_1, right.chip.number: Port.LOCAL_2})
        self.recorder.mark("swapping", left.chip, right.chip)
        # Idle decay ends here: an active chip's memory decays per attempt instead.
        (left_end, left_memory), (right_end, right_memory) = self.take(left), self.take(right)
        needed = local_attempts_needed(self.rng, self.p_local)
        yield Wait(local_attempts=int(min(needed, self.repeater.c_local)))

        if needed > self.repeater.c_local:
            self.backend.discard(left_end, left_memory)
            self.backend.discard(right_end, right_memory)
            self.recorder.mark("swap failed", left.chip, right.chip)
        else:
            for memory in (left_memory, right_memory):
                self.backend.decohere(memory, needed / self.repeater.n_coh_active)
            left_half, right_half = self.backend.entangle(self.local_state)
            left.chip.receive(left_half)
            right.chip.receive(right_half)
            z_left, x_left = self.bell_measure(left.chip, left_memory)
            z_right, x_right = self.bell_measure(right.chip, right_memory)
            if x_left != x_right:
                self.backend.gate("X", right_end)
            if z_left != z_right:
                self.backend.gate("Z", right_end)
            self.deliver(left_end, right_end)
            self.recorder.mark("delivered", left.chip, right.chip)
        self.release(left.chip, right.chip)

    def bell_measure(self, chip: Chip, memory: Qubit) -> tuple[int, int]:
        communication = chip.qubits.take(COMMUNICATION)
        self.backend.gate("CNOT", memory, communication)
        if self.repeater.gate_error:
            self.backend.apply(self.gate_noise, memory, communication)
        self.backend.gate("H", memory)
        return self.read_out(memory), self.read_out(communication)

    def read_out(self, qubit: Qubit) -> int:
        # The qubit is not used again, so flipping it is the same as misreporting its bit.
        if self.repeater.readout_error:
            self.backend.apply(self.readout_noise, qubit)
        return self.backend.measure(qubit)

    def deliver(self, left_end: Qubit, right_end: Qubit) -> None:
        if self.repeater.lambda_static < 1:
            self.backend.apply(self.static_noise, left_end, right_end)
        self.recorder.delivered(self.backend.read(left_end, right_end))

    def next_expiry(self) -> float:
        """The step at whose end the oldest stored link is discarded."""
        queue = self.node.queues[Port.LEFT] or self.node.queues[Port.RIGHT]
        return queue[0].step + self.repeater.c_memory if queue else math.inf

    def discard_expired(self) -> None:
        while self.next_expiry() <= self.step:
            link = (self.node.queues[Port.LEFT] or self.node.queues[Port.RIGHT]).popleft()
            self.backend.discard(*self.take(link))
            self.recorder.mark("discarded", link.chip)
            self.release(link.chip)

    def take(self, link: Link) -> tuple[Qubit, Qubit]:
        """A stored link's qubits, from the end node and from the chip."""
        far = self.end_nodes[link.side].memory.take(link.chip.number)
        return far, link.chip.qubits.take(MEMORY)

    def release(self, *chips: Chip) -> None:
        for chip in chips:
            self.node.release(chip)
        self.recorder.mark("free", *chips)
