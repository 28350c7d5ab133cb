"""The depth and the loss of the optical router (assumption A7 of the paper)."""

LAYOUTS = ("dynamic", "fixed")


def depth(layout: str, m: int) -> int:
    """Switches between a chip and a port: ceil(log2 m) if fixed, twice that plus one if dynamic.

    >>> depth("fixed", 5), depth("dynamic", 4)
    (3, 5)
    """
    levels = (m - 1).bit_length()
    return levels if layout == "fixed" else 2 * levels + 1


def transmission(*, eta_switch: float, switches: int) -> float:
    """The chance that both photons of an attempt pass their routers, eta_switch^(2 switches)."""
    return eta_switch ** (2 * switches)
