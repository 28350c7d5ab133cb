"""Whichever way a value comes in, it makes the same repeater, and nothing given is dropped."""

import csv
import math
import shutil
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pint
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markov
import qmux
from experiments import analyze, plot, sweep
from qmux import T1T2, Optics, Repeater, preset, presets
from qmux.states import SINGLET

Q = pint.UnitRegistry().Quantity
TIMES = {"s": "1", "ms": "1e-3", "µs": "1e-6", "min": "60"}
SHARES = {"": "1", "%": "0.01"}
# For each parameter: the powers of ten that its values lie between, and what each unit is worth.
PARAMETERS = {
    **dict.fromkeys(("t_long", "t_local", "t_coh_idle", "t_emit", "t1", "t2"), ((-6, 2), TIMES)),
    **dict.fromkeys(("p", "p_local", "eta_switch", "efficiency"), ((-2, 0), SHARES | {"dB": None})),
    **dict.fromkeys(("visibility", "gate_error", "dark_count", "alpha"), ((-3, 0), SHARES)),
    "distance": ((0, 2), {"km": "1", "m": "1e-3"}),
    "attenuation": ((-2, 0), {"dB/km": "1", "dB / km": "1", "dB/m": "1e3"}),
    "fibre_speed": ((4, 5), {"km/s": "1", "m/s": "1e-3", "m/ms": "1"}),
    "phase_noise": ((-3, 0), {"rad": "1", "mrad": "1e-3"}),
    "n_coh_active": ((0, 4), {"": "1"}),
}


@st.composite
def datasheets(draw):
    """By name: the number as written, its unit, and the plain value that the two stand for."""
    sheet = {}
    for name in draw(st.lists(st.sampled_from([*PARAMETERS]), min_size=1, max_size=3, unique=True)):
        powers, units = PARAMETERS[name]
        value = Decimal(draw(st.integers(1, 12) | st.just(6))).scaleb(
            draw(st.integers(*powers)) - 1
        )
        unit = draw(st.sampled_from([*units]))
        if unit == "min":
            value *= 6
        if unit == "dB":
            sheet[name] = float(value), unit, 10 ** (-float(value) / 10)
        else:
            sheet[name] = float(value / Decimal(units[unit])), unit, float(value)
    if sheet.keys() & {"t_emit", "efficiency", "visibility", "alpha", "phase_noise", "fibre_speed"}:
        sheet.setdefault("distance", (20.0, "km", 20.0))
    if sheet.keys() & {"alpha", "phase_noise"} and draw(st.integers(0, 3)):
        sheet["heralding"] = (
            draw(st.sampled_from(["Single click", "single-click"])),
            "",
            "single_click",
        )
    return sheet


def written(folder, name, rows):
    with (folder / name).open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
    return folder / name


def ways(sheet, folder, start):
    """Each is a function that gives the repeater. `start` names a preset, or is empty."""
    from experiments.cli.flags import parsed
    from experiments.reading.study_file import read_study
    from experiments.reading.study_objects import points_of
    from experiments.running.point import Point

    def keywords(values):
        return preset(start["preset"], **values) if start else Repeater(**values)

    def from_file(path):
        return read_study(path, start)[0].repeater

    def from_toml(values):
        lines = (f'"{name}" = {value!r}' for name, value in values.items())
        (folder / "a.toml").write_text("\n".join(["[repeater]", *lines]), encoding="utf-8")
        return from_file(folder / "a.toml")

    def from_object(study):
        return points_of(study, start)[0].repeater

    sizes, units = [each[0] for each in sheet.values()], [each[1] for each in sheet.values()]
    texts = {name: f"{size} {unit}" if unit else size for name, (size, unit, _) in sheet.items()}
    headed = {f"{name} ({unit})" if unit else name: size for name, (size, unit, _) in sheet.items()}
    dashed = [unit or "-" for unit in units]
    commented = [f"# {dashed[0]}", *dashed[1:]]
    quantities = {
        n: Q(x, u) if u and "dB/" not in u.replace(" ", "") else texts[n]
        for n, (x, u, _) in sheet.items()
    }
    return [
        lambda: keywords({name: each[2] for name, each in sheet.items()}),
        lambda: keywords(texts),
        lambda: keywords(quantities),
        lambda: Point.of(parsed({n: str(text) for n, text in (start | texts).items()})).repeater,
        lambda: from_toml(texts),
        lambda: from_toml(headed),
        lambda: from_file(written(folder, "a.csv", [texts, texts.values()])),
        lambda: from_file(written(folder, "a.csv", [headed, sizes])),
        lambda: from_file(written(folder, "a.csv", [sheet, dashed, sizes])),
        lambda: from_file(written(folder, "a.csv", [sheet, ["# ours"], commented, sizes])),
        lambda: from_object(texts),
        lambda: from_object({head: np.array([size]) for head, size in headed.items()}),
        lambda: from_object(pd.DataFrame([headed])),
        lambda: from_object(pd.DataFrame([headed]).set_index(next(iter(headed)))),
        lambda: from_object(pd.DataFrame([sizes], columns=[[*sheet], units])),
    ]


