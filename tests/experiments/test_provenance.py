"""A referee repeats a result from its record alone."""

import hashlib
import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import experiments
from experiments.paper import tables
from qmux import Repeater, __version__
from qmux._inputs.declaration import declarations
from tests.support.notes import about

FILES = {
    "my route.csv": "to,length,loss,m\nA,15,3.2,3\nEnd,20,5,\n",
    "it's.toml": '[repeater]\nm = [1, 2]\np = 0.1\nt_coh_idle = "1 s"\n',
    "log.csv": "time,fidelity\n" + "".join(f"{i},0.9{i % 7}\n" for i in range(1, 200)),
    "mine.py": "from helper import even\n",
    "helper.py": "from qmux.policy import BUILT_IN\neven = BUILT_IN['fxdmux']\n",
}
SHORT = "--runs 5 --links 20"


@pytest.fixture(autouse=True)
def inputs(qmux):
    for name, text in FILES.items():
        Path(name).write_text(text)
    np.save("state.npy", np.diag([0, 0.5, 0.5, 0]))


def run(qmux, command):
    return qmux(f"{shlex.split(command)[0]} --json", *shlex.split(command)[1:])


def saved(folder, name="provenance.json"):
    return json.loads(Path(folder, name).read_text())


@pytest.mark.parametrize(
    ("command", "seed"),
    [
        ("predict --t-coh-idle '2 s' --c-local best --p-local=0.1 --duration 1h --out a", None),
        (f"simulate --route 'my route.csv' --nodes.1.t2 '1 s' {SHORT} --seed 7 --out a", 7),
        (f"simulate --p 0.1 {SHORT} --bb84 --p-z 0.5 --workers 1 --deliveries d.csv", 1),
        (f'sweep "it\'s.toml" {SHORT} --seed 3 --plot rate --out a', 3),
        ("analyze log.csv --time-unit ms --m 2", None),
        ("design --m 1 --p 0.1 --t-coh-idle 1 --policy fxdmux --matching fifo --seed 4 --out a", 4),
        ("sensitivity --m 2 --t-coh-idle 100 --c-local inf --c-memory inf --out a", 1),
        ("doctor --engine fast", None),
        pytest.param(f"validate {SHORT} --seed 2 --out a", 2, marks=pytest.mark.slow),
        pytest.param("reproduce --out a", 1, marks=pytest.mark.long),
    ],
)
def test_the_recorded_command_gives_the_same_result(qmux, monkeypatch, command, seed):
    monkeypatch.setattr(tables, "BIAS_LINKS", 2 * 10**6)
    first = run(qmux, command)
    record = first.provenance
    assert (record["seed"], record["versions"]["qmux"]) == (seed, __version__)
    assert {"python", "numpy", "scipy", "numba"} <= record["versions"].keys()
    if "--out" in command:
        assert saved("a") == record
    assert not {"--out", "--workers", "--json"} & set(record["command"].split())
    assert run(qmux, record["command"].removeprefix("qmux ")).out == first.out


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--m 3 --m-right 2 --p-right 1e-4 --remote-state fidelity=0.97 --t1 3 --t2 1",
        "--repeaters 2 --p-segments '0.1;0.2;0.3' --m 2 --distill 1 --local-state state.npy",
        "--distance 80 --heralding single_click --alpha best --dark-rate 10 --t-window 1ns",
        "--distance 50 --repeaters 0",
        "--route 'my route.csv' --nodes.1.t2 '1 s' --memory-noise dephasing",
        "--preset trapped_ion --distance 40",
        "--policy mine.py:even --m 2",
    ],
)
def test_the_recorded_hardware_alone_gives_the_same_line(qmux, flags):
    first = run(qmux, f"predict {flags}")
    hardware = first.provenance["hardware"]
    assert hardware.keys() == declarations(Repeater).keys()
    given = [f"--{n.replace('_', '-')}={v}" for n, v in hardware.items() if v is not None]
    again = qmux("predict --json", *given)
    assert again.provenance["hardware"] == hardware
    assert again.json["repeater"] == first.json["repeater"]
    assert (again.json["exact"] or {}).get("state") == (first.json["exact"] or {}).get("state")


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("predict --route 'my route.csv'", ["my route.csv"]),
        ("analyze log.csv", ["log.csv"]),
        (
            'sweep "it\'s.toml" --policy mine.py:even --local-state state.npy',
            ["it's.toml", "mine.py", "helper.py", "state.npy"],
        ),
    ],
)
def test_every_file_that_was_read_has_its_hash(qmux, command, names):
    hashes = {name: hashlib.sha256(Path(name).read_bytes()).hexdigest() for name in names}
    assert run(qmux, command).provenance["inputs"] == hashes


def test_a_study_from_python_records_its_call_and_its_points():
    points = pd.DataFrame({"m": [1, 2], "p": [0.1, 0.1]})
    table = experiments.sweep(points, "a", workers=1, t_coh_idle=np.array([1 / 3, 2]))
    record = saved("a")
    again = eval(record["command"], {"experiments": experiments, "pandas": pd})
    pd.testing.assert_frame_equal(again, table)
    assert (record["hardware"]["p"], "m" in record["hardware"]) == (0.1, False)
    assert record["points"] == {
        "count": 4,
        "varied": ["m", "t_coh_idle", "m_right"],
        "hash": hashlib.sha256("\n".join(table["key"]).encode()).hexdigest(),
    }


def test_only_the_record_of_another_run_is_kept(qmux):
    first = qmux("predict --json --m 2 --p 0.001 --out a")
    assert qmux("predict --json --p 0.001 --m=2 --out a").out == first.out
    other = qmux("predict --json --m 3 --out a")
    assert "provenance.1.json" in about("file-kept", other.json)[0]
    assert (saved("a", "provenance.1.json"), saved("a")) == (first.provenance, other.provenance)
