import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import markov
import netsim
from experiments import sweep
from experiments.presenting.study import Study
from experiments.reading.study_file import read_study
from experiments.workflows import sweeping
from qmux import Repeater, bell_diagonal
from tests.support.notes import about

EXAMPLES = Path(__file__).parents[2] / "examples"
STUDY = '[repeater]\npolicy = ["dynmux", "fxdmux"]\nm = [2, 16]\n'


@pytest.fixture
def study(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(STUDY)
    return path


def test_the_table_holds_the_results_of_the_library(study):
    table = sweep(study, runs=20, links=300, seed=4)
    for row in table.itertuples():
        repeater = Repeater(policy=row.policy, m=row.m)
        result = netsim.simulate(repeater, runs=20, links=300, seed=4)
        assert (row.rate_sim, row.werner_sem) == (result.rate, result.werner_sem)
        assert row.werner_exact == markov.exact(repeater).werner
        assert row.rate_oss == markov.oss(repeater).rate
    assert list(study.parent.iterdir()) == [study]


def test_the_command_writes_the_same_table_with_plots_and_a_report(study, qmux):
    assert qmux("sweep study.toml --out here").status == 0
    stored = pd.read_csv("here/summary.csv")
    assert list(stored["werner_exact"]) == pytest.approx(sweep(study)["werner_exact"], rel=1e-14)
    assert stored["rate_sim"].isna().all()
    assert Path("here/along_m.png").exists()
    assert Path("here/report.html").read_text("utf-8").count("<img") == 1


def test_a_target_precision(study):
    table = sweep(study, precision=0.002, links=500)
    assert (table["rate_sem"] <= 0.002 * table["rate_sim"]).all()
    assert (table["werner_sem"] <= 0.002).all()
    assert (table["rate_sem"] > 0.001 * table["rate_sim"]).all(), "far more runs than needed"
    assert "precision-missed" in sweep(study, precision=1e-7, links=500)["note_codes"][0]


def test_a_point_without_a_prediction_says_why(study):
    table = sweep(study, c_memory=3000).set_index("policy")
    assert table.loc["dynmux", "rate_exact"].notna().all()
    assert table.loc["fxdmux", "rate_exact"].isna().all()
    assert table.loc["fxdmux", "note_codes"].str.contains("no-exact").all()


def test_users_text_stays_text(tmp_path):
    labels = ["=1+1", "@SUM(A1)", " -2+3", "<b>bold</b>", r"$\nonsense{$", 'say "hi", twice']
    path = tmp_path / "a&b <i>.csv"
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("label", "m"), *((label, 2) for label in labels)])
    sweep(path, tmp_path / "out")
    written = list(pd.read_csv(tmp_path / "out" / "summary.csv")["label"])
    assert written == ["'=1+1", "'@SUM(A1)", "'-2+3", *labels[3:]]
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "&lt;b&gt;bold" in page
    assert "<b>" not in page
    assert "<i>" not in page


def test_a_summary_of_other_settings_is_kept(study, qmux):
    study.write_text("[repeater]\nm = 2\n[simulation]\nlinks = 50\n")
    qmux("sweep study.toml --out here --runs 10")
    assert not about("file-kept", qmux("sweep study.toml --json --out here --runs 20").json)
    earlier = shutil.copy("here/summary.csv", "earlier.csv")
    assert "summary.1.csv" in qmux("sweep study.toml --out here --seed 2").out
    assert Path("here/summary.1.csv").read_bytes() == Path(earlier).read_bytes()


@pytest.mark.parametrize(
    "name", ["colour_centres.toml", "trapped_ions.toml", "points.csv", "distance.toml"]
)
def test_the_examples(name):
    table = sweep(EXAMPLES / name, runs=10, links=10, c_local=1000)
    assert len(table) == len(read_study(EXAMPLES / name, {})) > 1
    assert table[["rate_exact", "rate_sim"]].notna().all(axis=None)


