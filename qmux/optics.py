"""The fibre and the photonics, in the numbers that a lab knows."""

import math
from dataclasses import dataclass

from qmux._inputs import checks, declaration, ranges
from qmux._inputs.declaration import REQUIRED, Implied, parameter
from qmux.route import MIDPOINTS, Route, Stretch, transmission

_TOPIC = "Fibre and photonics"
_PROTOCOLS = ("double_click", "single_click")
_NEEDS = {
    "alpha": "heralding is single_click",
    "phase_noise": "heralding is single_click, or local_link is",
    "local_alpha": "local_link is single_click",
    "local_efficiency": "local_link is double_click or single_click",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Optics:
    """Fibre, emitters and detectors, from which p, t_long and the fresh links follow.

    Give a length in km, or as text such as "500 m". Each segment has a beam splitter and two
    detectors at its station, which stands at its midpoint unless `sites` or `stations` say
    otherwise.

    >>> Optics(distance="200 km", positions=80).lengths(repeaters=1)
    (80.0, 120.0)
    """

    distance: float = parameter(
        REQUIRED,
        ranges.LENGTH,
        "Fibre from end node to end node. It takes the place of p, t_long and remote_state.",
        _TOPIC,
    )
    positions: tuple[float, ...] | None = parameter(
        None,
        ranges.several(ranges.LENGTH),
        "Distance from the left end node to each repeater.",
        _TOPIC,
        unset="at the sites, or else evenly spaced",
    )
    attenuation: float = parameter(
        Implied(0.2), ranges.ATTENUATION, "Loss of the fibre, in dB/km.", _TOPIC
    )
    fibre_speed: float = parameter(
        Implied(2e5), ranges.SPEED, "Speed of light in the fibre, in km/s.", _TOPIC
    )
    efficiency: float = parameter(
        Implied(1.0),
        ranges.PROBABILITY,
        "Chance that an emitted photon is detected, with no fibre and no switch.",
        _TOPIC,
    )
    dark_count: float = parameter(
        Implied(0.0),
        ranges.BELOW_ONE,
        "Chance of a dark count, per detector and window.",
        _TOPIC,
    )
    visibility: float = parameter(
        Implied(1.0),
        ranges.FRACTION,
        "Hong-Ou-Mandel visibility, the photons' squared overlap.",
        _TOPIC,
    )
    heralding: str = parameter(
        "double_click",
        ranges.one_of(*_PROTOCOLS),
        "The protocol that makes and announces a remote link.",
        _TOPIC,
    )
    alpha: float = parameter(
        Implied(0.1),
        ranges.INNER_FRACTION,
        "For single click, the population of the state that emits a photon.",
        _TOPIC,
    )
    phase_noise: float = parameter(
        Implied(0.0),
        ranges.ANGLE,
        "Single click: standard deviation of the optical phase, in radians.",
        _TOPIC,
    )
    t_emit: float = parameter(
        Implied(0.0),
        ranges.DELAY,
        "Time to prepare the qubit and emit its photon, in each attempt.",
        _TOPIC,
    )
    t_coh_comm: float | None = parameter(
        None,
        ranges.LIFETIME,
        "T2 of a repeater's communication qubit, which holds a link until it is heralded.",
        _TOPIC,
        unset="as the memory",
    )
    emission_fidelity: float = parameter(
        Implied(1.0),
        ranges.PAIR_FIDELITY,
        "Fidelity of the entangled state of a chip's qubit and its photon.",
        _TOPIC,
    )
    dark_rate: float | None = parameter(
        None,
        ranges.COUNT_RATE,
        "Dark counts of one detector per second. With t_window it takes the place of dark_count.",
        _TOPIC,
        unset="none",
    )
    t_window: float | None = parameter(
        None,
        ranges.DURATION,
        "Duration of one detection window. It turns a rate of noise into a chance.",
        _TOPIC,
        unset="none",
    )
    sites: tuple[float, ...] | None = parameter(
        None,
        ranges.several(ranges.LENGTH),
        "Distance from the left end node to each hut. By default, each hut has a repeater.",
        _TOPIC,
        unset="none",
    )
    losses: tuple[float, ...] | None = parameter(
        None,
        ranges.several(ranges.LOSS),
        "Measured loss of each span between the sites, in dB. It takes the place of attenuation.",
        _TOPIC,
        unset="from attenuation",
    )
    stations: tuple[float, ...] | str | None = parameter(
        None,
        ranges.or_word(ranges.several(ranges.PLACE), MIDPOINTS),
        "Distance from the left end node to each segment's heralding station.",
        _TOPIC,
        unset="each midpoint; if sites are given, the hut or node nearest to each midpoint",
    )
    local_link: str = parameter(
        "given",
        ranges.one_of("given", *_PROTOCOLS),
        "The protocol by which the same emitters link two chips, in place of p_local and "
        "local_state.",
        _TOPIC,
    )
    local_efficiency: float | None = parameter(
        None,
        ranges.PROBABILITY,
        "The efficiency in such a local link, whose photons need no frequency conversion.",
        _TOPIC,
        unset="as efficiency",
    )
    local_alpha: float = parameter(
        Implied(0.1), ranges.INNER_FRACTION, "The alpha of a local link by single click.", _TOPIC
    )
    converter_noise: float = parameter(
        Implied(0.0),
        ranges.COUNT_RATE,
        "Noise counts per second from a node's frequency converter, as detected with no fibre.",
        _TOPIC,
    )

    def __post_init__(self) -> None:
        declaration.check_fields(self)
        self._derive_dark_count()
        for name in self.without_effect:
            if not isinstance(value := getattr(self, name), Implied) and value:
                raise for_another_protocol(name, value)
        self.route.check()
        self._derive_attenuation()

    def _derive_attenuation(self) -> None:
        """With `losses` it is their mean, so that it never shows a default that is not in use."""
        if not isinstance(self.attenuation, Implied):
            if self.losses is not None:
                raise ValueError("attenuation cannot be given beside losses, which take its place")
        elif self.losses is None:  # A copy may still hold the mean of losses that it has lost.
            object.__setattr__(self, "attenuation", Optics.attenuation)
        else:
            mean = Implied.of("attenuation", sum(self.losses) / self.distance)
            object.__setattr__(self, "attenuation", mean)

    def _derive_dark_count(self) -> None:
        """So that `dark_count` is always the chance in use, whichever way it was given."""
        rate, window = self.dark_rate, self.t_window
        is_given = not isinstance(self.dark_count, Implied)
        if self.converter_noise and window is None:
            raise ValueError("converter_noise needs t_window, the length of one detection window")
        if rate is None:
            if window is not None and isinstance(self.converter_noise, Implied):
                unless = "left out, unless dark_rate is given, or converter_noise"
                raise checks.NoEffect("t_window", window, unless)
            if not is_given:  # A copy may still hold the chance of a rate that it has lost.
                object.__setattr__(self, "dark_count", Optics.dark_count)
            return
        if is_given:
            raise ValueError("dark_count cannot be given beside dark_rate, which determines it")
        if window is None:
            raise ValueError("dark_rate needs t_window, the length of one detection window")
        if (chance := -math.expm1(-rate * window)) == 1:
            raise _always_dark("dark_rate", rate, window)
        object.__setattr__(self, "dark_count", Implied.of("dark_count", chance))

    def __repr__(self) -> str:
        return declaration.as_call(self)

    @property
    def unused(self) -> tuple[str, ...]:
        """The parameters that this heralding does not have."""
        return () if self.heralding == "single_click" else ("alpha", "phase_noise")

    @property
    def without_effect(self) -> tuple[str, ...]:
        """The parameters that neither the remote links nor the local ones have."""
        if self.local_link == "single_click":
            return self.unused[:1]
        return (*self.unused, "local_alpha", *["local_efficiency"] * (self.local_link == "given"))

    def dark_chance(self, losses: tuple[float, float]) -> float:
        """For each detector of a station whose arms lose so many dB, with the converters' noise."""
        if not (self.converter_noise and self.t_window):
            return self.dark_count
        counts = self.converter_noise * self.t_window * sum(map(transmission, losses)) / 2
        if (chance := -math.expm1(math.log1p(-self.dark_count) - counts)) == 1:
            raise _always_dark("converter_noise", self.converter_noise, self.t_window)
        return chance

    @property
    def route(self) -> Route:
        """The fibre in the ground, with its spans, its nodes and its stations."""
        return Route(*(getattr(self, name) for name in Route._fields))

    def lengths(self, repeaters: int) -> tuple[float, ...]:
        """Of the segments in km, from the left."""
        return self.route.lengths(repeaters)

    def flight(self, repeaters: int) -> float:
        """Seconds from emission until every segment has its herald."""
        return max(map(self.flight_over, self.route.stretches(repeaters)))

    def flight_over(self, stretch: Stretch) -> float:
        """Seconds for a photon to pass the longer arm, and for its herald to come back."""
        return 2 * max(stretch.arms) / self.fibre_speed

    def transmission(self, length: float) -> float:
        """The chance that a photon passes so many km of fibre with the mean attenuation."""
        return transmission(self.attenuation * length)

    @property
    def repeaterless_bound(self) -> float:
        """The most secret bits that one use of the whole fibre can give without a repeater.

        The bound is -log2(1 - eta), where eta is the fibre's transmission. See Pirandola, Laurenza,
        Ottaviani and Banchi, Nature Communications 8, 15043 (2017).

        >>> round(Optics(distance=100).repeaterless_bound, 4)
        0.0145
        """
        eta = transmission(self.route.total_loss)
        return -math.log1p(-eta) / math.log(2) if eta < 1 else math.inf


def for_another_protocol(name: str, value: object) -> checks.NoEffect:
    return checks.NoEffect(name, value, f"left out, unless {_NEEDS[name]}")


def _always_dark(name: str, rate: float, window: float) -> ValueError:
    return ValueError(
        f"{name} = {rate:g} Hz and t_window = {window:g} s make a dark count certain in every "
        "window: check their units"
    )


Optics.__doc__ = (Optics.__doc__ or "") + declaration.describe(Optics)
