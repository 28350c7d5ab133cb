"""No files import each other in a circle, not even inside a function or by a module's name."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("qmux", "markov", "netsim", "experiments")
    for path in (ROOT / package).rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        match node:
            case ast.Import(names):
                yield from (each.name for each in names)
            case ast.ImportFrom(module, names):
                parts = (f"{module}.{each.name}" for each in names)
                yield from (part if part in FILES else module for part in parts)
            case ast.Call(ast.Name("import_module"), [ast.Constant(module)]):
                yield module


def test_no_files_import_each_other_in_a_circle():
    imports = {name: set(imported_by(path)) for name, path in FILES.items()}
    assert "qmux.repeater" in imports["qmux.presets"]
    TopologicalSorter(imports).prepare()  # Its CycleError names the files.
