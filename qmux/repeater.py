"""The description of a repeater, shared by the analysis and the simulation."""

import hashlib
import inspect
import json
import math
from collections.abc import Mapping
from dataclasses import InitVar, asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qmux import direct, policy
from qmux._inputs import by_node, checks, declaration, keywords
from qmux._inputs.declaration import Implied, ImpliedWord
from qmux.hardware import Hardware
from qmux.noise import T1T2, Noise
from qmux.optics import Optics
from qmux.parameters import Parameters
from qmux.policy import Attempts, Policy
from qmux.segments import Segment, after_storing, segments
from qmux.stretches import levels_ending, stretches_of

FROM_OPTICS = ("p", "p_right", "p_segments", "t_long", "remote_state")
SELECT_ASYNCHRONOUS = ("decay_exponent", "nesting")
_Names = tuple[tuple[float, str], ...]
_Answers = tuple[tuple[float, bool], ...]


class Chances(NamedTuple):
    """The success probability of one attempt of each kind."""

    left: float
    right: float
    local: float


@dataclass(frozen=True, kw_only=True, repr=False, init=False)
class Repeater(Hardware):
    """A repeater with 2m chips between two end nodes, a chain of repeaters, or a direct link.

    The defaults are the paper's model. Give a time in seconds, or as text such as "1 ms". A bad
    value raises a ValueError. You can also give the parameters of `Optics`, and a memory's `t1` and
    `t2`, as keywords.

    >>> Repeater(policy="fxdmux", m=16, eta_switch=0.9).router_depth
    4
    """

    # It changes only how results are shown. As it is no field, a preset and the same numbers given
    # by hand are equal, and yet `dataclasses.replace` hands it on.
    _from_preset: InitVar[bool] = False
    # `dataclasses.replace` names every field. This tells a copy whether `repeaters` was changed.
    _repeaters_before: InitVar[int | None] = None
    # Each place of a route, in km, with its name. These too change only how results are shown.
    _names: InitVar[_Names] = ()
    # The huts whose rows say whether they have a repeater. Only the search for a design asks.
    _answers: InitVar[_Answers] = ()
    # The parameters that were given at their defaults although others take their place.
    _unused: InitVar[tuple[str, ...]] = ()

    def __init__(
        self,
        *,
        _from_preset: bool = False,
        _repeaters_before: int | None = None,
        _names: _Names = (),
        _answers: _Answers = (),
        _unused: tuple[str, ...] = (),
        **values: Any,
    ) -> None:
        if _from_preset and values.get("losses") is not None:  # The preset's own value gives way.
            values.setdefault("attenuation", Optics.attenuation)
        super().__init__(**keywords.along_route(keywords.of_fields(values), _repeaters_before))
        self.__post_init__(_from_preset, _repeaters_before, _names, _answers, _unused)

    def __post_init__(
        self,
        _from_preset: bool,
        _repeaters_before: int | None,
        _names: _Names,
        _answers: _Answers,
        _unused: tuple[str, ...],
    ) -> None:
        vars(self).update(_from_preset=_from_preset, _names=_names, _answers=_answers)
        given = {*_unused, *["remote_state"] * (self.remote_state is not None)}
        declaration.check_fields(self)  # A singlet becomes None.
        vars(self)["nodes"] = by_node.read(self.nodes)
        self._set_defaults_aside(given)
        vars(self)["_repeaters_before"] = self.repeaters
        self._select_timing()
        if not self.repeaters:
            direct.check(self)
        if self.t_message is not None and self.timing == "slotted":
            unless = "left out, unless timing is asynchronous: in time slots, messages are instant"
            raise checks.NoEffect("t_message", self.t_message, unless)
        if self.repeaters > 1 and self.m_right not in (None, self.m):
            allowed = "left out in a chain, where nodes gives it to single repeaters"
            raise checks.refuse("m_right", self.m_right, allowed)
        self.check_repeater()
        if self.nodes:
            vars(self)["_differing"] = self._differing_repeaters(self.nodes)
        if self.nesting:
            self._check_room_to_nest()
        if self.optics:
            self._derive_from_optics(self.optics)
        else:
            self._keep_leftovers_of_optics()
        _ = self.chances  # Refuses a loss that leaves no light.

    def _select_timing(self) -> None:
        """The slotted protocols are the paper's, and get no new physics."""
        given = {name: getattr(self, name) for name in SELECT_ASYNCHRONOUS}
        needs = {name: v for name, v in given.items() if v != getattr(Repeater, name)}
        if isinstance(self.timing, ImpliedWord):
            vars(self)["timing"] = ImpliedWord("asynchronous") if needs else Repeater.timing
        for name, value in needs.items() if self.repeaters and self.timing == "slotted" else ():
            raise checks.refuse(name, value, "left out with timing = slotted: leave timing out")

    def _set_defaults_aside(self, given: set[str]) -> None:
        """Where others take a parameter's place, its default gets a note, and no error.

        Giving the default is how `dataclasses.replace` takes an earlier value back.
        """
        unused = []
        if isinstance(self.memory_noise, T1T2) and self.t_coh_idle == Repeater.t_coh_idle:
            if "t_coh_idle" in given or not isinstance(self.t_coh_idle, Implied):
                unused.append("t_coh_idle")
            vars(self)["t_coh_idle"] = Repeater.t_coh_idle
        if self.optics and self.remote_state is None and "remote_state" in given:
            unused.append("remote_state")
        vars(self)["_unused"] = tuple(unused)

    def _differing_repeaters(self, nodes: Mapping[int, Mapping[str, Any]]) -> dict[int, Hardware]:
        """By their number. Those that are alike share one object."""
        if max(nodes) > self.repeaters:
            raise ValueError(
                f"there is no node {max(nodes)}: nodes takes the repeaters by their number from 1, "
                f"and this line has repeaters = {self.repeaters}"
            )
        if self.timing == "slotted":
            raise ValueError(
                "nodes needs timing = asynchronous, because in time slots all repeaters are alike"
            )
        differing: dict[int, Hardware] = {}
        kinds: dict[tuple[Any, ...], Hardware] = {}
        for number, own in nodes.items():
            with by_node.naming(number):
                hardware = self.with_own(own)
            if differences := hardware.differences_from(self):
                differing[number] = kinds.setdefault(tuple(differences.items()), hardware)
        return differing

    def _check_room_to_nest(self) -> None:
        """To finish a link, a side must hold one of each level that ends there, and a new one."""
        asked = f"nesting = {self.nesting!r}"
        asked += f" with distill = {self.distill}" * bool(self.distill)
        hardware = self.hardware
        for number, levels in enumerate(levels_ending(stretches_of(self))):
            is_end = number in (0, self.repeaters + 1)
            chips = (self.end_memories,) * 2 if is_end else hardware[number - 1].working
            for side, has, count in zip(("left", "right"), chips, levels, strict=True):
                if has > count:
                    continue
                if is_end:
                    raise checks.refuse("end_memories", has, f"at least {count + 1} for {asked}")
                raise ValueError(
                    f"{asked} needs {count + 1} working chips on the {side} side of repeater "
                    f"{number}, which has {has}: raise m, or ask for fewer levels"
                )

    def _derive_from_optics(self, optics: Optics) -> None:
        """So that `p` and `t_long` never show a default that is not in use."""
        given = {name: v for name in FROM_OPTICS if (v := getattr(self, name)) is not None}
        for name, value in given.items():
            if not isinstance(value, Implied):
                raise given_twice(name)
        # `dataclasses.replace` hands on all that was derived. One value alone was put there.
        if len({value.origin for value in given.values()}) > 1:
            raise given_twice(next(name for name in reversed(given) if given[name].origin))
        left, right = self.chances[:2]
        derived = {"p": left, "t_long": optics.t_emit + self.t_herald}
        object.__setattr__(self, "p_right", None)
        if self.repeaters == 1:
            derived["p_right"] = right
        for name, value in derived.items():
            object.__setattr__(self, name, Implied.of(name, value, origin=(*derived.values(),)))

    def _keep_leftovers_of_optics(self) -> None:
        """A `t_long` from other optics counts as given. A `p` would pass the switches twice."""
        if self.t_long != Repeater.t_long:
            object.__setattr__(self, "t_long", float(self.t_long))
        for name in ("p", "p_right"):
            value = getattr(self, name)
            if isinstance(value, Implied) and value != getattr(Repeater, name):
                raise ValueError(
                    f"{name} = {value:g} was derived from optics that this repeater lacks, and it "
                    f"already includes their switching loss. Give a new {name}, or write "
                    f"float({name}) to use this value all the same"
                )

    def __repr__(self) -> str:
        return declaration.as_call(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases pickled the default `t_coh_idle` as if it had been given."""
        vars(self).update(state, _repeaters_before=state.get("repeaters"))
        vars(self).pop("segments", None)  # Those of an earlier release lack fields.
        if isinstance(self.memory_noise, T1T2):
            vars(self)["t_coh_idle"] = Repeater.t_coh_idle

    def __copy__(self) -> "Repeater":
        """A repeater never changes, so it is its own copy, and keeps its policy's function."""
        return self

    def __deepcopy__(self, memo: object) -> "Repeater":
        return self

    @property
    def names(self) -> dict[float, str]:
        """What a route file calls its places, by km. A copy with other places has no names."""
        named = dict(vars(self).get("_names", ()))
        places = [0.0, *(self.optics.sites or ()), self.optics.distance] if self.optics else []
        return {km: name for km, name in named.items() if name} if list(named) == places else {}

    @property
    def answers(self) -> dict[float, bool]:
        """By km, the huts where a route file says yes or no to a repeater, and the line agrees."""
        if not (self.optics and self.optics.sites):
            return {}
        standing = (self.optics.positions or self.optics.sites) if self.repeaters else ()
        said = vars(self).get("_answers", ())
        return {km: yes for km, yes in said if km in self.optics.sites and yes == (km in standing)}

    @property
    def is_line(self) -> bool:
        """The opposite of `is_single`, for programs that were written for release 0.2.0."""
        return not is_single(self)

    @property
    def attempts(self) -> Attempts:
        """The policy's attempts to each side, for every signed queue length.

        In a chain or with distillation these are only offers, which may not be taken up.
        """
        if not is_single(self) or self.end_memories == math.inf:
            return self._table
        return self._within_end_memories

    @cached_property
    def _within_end_memories(self) -> Attempts:
        named = (
            self.policy if isinstance(self.policy, Policy) else policy.BUILT_IN[str(self.policy)]
        )
        room = int(min(self.end_memories, 2 * self.m))
        return policy.limited(named, self._table, self._size, room)

    @property
    def hardware(self) -> tuple[Hardware, ...]:
        """Of each repeater from the left, with any values of its own. The others are the line's."""
        differing = vars(self).get("_differing", {})
        return tuple([differing.get(number, self) for number in range(1, self.repeaters + 1)])

    def in_nodes(self, *names: str) -> list[int]:
        """The numbers of the repeaters that `nodes` gives any of these parameters."""
        return [number for number, own in (self.nodes or {}).items() if own.keys() & names]

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """The segments of the line, from left to right.

        Each has the `chance` that an attempt succeeds, and the `state` and `fidelity` of a fresh
        link.
        """
        repeaters = [each.sender for each in self.hardware or (self,)]
        # An end node has the efficiency and the router of the repeater beside it.
        fresh = segments(self, [repeaters[0], *repeaters[: self.repeaters], repeaters[-1]])
        return after_storing(fresh, [each.store_error for each in self.hardware])

    @cached_property
    def chances(self) -> Chances:
        """Those of the first and the last segment, and `p_local`, after switching loss."""
        left, right = self.segments[0].chance, self.segments[-1].chance
        return Chances(left, right, self.local_chance)

    @property
    def t_herald(self) -> float:
        """Seconds that a new link ages while its herald is on the way. The paper's does not."""
        if self.optics is None:
            return 0.0
        return max(segment.flight for segment in self.segments)

    @cached_property
    def normal_form(self) -> dict[str, Any]:
        """The parameters that differ from their defaults, as JSON values.

        Defaults are left out so that adding a parameter changes no stored identity. A user's
        policy counts by what it does, not by its name.
        """
        values, declared = declaration.flat_values(self), declaration.declarations(type(self))
        values["policy"] = self._policy_identity()
        values["nodes"] = {
            str(number): hardware.differences_from(self)
            for number, hardware in vars(self).get("_differing", {}).items()
        } or None
        if self.m_right == self.m:
            values["m_right"] = None
        if not self.distill:
            del values["distillation"]  # It has no effect.
        if self.derives_local_link:
            del values["p_local"]
        defaults = {name: each.default for name, each in declared.items()}
        defaults["t_local"] = self.usual_t_local
        if self.optics:
            values = {name: value for name, value in values.items() if name not in FROM_OPTICS}
            if self.optics.dark_rate is not None:
                del values["dark_count"]  # It follows from the rate and the window.
            if self.optics.losses is not None:
                del values["attenuation"]  # It is their mean.
        elif self.p_right == self.p:
            values["p_right"] = None
        return {name: _plain(value) for name, value in values.items() if value != defaults[name]}

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the parameters that differ from their defaults.

        It identifies this repeater in a store of results, and helps to seed its runs.
        """
        text = json.dumps(self.normal_form, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def _policy_identity(self) -> str:
        """A function can act as one policy for one number of chips, and differently for another."""
        differing = vars(self).get("_differing", {}).values()
        identities = [super()._policy_identity(), *(each._policy_identity() for each in differing)]
        return identities[0] if len(set(identities)) == 1 else "+".join(identities)


vars(Repeater.__init__)["__signature__"] = inspect.signature(Parameters.__init__)
Repeater.__doc__ = (Repeater.__doc__ or "") + declaration.describe(Repeater)


def is_single(line: Repeater) -> bool:
    """Whether it is the paper's single repeater, of which one queue length says what it holds."""
    return line.repeaters == 1 and not line.distill and line.timing == "slotted"


def unused_defaults(line: Repeater) -> tuple[str, ...]:
    """The parameters that were given at their defaults although others take their place."""
    return tuple(vars(line).get("_unused", ()))


def given_twice(name: str) -> ValueError:
    return ValueError(f"{name} cannot be given beside distance (optics), which determines it")


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _plain(each) for name, each in value.items()}
    if isinstance(value, Noise | T1T2):
        return {name: _plain(number) for name, number in asdict(value).items() if number}
    if isinstance(value, tuple) and not (value and isinstance(value[0], tuple)):
        return list(value)
    if isinstance(value, tuple):
        return {"real": np.real(value).tolist(), "imag": np.imag(value).tolist()}
    return "inf" if value == math.inf else value
