"""A note keeps its code wherever it goes, and the manual lists every code."""

import ast
import copy
import json
import pickle
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import markov
from experiments import sweep
from experiments.running.summary import computed, lacks_best_cutoff
from experiments.workflows import sweeping
from qmux import Repeater
from qmux._runtime.notes import codes

ROOT = Path(__file__).parents[2]
NO_KEY = {"m": 1, "p": 0.6, "lambda_static": 0.5, "c_local": "best"}


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(sweeping, "draw_axes", lambda *arguments: [])


def codes_in_the_source():
    for package in ("qmux", "markov", "netsim", "experiments"):
        for path in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text("utf-8"))):
                if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Note":
                    first = node.args[0]
                    choices = [first.body, first.orelse] if hasattr(first, "orelse") else [first]
                    yield from (each.value for each in choices if isinstance(each, ast.Constant))


def test_the_manual_lists_exactly_the_codes_of_the_source():
    page = (ROOT / "docs/notes.md").read_text("utf-8")
    listed = re.findall(r"(?m)^\| `([a-z0-9]+(?:-[a-z0-9]+)*)` \|", page)
    assert sorted(listed) == sorted(set(codes_in_the_source()) - {""})


def test_a_copy_of_a_result_has_its_codes():
    result = markov.exact(Repeater(m=1, p=1, t_coh_idle=0.01, end_gates="repeater"))
    for each in (result, pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert codes(each.notes) == ["no-effect", "herald-decay"]
        assert each.notes == result.notes
    assert result.to_frame()["note_codes"].item() == "no-effect; herald-decay"


def lists_of_notes(content):
    if isinstance(content, dict) and "notes" in content:
        yield content["notes"], content["note_codes"]
    if isinstance(content, dict | list):
        for each in content.values() if isinstance(content, dict) else content:
            yield from lists_of_notes(each)


@pytest.mark.parametrize(
    "command",
    [
        "predict --m 1 --p 0.6 --lambda-static 0.5 --c-local best",
        "predict --repeaters 0 --distance 900 --heralding single_click --dark-count 0.1 "
        "--alpha best --c-local best",
        "simulate --p 0.01 --t-coh-idle 0.01 --runs 2 --links 5 --estimator paper --bb84",
        "sweep study.csv --seed 2 --alpha 0.1",
        "analyze log.csv --estimator paper",
    ],
)
def test_every_note_in_json_has_a_code(qmux, command):
    rows = "double_click,50,1\nsingle_click,50,1\nsingle_click,50,0\n"
    Path("study.csv").write_text(f"heralding,distance,repeaters\n{rows}")
    Path("log.csv").write_text("run,time,fidelity\n0,1,0.9\n1,9,0.9\n")
    found = list(lists_of_notes(qmux(f"{command} --json").json))
    assert sum(len(notes) for notes, _ in found) >= 2
    assert all(len(notes) == len(its_codes) and all(its_codes) for notes, its_codes in found)


def test_codes_come_back_from_the_store_and_stand_in_the_last_column(tmp_path):
    study = pd.DataFrame(NO_KEY | {"duration": [None, 1]})  # Its second row adds columns.
    fresh, resumed = sweep(study, tmp_path), sweep(study, tmp_path)
    pd.testing.assert_frame_equal(fresh, resumed)
    assert (fresh.columns[-1], fresh["note_codes"][0]) == (
        "note_codes",
        "nothing-gives-key; no-oss",
    )
    record = json.loads((tmp_path / "records.jsonl").read_text())["record"]
    assert (record["format"], list(map(type, record["notes"]))) == (1, [str, str])


def test_an_earlier_stores_note_is_kept_without_a_code(qmux):
    shutil.copytree(ROOT / "tests/data/store_v1", "out")
    points = qmux("sweep out/study.csv --out out --json").json["points"]
    pairs = [pair for p in points for pair in zip(p["note_codes"], p["notes"], strict=True)]
    assert [text[:6] for code, text in pairs if not code] == ["no OSS"]
    assert [code for code, text in pairs if text.startswith("no exact")] == ["no-exact"]


@pytest.mark.parametrize("without", ["note_codes", "notes"])
def test_plots_know_such_rows_by_their_codes_or_by_an_earlier_releases_wording(without):
    table = sweep(NO_KEY | {"lambda_static": [0.5, 1], "m_right": [1, 2]})
    table = table.drop(columns=without)
    assert list(lacks_best_cutoff(table)) == [True, False, False, False]
    assert list(computed(table).index) == [0, 2]
