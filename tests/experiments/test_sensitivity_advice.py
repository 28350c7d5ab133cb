"""What `sensitivity` puts first, against the runs that it recommends."""

import math
import re
from dataclasses import replace

import pytest

import markov
import netsim
from experiments import sensitivity
from qmux import Repeater
from tests.support.notes import about

FLAGS = "--distance 50km --m 8 --efficiency 0.15 --p-local 0.011 --n-coh-active 2000"
FLAGS += " --eta-switch 0.3dB --t2 1s"
HELD = ("c_local", "c_memory", "alpha")


def test_what_costs_nothing_comes_first_and_its_flags_give_what_it_says(qmux):
    first, _ = " ".join(qmux(f"sensitivity {FLAGS}").out.split()).split("That costs nothing")
    said, flags = re.fullmatch(r".* gives (\S+) bit/s.* with (--.*)\. ", first).groups()
    run = qmux(f"simulate --json {FLAGS} {flags}").json["simulation"]
    now = qmux(f"predict --json {FLAGS} --c-local best").json["exact"]
    assert run["key_rate"] == pytest.approx(float(said), rel=0.02)
    assert run["key_rate"] > 1.8 * now["key_rate"]


def test_nothing_is_free_if_the_line_is_run_well():
    result = sensitivity(Repeater(m=2, p=0.01, t_coh_idle=1))
    assert (result.for_free, about("free-gain", result)) == (None, [])


def test_twice_the_chips_have_a_row_and_a_whole_number_for_a_target():
    line = Repeater(m=3, p=0.01, t_coh_idle=0.3, eta_switch=0.99)
    keys = {m: markov.exact(replace(line, m=m)).key_rate for m in range(3, 20)}
    row = (
        sensitivity(line, hold=HELD, target_key_rate=5 * keys[3])
        .table.set_index("parameter")
        .loc["m"]
    )
    assert (row["improved"], row["gain"]) == (6, pytest.approx(keys[6] - keys[3]))
    assert row["needed"] == min(m for m in keys if keys[m] >= 5 * keys[3])


def test_without_key_the_ranking_is_at_a_usable_rate_where_more_links_count():
    line = Repeater(m=1, p=0.002, t_coh_idle=0.3, p_local=0.02, n_coh_active=60, lambda_static=0.7)
    result = sensitivity(line)
    rate = result.ranked_at_rate
    assert rate == pytest.approx(markov.exact(line).rate / 10, rel=0.05)
    assert f"{rate:g} links/s" in about("no-key", result)[0]

    def best_fidelity(hardware):
        """For each c_local, at the shortest storage that leaves the rate."""
        found = []
        for c_local in range(6, 40):
            short, enough = -1, 4096
            while enough - short > 1:
                middle = (short + enough) // 2
                links = markov.exact(replace(hardware, c_local=c_local, c_memory=middle))
                short, enough = (short, middle) if links.rate >= rate else (middle, enough)
                found += [links.fidelity] * (links.rate >= rate)
        return max(found)

    before, after = best_fidelity(line), best_fidelity(replace(line, p=0.004))
    assert result.level == pytest.approx(before, abs=2e-4)
    gain = result.table.set_index("parameter")["gain"]["p"]
    assert gain == pytest.approx(after - before, abs=3e-4)
    assert gain > 0.01


def test_quicker_messages_slow_no_segment():
    line = Repeater(timing="asynchronous", distance=52, positions=2, m=4, efficiency=0.9, distill=1)
    line = replace(line, emission_fidelity=0.97, t_coh_end=0.2, t_coh_idle=0.2)
    result = sensitivity(line, hold=HELD, workers=1)
    row = result.table.set_index("parameter").loc["t_message"]
    assert row["improved"] < min(each.t_message for each in line.segments)
    assert row["gain"] > 0
    run = netsim.simulate(replace(line, t_message=row["improved"]), runs=10, workers=1)
    assert abs(run.key_rate - row["key_rate"]) < 4 * math.hypot(
        run.key_rate_sem, row["key_rate_sem"]
    )
    assert about("messages-differ", result)
