"""What a sweep's plots show, read back from the figures themselves."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import markov
from experiments import sweep
from qmux import T1T2, Repeater


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """Sweeps a study, and gives its figures and its table. Nothing is rendered."""
    figures = []

    def keep(figure, path, **options):
        path.touch()
        figures.extend([figure] * (path.suffix == ".png"))

    def drawn(text):
        path = tmp_path / ("study.toml" if text.startswith("[") else "study.csv")
        path.write_text(text, "utf-8")
        table = sweep(path, tmp_path, workers=1)
        return {figure.axes[1].get_xlabel(): figure for figure in figures}, table

    monkeypatch.setattr(Figure, "savefig", keep)
    return drawn


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def points(panel, crosses=False):
    lines = [line for line in panel.lines if (line.get_marker() == "x") == crosses]
    return [(x, y) for line in lines for x, y in line.get_xydata() if np.isfinite(y)]


def test_points_where_no_cutoff_gives_key_are_crosses_off_the_curve(drawn, tmp_path):
    figures, table = drawn(
        "[repeater]\nm = [1, 16, 64]\nt_coh_idle = 100\np_local = 1e-3\nn_coh_active = 1000\n"
        'c_local = "best"'
    )
    assert list(table["key_rate_exact"] > 0) == [False, True, True]
    for panel, figure in zip(figures["m"].axes, ("rate", "werner", "key_rate"), strict=True):
        expected = list(zip(table["m"], table[f"{figure}_exact"], strict=True))
        assert (points(panel, crosses=True), points(panel)) == (expected[:1], expected[1:])
    assert "no cutoff gives key" in legend(figures["m"])[0]
    assert "Crosses are off the curves" in (tmp_path / "report.html").read_text("utf-8")


def test_a_chosen_cutoff_of_one_is_on_the_curve(drawn):
    figures, _ = drawn("[repeater]\nm = [1, 2]\np_local = 0.1\nc_local = 1")
    assert len(points(figures["m"].axes[0])) == 2


def test_t2_is_a_numeric_axis_and_orders_the_legend(drawn):
    memories = [f"t1=inf; t2={t2}" for t2 in ("10 s", "500 ms", "2 s")]
    figures, _ = drawn(f"[repeater]\nm = [64, 8]\nmemory_noise = {memories}")
    assert points(figures["T2 (s)"].axes[1]) == [
        (t2, markov.exact(Repeater(m=m, memory_noise=T1T2(t1=np.inf, t2=t2))).werner)
        for m in (8, 64)
        for t2 in (0.5, 2, 10)
    ]
    assert legend(figures["m"]) == ["T2 (s) = 0.5", "T2 (s) = 2", "T2 (s) = 10"]


@pytest.mark.parametrize(
    ("name", "values", "title", "places"),
    [
        ("memory_noise", ["t1=10; t2=1", "t1=2; t2=1"], "T1 (s)", [2, 10]),
        ("memory_noise", ["t1=20; t2=10", "t1=4; t2=2"], "T2 (s)", [2, 10]),
        ("memory_noise", ["z=10", "z=0.5", "z=2"], "z noise (per coherence time)", [0.5, 2, 10]),
        ("local_state", ["singlet", "fidelity=0.9"], "local_state fidelity", [0.9, 1]),
    ],
)
def test_memories_and_states_stand_at_their_numbers(drawn, name, values, title, places):
    figures, _ = drawn(f"[repeater]\n{name} = {values}\n[simulation]\nruns = 2\nlinks = 9")
    assert list(figures) == [title]
    assert list(figures[title].axes[1].lines[0].get_xdata()) == places


@pytest.mark.parametrize(
    ("labels", "title", "places"),
    [
        (["100 km", "20 km", "50km"], "label (km)", [100, 20, 50]),
        (["L = 2,5 km", "L = 500 m", "L = 1 km"], "L (km)", [2.5, 0.5, 1]),
        (["5 ms", "200 µs", "1e1 ms"], "label (ms)", [5, 0.2, 10]),
        (["-3 dB", "-10 dB", "0 dB"], "label (dB)", [-3, -10, 0]),
        (["chip-10", "chip-2", "chip-1"], "chip", [10, 2, 1]),
    ],
)
def test_labels_that_are_quantities_stand_at_their_numbers(drawn, labels, title, places):
    rows = (f'"{label}",{i}e-5,{i}e-3\n' for i, label in enumerate(labels, 1))
    figures, table = drawn("label,p,t_long\n" + "".join(rows))
    expected = sorted(zip(places, table["werner_exact"], strict=True))
    assert np.array(points(figures[title].axes[1])) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("text", "ticks"),
    [
        ("label,m,p\n20 km,1,1e-5\nlab,2,2e-5\n,3,3e-5\n", ["20 km", "lab", "row 3"]),
        ("label,m,p\n20 km,1,1e-5\n5 ms,2,2e-5\n", ["20 km", "5 ms"]),
        (
            '[repeater]\nmemory_noise = ["t1=inf; t2=10", "dephasing", "t1=inf; t2=2"]',
            ["dephasing", "t1=inf; t2=2.0", "t1=inf; t2=10.0"],
        ),
    ],
)
def test_other_points_stand_under_their_own_names(drawn, text, ticks):
    [figure] = drawn(text)[0].values()
    shown = sorted(figure.axes[0].get_xticklabels(), key=lambda tick: tick.get_position())
    assert [tick.get_text() for tick in shown] == ticks
