"""FxdMux on ReQuSim, written to be as fast as that library allows.

Waiting times are sampled, the queues are deques and not searches of the world, and a side has one
pending event, not one per chip. ReQuSim also gets less to do than qmux: the ideal local link is
left out, so a delivery takes one Bell measurement, with a fixed outcome, instead of two.
"""

import math
from collections import deque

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


def simulate(*, m, links, p=1e-5, t_long=1e-3, t_coh_idle=10.0, seed=1):
    """Return (rate, Werner parameter) of one run."""
    rng = np.random.default_rng(seed)

    def depolarize(rho, t):
        kept = math.exp(-t / t_coh_idle)
        return kept * rho + (1 - kept) * (rho[0, 0] + rho[1, 1]) * MIXED

    world = World()
    events = world.event_queue
    left, right = Station(world, 0), Station(world, 2)
    middle = Station(world, 1, BSM_noise_model=MEASUREMENT)
    memory = NoiseChannel(1, depolarize)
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