@settings(max_examples=150)
@given(sheet=datasheets(), start=st.sampled_from([None, None, "paper", "trapped_ion"]))
def test_every_way_in_gives_the_same_repeater_or_a_refusal(sheet, start, tmp_path_factory):
    def outcome(way):
        try:
            return way()
        except ValueError:
            return "refused"

    folder = tmp_path_factory.getbasetemp()
    plain, *others = map(outcome, ways(sheet, folder, {"preset": start} if start else {}))
    assert others == [plain] * len(others)
    if plain != "refused":
        for name, (_, _, value) in sheet.items():
            stands_for = "t2" if name == "t_coh_idle" and start == "trapped_ion" else name
            holders = plain.memory_noise, plain.optics, plain
            assert next(getattr(h, stands_for) for h in holders if hasattr(h, stands_for)) == value


class TestNothingIsDropped:
    def test_an_index(self):
        points = pd.DataFrame({"distance": [50, 200], "m": [4, 4]})
        for index in ("distance", ["m", "distance"]):
            assert list(sweep(points.set_index(index))["rate_exact"]) == pytest.approx(
                [4521.6, 37.29], rel=2e-4
            )
        assert len(sweep(points.set_index("distance", drop=False))) == 2
        assert list(sweep(points.set_axis(["near", "far"]))["label"]) == ["near", "far"]
        with pytest.raises(ValueError, match="did you mean distance"):
            sweep(points.set_index("distance").rename_axis("distanse"))

    def test_the_index_of_a_saved_table(self, tmp_path):
        pd.DataFrame({"m": [1, 2]}, index=["old", "new"]).to_csv(tmp_path / "a.csv")
        assert list(sweep(tmp_path / "a.csv")["label"]) == ["old", "new"]

    @pytest.mark.parametrize("values", [np.array([100]), pd.Series([100]), [Decimal(100)]])
    def test_the_unit_of_a_key(self, values):
        assert sweep({"t_coh_idle (ms)": values}, m=4)["t_coh_idle"].item() == 0.1

    def test_a_unit_after_a_list(self, qmux):
        line = qmux("predict --json --repeaters 2 --p-segments", "0.1, 0.2, 0.3 %").json["repeater"]
        assert line["p_segments"] == "0.001; 0.002; 0.003"
        assert Optics(distance=1, positions="200, 500 m").positions == (0.2, 0.5)
        with pytest.raises(ValueError, match="give each one its unit"):
            Optics(distance=9, positions="200 m, 5, 7 km")

    def test_a_row_of_units(self, tmp_path):
        text = "distance,heralding,phase_noise,t_coh_idle\n# km,-,{},ms\n9,single_click,0.2,500\n"
        (tmp_path / "a.csv").write_text(text.format("rad"))
        assert sweep(tmp_path / "a.csv")["t_coh_idle"].item() == 0.5
        for unknown in ("turns", "1e-3"):
            (tmp_path / "a.csv").write_text(text.format(unknown))
            with pytest.raises(ValueError, match=f"phase_noise has an unknown unit '{unknown}'"):
                sweep(tmp_path / "a.csv")

    @pytest.mark.parametrize(
        ("make", "name"),
        [
            (lambda: preset("paper", t2=1, t_coh_idle=10), "t_coh_idle"),
            (lambda: Repeater(t2=1, memory_noise="depolarizing"), "memory_noise"),
            (lambda: preset("trapped_ion", distance=9, remote_state=SINGLET), "remote_state"),
            (lambda: Repeater(distance=9, t_long=Repeater(distance=50).t_long), "t_long"),
        ],
    )
    def test_a_value_without_effect_is_refused_even_at_its_default(self, make, name):
        with pytest.raises(ValueError, match=f"^{name}"):
            make()

    def test_optics_beside_a_preset(self):
        assert preset("trapped_ion", optics=Optics(distance=10)) == preset(
            "trapped_ion", distance=10
        )
        assert (
            preset("trapped_ion", optics=Optics(distance=10, efficiency=1)).optics.efficiency == 1
        )
        assert preset("trapped_ion", optics=None).optics is None

    def test_a_t_long_from_other_optics_is_shown(self):
        repeater = Repeater(t_long=Repeater(distance=100).t_long)
        assert repr(repeater) == "Repeater(t_long=0.00025)"
        assert sweep([repeater])["t_long"].item() == 0.00025

    @pytest.mark.parametrize("word", ["Total", "TOTAL:", "Grand total", "Sum"])
    def test_a_row_of_totals_is_no_point(self, word, tmp_path, caplog):
        table = pd.DataFrame({"label": ["a", "b", word], "m": [2, 4, 6]})
        table.to_csv(tmp_path / "a.csv", index=False)
        for study in (tmp_path / "a.csv", table, table.set_index("label").rename_axis(None)):
            caplog.clear()
            assert list(sweep(study)["m"]) == [2, 4]
            assert caplog.text.count("row of totals") == 1

    def test_nor_is_it_a_delivery(self, tmp_path):
        (tmp_path / "a.csv").write_text("run,time,fidelity\n1,2,0.4\n1,4,0.5\nTotal,6,0.9\n")
        assert analyze(tmp_path / "a.csv").delivered == 2


