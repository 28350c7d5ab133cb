import gc
import json
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from experiments import cli
from netsim.execution import conformance
from qmux._runtime import compile_notice

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# It would land in the standard error of whichever test happens to compile first.
compile_notice.notice.is_given = True
pytest.register_assert_rewrite("tests.support.agreement")
# At Python's usual pace, looking for garbage takes about a sixth of the tests' time.
gc.set_threshold(20_000)


def pytest_collection_finish():
    """The libraries and the tests stay to the end, so no search for garbage need visit them."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def close_figures():
    """`experiments.plot` leaves its figure open, as pandas does."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def qmux(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def run(words, *more):
        status = cli.run([*words.split(), *map(str, more)])
        out, err = capsys.readouterr()
        content = json.loads(out, parse_constant=refuse) if "--json" in words and out else None
        # It stands apart, so that a test can compare the results of two different commands.
        provenance = content and content.pop("provenance", None)
        return SimpleNamespace(status=status, out=out, err=err, json=content, provenance=provenance)

    return run


@pytest.fixture
def netsquid_double(tmp_path, monkeypatch):
    """Makes `import netsquid` give the test double, here and in worker processes."""
    folder = tmp_path / "double"
    folder.mkdir()
    shim = "from tests.support import netsquid_double\nnetsquid_double.install(__spec__)\n"
    (folder / "netsquid.py").write_text(shim)
    monkeypatch.syspath_prepend(folder)

    def evict():
        conformance.require.cache_clear()
        names = [n for n in sys.modules if n.startswith(("netsquid", "netsim.network.netsquid"))]
        return {name: sys.modules.pop(name) for name in names}

    def read_as(*readings):
        monkeypatch.setenv("NETSQUID_DOUBLE", ",".join(readings))

    real = evict()
    yield read_as
    evict()
    sys.modules.update(real)
