"""The compile cache, on a small package of its own."""

import errno
import importlib
import os
import subprocess
import sys
import tempfile
from types import SimpleNamespace

import numba
import pytest
from numba.core import caching, config

from netsim.execution import engines
from qmux import Repeater
from qmux._runtime import ingredients
from tests.support import entry_points

SOURCES = {
    "__init__": "",
    "constants": "import numpy as np\nOFFSET = 10\nTABLE = np.arange(2000)\n",
    "shapes": """
from typing import NamedTuple
class Pair(NamedTuple):
    a: int; b: int
""",
    "parts": """
from qmux._runtime.compiled import compiled, internal
from toy.constants import OFFSET
@internal
def shifted(x, by=1):
    return x + OFFSET + by
@compiled
def doubled(x):
    return 2 * x
def never_compiled():
    return "old"
""",
    "entry": """
from qmux._runtime.compiled import compiled
from toy import constants, parts
@compiled
def total(pair):
    return parts.doubled(parts.shifted(pair.a)) + constants.TABLE[1000]
""",
}
ANSWER = 2 * (1 + 10 + 1) + 1000


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, source in SOURCES.items():
        (folder / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(config, "CACHE_DIR", "")

    def run():
        """As a new process would: the answer, and whether it came from the cache."""
        try:
            total = importlib.import_module("toy.entry").total
            return total(importlib.import_module("toy.shapes").Pair(1, 2)), bool(total._cache_hits)
        finally:
            for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
                del sys.modules[name]

    def edit(name, old, new):
        path = folder / f"{name}.py"
        before = path.stat()
        path.write_text(path.read_text().replace(old, new))
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    return SimpleNamespace(run=run, edit=edit, cache=folder / "__pycache__")


@pytest.fixture
def read_only(toy, tmp_path, monkeypatch):
    """Files stand where the cache folders would be made, which stops root as well."""
    for path in (toy.cache, tmp_path / "home"):
        path.touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("qmux._runtime.scratch._SHARED_MEMORY", str(tmp_path / "home"))


def test_every_kind_of_edit_is_seen_though_sizes_and_dates_stay(toy):
    assert toy.run() == (ANSWER, False)
    files = sorted(toy.cache.iterdir())
    for name, old, new, answer in [
        ("parts", "x + OFFSET", "x * OFFSET", 2 * (1 * 10 + 1) + 1000),
        ("parts", "2 * x", "3 * x", 3 * (1 * 10 + 1) + 1000),
        ("parts", "by=1", "by=5", 3 * (1 * 10 + 5) + 1000),
        ("constants", "= 10", "= 20", 3 * (1 * 20 + 5) + 1000),
        ("shapes", "a: int; b: int", "b: int; a: int", 3 * (2 * 20 + 5) + 1000),
        ("constants", "(2000)", "(2000); TABLE[1000] = 0", 3 * (2 * 20 + 5)),
    ]:
        toy.edit(name, old, new)
        assert toy.run() == (answer, False)
    assert sorted(toy.cache.iterdir()) == files


def test_an_edit_to_other_code_compiles_nothing(toy):
    toy.run()
    toy.edit("parts", '"old"', '"new"')
    toy.edit("entry", "@compiled", "# A comment.\n@compiled")
    assert toy.run() == (ANSWER, True)


def test_code_with_bounds_checks_is_kept_apart_from_the_usual_code(toy, monkeypatch):
    # The view ends before the table does, so the unchecked read is a safe one.
    toy.edit("entry", "TABLE[1000]", "TABLE[:999][999 + pair.a]")
    for checks, answer in [(None, (ANSWER, False)), (1, None), (None, (ANSWER, True)), (1, None)]:
        monkeypatch.setattr(config, "BOUNDSCHECK", checks)
        if checks:
            with pytest.raises(IndexError):
                toy.run()
        else:
            assert toy.run() == answer


def test_a_numba_without_the_private_options_gives_the_same_answer(toy):
    code = (
        "import tests.support.public_numba\n"
        "from toy import entry, shapes\n"
        "print(entry.total(shapes.Pair(1, 2)))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    assert int(subprocess.check_output([sys.executable, "-c", code], env=environment)) == ANSWER


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    "pattern, damage",
    [
        ("*.nbi", lambda content: b""),
        ("*.nbi", lambda content: content[:40]),
        ("*.nbc", lambda content: content[:40]),
        ("*.nbc", flip_a_bit),
    ],
)
def test_a_damaged_cache_is_replaced(toy, pattern, damage):
    toy.run()
    for path in toy.cache.glob(pattern):
        path.write_bytes(damage(path.read_bytes()))
    assert [toy.run(), toy.run()] == [(ANSWER, False), (ANSWER, True)]


def test_a_disk_that_fills_after_the_index_is_saved_revives_no_old_code(toy, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    toy.run()
    toy.edit("entry", "[1000]", "[1001]")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert [toy.run(), toy.run()] == 2 * [(ANSWER + 1, False)]


@pytest.mark.skipif(sys.platform != "linux", reason="the home folder is found in other ways")
@pytest.mark.usefixtures("read_only")
def test_without_a_home_only_a_private_temporary_folder_is_used(toy, tmp_path):
    assert [toy.run(), toy.run()] == [(ANSWER, False), (ANSWER, True)]
    [private] = tmp_path.glob("qmux-*")
    private.chmod(0o777)  # Now there is no place at all.
    assert toy.run() == (ANSWER, False)


def test_every_entry_point_of_qmux_can_be_cached():
    functions = entry_points.of_qmux()
    assert len(set(map(ingredients.digest, functions))) == len(functions) > 10


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_each_loop_of_the_simulator_can_be_kept_on_disk():
    """One that depends on something that has no digest would silently be compiled each time."""
    lines = Repeater(), Repeater(repeaters=2), Repeater(timing="asynchronous")
    assert len({ingredients.digest(engines.start("fast", line, 0).loop) for line in lines}) == 3
