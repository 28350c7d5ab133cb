"""The peak memory of the largest work that one process is given."""

from benchmarks.measuring import Row, process, qmux
from benchmarks.policy_limits import longest_lifetime

# Each has the most MB that it may need. A process that has to compile needs more.
COMMANDS = {
    "simulate --m 256": 300,
    "simulate --m 1048576 --p 1e-9 --runs 2 --workers 1": 600,
    "predict --m 65536 --p 7e-3 --c-memory 1": 1200,
}


def measure():
    for command, most in COMMANDS.items():
        _, peak = qmux(*command.split())
        yield Row(f"{command}: MB", peak, most=most)

    lifetime = longest_lifetime("dynmux", 4)
    repeater = f"qmux.Repeater(m=4, p=0.1, t_long=1, t_local=0, t_coh_idle={lifetime})"
    seconds, peak = process("-c", f"import markov, qmux; markov.best_policy({repeater})")
    yield Row("best_policy at its limit for m = 4: MB", peak, f"{seconds:.0f} s", most=1000)
