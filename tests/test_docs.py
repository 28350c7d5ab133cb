"""The examples in the README and in docs/ run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from experiments import cli, sweep

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    for page in PAGES:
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
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
