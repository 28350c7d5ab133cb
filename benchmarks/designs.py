"""What the search for the best design costs, and how close it comes."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import netsim
from benchmarks.measuring import Row, cpu_seconds
from benchmarks.sensitivities import CHAIN
from experiments import design
from qmux import Repeater, preset
from tests.support import exhaustive

LONG_FIBRE = "--distance 500km --efficiency 0.5 --m 8 --t-coh-idle 20 --lambda-static 0.97"
COMMANDS = {
    "--target-key-rate": (
        "--p 3.2e-4 --t-long 0.5ms --memory-noise t1=inf;t2=2s --p-local 3e-3 --n-coh-active 1000 "
        "--eta-switch 0.95 --remote-state fidelity=0.98 --target-key-rate 1"
    ),
    "--max-repeaters 8": f"{LONG_FIBRE} --max-repeaters 8",
    "--max-repeaters 1000": f"{LONG_FIBRE} --max-repeaters 1000",
    "a chain near the threshold": CHAIN,
    "a fidelity out of reach": "--preset trapped_ion --distance 10km --m 4 --min-fidelity 0.9",
}


def measure():
    for name, (hardware, hold, _) in exhaustive.CASES.items():
        best = design(hardware, hold=hold).best
        share = exhaustive.figures(best.repeater).key_rate / exhaustive.optimum(name).key_rate
        yield Row(f"design / exhaustive search: {name}", share, best.family, least=0.98)

    start = time.process_time()
    key = design(preset("paper", m=256, eta_switch=0.9)).best.key_rate
    middle = time.process_time()
    netsim.simulate(Repeater(m=16), links=2 * 10**6)
    seconds, reference = middle - start, time.process_time() - middle
    yield Row("design at 512 chips: bit/s", key, least=2.7e-3)
    detail = f"{seconds:.1f} and {reference:.1f} CPU seconds"
    yield Row("its CPU time / that of 1e8 links at m = 16", seconds / reference, detail, most=1)

    for name, flags in COMMANDS.items():
        with TemporaryDirectory() as folder:
            seconds = cpu_seconds("design", *flags.split(), "--out", Path(folder))
        yield Row(f"qmux design, {name}: CPU seconds", seconds, most=30)
