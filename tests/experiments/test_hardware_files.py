"""A hardware file stands for its flags, in every way in."""

import math
import re
from pathlib import Path

import pytest

import experiments
import markov
from qmux import Repeater, preset, presets
from qmux._inputs.keywords import KEYWORDS
from tests.support.notes import about

CHIP = """description = "Chips of Zoë's lab"
m = 4
efficiency = "15%"  # Behind the converter.
visibility = 0.95
t_emit = "10 µs"
t1 = "1 h"
t2 = "1 s"
local_link = "double_click"
"""
LINE = {"m": 4, "efficiency": 0.15, "visibility": 0.95, "t_emit": 1e-5, "t1": 3600, "t2": 1}
LINE |= {"local_link": "double_click"}


@pytest.fixture(autouse=True)
def chip(qmux):
    Path("Chip.toml").write_text(CHIP, encoding="utf-8")


def written(text, name="other.toml"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return name


def test_every_way_in_gives_the_line_of_the_same_flags(qmux):
    line = Repeater(**LINE, distance=50)
    key = markov.exact(line).key_rate
    assert preset("Chip.toml", distance=50) == preset(Path("Chip.toml"), distance=50) == line
    shown = qmux("predict --preset Chip.toml --distance 50km --json")
    assert shown.json["exact"]["key_rate"] == key
    assert list(shown.provenance["inputs"]) == ["Chip.toml"]
    study = written('[repeater]\npreset = "../Chip.toml"\ndistance = 50', "studies/study.toml")
    table = written("preset,distance\n../Chip.toml,50", "studies/study.csv")
    for each in (study, table, {"preset": "Chip.toml", "distance": 50}):
        assert list(experiments.sweep(each)["key_rate_exact"]) == [key]
    route = written("to,length\nHut,25\nEnd,25", "route.csv")
    assert experiments.read_route(route, preset="Chip.toml").chances == pytest.approx(line.chances)


def test_the_store_keeps_the_numbers_and_not_the_path():
    def key_rate():
        table = experiments.sweep({"preset": "Chip.toml", "distance": 50}, out="out")
        return table["key_rate_exact"][0]

    before = key_rate()
    written(CHIP.replace("0.95", "0.99"), "Chip.toml")
    assert key_rate() > before
    stored = [path.read_text() for path in Path("out").rglob("*.jsonl")]
    assert stored and not any("Chip" in text for text in stored)


@pytest.mark.parametrize(
    "content",
    [
        CHIP.replace("\n", "\r\n").encode("utf-8-sig"),
        CHIP.encode("utf-16"),
        CHIP.encode("cp1252"),
        CHIP.replace(" = ", "\xa0=\t").replace("t_emit", "T-Emit").replace("0.95", '"0.95"'),
        "[repeater]\n" + CHIP,
        CHIP.replace('t2 = "1 s"', '"t2 (ms)" = 1000'),
        CHIP.replace('t2 = "1 s"', 't2 = { value = 1000, unit = "ms", source = "Echo, May" }'),
        CHIP.replace('t1 = "1 h"\nt2 = "1 s"', 'memory_noise = "t1=1 h; t2=1 s"'),
        CHIP.replace('t2 = "1 s"\n', "")
        + '[values.t2]\nvalue = "1 s"\nsource = "a"\n[sources]\na = "Echo"',
    ],
)
def test_as_people_save_or_type_it(content):
    assert preset(written(content), distance=50) == Repeater(**LINE, distance=50)


@pytest.mark.parametrize(
    ("own", "flags", "expected"),
    [
        ("t2 = 2", {"t_coh_idle": 3}, {"t2": 3}),
        ("t2 = 2", {"memory_noise": "damping"}, {"memory_noise": "damping", "t_coh_idle": 2}),
        ('t_coh_idle = 2\nmemory_noise = "damping"', {"t1": 5}, {"t1": 5, "t2": 2}),
        ("dark_rate = 9\nt_window = 1e-8", {"dark_count": 1e-6}, {"dark_count": 1e-6}),
        ("dark_count = 1e-6", {"dark_rate": 9, "t_window": 1}, {"dark_rate": 9, "t_window": 1}),
        ('heralding = "single_click"\nalpha = 0.2', {"heralding": "double_click"}, {}),
        (
            "phase_noise = 0.2",
            {"local_link": "single_click"},
            {"local_link": "single_click", "phase_noise": 0.2},
        ),
        ('local_link = "double_click"\nlocal_efficiency = 0.5', {"local_link": "given"}, {}),
        (
            "p_local = 0.1\nt_local = 1e-7",
            {"local_link": "double_click"},
            {"local_link": "double_click", "t_local": 1e-7},
        ),
        ("positions = 20", {"repeaters": 3}, {"repeaters": 3}),
        ("c_local = 'best'", {"c_local": 7}, {"c_local": 7}),
        (
            "timing = 'asynchronous'\n[nodes.1]\nm = 2\nt_gate = '1 ms'",
            {"nodes": "1.m=3"},
            {"timing": "asynchronous", "nodes": "1.m=3; 1.t_gate=1 ms"},
        ),
    ],
)
def test_what_is_given_replaces_what_it_contradicts(own, flags, expected):
    assert preset(written("distance = 50\n" + own), **flags) == Repeater(distance=50, **expected)


def test_a_file_starts_from_a_preset_or_from_another_file(qmux):
    written('preset = "trapped_ion"\nlocal_link = "double_click"\nt2 = "2 s"', "lab/base.toml")
    name = written('preset = "base.toml"\nt_coh_idle = "3 s"', "lab/next.toml")
    assert preset(name) == preset("trapped_ion", local_link="double_click", t2=3)
    values = qmux(f"presets {name} --json").json[name]["values"]
    assert "SquidASM" in values["visibility"]["source"] and "p_local" not in values


def test_best_in_a_file_is_that_of_the_flag(qmux):
    written(CHIP + 'c_local = "best"\nn_coh_active = 500\ndistance = 50')
    flags = "--preset Chip.toml --n-coh-active 500 --distance 50km --c-local best"
    assert qmux("predict --preset other.toml --json").json == qmux(f"predict {flags} --json").json
    with pytest.raises(ValueError, match=r"other\.toml: c_local = best is found by the commands"):
        preset("other.toml")


@pytest.mark.parametrize("name", [*presets.presets(), "Chip.toml"])
def test_the_template_of_a_preset_gives_the_same_line(qmux, name):
    assert qmux(f"presets {name} --out mine.toml").status == 0
    assert preset("mine.toml", distance=9) == preset(name, distance=9)
    assert "exists already" in qmux(f"presets {name} --out mine.toml").err


def test_the_empty_template_shows_each_default(qmux):
    template = qmux("presets --template").out
    lines = dict(re.findall(r"(?m)^# (\w+) =(.*)$", template))
    assert {"t2", "dead_chips", "local_link", "decay_exponent", "gate_error"} <= lines.keys()
    for name in (name for name in lines.keys() & KEYWORDS if lines[name]):
        values = presets.load(written(template.replace(f"\n# {name} =", f"\n{name} ="))).values
        assert values == {name: KEYWORDS[name].default}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("m = 2\nvisibilty = 0.9", "line 2: unknown key 'visibilty': did you mean visibility"),
        ("m = 2\ndead_chips = 3", ": dead_chips = 3 .* each side has a chip that works"),
        (CHIP + "p_local = 0.1", ": p_local cannot be given beside local_link"),
        ("local_efficiency = 0.3", ": local_efficiency = 0.3 .* unless local_link"),
        ("t2 = 1 s", "not valid TOML.* 't2 = 1 s'; .* quotes"),
        ('t2 = "1,5 s"', "line 1: t2 .* comma"),
        ('t2 = "1 parsec"', "line 1: t2 .*unknown unit"),
        ('t2 = "1 s"\nT2 = "2 s"', "line 2: t2 is given twice"),
        ('t2 = "1 s"\nt2 = "2 s"', "give each name once"),
        ('"t2 (ms)" = "1 s"', "t2 = '1 s ms'"),
        ("t2 = [1, 2]", "line 1: t2"),
        ("m = true", "line 1: m"),
        ("t2 = { value = 1, sorce = 'x' }", "did you mean source"),
        ("[end_nodes]\nt2 = 1", "line 1: unknown heading"),
        ("m = 2\n[sources]\na = 'x'\nt2 = '1 s'", r"line 4: t2 stands under \[sources\]"),
        ("# m = 2", "gives no value"),
        ("policy = 'mine.py:policy'", "line 1: policy .* runs no code"),
        ("preset = 'other.toml'", "leads back"),
        ("preset = 'ions'", "preset = 'ions' .* trapped_ion"),
    ],
)
def test_bad_input_gets_one_line_with_the_file_and_the_key(qmux, text, message):
    written("open('ran', 'w')", "mine.py")
    shown = qmux(f"predict --distance 9km --preset {written(text)}")
    assert shown.status == 2 and not Path("ran").exists()
    assert re.fullmatch(rf"qmux: error: other\.toml.*{message}.*\n", shown.err)


