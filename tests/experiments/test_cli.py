import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import markov
import netsim
from experiments import cli
from experiments.reading.values import Parser
from experiments.reading.vocabulary import REPEATER
from experiments.running.settings import SIMULATION
from experiments.writing.values import parameters
from netsim.execution.job import Job
from qmux import T1T2, Noise, Repeater, bell_diagonal
from qmux._inputs.declaration import REQUIRED, declarations
from tests.support.notes import about

FIGURES = ("rate", "werner", "fidelity", "qber", "key_rate")
POLICIES = Path(__file__).parents[2] / "examples" / "policies.py"


def test_help_loads_nothing_heavy():
    code = (
        "import sys; from experiments import cli\n"
        "for words in ['--help'], ['simulate', '--help']: assert cli.run(words) == 0\n"
        "print({'numpy', 'numba', 'pandas', 'scipy', 'matplotlib', 'simpy'} & set(sys.modules))"
    )
    out = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "--t-coh-idle" in out
    assert out.endswith("set()\n")


def test_the_help_gives_every_parameter_its_true_default():
    for name, declared in declarations(Repeater).items():
        if declared.default not in (None, REQUIRED):
            assert Parser().value(name, REPEATER[name].default) == declared.default
    for name, value in Job(repeater=Repeater()).settings.items():
        assert Parser().value(name, SIMULATION[name].default) == value


@pytest.mark.parametrize(
    "repeater",
    [
        Repeater(memory_noise=T1T2(t1=float("inf"), t2=0.1), c_local=7, p_right=0.3),
        Repeater(memory_noise=Noise(x=1e-7, damping=0.3), t_long=1 / 3),
        Repeater(remote_state=bell_diagonal(psi_minus=0.7, phi_plus=0.3)),
        Repeater(local_state=[[0.5, 0, 0, 0.5j], [0] * 4, [0] * 4, [-0.5j, 0, 0, 0.5]]),
    ],
)
def test_what_is_written_about_a_repeater_reads_back(repeater):
    texts = {name: str(value) for name, value in parameters(repeater).items() if value is not None}
    again = Repeater(**{name: Parser().value(name, text) for name, text in texts.items()})
    assert again.fingerprint == repeater.fingerprint


def test_predict_as_json(qmux):
    result = qmux("predict --json --policy FxdMux --m 8 --t-coh-idle", "100 ms")
    repeater = Repeater(policy="fxdmux", m=8, t_coh_idle=0.1)
    assert result.json["simulation"] is None
    assert result.json["repeater"]["c_local"] == "inf"
    for name, figures in (("exact", markov.exact(repeater)), ("oss", markov.oss(repeater))):
        assert [result.json[name][f] for f in FIGURES] == [getattr(figures, f) for f in FIGURES]
    assert sum(result.json["exact"]["queue_distribution"].values()) == pytest.approx(1)


def test_simulate_as_json_is_the_python_result(qmux):
    simulation = qmux("simulate --json --runs 12 --links 1e3 --seed 5").json["simulation"]
    expected = netsim.simulate(Repeater(), runs=12, links=1000, seed=5)
    for name in (*FIGURES, *(f"{figure}_sem" for figure in FIGURES), "engine"):
        assert simulation[name] == getattr(expected, name)
    assert qmux("simulate --json --runs 1").json["simulation"]["rate_sem"] is None


def test_people_get_a_table_with_units(qmux):
    out = qmux("simulate --m 16").out
    assert "rate (links/s)" in out
    assert f"{markov.exact(Repeater()).rate:.6g}" in out
    assert "±" in out


@pytest.mark.parametrize(
    ("flags", "missing", "code"),
    [
        ("--p 0.1", ["oss"], "no-oss"),
        ("--policy fxdmux --c-memory 5000", ["exact", "oss"], "no-exact"),
    ],
)
def test_a_prediction_that_does_not_apply_is_left_out_with_its_reason(qmux, flags, missing, code):
    content = qmux(f"predict --json {flags}").json
    assert [name for name in ("exact", "oss") if content[name] is None] == missing
    assert about(code, content)[0] in qmux(f"predict {flags}").out


@pytest.mark.parametrize("flags", ["--matching lifo", "--memory-noise damping", "--distance 50"])
def test_outside_the_papers_model_its_closed_forms_are_not_mentioned(qmux, flags):
    assert qmux(f"predict --json {flags}").json["oss"] is None
    assert "OSS" not in qmux(f"predict {flags}").out


def test_the_best_cutoff_as_a_flag(qmux):
    hardware = Repeater(t_coh_idle=100, p_local=1e-3, n_coh_active=1000)
    flags = "--t-coh-idle 100 --p-local 1e-3 --n-coh-active 1000 --c-local best"
    content = qmux(f"simulate --json --links 50 {flags}").json
    assert content["repeater"]["c_local"] == markov.best_cutoff(hardware).c_local
    assert about("nothing-gives-key", qmux(f"predict --json --m 1 {flags}").json)


@pytest.mark.parametrize("name", ["mostly_dynamic", "pause"])
def test_a_users_policy_from_a_file(qmux, name):
    content = qmux("simulate --json --m 4 --links 2e4 --policy", f"{POLICIES}:{name}").json
    simulation, exact = content["simulation"], content["exact"]
    assert abs(simulation["werner"] - exact["werner"]) < 4 * simulation["werner_sem"]
    assert exact["rate"] != markov.exact(Repeater(m=4)).rate


