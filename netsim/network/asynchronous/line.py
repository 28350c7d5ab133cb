"""Builds the nodes and the stations of an asynchronous line, and wires them together."""

from collections.abc import Sequence
from functools import partial

from numpy.random import Generator

from netsim.network.asynchronous.agenda import Agenda
from netsim.network.asynchronous.end_node import EndNodeProtocol
from netsim.network.asynchronous.ends import End, Side
from netsim.network.asynchronous.messages import Channel
from netsim.network.asynchronous.node import NodeProtocol
from netsim.network.asynchronous.observer import Observer
from netsim.network.asynchronous.repeater import RepeaterProtocol
from netsim.network.asynchronous.station import Station
from netsim.network.asynchronous.world import Stream, World
from netsim.network.backend import Backend
from netsim.network.components import build_nodes
from netsim.network.distillation import Distillation
from netsim.network.draws import Dice
from netsim.network.recorder import Request
from netsim.network.router import Port
from netsim.run import Run, stream_starts
from netsim.ticks import ticks_of
from qmux import Repeater
from qmux.stretches import stretches_of


def run_line(line: Repeater, backend: Backend, rng: Generator, request: Request) -> Run:
    """One run, from empty repeaters until the observer has seen enough or the line is stuck."""
    ticks = ticks_of(line)
    agenda = Agenda(ticks.seconds)
    observer = Observer(line, backend, request, agenda, ticks)
    world = World(line, ticks, agenda, backend, observer)
    of_stations, of_nodes = ([*map(Stream, starts)] for starts in stream_starts(rng, line))
    nodes = _build_nodes(world, of_nodes)
    for segment, dice in enumerate(of_stations):
        _build_station(world, segment, nodes[segment], nodes[segment + 1], dice)
    _connect_ends(world, nodes)
    for node in nodes:
        node.switch_on()
    backend.run(agenda.run(observer.is_over))
    return observer.result()


def _build_nodes(world: World, dice: Sequence[Dice]) -> list[NodeProtocol]:
    left, repeaters, right = build_nodes(world.backend, world.line)
    return [
        EndNodeProtocol(world, left, dice[0]),
        *(RepeaterProtocol(world, each, dice[each.index]) for each in repeaters),
        EndNodeProtocol(world, right, dice[-1]),
    ]


def _build_station(
    world: World, segment: int, left: NodeProtocol, right: NodeProtocol, dice: Dice
) -> None:
    """Two neighbours share one."""
    station = Station(world, segment, dice)
    for node, side in ((left, Port.RIGHT), (right, Port.LEFT)):
        node.sides[side] = Side(station)
        station.receivers[side] = partial(node.on_herald, side)
    if world.observer.accounts:
        world.observer.accounts.segments.append(station.luck)
    world.agenda.start(station.run())


def _connect_ends(world: World, nodes: Sequence[NodeProtocol]) -> None:
    """The two ends of each stretch have a classical channel each way."""
    stretches = stretches_of(world.line)
    around = {part[:2]: number for number, each in enumerate(stretches) for part in each.parts}
    for number, stretch in enumerate(stretches):
        ends, outer = stretch[:2], around.get(stretch[:2])
        protocol = world.line.distillation if stretch.length == 1 else "dejmps"
        for own, other, side in ((*ends, Port.RIGHT), (*ends[::-1], Port.LEFT)):
            receive = partial(nodes[other].on_message, number)
            nodes[own].ends[number] = End(
                stretch,
                side,
                Channel(world.agenda, world.ticks.between(*ends), receive),
                Distillation(protocol, world.backend),
                around=outer if outer is not None and own in stretches[outer][:2] else None,
            )
