import json
import os
import random
import shutil
import subprocess
import sys
import zlib
from pathlib import Path

import pandas as pd
import pytest

from experiments import sweep
from experiments.running import runner
from experiments.running.store import open_store
from experiments.workflows import sweeping
from tests.support.notes import about

VERSION_1 = Path(__file__).parents[1] / "data" / "store_v1"
STUDY = """
[repeater]
policy = ["dynmux", "fxdmux"]
m = [2, 16]
[simulation]
runs = 24
links = 200
"""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(sweeping, "draw_axes", lambda *arguments: [])


@pytest.fixture
def study(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the runs that are simulated, and None for each prediction."""
    log, predict, simulate = [], runner._predict, runner._simulate
    monkeypatch.setattr(runner, "_predict", lambda *a: log.append(None) or predict(*a))
    monkeypatch.setattr(runner, "_simulate", lambda *a: log.extend(a[2]) or simulate(*a))
    return log


def summary(study, name, **settings):
    sweep(study, study.parent / name, **settings)
    return (study.parent / name / "summary.csv").read_bytes()


def command(study, name):
    return [sys.executable, "-m", "experiments", "sweep", study, "--out", study.parent / name]


def test_the_workers_do_not_matter(study):
    assert summary(study, "one", workers=1) == summary(study, "two", workers=2)


def test_only_what_is_missing_is_computed(study, computed):
    summary(study, "out")
    computed.clear()
    summary(study, "out")
    summary(study, "out", runs=5)
    assert computed == []
    summary(study, "out", runs=30)
    assert sorted(computed) == sorted(4 * list(range(24, 30)))
    computed.clear()
    study.write_text(STUDY.replace("[2, 16]", "[2, 4, 16]"))
    grown = summary(study, "out", runs=30)
    assert len(computed) == 2 * (1 + 30)
    assert grown == summary(study, "fresh", runs=30)


@pytest.mark.parametrize("other", [{"seed": 2}, {"links": 201}, {"estimator": "paper"}, {"p": 0.1}])
def test_other_settings_are_never_mixed_in(study, other):
    first = summary(study, "out")
    assert summary(study, "out", **other) == summary(study, "fresh", **other) != first


def test_a_store_cut_at_any_byte_resumes(study):
    expected, records = summary(study, "out"), study.parent / "out" / "records.jsonl"
    whole = records.read_bytes()
    last = whole.rindex(b"\n", 0, -1)
    cuts = [0, 5, last, last + 1, (last + len(whole)) // 2, len(whole) - 1]
    for cut in cuts + random.Random(1).sample(range(len(whole)), 20):
        records.write_bytes(whole[:cut])
        assert summary(study, "out") == expected
        assert all(json.loads(line)["record"] for line in records.read_text().splitlines())


@pytest.mark.parametrize("line", [0, -1])
@pytest.mark.parametrize("damage", [lambda b: b.replace(b"1", b"2"), lambda b: bytes(len(b))])
def test_a_damaged_record_is_computed_anew_with_a_note(study, qmux, line, damage):
    expected, records = summary(study, "out"), study.parent / "out" / "records.jsonl"
    lines = records.read_bytes().splitlines()
    lines[line] = damage(lines[line])
    records.write_bytes(b"\n".join(lines) + b"\n")
    assert about("damaged-store", qmux("sweep study.toml --json --out out").json)
    assert Path("out/summary.csv").read_bytes() == expected


KILLER = """
import os, random, time
from experiments import sweep

sweep("study.toml", m=2, runs=2)  # Loads the compiled code once, for all forks.
rng, size = random.Random(1), lambda: os.path.getsize("out/records.jsonl")
for _ in range(25):
    before = size()
    if not (child := os.fork()):
        sweep("study.toml", "out")
        os._exit(0)
    while not (ended := os.waitpid(child, os.WNOHANG)[0]) and size() == before:
        time.sleep(0.001)
    if not ended:
        time.sleep(rng.uniform(0, 0.02))
        os.kill(child, 9)
        os.waitpid(child, 0)
    print(size(), flush=True)
"""


@posix_only
@pytest.mark.slow
def test_a_sweep_killed_again_and_again_resumes(study):
    study.write_text(STUDY.replace("[2, 16]", str(list(range(1, 41)))).replace("200", "5000"))
    (study.parent / "out").mkdir()
    (study.parent / "out" / "records.jsonl").touch()
    sizes = subprocess.check_output([sys.executable, "-c", KILLER], cwd=study.parent).split()
    assert len(set(sizes)) > 10, "it was hardly ever killed at work"
    assert summary(study, "out") == summary(study, "undisturbed")


@posix_only
def test_a_full_disk_is_one_line_and_resumes(study):
    import resource

    expected = summary(study, "undisturbed")
    process = subprocess.run(
        command(study, "out"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000)),
        capture_output=True,
        text=True,
    )
    assert process.returncode == 2
    assert "Traceback" not in process.stderr
    assert "records.jsonl" in process.stderr
    assert summary(study, "out") == expected


def test_a_second_writer_is_refused(study):
    with open_store(study.parent / "out"):
        process = subprocess.run(command(study, "out"), capture_output=True, text=True)
    assert process.returncode == 2
    assert "in use by another qmux" in process.stderr


def test_a_newer_format_and_a_foreign_file_are_left_alone(study):
    body = b'{"format":2}'
    newer = b'{"crc32":"%08x","record":%s}\n' % (zlib.crc32(body), body)
    records = study.parent / "records.jsonl"
    for content, message in ((newer, "upgrade qmux"), (b'{"mine": 1}', "no qmux store")):
        records.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            sweep(study, study.parent)
        assert records.read_bytes() == content


@pytest.mark.parametrize("name", ["store_v1", "store_v1_lines", "store_v1_timing"])
def test_a_store_of_format_1_opens_whole(tmp_path, computed, name):
    """Releases 0.1.0, 0.2.0 and 0.3.0 wrote them, each with the kinds of line that it added."""
    stored = VERSION_1.with_name(name)
    folder = Path(shutil.copytree(stored, tmp_path / "out"))
    sweep(folder / "study.csv", folder)
    assert computed == []
    then = pd.read_csv(stored / "summary.csv").drop(columns="notes")  # Their wording may change.
    pd.testing.assert_frame_equal(pd.read_csv(folder / "summary.csv")[list(then)], then, rtol=1e-9)


def test_a_stored_study_that_had_no_exact_analysis_keeps_its_runs_and_gains_it(tmp_path, computed):
    folder = Path(shutil.copytree(VERSION_1.with_name("store_v1_relaxing"), tmp_path / "out"))
    then, records = pd.read_csv(folder / "summary.csv"), (folder / "records.jsonl").read_bytes()
    now = sweep(folder / "study.toml", folder)
    assert computed == [None, None]
    assert (folder / "records.jsonl").read_bytes().startswith(records)
    assert then["werner_exact"].isna().all()
    assert (now[["z_rate", "z_werner"]].abs() < 4).all(axis=None)
    assert not now["note_codes"].str.contains("no-exact").any()
    kept = then.filter(regex="_sim|_sem|^key$")
    pd.testing.assert_frame_equal(now[list(kept)], kept, rtol=1e-12, check_dtype=False)
    sweep(folder / "study.toml", folder)
    assert computed == [None, None]
