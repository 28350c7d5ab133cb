"""Optics, presets and `sensitivity`, from flags and files."""

import math
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import markov
from experiments import sensitivity, sweep
from qmux import T1T2, Optics, Repeater, preset
from qmux._inputs.flat import changed
from tests.support.notes import about

LAB = "--efficiency 0.3 --dark-count 1e-7 --visibility 0.98 --m 64 --memory-noise t1=1h;t2=10s"
SMALL = Repeater(m=1, p=0.05, t_coh_idle=0.05, p_local=0.2, n_coh_active=100, gate_error=0.004)


def test_from_a_labs_numbers_to_a_key_rate_beside_the_bound(qmux):
    content = qmux(f"predict --json --distance 200km {LAB}").json
    optics = Optics(distance=200, efficiency=0.3, dark_count=1e-7, visibility=0.98)
    key = markov.exact(Repeater(m=64, optics=optics, memory_noise=T1T2(t1=3600, t2=10))).key_rate
    derived = content["derived"]
    assert content["exact"]["key_rate"] == key > 0
    assert derived["segments"][1]["p"] == pytest.approx(0.03**2 / 2, rel=1e-4)
    assert derived["t_long"] == content["repeater"]["t_long"] == 5e-4
    assert derived["repeaterless_bound"] == pytest.approx(-math.log2(1 - 1e-4))
    assert derived["key_per_use"]["exact"] == pytest.approx(key * 5e-4 / 128)
    for command in ("predict", "simulate --links 50"):
        out = qmux(f"{command} --distance 200000m {LAB}").out
        for words in (
            "p = 0.00045",
            "fidelity = 0.989981",
            "t_long = 0.0005 s",
            "Every multiplexed",
        ):
            assert words in out


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--distance 100 --positions 120km", "positions"),
        ("--distance 100 --alpha 0.1", "single_click"),
        ("--distance 100 --alpha best", "single_click"),
        ("--distance 100 --p 1e-5", "p cannot be given beside distance"),
        ("--distance 100 --remote-state singlet", "remote_state cannot"),
        ("--distance 1e5km", "nothing arrives"),
        ("--efficiency 0.3", "needs distance"),
        ("--distance 100ms", "km"),
        ("--preset diamond", "colour_centre"),
    ],
)
def test_bad_input_gets_one_line(qmux, flags, named):
    result = qmux(f"predict {flags}")
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err


def test_a_study_with_a_preset_and_best_values_resumes_and_draws_the_bound(qmux):
    Path("study.toml").write_text(
        '[repeater]\npreset = "paper"\ndistance = ["100 km", "200000 m"]\npositions = [60]\n'
        'heralding = "single_click"\nalpha = "best"\nc_local = "best"\nm = 4\n'
    )
    first, again = sweep("study.toml", "out"), sweep("study.toml", "out")
    pd.testing.assert_frame_equal(first, again)
    hardware = preset("paper", distance=200, positions=60, heralding="single_click", m=4)
    best, row = markov.best_alpha(hardware, with_cutoff=True), first.iloc[1]
    assert (row.alpha, row.c_local, row.key_rate_exact) == (best.alpha, best.c_local, best.key_rate)
    assert (row.p, row.p_right) == changed(hardware, alpha=best.alpha).chances[:2]
    assert row.repeaterless_bound == hardware.optics.repeaterless_bound
    assert {path.stem for path in Path("out").glob("*.png")} == {
        "along_distance",
        "key_against_distance",
    }


def test_a_table_may_mix_points_with_and_without_optics(tmp_path):
    (tmp_path / "study.csv").write_text("p,distance (m),efficiency\n1e-3,,\n,80000,50%\n")
    table = sweep(tmp_path / "study.csv", tmp_path)
    assert list(table["p"]) == pytest.approx([1e-3, (0.5 * 10**-0.4) ** 2 / 2])


def test_the_presets_are_listed_with_their_sources(qmux):
    out = qmux("presets").out
    assert all(word in out for word in ("trapped_ion", "arXiv:2207.10579", "assumed"))
    assert qmux("presets --json").json["paper"]["values"]["p_local"]["value"] == 1e-3


def enumerated(repeater):
    return max(
        markov.best_cutoff(replace(repeater, c_memory=c_memory)).key_rate for c_memory in range(16)
    )


def test_each_gain_is_that_of_the_halved_imperfection_at_its_own_best_cutoffs():
    result = sensitivity(SMALL)
    halved = {"p": 0.1, "t_long": 5e-4, "t_coh_idle": 0.1, "p_local": 0.4, "n_coh_active": 200}
    halved |= {"gate_error": 0.002, "t_local": 5e-7, "m": 2}
    expected = {n: enumerated(replace(SMALL, **{n: value})) for n, value in halved.items()}
    assert result.baseline.key_rate == pytest.approx(enumerated(SMALL), rel=1e-9)
    assert list(result.table["parameter"]) == sorted(expected, key=expected.get, reverse=True)
    assert list(result.table["key_rate"]) == pytest.approx(
        sorted(expected.values())[::-1], rel=1e-9
    )


