"""Numbers and times as computations and other libraries leave them."""

import math
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import netsim
from qmux import T1T2, Noise, Repeater
from qmux._inputs import checks


class Quantity(float):
    """As in Pint, but also a float, so that it could lose its unit unnoticed."""

    def __new__(cls, magnitude, units):
        self = super().__new__(cls, magnitude)
        self.magnitude, self.units = magnitude, units
        return self


@pytest.mark.parametrize(
    "value",
    [
        0.7 / 1e-3,
        np.float32(0.7) / np.float32(1e-3),
        float(np.float32(0.7)) / 1e-3,
        np.array(700),
        np.array([[700.0]]),
        np.array([700], np.uint16),
        pd.Series([700], index=["a"]),
        Fraction(1400, 2),
        Decimal("700.0"),
        700 + 1e-14j,
        np.complex64(700),
        Quantity(700, "dimensionless"),
    ],
    ids=repr,
)
@pytest.mark.parametrize("name", ["m", "c_local", "c_memory"])
def test_a_whole_number_as_a_computation_leaves_it(name, value):
    repeater = Repeater(**{name: value})
    assert repeater.fingerprint == Repeater(**{name: 700}).fingerprint
    assert type(getattr(repeater, name)) is int


@pytest.mark.parametrize(
    "value",
    [
        *(4.01, 4.0001, 1e-7, 1e6 + 0.01, 1e9 + 0.4, 1e15 + 0.5, Fraction(2**61 + 1, 2), 4 + 0.1j),
        *(np.float16(4.01), np.float32(1e6 + 0.5), np.array([4, 4]), np.array([]), np.True_),
        *(np.array([True]), np.ma.masked_array([4], [True]), np.datetime64(4, "ns")),
        *(Decimal("sNaN"), pd.NA),
    ],
    ids=repr,
)
def test_what_is_no_whole_number_stays_refused(value):
    with pytest.raises(ValueError, match=r"^c_memory = [^\n]*$"):
        Repeater(c_memory=value)


def test_a_rounding_error_past_a_bound_is_the_bound():
    over = {"p": 1.00000002, "eta_switch": np.float32(1.0000001), "gate_error": 1 - 0.9 - 0.1}
    assert Repeater(**over, t_local=0.3 - 3 * 0.1) == Repeater(p=1, t_local=0)
    assert Noise(x=1 - 0.9 - 0.1) == Noise()
    assert Repeater(memory_noise=T1T2(t1=0.15, t2=3 * 0.1)).noise == Noise(damping=2)
    for wrong in ({"p": 1.0001}, {"p": -1e-17}, {"gate_error": -1e-5}, {"t_local": -1e-12}):
        with pytest.raises(ValueError, match="not allowed"):
            Repeater(**wrong)


def test_single_precision_keeps_its_exact_value():
    for value in (np.float32(1e-3), np.array([1e-3], np.float32)):
        assert Repeater(p=value, t_long=value).normal_form == dict.fromkeys(
            ("p", "t_long"), 0.0010000000474974513
        )


def test_settings_take_the_same_numbers():
    seed = 2**70 + 1
    given = {"runs": np.array([3]), "links": 0.7 / 1e-3, "seed": Decimal(seed)}
    result = netsim.simulate(Repeater(), workers=np.array(1.0), **given)
    assert (result.runs, result.links, result.seed) == (3, 700, seed)


@pytest.mark.parametrize(
    "value",
    [
        *(
            "0.07 ms",
            "70us",
            "70 µs",
            "70 US",
            "7E-5 Sec",
            " 70000 nanoseconds ",
            "\uff17\uff10 us",
        ),
        timedelta(microseconds=70),
        np.timedelta64(70_000, "ns"),
        np.timedelta64(7, "10us"),
        np.array([70], "timedelta64[us]"),
        pd.Timedelta("70us"),
        pd.Series([pd.Timedelta("70us")]),
        Quantity(0.07, "millisecond"),
    ],
    ids=repr,
)
def test_a_time_with_its_own_unit_is_the_same_float(value):
    names = ("t_long", "t_local", "t_coh_idle")
    assert Repeater(**dict.fromkeys(names, value)).normal_form == dict.fromkeys(names, 7e-5)
    assert T1T2(t1=value, t2=value) == T1T2(t1=7e-5, t2=7e-5)


@pytest.mark.parametrize(
    ("value", "seconds"),
    [
        *zip(
            (np.timedelta64(2, unit) for unit in ("W", "D", "h", "m", "s", "ms", "ps", "fs", "as")),
            (1_209_600, 172_800, 7200, 120, 2, 2e-3, 2e-12, 2e-15, 2e-18),
            strict=True,
        ),
        (pd.Timedelta(1500, "ns"), 1.5e-6),
        ("2 Min", 120),
        ("inf", math.inf),
    ],
)
def test_every_unit_of_time(value, seconds):
    assert Repeater(t_coh_idle=value).t_coh_idle == seconds


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("t_long", np.timedelta64(1, unit)) for unit in ("M", "Y")),
        ("t_long", np.timedelta64(1)),
        ("t_long", np.timedelta64("NaT", "s")),
        *(("t_long", value) for value in (pd.NaT, "1 Ms", "1 km", "1,5 ms", "-1 ms")),
        *(("t_long", Quantity(1, unit)) for unit in ("meter", "mS", "dimensionless")),
        *((name, np.timedelta64(1, "ns")) for name in ("m", "p", "c_memory", "n_coh_active")),
        ("c_memory", timedelta(seconds=1)),
        ("c_memory", "1 ms"),
        ("m", Quantity(100, "percent")),
        ("local_state", [0, Quantity(1, "meter"), 0, 0]),
    ],
    ids=repr,
)
def test_a_unit_is_never_dropped(name, value):
    with pytest.raises(ValueError, match=rf"^{name} = [^\n]* must be [^\n]*$"):
        Repeater(**{name: value})


def test_a_setting_takes_no_duration():
    with pytest.raises(ValueError, match=r"links = .* not a time"):
        netsim.simulate(Repeater(), links=np.timedelta64(5, "ns"))


@pytest.mark.parametrize("unit", ["B/s", "kB/s", "KB/s", "MB/h", "kBps"])
def test_bytes_are_not_taken_for_bits(unit):
    with pytest.raises(ValueError, match=f"unknown unit '{unit}': use .*kbit/s"):
        checks.key_rate("target_key_rate", f"2 {unit}")


@pytest.mark.parametrize("unit", ["kb/s", "Kb/s", "KBit/s", "Kbps"])
def test_bits_can_have_a_capital(unit):
    assert checks.key_rate("target_key_rate", f"2 {unit}") == 2000
