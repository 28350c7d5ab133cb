import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import netsim
from qmux import Repeater
from tests.support.notes import about

QUEUEING = Repeater(policy="fxdmux", m=32)


@pytest.mark.parametrize(("engine", "links"), [("fast", 500), ("simpy", 600)])
def test_the_result_does_not_depend_on_the_workers(engine, links):
    one, three = (
        netsim.simulate(QUEUEING, runs=12, links=links, engine=engine, keep="deliveries", workers=n)
        for n in (1, 3)
    )
    assert one == three
    assert one.deliveries.equals(three.deliveries)


def test_each_seed_point_and_run_has_its_own_stream():
    def first_times(repeater, seed):
        result = netsim.simulate(repeater, runs=5, links=1, seed=seed, keep="deliveries")
        return list(result.deliveries.groupby("run")["time"].first())

    # The coherence time does not change the times, except through the stream.
    times = (
        first_times(Repeater(), 1)
        + first_times(Repeater(), 2)
        + first_times(Repeater(t_coh_idle=1), 1)
    )
    assert len(set(times)) == 15


@pytest.mark.parametrize("discard", [0, 70])
def test_the_paper_estimator_is_process_raw_results(discard):
    result = netsim.simulate(
        QUEUEING, runs=7, links=200, estimator="paper", discard=discard, keep="deliveries"
    )
    rates, werners = [], []
    for _, run in result.deliveries.groupby("run"):
        assert len(run) == 200
        start = run["time"].iloc[discard - 1] if discard else 0
        rates.append((200 - discard) / (run["time"].iloc[-1] - start))
        werners.append(((4 * run["fidelity"].iloc[discard:] - 1) / 3).mean())
    for name, values in (("rate", rates), ("werner", werners)):
        assert getattr(result, name) == pytest.approx(np.mean(values), rel=1e-12)
        error = np.std(values, ddof=1) / math.sqrt(7)
        assert getattr(result, f"{name}_sem") == pytest.approx(error, rel=1e-9)


@pytest.mark.parametrize("repeater", [QUEUEING, Repeater(policy="fxdmux", p_right=1e-4)])
def test_keeping_the_links_changes_nothing(repeater):
    plain, kept = (netsim.simulate(repeater, links=10, keep=keep) for keep in (None, "states"))
    assert plain == kept
    assert plain.deliveries is plain.states is None
    assert list(kept.deliveries) == ["run", "time", "fidelity"]
    assert kept.states.shape == (kept.delivered, 4, 4)
    assert kept.states.mean(axis=0) == pytest.approx(kept.state)
    duration = kept.deliveries.groupby("run")["time"].last().sum()
    assert len(kept.deliveries) / duration == pytest.approx(kept.rate)


def test_doubtful_error_bars_come_with_a_note():
    single = netsim.simulate(Repeater(), runs=1)
    assert math.isnan(single.rate_sem)
    assert about("no-error-bars", single)
    assert about("correlated-links", netsim.simulate(Repeater(policy="fxdmux", m=4096), links=10))
    assert netsim.simulate(Repeater(policy="fxdmux", m=256)).notes == ()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"runs": 0}, "runs = 0"),
        ({"links": 2.5}, "links = 2.5"),
        ({"seed": -1}, "seed = -1"),
        ({"workers": 0}, "workers = 0"),
        ({"engine": "qiskit"}, "engine"),
        ({"estimator": "best"}, "estimator"),
        ({"keep": True}, "keep"),
        ({"discard": 2000, "estimator": "paper"}, "discard = 2000"),
        ({"discard": 5}, "discard.*estimator paper"),
        ({"links": 1e11}, "limit.*lower runs or links"),
        ({"links": 1e7, "engine": "simpy"}, "limit of engine simpy"),
        ({"links": 1e7, "keep": "states"}, "GB"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        netsim.simulate(Repeater(), **settings)


@pytest.mark.parametrize(("chance", "cutoff"), [("p_local", "c_local"), ("p", "c_memory")])
def test_a_repeater_that_loses_nearly_every_link_is_refused(chance, cutoff):
    with pytest.raises(ValueError, match=f"or raise {cutoff} so that"):
        netsim.simulate(Repeater(**{chance: 1e-9, cutoff: int(cutoff == "c_local")}))


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
@pytest.mark.parametrize(("engine", "links"), [("fast", 10**10), ("simpy", 10**7)])
def test_a_script_without_a_main_guard_runs_and_stops_on_ctrl_c(tmp_path, engine, links):
    script = tmp_path / "script.py"
    script.write_text(
        "import signal, netsim, qmux\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"settings = dict(repeater=qmux.Repeater(), runs=2, workers=2, engine={engine!r})\n"
        "print(netsim.simulate(links=3000, **settings).delivered, flush=True)\n"
        f"netsim.simulate(links={links}, **settings)\n"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, script], text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "6000\n"
            time.sleep(1)
            process.send_signal(signal.SIGINT)
            # Left alone it would take half an hour. A worker that lived on would hold the pipe.
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (out, err.splitlines()[-1]) == ("", "KeyboardInterrupt")
