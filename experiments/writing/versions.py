"""Which software produced a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import markov
import netsim
import qmux


@cache
def versions(engine: str | None = None) -> dict[str, str]:
    packages = ["numpy", "numba", *([] if engine in (None, "fast") else [str(engine)])]
    found = {name: _version(name) for name in packages}
    return {"qmux": qmux.__version__, **found} | {"python": platform.python_version()}


@cache
def libraries() -> dict[str, str]:
    """Those of `versions`, and every other installed library that a figure can depend on."""
    others = {name: _version(name) for name in ("scipy", "pandas", "simpy", "netsquid")}
    return versions() | {name: found for name, found in others.items() if found != "unknown"}


@cache
def source_digest() -> str:
    """A hash of the physics code, so that a check of that code never reuses older results."""
    digest = hashlib.sha256()
    for package in (qmux, markov, netsim):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "unknown"
