"""What `sensitivity` and the value "best" cost where they simulate, and whether they are right."""

from itertools import combinations_with_replacement, product
from tempfile import TemporaryDirectory

import numpy as np

import netsim
from benchmarks.measuring import Row, cpu_seconds
from experiments import sensitivity, sweep
from experiments.cli.flags import parsed
from experiments.running.point import Point
from experiments.searching.space.imperfections import imperfections
from experiments.searching.space.places import places
from qmux._inputs.flat import changed


def twenty_huts():
    rng = np.random.default_rng(1)
    lengths = rng.uniform(20, 40, 21).round()
    losses = (lengths * rng.uniform(0.19, 0.26, 21)).round(1)
    sites, losses = (";".join(map(str, each)) for each in (np.cumsum(lengths)[:-1], losses))
    return f"--timing asynchronous --distance {lengths.sum()} --sites {sites} --losses {losses}"


CHAIN = (
    "--repeaters 3 --m 8 --p 4e-3 --t-coh-idle 1 --p-local 0.05 --n-coh-active 500 "
    "--lambda-static 0.97 --eta-switch 0.982"
)
NODES = "--efficiency 0.5 --t-coh-idle 2s --t-gate 100us"
# The flags of each line, and a target of four or five times its key rate.
LINES = {
    "ordinary chain": (
        "--repeaters 3 --m 8 --p 4e-3 --t-coh-idle 3 --p-local 0.2 --n-coh-active 2000 "
        "--lambda-static 0.99 --eta-switch 0.982",
        20,
    ),
    "slotted chain": (CHAIN, 0.4),
    "asynchronous chain": (f"{CHAIN} --timing asynchronous", 0.4),
    "chain that distils": (
        "--repeaters 3 --m 8 --p 0.02 --t-coh-idle 2 --p-local 0.2 --n-coh-active 2000 "
        "--gate-error 0.002 --remote-state fidelity=0.95 --distill 1 --eta-switch 0.99",
        40,
    ),
    "example route": (f"--route examples/route.csv {NODES}", 100),
    "twenty huts": (f"{twenty_huts()} {NODES}", 2000),
}
GRID = {"c_local": [5, 7, 10, 14, 20, 28, 56], "c_memory": [10, 14, 20, 28, 40, 56, 112, 448]}
# The root mean square of ten or more honest deviations, in standard errors, is rarely above this.
HONEST = 1.6


def line_of(name):
    words = LINES[name][0].split()
    names = (word[2:].replace("-", "_") for word in words[::2])
    return Point.of(parsed(dict(zip(names, words[1::2], strict=True)))).repeater


def simulated(line, generated, seed):
    """With about so many remote links."""
    pilot = netsim.simulate(line, runs=2, links=200)
    links = round(generated * pilot.delivered / pilot.generated / 16)
    return netsim.simulate(line, runs=16, links=links, seed=seed)


def at_the_peak(line, names, widest):
    """A long simulation at the top of a quadratic surface that is fitted to a grid of cutoffs.

    The grid reaches a factor of `widest` from the line's own. It shares no code with the search.
    A lopsided peak can mislead the fit by 2%, so the line's own cutoffs compete on another seed.
    """

    def moved(place):
        steps = zip(names, widest**place, strict=True)
        return changed(line, **{n: np.round(getattr(line, n) * factor) for n, factor in steps})

    def terms(points):
        columns = np.c_[np.ones(len(points)), points].T
        return np.transpose([a * b for a, b in combinations_with_replacement(columns, 2)])

    grid, fine = (
        np.array(list(product(np.linspace(-1, 1, count), repeat=len(names))))
        for count in (3 if names[1:] else 7, 41)
    )
    keys = [simulated(moved(place), 1.2e6, seed=101).key_rate for place in grid]
    surface = terms(fine) @ np.linalg.lstsq(terms(grid), keys, rcond=None)[0]
    rivals = dict.fromkeys([moved(fine[np.argmax(surface)]), line])
    best = max(rivals, key=lambda each: simulated(each, 6e6, seed=104).key_rate)
    return simulated(best, 6e6, seed=102)


def deviation_row(what, deviations):
    detail = f"{len(deviations)} values, mean {np.mean(deviations):+.2f}"
    return Row(what, np.sqrt(np.mean(np.square(deviations))), detail, most=HONEST)


