"""A route in the commands, the searches and the picture of a line."""

from itertools import combinations
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import markov
from experiments import design, plot, sensitivity, sweep
from experiments.writing.segments import weakest
from qmux import Repeater
from qmux._inputs.flat import changed

SURVEY = {"distance": 150, "sites": [22, 51, 80, 118], "losses": [6.1, 7.4, 6.2, 10.5, 7.0]}
FLAGS = "--distance 150 --sites 22;51;80;118km --losses 6.1;7.4;6.2;10.5;7dB --positions 51 --m 2"
ONE = Repeater(**SURVEY, positions=[80], stations=[51, 100], m=1, efficiency=0.5)


def marks(panel, kind):
    return list(next(each for each in panel.lines if each.get_label() == f"_{kind}").get_xdata())


def test_the_picture_shows_every_place_and_marks_the_weakest_segment():
    [panel] = plot(Repeater(**SURVEY, positions=[51, 118], timing="asynchronous")).axes
    assert marks(panel, "end node") == [0, 150]
    assert marks(panel, "repeater") == [51, 118]
    assert marks(panel, "hut with no repeater") == [22, 80]
    assert marks(panel, "heralding station") == [22, 80, 118]
    bars = [(bar.get_x(), bar.get_width()) for bar in panel.patches]
    assert bars == [(0, 51), (51, 67), (118, 32)]
    bold = [text.get_text() for text in panel.texts if text.get_fontweight() == "bold"]
    assert bold == ["16.7 dB", "0.01069", "380 us", "loss", "p", "period"]


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"distance": 1000, "repeaters": 20},
        {"distance": 900, "sites": np.cumsum(np.random.default_rng(0).uniform(1, 70, 20))},
    ],
)
def test_no_text_of_the_picture_covers_another_or_leaves_it(given):
    figure = plot(Repeater(**given))
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert max(box.x1 for box in boxes) <= figure.bbox.x1


def test_a_very_long_line_lists_its_weakest_segments():
    [panel] = plot(Repeater(repeaters=49, p_segments=np.linspace(0.9, 0.1, 50))).axes
    assert [label.get_text() for label in panel.get_yticklabels()] == [*map(str, range(19, 51))]
    assert "only the weakest" in panel.get_ylabel()


def test_two_lines_are_not_drawn_over_each_other():
    _, panel = plt.subplots()
    plot(ONE, ax=panel)
    with pytest.raises(ValueError, match="needs its own"):
        plot(ONE, ax=panel)


def test_the_weakest_segment_is_the_one_with_the_fewest_links_per_second():
    line = Repeater(distance=90, sites=[20], losses=[12, 10])
    assert weakest(line) == [True, False]
    assert weakest(changed(line, timing="asynchronous")) == [False, True]
    assert weakest(changed(line, m_right=4)) == [False, True]
    assert weakest(Repeater(distance=1, sites=[1 / 3, 2 / 3])) == [False] * 3


def test_predict_lists_and_draws_the_segments(qmux):
    lines = [line.split() for line in qmux(f"predict {FLAGS} --out here").out.splitlines()]
    assert ["2", "*", "99", "km", "118", "km", "23.7", "dB", "0.002133", "670", "us", "1"] in lines
    assert Path("here/line.png").read_bytes().startswith(b"\x89PNG")
    first, second = qmux(f"predict {FLAGS} --json").json["derived"]["segments"]
    assert (first["station"], first["weakest"], second["weakest"]) == (22, False, True)


def test_a_sweep_can_vary_the_huts_and_the_stations():
    stations = [None, "midpoints"]
    table = sweep(
        {"distance": 60, "sites": [[20], [20, 40]], "stations": stations, "m": 1, "t_local": 0}
    )
    assert list(table["repeaters"]) == [1, 1, 2, 2]
    assert list(table["t_long"]) == pytest.approx([4e-4, 2e-4, 2e-4, 1e-4])


def test_sensitivity_halves_the_measured_losses():
    table = sensitivity(ONE).table.set_index("parameter")
    assert "attenuation" not in table.index
    assert list(table.index[table["of_the_fibre"]]) == ["losses"]
    halved = changed(ONE, losses=np.array(SURVEY["losses"]) / 2)
    gain = markov.exact(halved).key_rate - markov.exact(ONE).key_rate
    assert table["gain"]["losses"] == pytest.approx(gain, rel=0.01)


def test_a_design_keeps_the_route_and_so_does_its_direct_link():
    found = design(ONE, hold=["distill", "c_memory", "policy"])
    assert found.best.repeater.optics == ONE.optics
    [segment] = found.direct.repeater.segments
    assert (segment.station, segment.loss) == (80, pytest.approx(37.2))
    held = ["distill", "c_memory", "policy", "positions"]
    centred = design(changed(ONE, stations="midpoints"), hold=held).direct.repeater
    assert centred.segments[0].station == 75
    with pytest.raises(ValueError, match=r"max_repeaters .* beside a list of stations"):
        design(ONE, max_repeaters=2)
