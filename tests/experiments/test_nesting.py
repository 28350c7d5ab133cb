"""`nesting` in flags, files, studies and pictures, and as a choice of the searches."""

import math
import re
import shlex
from dataclasses import replace

import pandas as pd
import pytest

import experiments
import netsim
from experiments.presenting import line as picture
from experiments.searching.arguments import checked_request
from experiments.searching.goals import KEY_RATE
from experiments.writing import hardware_file
from qmux import Repeater, preset
from tests.support.notes import about

LINE = "--repeaters 3 --m 4 --p 0.2 --gate-error 0.5% --runs 4 --links 100"
# Its swaps alone leave no key, and its gates are good enough to distil.
SWAPPY = {"repeaters": 3, "m": 6, "p": 0.1, "t_coh_idle": 100, "lambda_static": 0.9}


def test_the_command_says_what_each_tier_consumed(qmux):
    content = qmux(f"simulate {LINE} --json --duration 1h --nesting", "2: 1, 4: 1").json
    result = content["simulation"]
    assert (content["repeater"]["nesting"], content["repeater"]["timing"]) == (
        "2: 1; 4: 1",
        "asynchronous",
    )
    assert sum(row["consumed"] for row in result["tiers"]) == result["lost_to_distillation"] > 0
    assert content["finite_key"]["simulation"]["secret_bits"] > 0
    text = qmux(f"simulate {LINE} --nesting", "2: 1, 4: 1").out
    assert all(f"{row['consumed']:,}" in text for row in result["tiers"])


def test_a_study_varies_it_and_the_store_tells_the_points_apart(qmux, tmp_path):
    study = '[repeater]\nrepeaters = 3\nm = 4\np = 0.2\ntiming = "asynchronous"\n'
    study += 'nesting = ["none", {2 = 1}, "2: 1, 4: 1"]\n[simulation]\nruns = 4\nlinks = 50\n'
    (tmp_path / "study.toml").write_text(study)
    (tmp_path / "rows.csv").write_text('repeaters,m,p,nesting\n3,4,0.2,"2: 1, 4: 1"\n3,4,0.2,\n')
    assert qmux("sweep study.toml --out a").status == 0
    assert qmux("sweep rows.csv --out b --runs 4 --links 50").status == 0
    grid, rows = (pd.read_csv(tmp_path / each / "summary.csv") for each in "ab")
    assert list(grid["nesting"].fillna("")) == ["", "2: 1", "2: 1; 4: 1"]
    assert list(grid["rate_sim"]) == sorted(grid["rate_sim"], reverse=True)
    assert rows["rate_sim"][0] == grid["rate_sim"][2] and list(rows["timing"])[1] == "slotted"
    assert grid.loc[2, ["consumed_by_2", "consumed_by_4"]].sum() == grid["lost_to_distillation"][2]


def test_a_hardware_file_keeps_it(tmp_path):
    line = Repeater(repeaters=3, nesting={2: 1, 4: 2})
    (tmp_path / "a.toml").write_text(hardware_file.of_line(line, "", {}))
    (tmp_path / "b.toml").write_text("repeaters = 3\n[nesting]\n2 = 1\n4 = 2\n")
    assert preset(tmp_path / "a.toml") == preset(tmp_path / "b.toml") == line


def test_the_picture_shows_each_stretch():
    from matplotlib.figure import Figure

    panel = Figure().subplots()
    picture.line_panel(panel, Repeater(repeaters=4, distance=100, nesting={2: 1, 4: 1}))
    spans = [(bar.get_x(), bar.get_width()) for row in panel.containers[-2:] for bar in row]
    assert spans == [(0, 40), (40, 40), (0, 80)]


def test_design_nests_a_chain_that_its_swaps_leave_without_key():
    line = Repeater(**SWAPPY, timing="asynchronous", t_coh_end=100)
    found = experiments.design(line, hold=["policy", "matching", "c_memory"], workers=1)
    assert found.best.repeater.nesting and found.table["nesting"].notna().any()
    check = netsim.simulate(found.best.repeater, seed=9)
    assert check.key_rate == pytest.approx(found.best.key_rate, rel=0.03)
    held = experiments.design(line, hold=["policy", "matching", "c_memory", "nesting"], workers=1)
    assert held.best is None


def test_the_errors_of_swaps_rule_out_no_length_that_nesting_could_save():
    def counts(most, hold=(), **values):
        line = Repeater(distance=300, lambda_static=0.9, **values)
        options = {"hold": hold, "chips": None, "heralding": None, "max_repeaters": most}
        return checked_request(line, KEY_RATE, **options).ground.counts[-1]

    assert counts(9) == counts(9, ["nesting"], timing="asynchronous") == 2
    assert counts(9, timing="asynchronous") == counts(9, nesting={2: 1}) == 9
    assert 9 < counts(1000, timing="asynchronous") < 100


def test_the_command_of_a_design_gives_its_nesting(qmux):
    flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in SWAPPY.items())
    held = "--policy dynmux --matching fifo --c-memory inf --distill 0 --timing asynchronous"
    found = qmux(f"design {flags} {held} --json").json
    again = qmux("simulate --json --runs 4 --links 100", *shlex.split(found["command"])[2:]).json
    assert again["repeater"] == found["best"]["repeater"] and again["repeater"]["nesting"]


def test_a_slotted_chain_that_its_swaps_limit_gets_advice_that_gives_key(qmux):
    line = Repeater(**SWAPPY)
    [note] = about("try-nesting", experiments.design(line, workers=1))
    nested = replace(line, nesting=re.search(r'"(.*)"', note)[1])
    assert netsim.simulate(nested, runs=10, links=500).key_rate > 1
    flags = "simulate --repeaters 3 --m 6 --p 0.1 --runs 4 --links 100 --json"
    assert about("try-nesting", qmux(f"{flags} --lambda-static 0.9").json)
    assert not about("try-nesting", qmux(f"{flags} --lambda-static 0.99").json)
    assert not about("try-nesting", qmux(f"{flags} --gate-error 10%").json)


@pytest.mark.slow
def test_require_needs_less_of_the_swaps_if_it_may_nest():
    line = Repeater(
        **SWAPPY | {"lambda_static": 0.7, "t_coh_idle": math.inf}, timing="asynchronous"
    )
    hold = ["policy", "matching", "c_memory", "distill"]
    goal = {"target_key_rate": 5, "improve": ["lambda_static"], "workers": 1}
    nested, plain = (experiments.require(line, hold=h, **goal) for h in (hold, [*hold, "nesting"]))
    assert nested.repeater.nesting and nested.cost < 0.7 * plain.cost
    assert netsim.simulate(nested.repeater, seed=9, precision=0.002).key_rate > 5


def test_sensitivity_keeps_the_nesting():
    line = Repeater(repeaters=3, m=4, p=0.2, t_coh_idle=math.inf, gate_error=0.01, nesting={2: 1})
    table = experiments.sensitivity(line, workers=1).to_frame()
    assert "gate_error" in set(table["parameter"])