def test_a_policy_file_may_import_its_neighbours_and_print(qmux):
    Path("own").mkdir()
    Path("own/neighbour.py").write_text("def free(m, queue):\n    return m - max(queue, 0)\n")
    Path("own/noisy.py").write_text(
        "from neighbour import free\nprint('loaded')\n"
        "def even(m, q):\n    print(q)\n    return free(m, -q), free(m, q)\n"
    )
    rate = qmux("predict --json --policy own/noisy.py:even").json["exact"]["rate"]
    assert rate == markov.exact(Repeater(policy="fxdmux")).rate


def test_noise_and_states_as_flags(qmux):
    flags = ["--memory-noise", "t1=2 s; t2=500 ms", "--remote-state", "fidelity=0.97"]
    state = bell_diagonal(psi_minus=0.97, psi_plus=0.01, phi_minus=0.01, phi_plus=0.01)
    expected = netsim.simulate(Repeater(memory_noise=T1T2(t1=2, t2=0.5), remote_state=state))
    simulation = qmux("simulate --json", *flags).json["simulation"]
    assert simulation["qber_x"] == pytest.approx(expected.qber_x, abs=5 * expected.qber_x_sem)
    assert "Mean delivered state" in qmux("simulate", *flags).out


def test_bb84(qmux):
    assert about("bb84-few-rounds", qmux("simulate --json --bb84 --links 200").json["bb84"])
    assert "the protocol aborts" in qmux("simulate --bb84 --p-z 0.3 --m 4").out
    content = qmux("simulate --json --bb84 --p-z 0.3 --m 64").json
    low, high = content["bb84"]["qber_interval"]
    assert low < content["exact"]["qber"] < high


def test_bb84_shows_both_bases_and_why_the_table_has_key(qmux):
    words = "simulate --m 256 --local-state psi_plus=1 --bb84 --p-z 0.5"
    out, key = qmux(words).out, qmux(f"{words} --json").json["bb84"]
    assert (key["aborted"], key["key_rate"], round(key["qber_x"], 2)) == (True, 0, 0.99)
    assert key["note_codes"] == ["bb84-relabelling"]
    for text in (key["note"], "aborts", f"{key['qber']:.4f}", f"{key['qber_x_interval'][0]:.4f}"):
        assert text in out


def test_a_trace_and_its_timeline(qmux):
    assert qmux("simulate --engine simpy --m 2 --runs 2 --links 9 --trace t.csv").status == 0
    assert (pd.read_csv("t.csv")["event"] == "delivered").sum() == 2 * 9
    assert Path("t.png").read_bytes().startswith(b"\x89PNG")


def test_doctor(qmux):
    content = qmux("doctor --json").json
    assert content["passed"]
    fast, simpy = (
        [check["name"] for check in content["engines"][name]["checks"]]
        for name in ("fast", "simpy")
    )
    # Only asynchronous timing is left out, which would make every user wait for the compiler.
    assert fast == [name for name in simpy if "without a common clock" not in name] != []


@pytest.mark.parametrize(
    ("words", "named"),
    [
        *((f"predict --m {bad}", "m = ") for bad in ("0", "-1", "nan", "2.5", "2e6", "many")),
        *((f"predict --p {bad}", "p = ") for bad in ("0", "-1", "NaN", "2", "0,5", "1e9999")),
        ("predict --policy dynmix", "policy"),
        ("predict --policy absent.py:f", "absent.py"),
        (f"predict --policy {POLICIES}:absent", "absent"),
        ("predict --t-long 1fortnight", "t_long"),
        ("predict --t-long inf", "t_long"),
        ("predict --m 16ms", "m = "),
        ("predict --c-local 0", "c_local"),
        ("predict --memory-noise t1=1;t2=3", "t2"),
        ("predict --remote-state psi_minus=0.5", "remote_state"),
        ("predict --local-state absent.npy", "local_state"),
        ("sensitivity --distance 10 --repeaters 0 --c-memory best", "no cutoff to choose"),
        ("predict --t-coh-idle 1Ms", "t_coh_idle"),
        ("predict --memory-noise t1=2;t2=1 --t-coh-idle 10", "t_coh_idle"),
        ("predict --remote-state 0.97", "fidelity=0.97"),
        ("predict --policy own.py", "own.py:"),
        ("simulate --engine simpy --trace t.png --deliveries t.csv", "both write"),
        ("design --max-m 8", "--target-key-rate"),
        ("predict --n 4", "--n"),
        ("simulate --runs 0", "runs"),
        ("simulate --links 1e12", "lower runs or links"),
        ("simulate --seed -1", "seed"),
        ("simulate --workers 0", "workers"),
        ("simulate --engine quick", "engine"),
        ("simulate --p-z 0.1", "--bb84"),
        ("simulate --bb84 --p-z 1", "p_z"),
        ("simulate --trace t.csv", "simpy"),
        ("simulate --deliveries .", "folder"),
        ("validate --runs 1", "runs"),
        ("validate --links 1e11", "lower runs or links"),
        ("reproduce --seed 0.5", "seed"),
        ("sweep absent.toml", "absent.toml"),
        ("analyze absent.csv --time-unit furlong", "time_unit"),
        ("design --min-fidelity 2", "min_fidelity"),
        ("design --min-fidelity 0.9 --target-key-rate 1", "only one"),
        ("doctor --engine quick", "engine"),
        ("teleport", "teleport"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(qmux, words, named):
    result = qmux(words)
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert named in result.err
    assert not list(Path().iterdir())


def test_ctrl_c_gives_status_130(monkeypatch, capsys):
    def interrupted(*arguments, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(netsim, "simulate", interrupted)
    assert cli.run(["simulate"]) == 130
    assert capsys.readouterr().err.strip() == "qmux: interrupted"