@pytest.mark.parametrize(("encoding", "noted"), [("utf-16", False), ("cp1252", True)])
def test_a_guessed_encoding_is_noted_if_a_label_depends_on_it(qmux, encoding, noted):
    Path("study.csv").write_text("label,m\nZürich,2\n", encoding)
    content = qmux("sweep study.csv --json").json
    assert (content["points"][0]["label"], bool(about("label-encoding", content))) == (
        "Zürich",
        noted,
    )


def test_unused_settings_are_noted_and_foreign_files_stay(study, qmux):
    Path("along_p.png").write_text("mine")
    assert "seed" in about("no-effect", qmux("sweep study.toml --json --out . --seed 3").json)[0]
    assert Path("along_p.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "text", "plots"),
    [
        ("one.toml", "[repeater]", []),
        ("words.toml", '[repeater]\npolicy = ["dynmux", "fxdmux"]', ["point"]),
        ("endless.toml", "[repeater]\nc_memory = [0, 1000, inf]", ["c_memory"]),
        ("unsolved.toml", '[repeater]\npolicy = "fxdmux"\nc_memory = 9\nm = [2, 3]', []),
        (
            "crowded.toml",
            f"[repeater]\nm = {list(range(1, 41))}\np = [1e-5, 1e-3]\n[simulation]\nlinks = 9",
            ["m", "p"],
        ),
        ("scattered.csv", "m,p\n" + "".join(f"{n},{n}e-6\n" for n in range(1, 50)), ["m", "p"]),
    ],
    ids=lambda value: value if str(value).endswith((".toml", ".csv")) else "",
)
def test_every_shape_of_study_is_drawn(tmp_path, name, text, plots):
    (tmp_path / name).write_text(text)
    sweep(tmp_path / name, tmp_path)
    assert sorted(path.stem for path in tmp_path.glob("*.png")) == [f"along_{p}" for p in plots]


@pytest.mark.parametrize(
    "values", [[2, 4], (2, 4), range(2, 5, 2), np.array([2.0, 4.0]), pd.Series([2, 4]), ["2", "4"]]
)
def test_a_list_as_a_keyword_is_an_axis_as_it_is_in_toml(study, values):
    given = sweep(study, m=values)
    study.write_text(STUDY.replace("16", "4"))
    pd.testing.assert_frame_equal(given, sweep(study))


def test_keyword_axes_multiply_the_rows_of_a_table(tmp_path):
    (path := tmp_path / "study.csv").write_text("m,t_long\n2,1\n4,1\n")
    table = sweep(path, t_long=np.array([1, 2], "timedelta64[ms]"), policy=("dynmux", "fxdmux"))
    assert list(zip(table["m"], table["t_long"], table["policy"], strict=True)) == [
        (m, t, policy) for m in (2, 4) for t in (1e-3, 2e-3) for policy in ("dynmux", "fxdmux")
    ]
    with pytest.raises(ValueError, match="m is an empty list"):
        sweep(path, m=[])
    for endless in (range(1, 10**12), range(1, 60_000)):
        with pytest.raises(ValueError, match="more than 100,000"):
            sweep(path, c_local=endless)


MIXED = bell_diagonal(psi_minus=0.9, psi_plus=0.1)


@pytest.mark.parametrize(
    ("state", "count"),
    [
        *((one, 1) for one in (MIXED, MIXED.tolist(), pd.DataFrame(MIXED), [0, 1, 0, 0])),
        (np.eye(4)[:, [1]], 1),
        (np.eye(4)[:2], 2),
        ([MIXED, None, "fidelity=0.9", [0, 1, 0, 0]], 4),
        (np.stack([MIXED] * 4), 4),
    ],
)
def test_a_matrix_or_a_ket_is_one_value(study, state, count):
    assert len(read_study(study, {"remote_state": state})) == 4 * count


def test_best_beside_fixed_cutoffs_is_one_curve(study, monkeypatch):
    drawn = []
    monkeypatch.setattr(sweeping, "draw_axes", lambda table, *_: drawn.append(table) or [])
    hardware = {"t_coh_idle": 100, "p_local": 1e-3, "n_coh_active": 1000, "m": [16, 64]}
    assert sweep(study, study.parent, c_local=[50, "best"], **hardware)["c_local"].nunique() > 2
    assert set(Study.of(drawn[0], ()).table["c_local"]) == {"50", "best"}