@pytest.mark.parametrize(
    ("name", "spellings", "value"),
    [
        ("eta_switch", ["0.5 dB", "-0.5dB", Q(0.5, "dB")], 10**-0.05),
        ("efficiency", ["30%", "30 percent", Q(30, "percent"), Q(0.3, "")], 0.3),
        ("phase_noise", ["0.3 rad", "300 mrad", Q(0.3, "rad")], 0.3),
        ("phase_noise", ["15 deg", "15°", Q(15, "degree")], math.radians(15)),
        ("attenuation", ["0.2 dB / km", "0.2 dB per km", "0.2 dB km^-1", "2e-4 db/m"], 0.2),
        ("fibre_speed", [Q(2e8, "m/s"), Q(7.2e8, "km/h"), "0.2 m/ns", Q(20, "cm/ns")], 2e5),
        ("distance", [Q(5e5, "cm"), "5000 m"], 5),
        ("heralding", ["single-click", "Single Click", "SINGLE_CLICK"], "single_click"),
    ],
)
def test_a_datasheets_spellings(name, spellings, value):
    for spelling in spellings:
        repeater = Repeater(**{"distance": 9, "heralding": "single_click", name: spelling})
        found = getattr(repeater.optics if hasattr(repeater.optics, name) else repeater, name)
        assert found == value or found == pytest.approx(value, rel=1e-14)


def test_words_memories_and_states_are_spelt_in_python_as_in_flags():
    typed = {"memory_noise": "t1=inf; t2=2 s", "remote_state": "psi_minus=90%; psi_plus=10%"}
    assert Repeater(policy="FxdMux", matching="LIFO", **typed) == Repeater(
        policy="fxdmux",
        matching="lifo",
        memory_noise=T1T2(t1=math.inf, t2=2),
        remote_state=qmux.bell_diagonal(psi_minus=0.9, psi_plus=0.1),
    )


def test_a_key_rate_takes_its_unit(qmux):
    command = "design --json --p 0.005 --policy dynmux --c-memory inf --target-key-rate"
    plain = qmux(command, "10").json["best"]
    for target in ("10 bit/s", "0.01 kbps", "864 kbit/day"):
        assert qmux(command, target).json["best"] == plain
    assert "bit/s" in qmux("design --target-key-rate 10km").err


