import json
from dataclasses import replace
from pathlib import Path

import pytest

import markov
import netsim
from experiments import design
from experiments.paper.points import key_rate_hardware
from experiments.running import runner
from experiments.searching.design import SEARCHED
from qmux import Optics, Repeater
from tests.support import exhaustive
from tests.support.notes import about

# Small enough to enumerate every design that has an exact analysis.
SMALL = Repeater(m=1, p=0.05, t_coh_idle=0.05, p_local=0.2, n_coh_active=100)


@pytest.mark.long
def test_it_finds_fifty_times_the_papers_key_rate(qmux):
    flags = "--m 256 --eta-switch 0.9 --t-coh-idle 100 --p-local 1e-3 --n-coh-active 1000"
    content = qmux(f"design --json {flags}").json
    paper = max(entry["key_rate"] for entry in content["paper"])
    assert paper == pytest.approx(4.4e-5, rel=0.02)
    best = content["best"]
    assert best["key_rate"] > 2.7e-3 > 50 * paper

    choices = {name: best["repeater"][name] for name in SEARCHED[:4]}
    again = netsim.simulate(key_rate_hardware(m=256, eta_switch=0.9, **choices), links=300, seed=9)
    assert abs(again.key_rate - best["key_rate"]) < 4 * (again.key_rate_sem + best["key_rate_sem"])
    assert Path("results/design/frontier.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("min_fidelity", "figure"), [(None, "key_rate"), (0.9, "rate")])
def test_the_search_against_enumeration(min_fidelity, figure):
    every = (
        markov.exact(replace(SMALL, c_local=c_local, c_memory=c_memory))
        for c_local in range(1, 25)
        for c_memory in range(25)
    )
    optimum = max(getattr(e, figure) for e in every if e.fidelity >= (min_fidelity or 0))
    best = design(SMALL, min_fidelity=min_fidelity).best
    assert getattr(best.performance, figure) == pytest.approx(optimum, rel=1e-9)


def test_the_winner_is_confirmed_on_a_seed_that_the_search_did_not_see(tmp_path):
    hardware = replace(SMALL, policy="fxdmux", m=3, p=0.02, c_memory=5, c_local=5)
    best = design(hardware, hold=["policy", "c_local", "c_memory"], out=tmp_path).best
    lines = (tmp_path / "records.jsonl").read_text().splitlines()[1:]
    records = [json.loads(line)["record"] for line in lines]
    assert len({each["key"] for each in records}) > 3
    assert len({e["key"] for e in records if e["settings"]["seed"] == best.performance.seed}) == 1
    assert json.loads((tmp_path / "provenance.json").read_text())["hardware"]["c_memory"] == 5


def test_the_fewest_chips():
    hardware, hold = Repeater(t_coh_idle=10), ["c_memory", "matching", "policy"]
    fewest = next(m for m in range(1, 99) if markov.exact(replace(hardware, m=m)).key_rate >= 0.1)
    assert design(hardware, target_key_rate=0.1, hold=hold).best.repeater.m == fewest


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [
        "--m 1 --lambda-static 0.9 --min-fidelity 0.95",
        "--m 1 --lambda-static 0.7",
        "--max-m 2 --target-key-rate 1e6",
    ],
)
def test_it_says_when_the_goal_is_out_of_reach(qmux, flags):
    found = qmux(f"design --json --p 0.01 {flags}").json
    assert found["best"] is None
    [note] = about("goal-impossible", found)
    assert qmux(f"design --p 0.01 {flags}").out.lower().startswith(note[:20])
    assert not Path("results/design/design.1.csv").exists()
    assert "design.1.csv" in about("file-kept", qmux(f"design --json --p 0.02 {flags}").json)[0]


def test_a_short_lived_memory_gets_a_short_storage_cutoff():
    hardware = Repeater(policy="fxdmux", m=4, p=1e-5, t_coh_idle=0.2)
    best = design(hardware, hold=["policy", "matching"]).best
    # Links hardly ever overlap, so this is a repeater with one memory and m times the chance.
    alike = Repeater(m=1, p=4e-5, t_coh_idle=0.2)
    optimum = max(markov.exact(replace(alike, c_memory=c)).key_rate for c in range(100))
    assert best.key_rate == pytest.approx(optimum, rel=0.15)


def test_it_says_where_deliveries_become_too_rare_to_search_on():
    hardware = Repeater(policy="fxdmux", m=2, p=1e-9, t_coh_idle=1)
    assert about("too-rare", design(hardware, hold=["policy", "matching"]))


