"""The slotted protocol: one time step (the paper's assumption A5), for any number of repeaters."""

import math
from collections import abc
from fractions import Fraction
from typing import Any

from numpy.random import Generator

from netsim.network.backend import Backend
from netsim.network.components import (
    EndNode,
    Half,
    Link,
    RepeaterNode,
    build_nodes,
    heralded_qubits,
)
from netsim.network.draws import RemoteAttempts
from netsim.network.luck import Swapping, Weights
from netsim.network.operations import Operation, Operations
from netsim.network.recorder import Recorder
from netsim.network.router import Port
from netsim.network.slotted.distilling import Distiller, Round
from netsim.network.slotted.phase import Phase
from netsim.network.waiting import Process, Wait
from qmux import Repeater
from qmux.repeater import is_single


class RepeaterProtocol:
    """One run, from empty repeaters until the recorder has seen enough."""

    def __init__(
        self, repeater: Repeater, backend: Backend, rng: Generator, recorder: Recorder
    ) -> None:
        self.repeater, self.backend, self.rng, self.recorder = repeater, backend, rng, recorder
        left, self.repeaters, right = build_nodes(backend, repeater)
        self.nodes: list[Any] = [left, *self.repeaters, right]
        self.operations = [Operations(node, backend, recorder) for node in self.nodes]
        self.remote = [RemoteAttempts(rng, segment.chance) for segment in repeater.segments]
        self.distiller = Distiller(repeater.distillation, backend, rng, recorder, self.operations)
        self.unfinished: list[list[Link]] = [[] for _ in self.remote]
        self.step = 0
        durations = [node.record.durations for node in self.nodes]
        self.t_store = Fraction(max(each.t_store for each in durations))
        self.phase = Phase(repeater.t_local, any(each.t_operation for each in durations))
        self.links: dict[Link, None] = {}
        self.ended: list[tuple[Link, tuple[Half, Half]]] = []
        if recorder.accounts:
            recorder.accounts.segments += [attempts.luck for attempts in self.remote]

    def run(self) -> Process:
        while not (self.recorder.finished(empty=not self.links) or self.recorder.given_up()):
            schedule = self.assign()
            steps = self.steps_to_next_event(schedule)
            if steps == math.inf:  # The line is stuck.
                break
            new_links = yield from self.generate(schedule, int(steps))
            yield from self.store(new_links)
            yield from self.distil()
            if ready := [node for node in self.repeaters if all(node.queues.values())]:
                yield from self.phase.run(map(self.match_and_swap, ready))
            self.settle()
            if self.recorder.finished(empty=False):
                break
            self.discard_expired()
        self.recorder.left_stored(sum(link.parts for link in self.links))

    def assign(self) -> list[int]:
        """Each segment makes as many attempts as the smaller of its two nodes' offers."""
        offers = list(map(self.offers, self.nodes))
        schedule = [int(min(offers[s][1], offers[s + 1][0])) for s in range(len(self.remote))]
        for node in self.repeaters:
            self.recorder.assigned(node, schedule[node.index - 1], schedule[node.index])
            if self.recorder.accounts:
                self.recorder.accounts.notice(node.index, self.weights(node))
        return schedule

    def weights(self, node: RepeaterNode) -> Weights:
        half = node.next_half(self.repeater.matching)
        if half and not is_single(self.repeater):
            return Weights(node.queue_length, half.link.parts, self.step - half.link.born)
        return Weights(node.queue_length)

    def offers(self, node: EndNode | RepeaterNode) -> tuple[float, float]:
        """To the left and to the right: an end node's free memories, or what the policy says."""
        if isinstance(node, EndNode):
            return (node.record.room - node.held,) * 2
        return node.offers(len(self.unfinished[node.index - 1]), len(self.unfinished[node.index]))

    def steps_to_next_event(self, schedule: list[int]) -> float:
        """Until a Sync-Gen cycle makes a link, or a stored one reaches its cutoff."""
        expiry = math.inf
        if self.links and self.repeater.c_memory < math.inf:
            expiry = min(link.born for link in self.links) + self.repeater.c_memory
        return min(expiry - self.step, *map(RemoteAttempts.steps_to_success, self.remote, schedule))

    def generate(self, schedule: list[int], steps: int) -> abc.Generator[Wait, None, list[Link]]:
        yield Wait(steps=steps)
        self.step += steps
        self.recorder.generation_over(steps)
        heralded = [
            (s, self.nodes[s].attempting(Port.RIGHT, n), self.nodes[s + 1].attempting(Port.LEFT, n))
            for s, attempts in enumerate(self.remote)
            for n in attempts.make(steps, schedule[s])
        ]
        return [self.herald(*where) for where in heralded]

    def herald(self, segment: int, left_chip: Any, right_chip: Any) -> Link:
        records = (node.record for node in self.nodes[segment : segment + 2])
        left, right = heralded_qubits(self.backend, self.repeater.segments[segment], *records)
        link = Link(
            self.nodes[segment].receive(Port.RIGHT, left_chip, left),
            self.nodes[segment + 1].receive(Port.LEFT, right_chip, right),
            born=self.step,
        )
        link.left.born = link.right.born = self.step
        self.links[link] = None
        self.unfinished[segment].append(link)
        self.recorder.generated()
        return link

    def store(self, new_links: list[Link]) -> Process:
        """If a link was made anywhere, all nodes wait until it is in its memories."""
        halves = [half for link in new_links for half in (link.right, link.left)]
        if halves and self.t_store:
            self.recorder.mark("storing", *halves)
            yield Wait(seconds=self.t_store)
        self.recorder.holding(*halves)

    def distil(self) -> Process:
        """A phase for each level, in which each segment pairs that level's links, oldest first."""
        for level in range(self.repeater.distill):
            rounds: list[Round] = []
            for links in self.unfinished:
                ready = [link for link in links if link.level == level]
                rounds += map(Round, ready[::2], ready[1::2])
            yield from self.phase.run(self.distiller.in_turn(rounds))
            for each in rounds:
                self.conclude(each, level)
        for links in filter(None, self.unfinished):
            for link in [link for link in links if link.level == self.repeater.distill]:
                links.remove(link)
                for half in (link.left, link.right):
                    half.node.queues[half.side].append(half)

    def conclude(self, each: Round, level: int) -> None:
        self.remove(each.older)
        if self.distiller.is_good(each):
            each.newer.level += 1
            state = self.backend.peek(each.newer.left.qubit, each.newer.right.qubit)
            self.recorder.distilled(each.newer, level, state)
        else:
            self.recorder.distilled(each.newer, level, None)
            self.drop(each.newer, "round failed")

    def match_and_swap(self, node: RepeaterNode) -> Process:
        """A repeater swaps its pairs one after the other, each to the end of its readout."""
        operations = self.operations[node.index]
        while all(node.queues.values()):
            left, right = node.take_pair(self.repeater.matching)
            node.connect_locally(left, right)
            waited = 2 * self.step - left.born - right.born
            swap = operations.draw(self.rng, Swapping(left.link, right.link, waited))
            yield from operations.attempt(swap, "swapping", left, right)
            yield from operations.gate_and_readout(swap, left, right)
            self.finish_swap(swap, left, right)
            if len(self.repeaters) == 1:  # No other swap can undo its link.
                self.settle()
                if self.recorder.finished(empty=False):
                    return

    def finish_swap(self, swap: Operation, left: Half, right: Half) -> None:
        correction = self.operations[left.node.index].swap(swap, left, right)
        del self.links[left.link], self.links[right.link]
        link = left.link.joined(right.link, failed=not swap.linked)
        link.correction = correction.then(left.link.correction).then(right.link.correction)
        self.links[link] = None
        if link.doomed or link.parts > len(self.repeaters):
            self.ended.append((link, (left, right)))
        self.release(left, right, mark=link.doomed or len(self.repeaters) > 1)

    def settle(self) -> None:
        """Deliver the links that reach from end to end, and drop the doomed ones."""
        for link, last_swapped in self.ended:
            if link.doomed and link in self.links:
                self.recorder.failed(link.parts)
                self.drop(link, "lost")
            elif not link.doomed and not self.recorder.finished(empty=False):
                self.deliver(link)
                self.recorder.mark("delivered", *last_swapped)
                self.recorder.mark("free", *last_swapped)
        self.ended.clear()

    def deliver(self, link: Link) -> None:
        left, right = link.left.take(), link.right.take()
        self.operations[-1].correct(link.right, link.correction)
        self.recorder.delivered(self.backend.read(left, right), link.parts)
        self.remove(link)

    def discard_expired(self) -> None:
        if self.repeater.c_memory < math.inf:
            for link in [x for x in self.links if x.born + self.repeater.c_memory <= self.step]:
                self.recorder.expired(link.parts)
                self.drop(link, "discarded")

    def drop(self, link: Link, event: str) -> None:
        self.backend.discard(link.left.take(), link.right.take())
        self.recorder.mark(event, link.left, link.right)
        self.remove(link)

    def remove(self, link: Link) -> None:
        del self.links[link]
        if link.level < self.repeater.distill:
            self.unfinished[link.left.node.index].remove(link)
        else:
            for half in (link.left, link.right):
                half.node.queues[half.side].remove(half)
        self.release(link.left, link.right)

    def release(self, *halves: Half, mark: bool = True) -> None:
        for half in halves:
            half.node.release(half)
        if mark:
            self.recorder.mark("free", *halves)
