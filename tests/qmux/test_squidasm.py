"""SquidASM's network files as hardware files. The numbers are its two published sets."""

import math
from pathlib import Path

import pytest

from qmux import presets
from qmux.presets import preset

IONS = """
ion: &ion {num_qubits: 2, T1: 1e99, T2: 85e6, init_time: 36_000, measure_time: 1_500_000,
  two_qubit_gate_time: 107_000, two_qubit_gate_depolar_prob: 0.1, single_qubit_gate_time: 26_600}
stacks:
  - {name: Left, qdevice_typ: generic, qdevice_cfg: *ion}
  - {name: Right, qdevice_typ: generic, qdevice_cfg: {<<: *ion}}
links:
  - stack1: Left
    stack2: Right
    typ: heralded
    cfg: {length: 1.0, p_loss_init: 0.889, speed_of_light: 214_000, visibility: 0.89,
      dark_count_probability: 1.4e-5, detector_efficiency: 1.0, num_resolving: False}
"""
CENTRES = """
processing_nodes:
  - name: Left
    qdevice_typ: nv
    qdevice_cfg: &diamond
      {prob_error_0: 0.07, prob_error_1: 0.005, ec_gate_depolar_prob: 0.06, measure: 3_700,
      electron_T1: 3.6e12, electron_T2: 5e8, carbon_T1: 3.6e13, carbon_T2: 1e9, electron_rot_x: 5,
      carbon_init: 300_000, electron_init: 2_000, ec_controlled_dir_x: 500_000,
      ec_controlled_dir_y: 500_000, carbon_init_depolar_prob: 0.02}
  - {name: Right, qdevice_typ: nv, qdevice_cfg: *diamond}
links:
  - node1: Left
    node2: Right
    typ: heralded-double-click
    cfg: {length_A: 0.5, length_B: 0.5, p_loss_init_A: 0.99949, p_loss_init_B: 0.99949,
      p_loss_length: 0.25, speed_of_light: 214_000, dark_count_probability: 1.5e-7, visibility: 0.9}
clinks: [{node1: Left, node2: Right, typ: default, cfg: {delay: 20}}]
"""
BARE = "stacks: [{name: A, qdevice_typ: generic, qdevice_cfg: {%s}}]\n"
LINK = "links: [{stack1: A, stack2: B, typ: %s, cfg: {%s}}]\n"


@pytest.fixture
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda text: Path("net.yaml").write_text(text) and "net.yaml"


@pytest.mark.parametrize(("name", "text"), [("trapped_ion", IONS), ("colour_centre", CENTRES)])
def test_the_published_sets_give_our_presets(saved, name, text):
    ours = presets.load(name)
    assumed = {key: ours.values[key] for key, entry in ours.entries.items() if entry.assumed}
    assert preset(saved(text), **assumed).fingerprint == preset(name).fingerprint
    assert preset("net.yaml").optics.distance == 1


def test_the_user_is_told_how_it_was_read(saved, qmux, caplog):
    assert qmux(f"predict --preset {saved(CENTRES)}").status == 0
    [message] = caplog.messages
    taken, own_way, no_place = (message.split(word)[1] for word in ("took", "It read", "no place"))
    assert "visibility" in taken.split(". ")[0] and "store_error" in own_way.split(". ")[0]
    assert all(name in no_place for name in ("electron_T1", "carbon_init_depolar_prob", "clinks"))
    shown = qmux("presets net.yaml --json").json["net.yaml"]
    assert "clinks" in shown["left_out"] and "mean" in shown["values"]["readout_error"]["reading"]
    assert "prob_error_0" in qmux("presets net.yaml").out


def test_a_missing_key_has_squidasms_noisy_default(saved, caplog):
    line = preset(saved(BARE % "dummy: null"), distance=10)
    assert (line.memory_noise.t1, line.coherence_time, line.gate_error) == (10, 1, 0.01)
    assert (line.optics.t_emit, line.t_gate, line.t_readout) == (1e-5, 1e-4, 1e-5)
    assert "defaults hold" in caplog.text


@pytest.mark.parametrize(
    ("times", "seconds"),
    [("T1: 0, T2: 0", math.inf), ("T1: 1e9, T2: 0", 2), ("T1: 0, T2: 5e6", 5e-3)],
)
def test_a_time_of_0_is_no_decay(saved, times, seconds):
    assert preset(saved(BARE % times), distance=10).coherence_time == seconds


def test_a_depolarising_link(saved):
    link = LINK % ("depolarise", "fidelity: 0.9, prob_success: 0.3, t_cycle: 1e5")
    line = preset(saved(BARE % "" + link))
    assert (line.p, line.t_long, line.segments[0].fidelity) == (0.3, 1e-4, pytest.approx(0.9))


def test_links_in_a_row_are_a_chain_of_its_inner_stacks(saved):
    stacks = [
        f"{{name: {n}, qdevice_typ: generic, qdevice_cfg: {{T2: {t}}}}}"
        for n, t in (("A", 1), ("B", 2e9), ("C", 3))
    ]
    links = [
        f"{{stack1: {a}, stack2: {b}, typ: heralded, cfg: {{length: {km}}}}}"
        for a, b, km in (("A", "B", 30), ("C", "B", 50))
    ]
    line = preset(saved(f"stacks: [{', '.join(stacks)}]\nlinks: [{', '.join(links)}]"))
    assert ([each.length for each in line.segments], line.coherence_time) == ([30, 50], 2)
    assert [each.length for each in preset("net.yaml", distance=200).segments] == [100, 100]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BARE % "t2: 1e9", "stack A has the unknown key 't2': the nearest is T2"),
        (BARE % "T2: 85 ms", "T2 = '85 ms' must be a number"),
        (BARE % "T2: yes", "T2 = True must be a number"),
        (BARE % "T2: .nan", "T2 = nan must be a number"),
        (BARE % "T2: 1e9, T2: 2e9", "line 1: T2 is given twice"),
        (BARE % "two_qubit_gate_depolar_prob: 10", r"must be in \[0, 1\]"),
        (BARE % "T1: 1e6", "t2 .* at most twice t1"),
        ("stacks: [{name: A, qdevice_typ: generic, T2: 1e6}]", "belong under qdevice_cfg"),
        (IONS.replace("{<<: *ion}", "{<<: *ion, T2: 1e6}"), "Left and stack Right differ .* t2"),
        (CENTRES.replace("init_B: 0.99949", "init_B: 0.5"), "p_loss_init_A and p_loss_init_B"),
        (BARE % "" + LINK % ("heralded", ""), "link A-B has no length"),
        (BARE % "" + LINK % ("heralded-single-click", ""), "reads only heralded, depolarise"),
        ("t2: 1 s", "only in SquidASM's layout"),
        ("stacks: [", "not valid YAML in line 1"),
        ("stacks: !!python/object/apply:os.mkdir [ran]", "not valid YAML"),
    ],
)
def test_bad_input(saved, text, message):
    with pytest.raises(ValueError, match=rf"(?s)^net.yaml: .*{message}"):
        preset(saved(text), distance=10)
    assert not Path("ran").exists()
