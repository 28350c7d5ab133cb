"""The examples in the README and in docs/ run, and their links lead somewhere."""

import inspect
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

import experiments
import markov
import netsim
import qmux
from experiments import cli, sweep

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    for page in PAGES:
        if page.stem == "tutorial":  # `make docs` runs it, in a Jupyter kernel.
            continue
        blocks = re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text("utf-8"))
        for number, block in enumerate(blocks, 1):
            yield pytest.param(block, id=f"{page.stem}-{number}")


def quick_commands(block):
    return re.findall(r"(?m)^qmux ((?:predict|simulate|analyze) .*)", block)


@pytest.mark.parametrize("code", [e for e in examples("python") if "SLURM" not in e.values[0]])
def test_python(code, capsys):
    exec(code, {})
    assert re.search(r"\d\.\d", capsys.readouterr().out)


@pytest.mark.parametrize("block", [e for e in examples("sh") if quick_commands(e.values[0])])
def test_commands(block, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    assert {cli.run(shlex.split(line)) for line in quick_commands(block)} == {0}


@pytest.mark.parametrize("language", ["toml", "csv"])
def test_studies(language, tmp_path):
    [example] = examples(language)
    (tmp_path / f"study.{language}").write_text(example.values[0])
    assert sweep(tmp_path / f"study.{language}")["rate_exact"].min() > 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            ]


@pytest.mark.parametrize("block", examples("console"))
def test_shown_output_is_the_commands_own(block, capsys):
    command, _, shown = block.partition("\n")
    assert cli.run(shlex.split(command)[2:]) == 0
    assert capsys.readouterr().out.strip() == shown.strip()


def test_the_tutorials_page_has_the_notebooks_cells():
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for cell in json.loads((ROOT / "docs/tutorial.ipynb").read_text("utf-8"))["cells"]:
        assert "".join(cell["source"]) in page, "run make docs"


@pytest.mark.parametrize("package", [qmux, markov, netsim, experiments], ids=lambda p: p.__name__)
def test_every_public_name_has_its_arguments_and_an_example(package):
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    for name in package.__all__:
        thing = getattr(package, name)
        assert ">>>" in thing.__doc__, name
        arguments = inspect.signature(thing).parameters if inspect.isfunction(thing) else ()
        assert [each for each in arguments if each not in thing.__doc__] == [], name
        listed = (f"automodule:: {package.__name__}\n", f":: {package.__name__}.{name}\n")
        assert any(each in reference for each in listed), name


def test_one_version_everywhere(capsys):
    assert cli.run(["--version"]) == 0
    assert capsys.readouterr().out == f"qmux {qmux.__version__}\n"
    assert f"\nversion: {qmux.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {qmux.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