def test_a_target_that_only_a_size_between_two_powers_of_two_reaches():
    hardware = Repeater(p=0.5, t_local=1e-3, t_coh_idle=0.1)
    fewest = next(m for m in range(1, 33) if markov.exact(replace(hardware, m=m)).key_rate > 466.1)
    best = design(hardware, target_key_rate=466.1, max_m=32, hold=SEARCHED).best
    assert best.repeater.m == fewest == 5


def test_the_fewest_chips_when_only_simulation_applies():
    hardware = Repeater(policy="fxdmux", m=6, matching="lifo", t_coh_idle=100)
    hold = ["policy", "matching"]
    target = 0.93 * design(hardware, hold=hold).best.key_rate
    result = design(hardware, hold=hold, target_key_rate=target)
    assert (result.best.repeater.m, result.best.method) == (6, "simulated")
    assert len({candidate.family for candidate in result.ranking}) == len(result.ranking)


def test_a_hopeless_target_gets_the_bound_and_not_the_one_size_that_was_tried():
    hardware = Repeater(p=0.5, t_local=1e-3, t_coh_idle=0.1)
    ideal = replace(hardware, m=32, t_coh_idle=float("inf"))
    bound = markov.exact(ideal).key_rate  # of the policy that is held
    note = design(hardware, target_key_rate=1e6, max_m=32, hold=SEARCHED).note
    assert note.code == "goal-impossible"
    assert f" {bound:.3g} bit/s" in note


@pytest.mark.slow
@pytest.mark.parametrize("name", ["off centre", "single click", "distillation"])
def test_every_choice_against_an_exhaustive_search(name):
    hardware, hold, _ = exhaustive.CASES[name]
    best, optimum = design(hardware, hold=hold).best, exhaustive.optimum(name)
    assert markov.exact(best.repeater).key_rate > 0.98 * optimum.key_rate
    assert (best.repeater.distill > 0) == (name == "distillation")


@pytest.mark.slow
def test_the_number_of_repeaters(qmux):
    flags = "--distance 300 --m 1 --t-coh-idle 2 --t-local 0 --lambda-static 0.96 --c-memory inf"
    best = qmux(f"design --json {flags} --max-repeaters 5").json["best"]
    hardware = Repeater(
        optics=Optics(distance=300), m=1, t_coh_idle=2, t_local=0, lambda_static=0.96
    )
    keys = [markov.exact(replace(hardware, repeaters=n)).key_rate for n in range(1, 6)]
    assert 1 < best["repeater"]["repeaters"] == 1 + keys.index(max(keys)) < 5
    capped = qmux(f"design --json {flags} --max-repeaters", best["repeater"]["repeaters"]).json
    assert about("at-max-repeaters", capped)
    assert "needs a distance" in qmux("design --max-repeaters 3").err
    assert "leave out repeaters" in qmux(f"design {flags} --max-repeaters 3 --repeaters 2").err


def test_it_says_when_fewer_chips_do_better():
    hardware = key_rate_hardware(m=5, p=1e-3, eta_switch=0.9)
    result = design(hardware, hold=["policy"])
    assert (result.best.repeater.m, f"{result.best.key_rate:.3g}") == (5, "0.0107")
    assert "m = 4 gives 0.0196 bit/s" in about("fewer-chips", result)[0]
    assert result.fewer_chips.key_rate >= markov.best_cutoff(replace(hardware, m=4)).key_rate
    assert design(replace(hardware, eta_switch=0.999), hold=["policy"]).fewer_chips is None


def test_ctrl_c_prints_the_best_so_far_and_the_same_command_resumes(qmux, monkeypatch):
    command, made, simulate = (
        "design --m 4 --p 0.01 --t-coh-idle 0.1 --json --out",
        [],
        runner._simulate,
    )

    def counting(key, job, runs, stop):
        if len(made) == interrupt_at:
            raise KeyboardInterrupt
        made.append((key, runs))
        return simulate(key, job, runs, stop)

    monkeypatch.setattr(runner, "_simulate", counting)
    interrupt_at = None
    undisturbed, whole = qmux(f"{command} whole --workers 1"), len(made)
    assert "best so far" in undisturbed.err
    made.clear()
    interrupt_at = whole // 2
    interrupted = qmux(f"{command} cut --workers 1")
    assert interrupted.status == 130
    assert interrupted.json["best"]["key_rate"] > 0.9 * undisturbed.json["best"]["key_rate"]
    interrupt_at = None
    assert qmux(f"{command} cut --workers 1").json == undisturbed.json
    assert len(made) == whole
