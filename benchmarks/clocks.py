"""How often `analyze` doubts the clock of a short log: python -m benchmarks.clocks"""

import numpy as np

import netsim
from experiments.reading.log_file import Log
from experiments.workflows.log_clock import clock_notes
from qmux import Repeater

LOGS = 1000
SHAPES = [(1, 2), (1, 3), (1, 10), (2, 3), (3, 3), (5, 1), (5, 3), (20, 5)]
REPEATERS = {
    "DynMux": Repeater(),
    "FxdMux": Repeater(policy="fxdmux"),
    "FxdMux, p = 0.03": Repeater(policy="fxdmux", p=0.03, p_local=0.1),
}
# Each takes the times of a log in mean waits, one row a run, and returns the runs' offsets.
CLOCKS = {
    "honest": lambda times: np.zeros(len(times)),
    "all runs 1e9 waits late": lambda times: np.full(len(times), 1e9),
    "all runs 100 waits late": lambda times: np.full(len(times), 100),
    "last run 100 waits late": lambda times: 100 * (np.arange(len(times)) == len(times) - 1),
    "never reset": lambda times: np.append(0, times[:-1, -1].cumsum()),
}


def doubted(times):
    runs, links = times.shape
    rows, firsts = np.arange(times.size), links * np.arange(runs)
    log = Log(rows // links, times.ravel(), np.ones(times.size), rows)
    try:
        return bool(clock_notes("log", log, firsts, firsts + links))
    except ValueError:
        return True


def main():
    for name, repeater in REPEATERS.items():
        result = netsim.simulate(
            repeater, runs=20 * LOGS, links=10, estimator="paper", keep="deliveries"
        )
        times = result.deliveries["time"].to_numpy().reshape(LOGS, 20, 10)
        times = times / times[..., -1].mean() * 10
        print(f"{name:25}", *(f"{runs} x {links}".rjust(7) for runs, links in SHAPES))
        for clock, offsets in CLOCKS.items():
            shares = (
                np.mean([doubted(log + offsets(log)[:, None]) for log in times[:, :runs, :links]])
                for runs, links in SHAPES
            )
            print(f"  {clock:23}", *(f"{share:7.1%}" for share in shares))


if __name__ == "__main__":
    main()
