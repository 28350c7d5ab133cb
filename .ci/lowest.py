"""Prints each lower bound of pyproject.toml as an exact pin, for pip."""

import re
import sys
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["test"]:
    bound = re.match(r"([\w.-]+)(?:\[.*\])?[>=]=([\d.]+)", requirement)
    if not bound:
        sys.exit(f"{requirement} has no lower bound")
    sys.stdout.write(f"{bound[1]}=={bound[2]} ")
