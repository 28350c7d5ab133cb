"""The paper's exact analysis, transcribed equation by equation with dense matrices.

It takes plain numbers, and shares nothing with qmux.
"""

import math

import numpy as np
from scipy.stats import binom


def steady_state(
    *,
    policy,
    m,
    p=1e-5,
    p_local=1.0,
    t_long=1e-3,
    t_local=1e-6,
    t_coh_idle=10.0,
    n_coh_active=math.inf,
    c_local=1,
    lambda_static=1.0,
    eta_switch=1.0,
):
    """(rate, Werner parameter)."""
    levels = math.ceil(math.log2(m))
    loss = eta_switch ** (2 * (levels if policy == "fxdmux" else 2 * levels + 1))
    p, p_local = p * loss, p_local * loss

    tries = np.arange(1, c_local + 1)
    geometric = p_local * (1 - p_local) ** (tries - 1)
    p_swap = geometric.sum()
    truncated = geometric + (tries == c_local) * (1 - p_swap)
    t_swap = truncated @ tries * t_local
    long = math.exp(-t_long / t_coh_idle)
    local_1, local_2 = (truncated @ np.exp(-k * tries * t_local / t_coh_idle) for k in (1, 2))
    lambda_0 = lambda_static * geometric @ np.exp(-2 * tries / n_coh_active)

    top = m if policy == "fxdmux" else max(m, 2 * m - 2)
    pmf = binom.pmf(np.arange(2 * m + 1), np.arange(2 * m + 1)[:, None], p)

    def attempts(queue):
        """To the left and to the right, with `queue` >= 0 links on the right."""
        return (m, m - queue) if policy == "fxdmux" or queue == 0 else (2 * m - queue, 0)

    def decay_system(behind):
        size = top - behind
        matrix, vector = np.zeros((size, size)), np.zeros(size)
        for a in range(1, size + 1):
            chances, k = pmf[attempts(a + behind)[0]], np.arange(a)
            matrix[a - 1, a - 1 - k] = chances[k] * long * local_1**k
            vector[a - 1] = chances[a:].sum() * long * local_2 ** (a - 1)
        return np.linalg.solve(np.eye(size) - matrix, vector)

    future = np.zeros((top + 1, top + 1))  # Lambda(a, b)
    if policy == "fxdmux":
        future[1:, :] = decay_system(0)[:, None]
    else:
        for d in range(top):
            a = np.arange(1, top - d + 1)
            future[a, a + d] = decay_system(d)
    summed = np.cumsum(future, axis=0)
    pairs = np.concatenate([[0], np.cumsum(local_2 ** np.arange(2 * m))])

    transitions = np.zeros((2 * top + 1, 2 * top + 1))
    swaps, werners = np.zeros(2 * top + 1), np.zeros(2 * top + 1)
    for queue in range(top + 1):
        n_left, n_right = attempts(queue)
        k_left, k_right = np.indices((n_left + 1, n_right + 1))
        chance = pmf[n_left, k_left] * pmf[n_right, k_right]
        after = queue + k_right - k_left
        x = np.minimum(k_left, queue)
        y = np.minimum(k_left, queue + k_right) - x
        z = np.abs(after) - (queue - x)
        length = queue - x + z
        waiting = summed[length, length] - summed[queue - x, length]
        value = lambda_0 * (local_2**x * pairs[y] + local_1 ** (x + y) * waiting)
        row = np.bincount((after + top).ravel(), chance.ravel(), 2 * top + 1)
        transitions[top + queue], transitions[top - queue] = row, row[::-1]
        swaps[[top + queue, top - queue]] = (chance * (x + y)).sum()
        werners[[top + queue, top - queue]] = (chance * value).sum()

    system = transitions.T - np.eye(2 * top + 1)
    system[top] = 1
    stationary = np.linalg.solve(system, np.eye(2 * top + 1)[top])
    links = stationary @ swaps * p_swap
    return links / (t_long + links * t_swap / p_swap), stationary @ werners / links
