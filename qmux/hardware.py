"""What follows from the parameters for one repeater, and how it comes to have values of its own."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from qmux import heralding, noise, policy, router
from qmux._inputs import checks, keywords
from qmux._inputs.declaration import Implied, declarations
from qmux._inputs.packing import Packed
from qmux.noise import T1T2, Noise
from qmux.optics import Optics
from qmux.parameters import MEMORY_TIMES, OF_A_NODE, Parameters
from qmux.policy import Attempts, Policy
from qmux.segments import Sender, after_switching, not_too_small
from qmux.states import SINGLET, Complexes

FROM_LOCAL_LINK = ("p_local", "local_state")


class Hardware(Parameters):
    """The parameters as one repeater has them. A line is itself that of its usual repeaters."""

    def with_own(self, own: Mapping[str, Any]) -> "Hardware":
        """That of a repeater in this line which has these checked values of its own."""
        for name in own.keys() & declarations(Optics) if self.optics is None else ():
            raise ValueError(f"{name} needs distance, which is not given")
        if "local_state" in own and self.derives_local_link:  # Even the singlet, which is None.
            raise beside_local_link("local_state")
        values = {each.name: getattr(self, each.name) for each in fields(Parameters)}
        values |= {"nodes": None, "m_right": None if self.m_right == self.m else self.m_right}
        del values["memory_noise"], values["t_coh_idle"]
        hardware = Hardware(**keywords.of_fields(values | self._memory_with(own)))
        hardware.check_repeater()
        return hardware

    def _memory_with(self, own: Mapping[str, Any]) -> dict[str, Any]:
        """`own`, and what it leaves of this memory. `t_coh_idle` and T2 stand for each other."""
        memory = own.get("memory_noise", self.memory_noise)
        if "memory_noise" in own and isinstance(memory, T1T2):
            return dict(own)
        if not own.keys() & MEMORY_TIMES and not isinstance(memory, T1T2):
            return {"memory_noise": memory, "t_coh_idle": self.coherence_time, **own}
        values = {"t1": memory.t1} if isinstance(memory, T1T2) else {}
        values |= own
        if "t2" not in own:
            values["t2"] = values.pop("t_coh_idle", self.coherence_time)
        return values

    def check_repeater(self) -> None:
        """Refuse what one repeater cannot be, and tabulate a user's policy for its size."""
        self._check_shares()
        if isinstance(self.policy, Policy):
            vars(self)["_attempts"] = policy.user_attempts(self.policy, self._size)
            policy.check_patience(self.policy, self.attempts, self.c_memory)
        if isinstance(self.memory_noise, T1T2) and not isinstance(self.t_coh_idle, Implied):
            raise noise.second_coherence_time(self.t_coh_idle)
        self._check_room_to_distil()
        self._derive_local_link()
        _ = self.local_chance  # Refuses a loss that leaves no light.

    def _check_shares(self) -> None:
        if self.m_right not in (None, self.m):
            checks.whole("m_right", self.m_right, 1, 2 * self.m - 1)
            if isinstance(self.policy, Policy) and self.policy.router == "dynamic":
                allowed = "left out with your own policy on the dynamic router, which shares out"
                raise checks.refuse("m_right", self.m_right, f"{allowed} the chips")
        self._check_dead_chips(1, "so that each side has a chip that works")

    def _check_dead_chips(self, needed: int, reason: str) -> None:
        if self.dead_chips and min(self.working) < needed:
            left, right = (share - needed for share in self.shares)
            most = f"at most {min(2 * left, 2 * right + 1)} of these {2 * self.m} chips"
            raise checks.refuse("dead_chips", self.dead_chips, f"{most}, {reason}")

    def _derive_local_link(self) -> None:
        """So that `p_local` and `t_local` never show a default that is not in use."""
        implied = {"p_local": Parameters.p_local, "t_local": self.usual_t_local}
        if self.derives_local_link:
            if self.local_state is not None or not isinstance(self.p_local, Implied):
                name = "local_state" if isinstance(self.p_local, Implied) else "p_local"
                raise beside_local_link(name)
            link = self.emitters_link
            not_too_small("the chance of local_link", link.genuine, self.eta_switch)
            implied["p_local"] = Implied.of("p_local", link.chance)
        vars(self).update({n: v for n, v in implied.items() if isinstance(vars(self)[n], Implied)})

    def _check_room_to_distil(self) -> None:
        """To finish a link, a side must hold one of each lower level and a new one, all at once."""
        if not self.distill:
            return
        links = self.distill + 1
        # A policy of its own may turn all chips to one side, but for the other side's one link.
        can_turn_all = self.has_own_policy and self.router == "dynamic"
        chips = math.ceil((links + 1 + self.dead_chips) / 2) if can_turn_all else links
        if self.m_right not in (None, self.m) and min(self.shares) < links:
            needed = f"such that each side has at least {links} chips for distill = {self.distill}"
            raise checks.refuse("m_right", self.m_right, needed)
        for name, least in (("m", chips), ("end_memories", links)):
            if getattr(self, name) < least:
                needed = f"at least {least} for distill = {self.distill}"
                raise checks.refuse(name, getattr(self, name), needed)
        if not can_turn_all:
            self._check_dead_chips(
                links, f"as each side needs {links} for distill = {self.distill}"
            )

    def __getstate__(self) -> dict[str, Any]:
        """A user's policy travels to other processes with its tables, since a function may not."""
        if not isinstance(self.policy, Policy):
            return vars(self)
        everyone = self, *vars(self).get("_differing", {}).values()
        own, *others = (each._table.answers or each._table for each in everyone)
        packed = Packed.of(self.policy.function, own, tuple(others))
        return vars(self) | {"policy": replace(self.policy, function=packed)}

    @property
    def shares(self) -> tuple[int, int]:
        """Of the 2m chips, those of the left side and of the right."""
        right = self.m_right or self.m
        return 2 * self.m - right, right

    @property
    def working(self) -> tuple[int, int]:
        """The same without the dead chips, of which an odd one is on the left."""
        (left, right), dead = self.shares, self.dead_chips if self.repeaters else 0
        return left - (dead + 1) // 2, right - dead // 2

    @property
    def attempts(self) -> Attempts:
        """The policy's attempts to each side, for every signed queue length."""
        return self._table

    @property
    def _size(self) -> policy.Size:
        loses_queued_links = self.repeaters > 1 or self.distill > 0 or self.c_memory < math.inf
        sudden_losses = self.timing == "asynchronous" and loses_queued_links
        return policy.Size(self.m, self.working, sudden_losses)

    @property
    def _table(self) -> Attempts:
        if isinstance(self.policy, str):
            return policy.built_in_attempts(self.policy, self._size)
        table: Attempts = vars(self)["_attempts"]
        return table

    @property
    def has_own_policy(self) -> bool:
        """Whether the policy acts differently from both of the paper's."""
        return self._policy_identity() not in policy.BUILT_IN

    def _policy_identity(self) -> str:
        if isinstance(self.policy, str):
            return self.policy
        for name, known in policy.BUILT_IN.items():
            same_table = policy.built_in_attempts(name, self._size).digest == self._table.digest
            if same_table and known.router == self.router:
                return name
        return f"{self.router}:{self._table.digest}"

    @property
    def router(self) -> str:
        """The router's layout, "fixed" or "dynamic". A direct link's end nodes have the first."""
        if not self.repeaters:
            return "fixed"
        if isinstance(self.policy, Policy):
            return self.policy.router
        return policy.BUILT_IN[str(self.policy)].router

    @property
    def router_depth(self) -> int:
        """The fixed router has a tree for each side, and the larger one sets the depth."""
        return router.depth(self.router, max(self.shares) if self.router == "fixed" else self.m)

    @property
    def derives_local_link(self) -> bool:
        """Whether that link follows from the optics. `p_local` then includes the switching loss."""
        return self.optics is not None and self.optics.local_link != "given"

    @cached_property
    def emitters_link(self) -> heralding.Herald:
        """The local link that its optics would make, whether or not that is the one in use."""
        assert self.optics is not None
        efficiency = self.optics.local_efficiency or self.optics.efficiency
        return heralding.local(self.optics, efficiency * self.sender.through_router)

    @property
    def local_chance(self) -> float:
        """Of one attempt at a local link, after switching loss."""
        if self.derives_local_link:
            return self.emitters_link.chance
        return after_switching("p_local", self.p_local, self.eta_switch, self.router_depth)

    @property
    def fresh_local_state(self) -> Complexes:
        """The density matrix of a local link, whether it is given or follows from the optics."""
        if self.derives_local_link:
            return self.emitters_link.state
        return SINGLET if self.local_state is None else np.array(self.local_state)

    @property
    def usual_t_local(self) -> float:
        """Unless one is given. An attempt by the emitters takes at least the time to emit."""
        if self.optics and self.derives_local_link and self.optics.t_emit > Parameters.t_local:
            return Implied.of("t_local", self.optics.t_emit)
        return Parameters.t_local

    @property
    def sender(self) -> Sender:
        efficiency = self.optics.efficiency if self.optics else 1.0
        return Sender(efficiency, self.eta_switch, self.router_depth)

    @property
    def noise(self) -> Noise:
        """`memory_noise` as rates per `coherence_time`."""
        return noise.lindblad_rates(self.memory_noise)

    @property
    def coherence_time(self) -> float:
        """`t_coh_idle`, or the `t2` of a T1T2 memory."""
        return self.memory_noise.t2 if isinstance(self.memory_noise, T1T2) else self.t_coh_idle

    @cached_property
    def own_values(self) -> dict[str, Any]:
        """All that a repeater can have of its own, in one spelling, with None for no value."""
        values = {name: getattr(self, name, None) for name in OF_A_NODE if name not in MEMORY_TIMES}
        return values | {
            "m_right": self.shares[1],
            "efficiency": self.optics and float(self.optics.efficiency),
            "local_efficiency": self.optics and self.optics.local_efficiency,
            "t_coh_idle": float(self.coherence_time),
            "p_local": None if self.derives_local_link else float(self.p_local),
            "t_local": float(self.t_local),
        }

    def differences_from(self, usual: "Hardware") -> dict[str, Any]:
        """The fewest values that give this repeater in a line of `usual` ones."""
        mine, theirs = self.own_values, dict(usual.own_values)
        if usual.shares[1] == usual.m:
            theirs["m_right"] = self.m
        differences = {name: value for name, value in mine.items() if value != theirs[name]}
        if isinstance(self.memory_noise, T1T2):
            differences.pop("t_coh_idle", None)
        return differences


def beside_local_link(name: str) -> ValueError:
    return ValueError(
        f"{name} cannot be given beside local_link, which determines it, unless that is 'given'"
    )
