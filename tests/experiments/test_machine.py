"""The command beside a user's own files, without a home, and on the libraries it asks for."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import markov

ROOT = Path(__file__).parents[2]


def test_the_command_works_beside_files_named_like_modules(tmp_path):
    for name in ("signal", "random", "markov", "netsim", "qmux", "numpy", "typer"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a file of the user')")
    command = [sys.executable, "-m", "experiments", "predict"]
    assert b"Werner" in subprocess.check_output(command, cwd=tmp_path)


def test_a_policy_may_have_a_neighbour_named_like_a_package(qmux):
    Path("markov.py").write_text("def free(m, queue):\n    return m - max(queue, 0)\n")
    Path("own.py").write_text(
        "from markov import free\ndef even(m, q):\n    return free(m, -q), free(m, q)\n"
    )
    rate = qmux("predict --json --policy own.py:even").json["exact"]["rate"]
    assert rate == qmux("predict --json --policy fxdmux").json["exact"]["rate"]


def test_an_early_end_of_file_is_no_interrupt(qmux, monkeypatch):
    def ended(*arguments, **keywords):
        raise EOFError("Ran out of input")

    monkeypatch.setattr("netsim.simulate", ended)
    result = qmux("simulate")
    assert (result.status, "Ran out of input" in result.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="the home folder is found in other ways")
def test_matplotlib_gets_a_lasting_folder_without_a_home(tmp_path):
    (tmp_path / "home").touch()  # Not even root can make folders in a file.
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "MPL"))}
    code = (
        "import atexit, experiments.cli\n"
        "atexit.register(lambda: print(__import__('matplotlib').get_cachedir()))\n"
        "experiments.cli.main()"
    )
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    process = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert process.stderr == ""
    assert Path(process.stdout.splitlines()[-1]).parent == tmp_path / f"qmux-{os.getuid()}"


def test_the_neighbours_of_a_users_file_are_its_own(tmp_path):
    from experiments.reading import user_code

    for number in (1, 2):
        folder = tmp_path / str(number)
        (folder / "tools").mkdir(parents=True)
        for name, source in {
            "markov": "import signal\nVALUE = signal.VALUE",
            "signal": f"VALUE = {number}",
            "colorsys": "raise SystemExit('a library got this')",
            "tools/__init__": "from . import deep",
            "tools/deep": "from markov import VALUE",
            "own": "import importlib, markov, qmux, tools.deep\n"
            "importlib.import_module('colorsys')\n"
            "def values():\n"
            "    from signal import VALUE\n"
            "    return [markov.VALUE, tools.deep.VALUE, VALUE]",
        }.items():
            (folder / f"{name}.py").write_text(source)
        assert user_code.run(folder / "own.py")["values"]() == 3 * [number]
    assert sys.modules["markov"] is markov


def test_ci_pins_every_lower_bound():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    output = subprocess.check_output([sys.executable, ROOT / ".ci" / "lowest.py"], text=True)
    pins = dict(pin.split("==") for pin in output.split())
    for text in project["dependencies"] + project["optional-dependencies"]["dask"]:
        requirement = Requirement(text)
        assert str(requirement.specifier) == f">={pins[requirement.name]}"
