"""Routes, presets, nodes and direct links in one study."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

from experiments import read_route, sweep
from experiments.presenting.study import Study
from qmux.caveats.jams import crossing_links

OWN = pd.DataFrame({"length": [20, 30, 10], "loss": [5, 6, 2], "m": [4, None, None]})
PLAIN = pd.DataFrame({"length": [10, 15], "loss": [2, 3]})


def test_a_skipped_point_shows_its_own_route_and_preset():
    grid = {"route": [OWN, PLAIN], "preset": "trapped_ion", "timing": "slotted"}
    skipped, made = sweep(grid).to_dict("records")
    assert skipped["note_codes"] == "not-computed"
    assert "their own m" in skipped["notes"]
    assert (skipped["distance"], skipped["losses"]) == (60, "5.0; 6.0; 2.0")
    assert (skipped["nodes"], skipped["efficiency"]) == ("1.m=4", 0.111)
    assert (made["distance"], made["repeaters"]) == (25, 1)
    assert pd.isna(skipped["p"])
    assert pd.isna(skipped["t_long"])
    assert skipped["repeaters"] == 2


@pytest.mark.parametrize(
    "study",
    [{"route": OWN}, {"route": OWN.drop(columns="m"), "nodes.1.m": 4}, [read_route(OWN)]],
)
def test_the_direct_link_of_a_study_has_no_nodes(study):
    link, line = sweep(study, repeaters=[0, 2]).to_dict("records")
    # Its station is the hut at 20 km, so that a round takes the light 2 x 40 km.
    assert link["rate_exact"] == pytest.approx(16 * 10**-1.3 / 2 / (80 / 2e5))
    assert "timing" not in link["notes"]
    assert line["nodes"] == "1.m=4"


def test_nodes_that_no_point_has_are_refused():
    with pytest.raises(ValueError, match=r"nodes = .* left out with repeaters = 0"):
        sweep({"repeaters": 0, "nodes.1.m": 4})


def test_a_window_is_left_out_where_there_is_no_dark_rate():
    table = sweep({"distance": 50, "m": 2, "dark_rate": [None, 10], "t_window": 1e-8})
    assert list(table["dark_count"]) == pytest.approx([0, 1e-7], rel=1e-6)


@pytest.mark.parametrize(("c_memory", "is_warned"), [(80, False), (81, True)])
def test_a_short_cutoff_ends_a_jam_among_repeaters_that_differ(c_memory, is_warned):
    # The weakest segment has p = 10^-0.6 / 2, and ten waits for it are 80 steps.
    line = read_route(OWN, matching="lifo", end_memories=2, c_memory=c_memory)
    assert ["at most 80" in note for note in crossing_links(line)] == [True] * is_warned


def test_a_wide_summary_is_drawn_without_warnings_and_is_no_table_of_points(tmp_path, qmux):
    grid = {"preset": "trapped_ion", "distance": [10, 20], "m": 2, "duration": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", DeprecationWarning)  # The oldest Matplotlib causes some.
        table = sweep(grid, tmp_path, workers=1)
        wide = pd.read_csv("summary.csv").join(pd.DataFrame(0.0, [0, 1], list(range(100))))
        assert Study.of(wide, ["rate"]).axes == ["distance"]
    assert not table["key_rate_exact"].any()
    assert Path("key_against_distance.png").exists()
    assert "this is the summary of a study" in qmux("sweep summary.csv --out again").err
