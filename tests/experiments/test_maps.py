"""Maps, scatters and histograms of a study, read back from the figures."""

import math
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure

from experiments import plot, sweep

DISTANCES = [50, 150, 250, 350, 450]
TIMES = [0.01, 0.1, 1, 10, 100]


@pytest.fixture(scope="module")
def grid():
    axes = {"policy": ["dynmux", "fxdmux"], "distance": DISTANCES, "t_coh_idle": TIMES}
    return sweep(axes, m=2, efficiency=0.8, workers=1)


@pytest.fixture(scope="module")
def draws():
    random = np.random.default_rng(1)
    points = {"p": random.normal(1e-3, 1e-4, 20), "t_coh_idle": random.uniform(0.1, 3, 20)}
    return sweep(pd.DataFrame(points), m=1, workers=1)


def only(panel, kind):
    [found] = [each for each in panel.collections if isinstance(each, kind)]
    return found


def cells(table, column):
    return table.pivot(index="t_coh_idle", columns="distance", values=column).to_numpy()


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def skipping(table, rows):
    table = table.copy()
    table.loc[rows, table.filter(regex="_exact$|key_per_use").columns] = np.nan
    table.loc[rows, "note_codes"] = "not-computed"
    return table


def test_each_policy_has_a_map_of_its_keys_on_one_scale(grid):
    figure = plot(grid, "key_rate")
    *panels, bar = figure.axes
    for panel, (policy, rows) in zip(panels, grid.groupby("policy"), strict=True):
        mesh, keys = only(panel, QuadMesh), cells(rows, "key_rate_exact")
        assert np.array_equal(mesh.get_array().filled(0), keys)
        assert len(only(panel, PolyCollection).get_paths()) == (keys == 0).sum() > 0
        assert mesh.norm.vmax == grid["key_rate_exact"].max()
        assert panel.get_title() == f"policy = {policy}"
        assert (panel.get_xscale(), panel.get_yscale()) == ("linear", "log")
    assert (bar.get_ylabel(), bar.get_yscale()) == ("Secret key rate (bit/s)", "log")
    assert legend(figure) == ["no key", "repeaterless bound at the repeater's clock"]


def test_the_contour_crosses_between_the_points_on_either_side_of_the_bound(grid):
    rows = grid[grid["policy"] == "dynmux"]
    [path] = only(plot(rows, "rate", kind="map").axes[0], ContourSet).get_paths()
    # With 0.2 dB/km, the bound is -log2(1 - 10^(-L/50)).
    above = cells(rows, "key_per_use") > -np.log2(1 - 10 ** (-np.array(DISTANCES) / 50))
    assert above.any()
    for time, row in zip(TIMES, above, strict=True):
        crossings = {x for x, y in path.vertices if math.isclose(y, time)}
        assert sorted(np.searchsorted(DISTANCES, list(crossings))) == [
            i + 1 for i in np.flatnonzero(row[1:] != row[:-1])
        ]


def test_skipped_and_missing_points_are_left_open(grid):
    rows = grid[grid["policy"] == "dynmux"]
    rows = skipping(rows, rows["distance"] == 150).iloc[1:]
    figure = plot(rows, "fidelity", kind="map", along="distance")
    expected = np.zeros((5, 5), bool)
    expected[:, 1] = expected[0, 0] = True
    assert np.array_equal(only(figure.axes[0], QuadMesh).get_array().mask, expected)
    assert "not computed" in legend(figure)
    curve = plot(rows, "rate", along="distance").axes[0].lines[-1].get_xydata()
    assert list(curve[np.isnan(curve[:, 1]), 0]) == [150]


@pytest.mark.parametrize("name", ["qber", "key_per_use", "mine"])
def test_any_figure_of_merit_is_drawn(grid, name):
    rows = grid[grid["policy"] == "fxdmux"]
    qber = (rows["qber_x_exact"] + rows["qber_z_exact"]) / 2
    table = rows.assign(mine=rows["distance"] - 1 / rows["t_coh_idle"])
    shown = only(plot(table, name, kind="map").axes[0], QuadMesh).get_array().filled(0)
    assert shown == pytest.approx(cells(table.assign(qber=qber), name), rel=1e-12, abs=0)


def test_many_curves_get_a_colour_bar(grid):
    panel, bar = plot(grid, "werner", kind="line", along="distance").axes
    assert len({line.get_color() for line in panel.lines}) == len(TIMES)
    assert bar.get_ylabel() == "t_coh_idle (s)"


def test_one_ax_still_takes_a_study_that_would_need_two_maps(grid):
    ax = Figure().subplots()
    plot(grid, "rate", ax=ax)
    assert len(ax.lines) == 10
    with pytest.raises(ValueError, match="needs 2 axes"):
        plot(grid, "rate", kind="map", ax=ax)


def test_random_draws_are_not_joined(draws):
    for table in (draws, draws.sort_values("p"), draws.assign(t_coh_idle=1.0)):
        [line] = plot(table, "rate").axes[0].lines
        assert (line.get_linestyle(), len(line.get_xdata())) == ("None", 20)
    assert plot(draws, "rate", kind="line").axes[0].lines[0].get_linestyle() == "-"


def test_a_histogram_accounts_for_every_draw(draws):
    figure = plot(draws, "key_rate", kind="hist")
    [entry], [steps] = legend(figure), figure.axes[0].patches
    without = (draws["key_rate_exact"] == 0).sum()
    assert entry.startswith(f"{without} of 20 points give no key")
    assert steps.get_data().values.sum() == 20 - without * ("shown" in entry)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kind": "map"}, "needs a grid"),
        ({"kind": "pie"}, "kind"),
        ({"panel": "policy"}, "a column of numbers"),
        ({"panel": "key_per_use"}, "give a distance"),
        ({"kind": "hist", "along": "p"}, "along"),
    ],
)
def test_what_cannot_be_drawn_is_refused_and_leaves_no_figure(draws, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        plot(draws, **arguments)
    assert not plt.get_fignums()


def test_the_command_draws_what_is_asked_for_without_pyplot(qmux):
    Path("a.toml").write_text("[repeater]\nm = [1, 2]\np = [0.1, 0.2]")
    assert "fidelity" in qmux("sweep a.toml --out out --plot fidelty").err
    assert not Path("out").exists()
    assert qmux("sweep a.toml --out out --kind map --plot fidelity --workers 1").status == 0
    assert [path.name for path in Path("out").glob("*.png")] == ["map_fidelity.png"]
    assert not plt.get_fignums()