def test_the_value_that_a_target_needs():
    target = 1.5 * enumerated(SMALL)
    needed = sensitivity(SMALL, target_key_rate=target).table.set_index("parameter")["needed"]
    for name in ("p", "t_coh_idle"):
        assert enumerated(replace(SMALL, **{name: needed[name]})) == pytest.approx(target, rel=1e-4)
    assert math.isnan(needed["gate_error"])
    assert enumerated(replace(SMALL, gate_error=0)) < target


def test_without_key_the_ranking_is_by_fidelity(qmux):
    flags = "--m 2 --lambda-static 0.7 --gate-error 0.01 --target-key-rate 1e-7"
    content = qmux(f"sensitivity --json {flags}").json
    first, second = content["ranking"][:2]
    assert (content["ranked_by"], first["parameter"]) == ("fidelity", "lambda_static")
    werner = content["baseline"]["werner"]
    assert first["gain"] == pytest.approx(0.75 * werner * 0.15 / 0.7, rel=1e-3)
    assert first["key_rate"] > 0 == second["key_rate"]
    assert "cannot get there alone" in qmux(f"sensitivity {flags}").out
    assert Path("results/sensitivity/sensitivity.png").exists()


def test_where_only_simulation_applies_the_gains_have_error_bars():
    # This cutoff is never reached, so the figures are those of the exact analysis without it.
    hardware = Repeater(policy="fxdmux", m=4, p=0.05, t_coh_idle=0.3, c_memory=10**6)
    table = sensitivity(hardware, hold=["c_memory"]).table.set_index("parameter")
    exact = sensitivity(replace(hardware, c_memory=math.inf)).table.set_index("parameter")
    assert set(table["method"]) == {"simulated"} != set(exact["method"])
    assert ((table["gain"] - exact["gain"]).abs() < 4 * table["gain_sem"]).all()
    assert (table["gain_sem"] < 0.005 * table["key_rate"]).all()


def test_a_presets_perfect_idle_memory_keeps_the_kind_of_its_active_noise():
    better = {"distance": 10, "c_local": 20, "gate_error": 0}
    keys = [
        markov.exact(preset("trapped_ion", **better, t_coh_idle=seconds)).key_rate
        for seconds in (1e12, math.inf)
    ]
    assert keys[1] == pytest.approx(keys[0], rel=1e-6)
    assert keys[0] > 0


def test_each_segments_chance_replaces_a_presets_p():
    line = preset("paper", repeaters=2, p_segments=(0.1, 0.2, 0.3), eta_switch=1)
    assert [segment.chance for segment in line.segments] == [0.1, 0.2, 0.3]


def test_a_fibre_speed_in_metres_per_second_is_refused(qmux):
    assert "at most that of light" in qmux("predict --distance 200 --fibre-speed 2e8").err


def test_what_optics_implied_does_not_outlive_them():
    optical = Repeater(optics=Optics(distance=100, efficiency=0.3), eta_switch=0.9)
    with pytest.raises(ValueError, match=r"p = .* derived from optics"):
        replace(optical, optics=None)
    with pytest.raises(ValueError, match=r"p_right = .* derived from optics"):
        replace(optical, optics=None, p=1e-5)
    plain = replace(optical, optics=None, p=1e-5, p_right=None, t_long=1e-3)
    assert plain == Repeater(eta_switch=0.9)


def test_best_alpha_alone(qmux):
    content = qmux("predict --json --distance 100 --heralding single_click --alpha best").json
    assert content["exact"]["key_rate"] > 0


@pytest.mark.slow
def test_a_chain_too_large_for_the_exact_analysis_gets_its_storage_cutoff_tuned():
    result = sensitivity(Repeater(repeaters=8, m=8, t_local=0, p=0.05, t_coh_idle=0.2))
    assert result.baseline.repeater.c_memory < math.inf
    assert not about("c-memory-kept", result)


def test_a_chain_that_may_get_stuck_says_so(qmux):
    flags = "--repeaters 3 --m 16 --end-memories 16 --policy fxdmux --p 1e-3 --runs 2 --links 100"
    for more, warned in (("lifo", True), ("fifo", False), ("lifo --c-memory 900", False)):
        printed = qmux(f"simulate --json {flags} --matching {more}").json
        assert bool(about("may-jam", printed)) == warned


def test_a_line_that_delivers_nothing_is_a_row_of_its_sweep(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        "[repeater]\nrepeaters = [1, 8]\nm = 4\np = 1e-5\nc_memory = 1000\n"
        "[simulation]\nruns = 2\nlinks = 100\n"
    )
    table = sweep(study, out=tmp_path / "out")
    assert list(table["rate_sim"].notna()) == [True, False]
    assert "not-simulated" in table["note_codes"][1]


def test_the_links_that_distillation_takes_are_shown(qmux):
    flags = "--m 4 --p 0.1 --distill 1 --runs 2 --links 100"
    lost = qmux(f"simulate --json {flags}").json["simulation"]["lost_to_distillation"]
    assert f"{lost:,} went into distillation" in " ".join(qmux(f"simulate {flags}").out.split())
