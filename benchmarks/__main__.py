import os
import sys

# One core means one core, for NumPy too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks import (
    analysis,
    asynchronous,
    asynchronous_honesty,
    chains,
    checks,
    controls,
    designs,
    durations,
    engines,
    explore,
    first_answer,
    honesty,
    memory,
    nesting,
    nodes,
    release,
    requirements,
    routes,
    searches,
    sensitivities,
    settling,
    studies,
    trust,
    uneven_chips,
)

PARTS = {
    "engines": engines,
    "release": release,
    "durations": durations,
    "chains": chains,
    "asynchronous": asynchronous,
    "nodes": nodes,
    "nesting": nesting,
    "uneven_chips": uneven_chips,
    "designs": designs,
    "routes": routes,
    "sensitivities": sensitivities,
    "requirements": requirements,
    "trust": trust,
    "searches": searches,
    "controls": controls,
    "checks": checks,
    "honesty": honesty,
    "asynchronous_honesty": asynchronous_honesty,
    "settling": settling,
    "analysis": analysis,
    "memory": memory,
    "studies": studies,
    "first_answer": first_answer,
    "explore": explore,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown benchmark {unknown.pop()}: choose from {', '.join(PARTS)}")
failed = 0
for name in sys.argv[1:] or PARTS:
    for row in PARTS[name].measure():
        print(row, flush=True)
        failed += not row.keeps_floor
sys.exit(failed > 0)
