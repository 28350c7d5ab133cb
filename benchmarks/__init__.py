"""Speed and memory against their targets: `python -m benchmarks [PART ...]`."""