class TestAGridWithPointsThatMakeNoSense:
    def test_what_does_not_apply_is_left_out(self):
        both = {"heralding": ["double_click", "single_click"], "distance": 50}
        table = sweep(both, alpha="best")
        best = markov.best_alpha(Repeater(distance=50, heralding="single_click"))
        plain = markov.exact(Repeater(distance=50))
        assert list(table["key_rate_exact"]) == [plain.key_rate, best.key_rate]
        assert "no-effect" in table["note_codes"][0]
        assert "alpha" in table["notes"][0]
        assert list(sweep(both, alpha=[0.1, 0.2])["alpha"].fillna(0)) == [0, 0.1, 0.2]
        with pytest.raises(ValueError, match="alpha"):
            sweep({"distance": [50, 60]}, alpha=0.2)

    @pytest.mark.parametrize(
        ("study", "cause"),
        [
            ({"m": [1, 2, 3], "distill": 1, "t_coh_idle": math.inf}, "at least 2"),
            ({"distance": [1e5, 50, 60]}, "nothing arrives"),
            (
                {"repeaters": [2, 1], "c_memory": "best", "p": 1, "c_local": 1, "p_local": 1e-9},
                "c_memory = best: this line delivers too rarely",
            ),
        ],
    )
    def test_the_point_gets_a_row_with_the_reason(self, study, cause, tmp_path):
        table, axis = sweep(study), next(iter(study))
        assert list(table[axis]) == study[axis]
        assert list(table["rate_exact"].isna()) == [True] + [False] * (len(table) - 1)
        assert table["note_codes"][0] == "not-computed"
        assert cause in table["notes"][0]

    def test_the_others_are_simulated_written_and_drawn(self, qmux):
        Path("a.toml").write_text("[repeater]\nm = [1, 2, 3]\ndistill = 1\np = 0.1\n")
        for _ in range(2):
            points = qmux("sweep a.toml --out out --runs 2 --links 20 --json").json["points"]
        assert [point["simulation"] is None for point in points] == [True, False, False]
        assert sorted(path.name for path in Path("out").glob("*.csv")) == ["summary.csv"]
        assert plot(pd.read_csv("out/summary.csv"), "rate").axes[0].get_xlabel() == "m"

    def test_a_row_with_p_segments_needs_no_p(self, tmp_path):
        (tmp_path / "a.csv").write_text("p,p_segments,m\n0.1,,2\n,0.1; 0.1,2\n")
        first, second = sweep(tmp_path / "a.csv")["rate_exact"]
        assert first == second


class TestWhateverIsListedIsAKeyword:
    @pytest.mark.parametrize("name", presets.presets())
    def test_of_a_preset(self, name):
        values = {key: entry.value for key, entry in presets.presets()[name].entries.items()}
        assert Repeater(**values) == preset(name)
        assert all(preset(name, **{key: value}) == preset(name) for key, value in values.items())

    def test_a_memorys_times(self):
        assert preset("colour_centre", t2="3 s").memory_noise == T1T2(t1=36_000, t2=3)
        assert preset("paper", t1=300).memory_noise == T1T2(t1=300, t2=100)
        assert replace(Repeater(t1=5, t2=1), t2=2) == Repeater(memory_noise=T1T2(t1=5, t2=2))
        assert replace(Repeater(), t2=2).coherence_time == 2
        table = sweep({"t2": ["100 ms", "2 s"], "preset": "trapped_ion"})
        assert (list(table["t2"]), table["t2"].dtype) == ([0.1, 2], float)

    def test_p_leaves_the_rest_of_a_presets_link_as_it_was(self):
        ions, brighter = preset("trapped_ion", eta_switch=1), preset("trapped_ion", p=1e-3)
        assert (brighter.p, brighter.t_long) == (1e-3, ions.t_long)
        assert brighter.segments[0].state == pytest.approx(ions.segments[0].state)

    def test_the_optics(self):
        assert Repeater(distance=100) == Repeater(optics=Optics(distance=100))
        moved = replace(Repeater(distance=100, efficiency=0.5), distance=50)
        assert moved == Repeater(optics=Optics(distance=50, efficiency=0.5))
        with pytest.raises(TypeError, match="did you mean distance"):
            Repeater(distanse=100)

    def test_stray_files_among_the_presets(self, tmp_path, monkeypatch):
        shipped = presets.presets()
        folder = shutil.copytree(presets.files("qmux") / "preset_data", tmp_path / "preset_data")
        for stray in (".DS_Store", "._paper.toml", "paper.toml~"):
            (folder / stray).write_bytes(b"\0\xff")
        monkeypatch.setattr(presets, "files", lambda package: tmp_path)
        assert presets.presets.__wrapped__() == shipped
