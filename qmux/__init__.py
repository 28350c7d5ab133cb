"""What a multiplexed repeater is: its parameters, policies, noise and figures of merit."""

from typing import TYPE_CHECKING

from qmux._runtime.lazy import on_first_use
from qmux._runtime.moved import still_import

if TYPE_CHECKING:
    from qmux.noise import T1T2, Noise
    from qmux.optics import Optics
    from qmux.performance import Performance, secret_fraction
    from qmux.policy import Policy
    from qmux.presets import preset
    from qmux.repeater import Repeater
    from qmux.states import bell_diagonal
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "noise": "T1T2 Noise",
            "performance": "Performance secret_fraction",
            "optics": "Optics",
            "policy": "Policy",
            "presets": "preset",
            "repeater": "Repeater",
            "states": "bell_diagonal",
        },
    )

__version__ = "0.4.0"

__all__ = [
    "T1T2",
    "Noise",
    "Optics",
    "Performance",
    "Policy",
    "Repeater",
    "bell_diagonal",
    "preset",
    "secret_fraction",
]

still_import(
    {"qmux.declaration": "qmux._inputs.declaration", "qmux.packing": "qmux._inputs.packing"}
)
