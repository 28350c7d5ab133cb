"""The description of a repeater, shared by the analysis and the simulation."""

import hashlib
import json
import math
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qmux import declaration, noise, policy, router
from qmux.noise import T1T2, Noise
from qmux.packing import Packed
from qmux.parameters import Parameters
from qmux.policy import Attempts, Policy

# Waiting times are squared for error bars, and must stay far from the range of a float.
LEAST_PROBABILITY = 1e-60


class Chances(NamedTuple):
    """The success probability of one attempt of each kind."""

    left: float
    right: float
    local: float


@dataclass(frozen=True, kw_only=True)
class Repeater(Parameters):
    """A repeater with 2m chips between two end nodes. Times are in seconds, or as "1 ms".

    The defaults are the paper's model. A bad value raises a ValueError.

    >>> Repeater(policy="fxdmux", m=16, eta_switch=0.9).router_depth
    4
    """

    def __post_init__(self) -> None:
        declaration.check_fields(self)
        if isinstance(self.policy, Policy):
            vars(self)["_attempts"] = policy.user_attempts(self.policy, self.m)
            policy.check_patience(self.policy, self.attempts, self.c_memory)
        if isinstance(self.memory_noise, T1T2) and self.t_coh_idle != Repeater.t_coh_idle:
            raise noise.second_coherence_time(self.t_coh_idle)
        for name, chance in zip(("p", "p_right", "p_local"), self.chances, strict=True):
            if chance < LEAST_PROBABILITY:
                raise ValueError(
                    f"{name} after switching loss (eta_switch = {self.eta_switch:g}) is "
                    f"{chance:.3g}: it must be at least {LEAST_PROBABILITY:g}"
                )

    def __getstate__(self) -> dict[str, Any]:
        """A user's policy travels to other processes with its table, since a function may not."""
        if isinstance(self.policy, Policy):
            packed = Packed.of(self.policy.function, self.attempts)
            return vars(self) | {"policy": replace(self.policy, function=packed)}
        return vars(self)

    def __copy__(self) -> "Repeater":
        """A repeater never changes, so it is its own copy, and keeps its policy's function."""
        return self

    def __deepcopy__(self, memo: object) -> "Repeater":
        return self

    @property
    def attempts(self) -> Attempts:
        """The policy's attempts to each side, for every signed queue length."""
        if isinstance(self.policy, str):
            return policy.built_in_attempts(self.policy, self.m)
        table: Attempts = vars(self)["_attempts"]
        return table

    @property
    def has_own_policy(self) -> bool:
        """Whether the policy acts differently from both of the paper's."""
        return self.normal_form.get("policy", Repeater.policy) not in policy.BUILT_IN

    @property
    def router(self) -> str:
        """The router's layout, "fixed" or "dynamic"."""
        if isinstance(self.policy, Policy):
            return self.policy.router
        return policy.BUILT_IN[str(self.policy)].router

    @property
    def router_depth(self) -> int:
        return router.depth(self.router, self.m)

    @property
    def chances(self) -> Chances:
        """`p`, `p_right` and `p_local` after switching loss."""
        passed = router.transmission(eta_switch=self.eta_switch, switches=self.router_depth)
        return Chances(self.p * passed, (self.p_right or self.p) * passed, self.p_local * passed)

    @property
    def noise(self) -> Noise:
        """`memory_noise` as rates per `coherence_time`."""
        return noise.lindblad_rates(self.memory_noise)

    @property
    def coherence_time(self) -> float:
        """`t_coh_idle`, or the `t2` of a T1T2 memory."""
        return self.memory_noise.t2 if isinstance(self.memory_noise, T1T2) else self.t_coh_idle

    @cached_property
    def normal_form(self) -> dict[str, Any]:
        """The parameters that differ from their defaults, as JSON values.

        Defaults are left out so that adding a parameter changes no stored identity. A user's
        policy counts by what it does, not by its name.
        """
        values, declared = declaration.flat_values(self), declaration.declarations(type(self))
        values["policy"] = self._policy_identity()
        if self.p_right == self.p:
            values["p_right"] = None
        return {
            name: _plain(value) for name, value in values.items() if value != declared[name].default
        }

    @cached_property
    def fingerprint(self) -> str:
        """A hash of `normal_form`, which names the point in a store and seeds its runs."""
        text = json.dumps(self.normal_form, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def _policy_identity(self) -> str:
        if isinstance(self.policy, str):
            return self.policy
        for name, known in policy.BUILT_IN.items():
            same_table = policy.built_in_attempts(name, self.m).digest == self.attempts.digest
            if same_table and known.router == self.router:
                return name
        return f"{self.router}:{self.attempts.digest}"


Repeater.__doc__ = (Repeater.__doc__ or "") + declaration.describe(Repeater)


def _plain(value: Any) -> Any:
    if isinstance(value, Noise | T1T2):
        return {name: _plain(number) for name, number in asdict(value).items() if number}
    if isinstance(value, tuple):
        return {"real": np.real(value).tolist(), "imag": np.imag(value).tolist()}
    return "inf" if value == math.inf else value
