"""Runs the examples of the README and the manual, so that what a page shows is what they produce.

`make pages` writes the outputs and figures into the pages, and takes ARGS="docs/chains.md" for
one page. `make docs` only compares, and fails on a difference. Write an example in these ways:

- A ```console block has commands after "$ ", continued with a backslash. The output follows each.
- A ```python block is run, and what it prints goes into a ```text block right after it, if any.
- A ```sh block that starts with `qmux` is run too, but its output is not shown.
- A block that starts with a comment with a file's name, "# study.toml", is saved as that file. A
  later example must use it.
- An image figures/NAME.png right after an example is the file NAME.png that the example wrote.
- "$ python examples/NAME.py" shows a script of the gallery. `make docs` does not run it a second
  time, but compares with what it gave when the site was built.
- A page with the line "<!-- flat optimum -->" shows numbers whose last digits depend on how the
  machine rounds. They may differ by 1% and one last digit, and its figures are not compared.

Any other block is refused, except Sphinx's directives, diagrams, and `pip install` or `make`.

The examples of a page share their variables and a fresh folder, which has a copy of examples/.
Keep them to a second or so each. Longer work belongs in the gallery or in benchmarks/.
"""

import argparse
import contextlib
import difflib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from decimal import Decimal
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt
import numpy as np

from experiments import cli
from experiments.cli import display

ROOT = Path(__file__).resolve().parents[1]
# The tutorial is a notebook, which run_tutorial.py runs.
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/tutorial.md"})]
# Commands print as on a terminal of this width, which fits the site's boxes.
COLUMNS = 72
# Rounding may shade a few pixels differently. A moved curve or another label changes far more.
MOST_CHANGED_PIXELS = 20
# Along a flat optimum, another machine's rounding moves a value by a few parts in a thousand.
FLAT_OPTIMUM, MOST_MOVED = "\n<!-- flat optimum -->\n", 0.01
# A shell command that takes longer has hung.
MOST_SECONDS = 300

BLOCK = re.compile(
    r"""
    ^```(?P<language> [^\n]* )\n (?P<code> .*? ) ^```\n
    (?: \n```text\n (?P<output> .*? ) ^```\n )?
    (?= \n!\[ [^]]* \]\( (?P<figure> (?:docs/)?figures/[^)]+\.png ) \) | )
    """,
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)
COMMAND = re.compile(r"(?m)^\$ (?:.*\\\n)*.*\n")
FILE_NAME = re.compile(r"(?:#!.*\n)?# (([\w-]+)\.(?:py|toml|yaml|csv|sh))\n")
SETTING_UP = re.compile(r"(?:(?:pip install|make) .*\n)+")
NUMBER = re.compile(r"(\d+(?:\.\d+)?(?:e[-+]?\d+)?)")
FENCE = re.compile(r"(?m)^[ >]*(?:```|~~~).*")
GALLERY_COMMAND = re.compile(r"python examples/(\w+)\.py\s*")
GALLERY_OUTPUT = re.compile(r"sphx-glr-script-out\n\n \.\. code-block:: none\n\n((?: {4}.*\n|\n)*)")


def is_run(block):
    """Whether the runner runs this block, or saves it as a file that a later example uses."""
    language, code = block["language"], block["code"]
    if name := FILE_NAME.match(code):
        later = BLOCK.finditer(block.string, block.end())
        return block["output"] is None and any(name[2] in each["code"] for each in later)
    is_command = (language, code.partition(" ")[0]) in {("console", "$"), ("sh", "qmux")}
    return language == "python" or (is_command and block["output"] is None)


def is_no_example(block):
    language, code = block["language"], block["code"].replace("\\\n", " ")
    is_diagram = language == "text" and "│" in code
    return language.startswith("{") or is_diagram or bool(SETTING_UP.fullmatch(code))


def unrun_blocks(text):
    """The examples of a page that nothing would run, also those that BLOCK does not recognize."""
    blocks = [each[0] for each in BLOCK.finditer(text) if not (is_run(each) or is_no_example(each))]
    return blocks + FENCE.findall(BLOCK.sub("", text))


def tidy(output):
    return "".join(line.rstrip() + "\n" for line in output.rstrip().splitlines())


def run_command(command, may_fail=False):
    """What a command prints, without its progress. qmux runs in this process, to start faster."""
    command = command.replace("\\\n", " ")
    if not command.startswith("qmux "):
        return run_in_shell(command)
    command, _, pipe = command.partition(" | ")
    with (
        mock.patch.object(display, "_terminal_width", lambda stream: COLUMNS),
        contextlib.redirect_stdout(io.StringIO()) as output,
        contextlib.redirect_stderr(io.StringIO()) as errors,
    ):
        failed = cli.run(shlex.split(command, comments=True)[1:])
    if failed and not may_fail:
        raise RuntimeError(f"`{command.strip()}` failed: {errors.getvalue()}")
    printed = output.getvalue() + (errors.getvalue() if failed else "")
    return run_in_shell(pipe, printed) if pipe else printed


def run_in_shell(command, given=""):
    return subprocess.check_output(
        command, shell=True, input=given, encoding="utf-8", timeout=MOST_SECONDS
    )


