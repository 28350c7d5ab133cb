"""`design`: from a user's goal to the search that serves it."""

from collections.abc import Collection

from experiments.running.runner import Progress, silent
from experiments.searching.designer import SEARCHED, Design, Designer
from experiments.searching.sizing import Sizing
from netsim.interface import worker_count
from qmux import Repeater, checks
from qmux.parameters import MAX_M


def design(
    hardware: Repeater,
    *,
    min_fidelity: float | None = None,
    target_key_rate: float | None = None,
    max_m: int = 4096,
    hold: Collection[str] = (),
    seed: int = 1,
    workers: int | None = None,
    progress: Progress = silent,
) -> Design:
    """Search policy, matching, `c_local` and `c_memory` for the highest key rate.

    With `min_fidelity` the goal is the highest rate at that mean fidelity. With `target_key_rate`
    it is the least m, up to `max_m`, that reaches it. The parameters named in `hold` keep the
    hardware's values. A user's policy in `hardware` competes with the paper's two.
    """
    hold = [hold] if isinstance(hold, str) else hold
    for name in hold:
        checks.choice("hold", name, SEARCHED)
    if min_fidelity is not None:
        min_fidelity = checks.fraction("min_fidelity", min_fidelity)
    seed, workers = checks.whole("seed", seed, 0, 2**64), worker_count(workers)
    designer = Designer(min_fidelity, hold, seed, workers, progress)
    if target_key_rate is None:
        return designer.at(hardware)
    if min_fidelity is not None:
        raise ValueError("min_fidelity and target_key_rate are different goals: give only one")
    target = checks.positive("target_key_rate", target_key_rate)
    return Sizing(designer, hardware, target).fewest_chips(checks.whole("max_m", max_m, 1, MAX_M))
