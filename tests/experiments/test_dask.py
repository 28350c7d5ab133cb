"""A real scheduler with two worker processes, on loopback."""

import os

import pytest

from experiments import design, require, sweep
from experiments.workflows import sweeping
from qmux import Repeater

distributed = pytest.importorskip("distributed")

POLICY = "def even(m, queue):\n    return m + min(queue, 0), m - max(queue, 0)\n"
STUDY = """
[repeater]
policy = ["dynmux", "own.py:even"]
m = [2, 4, 8, 16, 32]
[simulation]
runs = 20
links = 20000
"""


def test_dask_gives_the_local_summary_even_if_it_loses_a_worker(tmp_path, qmux, monkeypatch):
    monkeypatch.setattr(sweeping, "draw_axes", lambda *arguments: [])
    (tmp_path / "own.py").write_text(POLICY)
    study = tmp_path / "study.toml"
    study.write_text(STUDY)
    sweep(study, tmp_path / "local")

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert (
            qmux("sweep study.toml --out whole --scheduler", cluster.scheduler_address).status == 0
        )
        hardware = Repeater(policy="fxdmux", m=2, p=0.1, t_coh_idle=0.02)
        remote, here = (
            design(hardware, hold=["policy", "matching"], client=c) for c in (client, None)
        )
        assert remote == here
        assert remote.best.method == "simulated"
        asked = {"min_link_fidelity": 0.9, "hold": ["policy", "matching", "c_memory"]}
        remote, here = (design(hardware, **asked, client=c).best for c in (client, None))
        assert tuple(remote.achieved) == tuple(here.achieved)
        asked = {"target_key_rate": 300, "improve": ["p"], "hold": ["policy", "matching"]}
        remote, here = (require(hardware, **asked, client=c) for c in (client, None))
        assert (remote.factors, remote.best.method) == (here.factors, "simulated")
        victim, *_ = before = list(client.run(os.getpid).values())

        def kill_a_worker(stage, done, total):
            if (stage, done) == ("simulating", 2):
                os.kill(victim, 9)

        sweeping.run_sweep(study, tmp_path / "maimed", {}, None, client, kill_a_worker)
        assert len(before) == 2
        assert victim not in client.run(os.getpid).values()

    summaries = {
        (tmp_path / name / "summary.csv").read_bytes() for name in ("local", "whole", "maimed")
    }
    assert len(summaries) == 1


def test_workers_and_a_scheduler_exclude_each_other(tmp_path):
    (tmp_path / "study.csv").write_text("m\n2\n")
    with pytest.raises(ValueError, match="workers applies to this machine"):
        sweep(tmp_path / "study.csv", workers=2, client=object())
