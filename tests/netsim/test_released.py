import json
from pathlib import Path

import pytest

from tests.support import released

THEN = json.loads((Path(__file__).parents[1] / "data" / "seeded.json").read_text())


@pytest.mark.parametrize("name", released.CASES)
def test_a_seeded_simulation_gives_the_estimates_of_the_first_release(name):
    now, then = released.outcome(name), dict(THEN[name])
    assert now.pop("fingerprint") == then.pop("fingerprint")
    # Processors differ in the last digits of exp and of a vectorized sum.
    assert now == pytest.approx(then, rel=1e-10, abs=1e-14)
