"""Memories and swaps as QuTiP circuits, which share nothing with qmux's algebra."""

import math
from itertools import product

import qutip

from qmux import T1T2, Noise

X, Y, Z, ONE = qutip.sigmax(), qutip.sigmay(), qutip.sigmaz(), qutip.qeye(2)
LOWER = qutip.destroy(2)
# A memory, and its jump operators per second when the coherence time is 2 s.
MEMORIES = [
    ("depolarizing", [X / 8**0.5, Y / 8**0.5, Z / 8**0.5]),
    ("dephasing", [Z / 2]),
    ("damping", [LOWER / 2**0.5]),
    (
        Noise(x=0.2, y=0.8, z=0.4, damping=1),
        [X * 0.1**0.5, Y * 0.4**0.5, Z * 0.2**0.5, LOWER * 0.5**0.5],
    ),
    (T1T2(t1=3, t2=2), [LOWER / 3**0.5, Z * ((1 / 2 - 1 / 6) / 2) ** 0.5]),
]


def pair(rho):
    return qutip.Qobj(rho, dims=[[2, 2], [2, 2]])


def memory_of(noise):
    return {"memory_noise": noise} | ({} if isinstance(noise, T1T2) else {"t_coh_idle": 2})


def evolve(rho, jumps, seconds):
    generator = qutip.liouvillian(None, [qutip.tensor(ONE, jump) for jump in jumps])
    return (generator * seconds).expm()(pair(rho)).full()


def qutip_swap(left, local, right, bits, gate_error=0.0, readout_error=0.0):
    """The unnormalized state of the ends when the two chips report `bits`."""
    rho = qutip.tensor(pair(left), pair(local), pair(right).permute([1, 0]))

    def on(operator, *targets):
        return qutip.expand_operator(operator, [2] * 6, list(targets))

    def conjugated(operator, *targets):
        return on(operator, *targets) * rho * on(operator, *targets).dag()

    for chip, reported in (((1, 2), bits[:2]), ((4, 3), bits[2:])):
        rho = conjugated(qutip.gates.cnot(), *chip)
        if gate_error:
            paulis = product([ONE, X, Y, Z], repeat=2)
            twirled = sum(conjugated(qutip.tensor(a, b), *chip) for a, b in paulis) / 16
            rho = (1 - gate_error) * rho + gate_error * twirled
        rho = conjugated(qutip.gates.snot(), chip[0])
        for qubit, bit in zip(chip, reported, strict=True):
            true, false = (conjugated(qutip.fock_dm(2, b), qubit) for b in (bit, 1 - bit))
            rho = (1 - readout_error) * true + readout_error * false
    rho = conjugated(Z ** (bits[0] ^ bits[2]) * X ** (bits[1] ^ bits[3]), 5)
    return rho.ptrace([0, 5]).full()


def qutip_round(newer, older, local, protocol, repeater_side, gate_error=0.0, readout_error=0.0):
    """The survivor's unnormalized state for each reported (end node's bit, the repeater's three).

    Qubits 0 and 1 are the newer link, 2 and 3 the older, and 4 and 5 the local one. The repeater is
    the left node of both links if `repeater_side` is 0, and the right one if it is 1.
    """

    def turned(rho, operator, *targets):
        operator = qutip.expand_operator(operator, [2] * 6, list(targets))
        return operator * rho * operator.dag()

    def noisy_cnot(rho, *targets):
        rho = turned(rho, qutip.gates.cnot(), *targets)
        paulis = product([ONE, X, Y, Z], repeat=2)
        twirled = sum(turned(rho, qutip.tensor(a, b), *targets) for a, b in paulis) / 16
        return (1 - gate_error) * rho + gate_error * twirled

    def reported(rho, qubit, error=readout_error):
        zero, one = (turned(rho, qutip.fock_dm(2, bit), qubit) for bit in (0, 1))
        return enumerate([(1 - error) * zero + error * one, (1 - error) * one + error * zero])

    rho = qutip.tensor(pair(newer), pair(older), pair(local))
    if protocol == "dejmps":
        for left, right in ((0, 1), (2, 3)):
            rho = turned(rho, qutip.gates.rx(math.pi / 2), left)
            rho = turned(rho, qutip.gates.rx(-math.pi / 2) * Y, right)
    control, target, end = repeater_side, 2 + repeater_side, 1 - repeater_side
    rho, states = turned(rho, qutip.gates.cnot(), end, 2 + end), {}
    for first, a in reported(noisy_cnot(rho, control, 4), 4):
        a = noisy_cnot(turned(a, X ** (1 - first), 5), 5, target)
        for second, b in reported(turned(a, qutip.gates.snot(), 5), 5):
            for third, c in reported(turned(b, Z ** (1 - second), control), target):
                c = turned(c, Y if protocol == "dejmps" else Z, 1)
                for bit, d in reported(c, 2 + end, error=0):
                    states[bit, first, second, third] = d.ptrace([0, 1]).full()
    return states