def times():
    for name, (flags, target) in LINES.items():
        goal = 45 if name == "twenty huts" else 30
        for more, suffix in (((), ""), (("--target-key-rate", str(target)), ", with a target")):
            with TemporaryDirectory() as folder:
                seconds = cpu_seconds("sensitivity", *flags.split(), *more, "--out", folder)
            yield Row(f"sensitivity, {name}{suffix}: CPU s", seconds, most=2 * goal, goal=goal)
    for name in ("slotted chain", "asynchronous chain"):
        best = "--c-local best --c-memory best --runs 2 --links 10"
        seconds = cpu_seconds("simulate", *LINES[name][0].split(), *best.split())
        yield Row(f"both cutoffs best, {name}: CPU s", seconds, most=30, goal=15)


def gains():
    """Each gain against independent runs at independent cutoffs, and each target's key rate."""
    deviations, misses = [], []
    for name, names, widest in (
        ("slotted chain", ["c_local", "c_memory"], 1.3),
        ("example route", ["c_memory"], 2.0),
    ):
        target = LINES[name][1]
        result = sensitivity(line_of(name), target_key_rate=target)
        baseline, rows = result.baseline.repeater, result.table.set_index("parameter")
        before = at_the_peak(baseline, names, widest)
        for each in imperfections(baseline):
            row = rows.loc[each.name]
            halved = changed(each.reduced(baseline, 0.5), **row[names])
            after = at_the_peak(halved, names, widest)
            error = np.linalg.norm([row["gain_sem"], after.key_rate_sem, before.key_rate_sem])
            deviations.append((row["gain"] - after.key_rate + before.key_rate) / error)
            if row["needed"] >= 0:
                misses.append(miss(each, baseline, row, target, names, widest))
    yield deviation_row("gains against independent runs, in errors", deviations)
    yield deviation_row("values for a target against independent runs, in errors", misses)


def miss(imperfection, line, row, target, names, widest):
    """How far the key rate at the needed value is from the target, in standard errors."""
    shares = np.geomspace(1, 1e-2, 500)
    values = np.array([imperfection.value(imperfection.reduced(line, share)) for share in shares])
    index = np.argmin(abs(values - row["needed"]))
    improved = imperfection.reduced(line, shares[index])
    centre = sweep([improved], **dict.fromkeys(names, "best"))[names].iloc[0]
    found = at_the_peak(changed(improved, **centre), names, widest)
    further = simulated(imperfection.reduced(found.repeater, 0.9), 6e6, seed=103)
    slope = (further.key_rate - found.key_rate) / (
        imperfection.value(further.repeater) - values[index]
    )
    expected = target + slope * (values[index] - row["needed"])
    return (found.key_rate - expected) / np.hypot(slope * row["needed_sem"], found.key_rate_sem)


def borrowed_errors():
    """Most places on a long route get one run, and an error bar from the baseline's scatter."""
    result = sensitivity(line_of("twenty huts"))
    baseline = result.baseline.repeater
    before, rows = (
        simulated(baseline, 1e7, seed=101),
        result.where.set_index(["place", "parameter"]),
    )
    deviations = []
    for each in places(baseline)[::2]:
        row, after = rows.loc[each.place, each.parameter], simulated(each.repeater, 2e6, seed=101)
        error = np.linalg.norm([row["gain_sem"], after.key_rate_sem, before.key_rate_sem])
        deviations.append((row["gain"] - after.key_rate + before.key_rate) / error)
    yield deviation_row("places on twenty huts against longer runs, in errors", deviations)


def best_against_a_grid():
    """The second chain is so near the threshold that few cutoffs of the grid give key."""
    for lambda_static in (0.97, 0.955):
        line = changed(line_of("slotted chain"), policy="fxdmux", matching="lifo")
        line = changed(line, lambda_static=lambda_static)
        grid = sweep([line], **GRID, runs=4, links=150)
        close = grid.nlargest(4, "key_rate_sim")[["c_local", "c_memory"]].to_dict("records")
        most = max(simulated(changed(line, **each), 1e7, seed=101).key_rate for each in close)
        chosen = sweep([line], c_local="best", c_memory="best")[["c_local", "c_memory"]].iloc[0]
        share = simulated(changed(line, **chosen), 1e7, seed=102).key_rate / most
        detail = f"{(grid['key_rate_sim'] > 0).sum()} of its {len(grid)} points give key"
        yield Row(
            f"best / a whole grid, lambda_static = {lambda_static}", share, detail, least=0.97
        )


def measure():
    for part in (times, gains, borrowed_errors, best_against_a_grid):
        yield from part()
