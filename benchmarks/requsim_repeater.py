"""FxdMux on ReQuSim, written to be as fast as that library allows.

Waiting times are sampled, the queues are deques and not searches of the world, and a side has one
pending event, not one per chip. ReQuSim also gets less to do than qmux: the ideal local link is
left out, so a delivery takes one Bell measurement, with a fixed outcome, instead of two.
"""

import math
from bisect import bisect
from collections import deque
from itertools import accumulate

import numpy as np
from requsim.events import EntanglementSwappingEvent, GenericEvent
from requsim.libs import matrix
from requsim.noise import NoiseChannel, NoiseModel
from requsim.quantum_objects import Source, Station
from requsim.world import World

BELL = matrix.phiplus @ matrix.H(matrix.phiplus)
MIXED = np.eye(2) / 2
# ReQuSim would build this matrix anew for every swap.
PROJECTION = 2 * matrix.tensor(matrix.I(2), matrix.phiplus, matrix.I(2))
MEASUREMENT = NoiseModel(map_replace=lambda rho: PROJECTION.T @ rho @ PROJECTION)


def _memory(t_coh_idle):
    def depolarize(rho, t):
        kept = math.exp(-t / t_coh_idle)
        return kept * rho + (1 - kept) * (rho[0, 0] + rho[1, 1]) * MIXED

    return NoiseChannel(1, depolarize)


def simulate(*, m, links, p=1e-5, t_long=1e-3, t_coh_idle=10.0, seed=1):
    """Return (rate, Werner parameter) of one run."""
    rng = np.random.default_rng(seed)
    world = World()
    events = world.event_queue
    left, right = Station(world, 0), Station(world, 2)
    middle = Station(world, 1, BSM_noise_model=MEASUREMENT)
    memory = _memory(t_coh_idle)
    sources = Source(world, 0.5, [left, middle]), Source(world, 1.5, [middle, right])
    queues = deque(), deque()
    fidelities = []

    while len(fidelities) < links:
        # One success at a time: a second one in the same step is rare at this p, and is ignored.
        free = m - len(queues[0]), m - len(queues[1])
        steps = rng.geometric(-math.expm1(sum(free) * math.log1p(-p)))
        side = int(rng.random() * sum(free) >= free[0])

        def herald(side=side):
            queues[side].append(sources[side].generate_pair(BELL))

        events.add_event(GenericEvent(events.current_time + steps * t_long, herald))
        events.resolve_next_event()
        if not queues[1 - side]:
            # Only a link that has to wait is given the memory's noise.
            queues[side][-1].qubits[1 - side].add_time_dependent_noise(memory)
            continue
        pairs = [queues[0].popleft(), queues[1].popleft()]
        events.add_event(EntanglementSwappingEvent(events.current_time, pairs, middle))
        pair = events.resolve_next_event()["output_pair"]
        fidelities.append(np.vdot(BELL, pair.state).real)
        for qubit in pair.qubits:
            qubit.destroy()
    return links / events.current_time, (4 * np.mean(fidelities) - 1) / 3


def simulate_chain(*, repeaters, m, links, p=1e-5, t_long=1e-3, t_coh_idle=10.0, seed=1):
    """The same for a line. Each half in a repeater has the memory's noise while it waits."""
    rng, world = np.random.default_rng(seed), World()
    events, memory = world.event_queue, _memory(t_coh_idle)
    stations = [Station(world, i, BSM_noise_model=MEASUREMENT) for i in range(repeaters + 2)]
    sources = [Source(world, i + 0.5, stations[i : i + 2]) for i in range(repeaters + 1)]
    # Each node's queues to the left and to the right. A link is [pair, left node, right node].
    queues = [(deque(), deque()) for _ in stations]
    fidelities = []

    def swap(node):
        a, b = queues[node][0].popleft(), queues[node][1].popleft()
        events.add_event(
            EntanglementSwappingEvent(events.current_time, [a[0], b[0]], stations[node])
        )
        a[0], a[2] = events.resolve_next_event()["output_pair"], b[2]
        far = queues[b[2]][0]
        far[next(i for i, link in enumerate(far) if link is b)] = a
        return a

    while len(fidelities) < links:
        free = [
            m - max(len(queues[s][1]) * (s > 0), len(queues[s + 1][0]) * (s < repeaters))
            for s in range(repeaters + 1)
        ]
        steps = rng.geometric(-math.expm1(sum(free) * math.log1p(-p)))
        segment = bisect(list(accumulate(free)), rng.random() * sum(free))

        def herald(s=segment):
            link = [sources[s].generate_pair(BELL), s, s + 1]
            queues[s][1].append(link)
            queues[s + 1][0].append(link)

        events.add_event(GenericEvent(events.current_time + steps * t_long, herald))
        events.resolve_next_event()
        link = queues[segment][1][-1]
        inner = [node for node in (segment, segment + 1) if 0 < node <= repeaters]
        for node in inner:
            if not all(queues[node]):
                link[0].qubits[node - segment].add_time_dependent_noise(memory)
        for node in inner:
            link = swap(node) if all(queues[node]) else link
            if link[1:] == [0, repeaters + 1]:
                fidelities.append(np.vdot(BELL, link[0].state).real)
                for qubit in link[0].qubits:
                    qubit.destroy()
                queues[0][1].popleft()
                queues[-1][0].popleft()
                break
    return links / events.current_time, (4 * np.mean(fidelities) - 1) / 3
