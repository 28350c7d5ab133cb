"""The controlled estimator in the command line, in studies and in their stores."""

import json

import pytest

import netsim
from experiments import sweep
from experiments.running.store import RECORDS
from qmux import Repeater

LINE = Repeater(repeaters=2, m=2, p=0.02)


def test_simulate_takes_a_precision_and_then_controls_its_runs(qmux):
    flags = "--repeaters 2 --m 2 --p 0.02 --precision 0.1% --links 200 --json"
    shown = qmux(f"simulate {flags}").json["simulation"]
    same = netsim.simulate(LINE, precision=1e-3, links=200)
    assert (shown["estimator"], shown["runs"]) == ("controlled", same.runs)
    assert shown["rate"] == same.rate


def test_a_study_keeps_the_steady_estimator_unless_it_asks():
    assert list(sweep([LINE], precision=0.01, links=100)["estimator"]) == ["steady"]


def test_a_study_stores_its_batches_and_goes_on_from_them(tmp_path):
    def rate(runs):
        table = sweep([LINE], estimator="controlled", runs=runs, links=200, out=tmp_path)
        return table["rate_sim"][0]

    def stored_runs():
        lines = (tmp_path / RECORDS).read_text().splitlines()
        return sum(len(json.loads(line)["record"].get("totals", ())) for line in lines)

    for runs, stored in ((12, 12), (20, 20), (12, 20)):
        same = netsim.simulate(LINE, estimator="controlled", runs=runs, links=200)
        assert rate(runs) == pytest.approx(same.rate, rel=1e-14)
        assert stored_runs() == stored
