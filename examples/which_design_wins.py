"""Prints the table of docs/designs.md: the best design, by chips and switch efficiency."""

import math

from experiments import design
from qmux import Repeater

HARDWARE = {"t_coh_idle": 100, "p_local": 1e-3, "n_coh_active": 1000}
SIZES = (2, 8, 32, 256)
EFFICIENCIES = (1, 0.99, 0.95, 0.9)


def row(m, eta_switch):
    result = design(Repeater(m=m, eta_switch=eta_switch, **HARDWARE))
    best, paper = result.best, max(result.paper, key=lambda candidate: candidate.key_rate)
    if best is None:
        return [2 * m, eta_switch, result.note, "", "", "", ""]
    error = best.error("key_rate")
    tied = any(
        abs(best.key_rate - other.key_rate) < 2 * math.hypot(error, other.error("key_rate"))
        for other in result.ranking[1:]
    )
    return [
        2 * m,
        eta_switch,
        best.family + " (tie)" * tied + " (search limited)" * bool(result.caveats),
        best.repeater.c_local,
        best.repeater.c_memory,
        f"{best.key_rate:.3g}" + (f" ± {error / best.key_rate:.1%}" if error else ""),
        f"{best.key_rate / paper.key_rate:.2f}" if paper.key_rate else "no key there",
    ]


def show(cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    show(["chips", "eta_switch", "winner", "c_local", "c_memory", "key (bit/s)", "× the paper's"])
    show(["---"] * 7)
    for m in SIZES:
        for eta_switch in EFFICIENCIES:
            show(row(m, eta_switch))
