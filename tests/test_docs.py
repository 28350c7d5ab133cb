"""The links of the README and the manual lead somewhere. `make docs` runs their examples."""

import inspect
import json
import re
from pathlib import Path

import pytest

import experiments
import markov
import netsim
import qmux
from experiments import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8"))
            assert anchor in [
                re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-")) for heading in headings
            ]


def test_the_tutorials_page_has_the_notebooks_cells():
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    for cell in json.loads((ROOT / "docs/tutorial.ipynb").read_text("utf-8"))["cells"]:
        assert "".join(cell["source"]) in page, "run make tutorial"


def undocumented(function):
    """The arguments that neither start a piece of `code` in the prose nor head an entry."""
    prose = inspect.getdoc(function).partition(">>>")[0]
    named = {re.match(r"\**(\w*)", code)[1] for code in re.findall(r"`([^`]+)`", prose)}
    entries = re.search(r"(?ms)^Parameters\n-+\n(.*?)(?:\n\n|\Z)", prose)
    for head in re.findall(r"(?m)^(\w+(?:, \w+)*)(?: :|$)", entries[1] if entries else ""):
        named.update(head.split(", "))
    return [name for name in inspect.signature(function).parameters if name not in named]


def test_a_letter_or_a_plain_word_documents_no_argument():
    def function(f, m, out, seed, links, runs, hold):
        """It writes out half of the `m_right` links, for `seed=1`.

        Parameters
        ----------
        links, runs : how many
            hold

        >>> function(f=1)  # `f`
        """

    assert undocumented(function) == ["f", "m", "out", "hold"]


@pytest.mark.parametrize("package", [qmux, markov, netsim, experiments], ids=lambda p: p.__name__)
def test_every_public_name_has_its_arguments_and_an_example(package):
    reference = (ROOT / "docs/python.md").read_text("utf-8")
    for name in package.__all__:
        thing = getattr(package, name)
        assert ">>>" in thing.__doc__, name
        if inspect.isfunction(thing):
            assert undocumented(thing) == [], name
        listed = (f"automodule:: {package.__name__}\n", f":: {package.__name__}.{name}\n")
        assert any(each in reference for each in listed), name


def test_one_version_everywhere(capsys):
    assert cli.run(["--version"]) == 0
    assert capsys.readouterr().out == f"qmux {qmux.__version__}\n"
    assert f"\nversion: {qmux.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {qmux.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")
