"""The paper's claims beside what qmux computes. Only the paper's side is typed in."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd
from scipy.optimize import brentq

from experiments.paper import points
from experiments.presenting.style import POLICY_NAMES
from qmux import secret_fraction

_RATIOS = {(1, 4): "23.9", (1, 8): "1.65", (0.99, 4): "39.6", (0.99, 8): "1.27"}
_KEY_STARTS = {
    (1, "dynmux"): "2",
    (1, "fxdmux"): "4",
    (0.99, "dynmux"): "2 (“similar” to lossless)",
    (0.99, "fxdmux"): "4 (“similar” to lossless)",
    (0.9, "dynmux"): "4",
    (0.9, "fxdmux"): "none",
}


class Claim(NamedTuple):
    claim: str
    paper: str
    computed: str
    agrees: str


def werner_threshold() -> float:
    """The Werner parameter above which there is key."""
    return float(brentq(lambda w: secret_fraction((1 - w) / 2, (1 - w) / 2), 0.5, 1))


def analytic_claims(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame([*_key_claims(tables["key_rate"]), *_other_claims(tables["rate_werner"])])


def _holds(claim: str, paper: str, computed: str, agrees: bool) -> Claim:
    return Claim(claim, paper, computed, "yes" if agrees else "no")


def _rounds_to(claim: str, paper: str, value: float, prefix: str = "") -> Claim:
    """Agreement to the digits that the paper prints."""
    rounded = f"{value:.{len(paper.partition('.')[2])}f}"
    verdict = "yes" if rounded == paper else f"no: it rounds to {rounded}"
    return Claim(claim, prefix + paper, f"{value:.5g}", verdict)


def _key_claims(table: pd.DataFrame) -> Iterator[Claim]:
    key = table.set_index(["eta_switch", "policy", "m"])["key_rate"].sort_index()
    for (eta, log2_m), paper in _RATIOS.items():
        ratio = key[eta, "dynmux", 2**log2_m] / key[eta, "fxdmux", 2**log2_m]
        yield _rounds_to(
            f"Key rate DynMux / FxdMux, eta_switch = {eta}, log2 m = {log2_m}", paper, ratio
        )
    for (eta, policy), paper in _KEY_STARTS.items():
        sizes = [m for m in points.SIZES if key[eta, policy, m] > 0]
        start = str(min(sizes).bit_length() - 1) if sizes else "none"
        claim = f"First log2 m with key, {POLICY_NAMES[policy]}, eta_switch = {eta}"
        yield _holds(claim, paper, start, start == paper.split()[0])

    def matching_speed(policy: str, m: int) -> float:
        repeater = points.key_rate_hardware(policy=policy, m=m, eta_switch=0.9)
        return repeater.attempts(m, 1)[0] * repeater.chances.left

    ratios = [matching_speed("fxdmux", m) / matching_speed("dynmux", m) for m in points.SIZES]
    computed = f"{min(ratios):.3f} to {max(ratios):.3f} times as fast"
    claim = "At eta_switch = 0.9, FxdMux matches a link faster"
    yield _holds(claim, "at every log2 m", computed, min(ratios) > 1)


def _other_claims(table: pd.DataFrame) -> Iterator[Claim]:
    threshold = werner_threshold()
    yield _rounds_to("w_QKD", "0.780", threshold)
    werner = table[(table["m"] == 256) & (table["t_coh_idle"] == 10)].set_index("policy")["werner"]
    claim = "Werner parameter at 512 chips and 10 s, "
    dynamic, fixed = werner["dynmux"], werner["fxdmux"]
    yield _holds(claim + "DynMux", "close to 1", f"{dynamic:.5g}", round(dynamic, 1) == 1)
    yield _rounds_to(claim + "FxdMux", "0.6", fixed, prefix="around ")
    yield _holds(
        claim + "FxdMux, is below w_QKD",
        "yes",
        f"w_QKD - w = {threshold - fixed:.3f}",
        fixed < threshold,
    )
    rates = table.pivot_table(index="m", columns="policy", values="rate")
    gain = rates["dynmux"] / rates["fxdmux"]
    computed = f"{gain.min():.3f} to {gain.max():.3f} times"
    yield _holds("The rate of DynMux against FxdMux", "marginally higher", computed, gain.min() > 1)
    worst = max((table[f"{name}_oss"] / table[name] - 1).abs().max() for name in ("rate", "werner"))
    yield _holds(
        "OSS against exact, at p = 1e-5", "they overlap", f"within {worst:.2%}", worst < 0.01
    )


def bias_claim(table: pd.DataFrame, coefficient: float, error: float) -> Claim:
    """A transient gives a bias that falls as 1 / links, and none where the start-up is left out."""
    steady = table[table["series"] == "steady estimator"]
    weights = steady["sem"] ** -2
    left, left_error = (steady["bias"] * weights).sum() / weights.sum(), weights.sum() ** -0.5
    computed = (
        f"bias = ({coefficient:.1f} ± {error:.1f}) / links; "
        f"steady estimator: {left:z.4f} ± {left_error:.4f}"
    )
    agrees = coefficient > 4 * error and abs(left) < 4 * left_error
    return _holds("The simulation's bias at 512 chips", "comes from the start-up", computed, agrees)