def recall_from_gallery(name, gallery):
    """What a script printed when the site was built. Its figures are copied to this folder."""
    page = (gallery / f"{name}.rst").read_text("utf-8")
    for figure in re.findall(r'savefig\(\s*"([^"]+)"', page):
        shutil.copy(gallery.parents[1] / "examples" / figure, figure)
    lines = (line for output in GALLERY_OUTPUT.findall(page) for line in tidy(output).splitlines())
    # The gallery also records standard error, where qmux says that it compiles.
    return "".join(f"{line[4:]}\n" for line in lines if not line.startswith("    qmux: "))


def run_session(block, gallery):
    """A console block with today's output. A command may fail only where the block shows that."""

    def output(command, shown):
        if gallery and (script := GALLERY_COMMAND.fullmatch(command)):
            return recall_from_gallery(script[1], gallery)
        return run_command(command, may_fail="qmux: error" in shown)

    return "".join(
        command + tidy(output(command[2:], shown))
        for command, shown in zip(COMMAND.findall(block), COMMAND.split(block)[1:], strict=True)
    )


def run_block(block, variables, gallery):
    """Run what BLOCK matched, and return its text with today's output."""
    language, code = block["language"], block["code"]
    if name := FILE_NAME.match(code):
        Path(name[1]).write_text(code, encoding="utf-8")
    elif language == "console":
        return with_part(block, "code", run_session(code, gallery))
    elif language == "sh" and code.startswith("qmux "):
        for command in code.replace("\\\n", " ").splitlines():
            run_command(command)
    elif language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(code, variables)
        if block["output"] is not None:
            return with_part(block, "output", tidy(output.getvalue()))
    return block[0]


def with_part(block, part, text):
    start, end = block.span(part)
    return block.string[block.start() : start] + text + block.string[end : block.end()]


def written_figure(name):
    found = list(Path().rglob(name))
    if len(found) != 1:
        raise RuntimeError(f"the examples wrote {len(found)} files named {name}, and not one")
    return found[0].read_bytes()


def run_page(page, gallery):
    """The content that the page and each of its figures should have, by path."""
    source = page.read_text("utf-8")
    if unrun := unrun_blocks(source):
        raise RuntimeError(f"nothing runs this block of {page.name}:\n{unrun[0]}")
    variables, contents = {"__name__": "__main__"}, {}

    def refreshed(block):
        text = run_block(block, variables, gallery)
        if figure := block["figure"]:
            contents[page.parent / figure] = written_figure(Path(figure).name)
        return text

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), plt.rc_context():
        # The gallery leaves its figures there, and they must not pass for those of this run.
        shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("*.png"))
        plt.rcdefaults()
        contents[page] = BLOCK.sub(refreshed, source).encode()
        plt.close("all")
    if FLAT_OPTIMUM in source and is_close(source, contents[page].decode()):
        return {path: content for path, content in contents.items() if not path.exists()}
    return contents


def is_close(text, other):
    """Whether they have the same words, and numbers that differ no more than `MOST_MOVED`."""
    ours, theirs = (NUMBER.split(re.sub(r"[ ─]+", " ", each)) for each in (text, other))
    if ours[::2] != theirs[::2]:
        return False
    for pair in zip(map(Decimal, ours[1::2]), map(Decimal, theirs[1::2]), strict=True):
        last_digit = 10.0 ** min(each.as_tuple().exponent for each in pair)
        if abs(pair[0] - pair[1]) > MOST_MOVED * float(max(pair)) + last_digit:
            return False
    return True


def difference(path, content):
    """How the file differs from `content`, or "" if it does not."""
    if not path.exists():
        return f"{path} is missing.\n"
    if path.suffix == ".png":
        old, new = plt.imread(path), plt.imread(io.BytesIO(content))
        same = old.shape == new.shape and np.any(old != new, axis=-1).sum() <= MOST_CHANGED_PIXELS
        return "" if same else f"{path} is not the figure that its example draws.\n"
    old, new = (text.splitlines(True) for text in (path.read_text("utf-8"), content.decode()))
    return "".join(difflib.unified_diff(old, new, str(path), "what its examples print"))


def update(contents, only_check):
    """Returns how the files differ from `contents`, and rewrites them unless `only_check`."""
    differences = {path: difference(path, content) for path, content in contents.items()}
    for path, found in differences.items():
        if found and not only_check:
            path.write_bytes(contents[path])
    return "".join(differences.values())


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES)
    parser.add_argument("--check", action="store_true", help="change nothing, and only compare")
    parser.add_argument(
        "--gallery",
        type=lambda folder: Path(folder).resolve(),
        help="the folder of a gallery that was just built, whose scripts are then not run again",
    )
    options, differences = parser.parse_args(arguments), ""
    for page in options.pages:
        sys.stdout.write(f"{page.name}: ")
        sys.stdout.flush()
        start = sum(os.times()[:4])  # With the processes that the examples start.
        differences += update(run_page(page.resolve(), options.gallery), options.check)
        sys.stdout.write(f"{sum(os.times()[:4]) - start:.1f} CPU s\n")
    if options.check and differences:
        sys.exit(f"{differences}If the change is right, `make pages` brings the pages up to date.")


if __name__ == "__main__":
    plt.switch_backend("agg")
    main()
