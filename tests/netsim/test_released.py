import json
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import markov
import netsim
from qmux import Repeater
from tests.support import released

DATA = Path(__file__).parents[1] / "data"
THEN = json.loads((DATA / "seeded.json").read_text())
THEN |= json.loads((DATA / "seeded_lines.json").read_text())
THEN |= json.loads((DATA / "seeded_timing.json").read_text())


@pytest.mark.parametrize("name", released.ALL)
def test_a_seeded_simulation_gives_the_estimates_of_the_releases(name):
    now, then = released.outcome(name), dict(THEN[name])
    assert now.pop("fingerprint") == then.pop("fingerprint")
    # Processors differ in the last digits of exp and of a vectorized sum.
    assert now == pytest.approx(then, rel=1e-10, abs=1e-14)


@pytest.fixture(scope="module")
def pickled():
    """What release 0.2.0 pickled: the repeaters of some cases above, and results of each kind."""
    pytest.importorskip("numpy._core", reason="NumPy 1.26.0 cannot read arrays pickled by NumPy 2")
    return pickle.loads((DATA / "pickled_0.2.0.pickle").read_bytes())


def test_a_pickled_repeater_loads_and_can_be_changed_and_run(pickled):
    for name, then in pickled["repeaters"].items():
        now = Repeater(**released.ALL[name][0])
        assert then.fingerprint == replace(then).fingerprint == THEN[name]["fingerprint"]
        assert replace(then, m=12).fingerprint == replace(now, m=12).fingerprint
        one, other = (netsim.simulate(each, runs=2, links=20) for each in (then, now))
        assert (one.rate, one.werner) == (other.rate, other.werner)


def test_a_pickled_result_loads(pickled):
    results = pickled["results"]
    assert results["exact"].rate == pytest.approx(markov.exact(Repeater()).rate)
    assert results["simulation"].quantile("fidelity", 0.5) == results["quantile"]
    for name in ("exact", "oss", "cutoff", "alpha", "simulation"):
        assert results[name].to_frame()["rate"].item() == results[name].rate