def test_better_photons_are_credited_with_both_links():
    line = preset("Chip.toml", distance=50, dead_chips=3, store_error=0.02)
    held = ["c_local", "c_memory"]
    table = experiments.sensitivity(line, hold=held, workers=1).table.set_index("parameter")
    halved = {"visibility": 0.975, "t_emit": 5e-6, "dead_chips": 1, "store_error": 0.01}
    for name, value in halved.items():
        better = Repeater(
            **LINE | {"distance": 50, "dead_chips": 3, "store_error": 0.02, name: value}
        )
        assert table["key_rate"][name] == pytest.approx(markov.exact(better).key_rate)
    assert not {"p_local", "t_local", "local_state"} & set(table.index)


def test_the_searches_tune_the_local_brightness(qmux):
    values = LINE | {"distance": 50, "local_link": "single_click", "n_coh_active": 2000}
    grid = [math.exp(-step / 20) for step in range(20, 120)]
    most = max(markov.exact(Repeater(**values, local_alpha=each)).key_rate for each in grid)
    held = ["policy", "matching", "c_local", "c_memory", "distill", "m_right"]
    found = experiments.design(Repeater(**values), hold=held, workers=1).best
    assert found.key_rate == pytest.approx(most, rel=1e-3)
    flags = "--preset Chip.toml --distance 50km --local-link single_click --n-coh-active 2000"
    shown = qmux(f"predict {flags} --local-alpha best --json").json
    assert shown["exact"]["key_rate"] == pytest.approx(most, rel=1e-3)
    assert not about("chosen-by-simulation", shown)
    stored = [experiments.sweep(values, local_alpha="best", out="out") for _ in range(2)]
    assert [each["local_alpha"][0] for each in stored] == [shown["repeater"]["local_alpha"]] * 2


def test_the_command_of_a_design_gives_its_figures_whatever_the_file_chose(qmux):
    written(CHIP + "distance = 50\ndead_chips = 1\nc_memory = 1\nm_right = 6\ndistill = 1")
    shown = qmux("design --preset other.toml --policy dynmux --json")
    assert "chooses c_memory, m_right, distill anew" in shown.err
    again = qmux(shown.json["command"].replace("qmux simulate", "predict") + " --json")
    assert again.json["repeater"] == shown.json["best"]["repeater"]
