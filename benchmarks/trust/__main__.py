import sys

from benchmarks import trust

seed, *numbers = map(int, sys.argv[1:])
missed = 0
for row in trust.measure(seed, numbers or range(trust.PROBLEMS)):
    print(row, flush=True)
    missed += not row.keeps_floor
sys.exit(missed > 0)
