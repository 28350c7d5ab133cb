import sys

from benchmarks import trust

seed, *numbers = map(int, sys.argv[1:])
for row in trust.measure(seed, numbers or range(24)):
    print(row, flush=True)
