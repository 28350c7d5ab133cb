"""`sensitivity` where it has to simulate, against a line whose exact figures are known."""

from dataclasses import replace

from experiments import sensitivity
from qmux import Repeater


def test_gains_and_needed_values_are_within_their_errors_of_the_exact_ones():
    """Messages of a picosecond force a simulation, and change nothing."""
    line = Repeater(m=1, p=0.1, t_coh_idle=0.1, t_local=0, lambda_static=0.9)
    delayed = replace(line, timing="asynchronous", t_message=1e-12)
    exact, sampled = (
        sensitivity(each, target_key_rate=30, workers=1).table.set_index("parameter")
        for each in (line, delayed)
    )
    exact = exact.drop("m")  # With more chips, time slots make a difference.
    sampled = sampled.loc[exact.index]
    assert set(sampled["method"]) == {"simulated"} != set(exact["method"])
    assert list(sampled["needed"].isna()) == list(exact["needed"].isna())
    assert 0 < exact["needed"].count() < len(exact)
    for column in ("gain", "needed"):
        errors = sampled[f"{column}_sem"]
        assert ((sampled[column] - exact[column]) / errors).abs().max() < 3
        assert (errors / exact[column]).max() < 0.1
