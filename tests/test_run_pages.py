"""docs/run_pages.py notices a page that shows what its examples do not produce."""

import runpy
from pathlib import Path

import pytest

import qmux

ROOT = Path(__file__).parents[1]
runner = runpy.run_path(str(ROOT / "docs/run_pages.py"))
main = runner["main"]
MANUAL = [*runner["PAGES"], ROOT / "docs/tutorial.md"]

PAGE = f"""# A page

```toml
# note.toml
a = 1
```

```console
$ qmux \\
    --version
qmux {qmux.__version__}
$ tail -n 1 note.toml
a = 1
```

```sh
pip install \\
    nothing-by-this-name
make nothing
```

```python
import matplotlib.pyplot as plt
level = 0
```

```python
print(6 * 7)
plt.imsave("dots.png", [[level] * 9] * 9, vmin=0, vmax=1)
```

```text
42
```

![Dots](figures/dots.png)
"""


@pytest.fixture
def page(tmp_path):
    (tmp_path / "figures").mkdir()
    (page := tmp_path / "page.md").write_text(PAGE)
    main([str(page)])
    return page


@pytest.mark.parametrize("shown", ["42", f"qmux {qmux.__version__}"])
def test_a_wrong_output_is_found_and_rewritten(page, shown):
    main(["--check", str(page)])
    page.write_text(PAGE.replace(f"\n{shown}\n", "\nwrong\n"))
    with pytest.raises(SystemExit, match="-wrong"):
        main(["--check", str(page)])
    main([str(page)])
    assert page.read_text() == PAGE


def test_a_figure_that_has_changed_is_found(page):
    page.write_text(PAGE.replace("level = 0", "level = 1"))
    with pytest.raises(SystemExit, match="is not the figure"):
        main(["--check", str(page)])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [("--version", "--nonsense", "failed"), ("figures/dots", "figures/other", "wrote 0 files")],
)
def test_a_broken_example_is_not_written_into_the_page(page, old, new, cause):
    page.write_text(PAGE.replace(old, new))
    with pytest.raises(RuntimeError, match=cause):
        main([str(page)])


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.stem)
def test_the_manual_has_no_example_that_is_not_run(page):
    assert runner["unrun_blocks"](page.read_text("utf-8")) == []


@pytest.mark.parametrize(
    "block",
    [
        "```sh\npython script.py\n```\n",
        "```sh\npip install .\nqmux doctor\n```\n",
        "```sh\nqmux --version\n```\n\n```text\nan output that is not compared\n```\n",
        "```console\nqmux --version\n```\n",
        "```py\nprint(1)\n```\n",
        "```text\nan output of nothing\n```\n",
        "```toml\n# unused.toml\n```\n",
        "- In a list:\n  ```python\n  print(1)\n  ```\n",
    ],
)
def test_a_block_that_would_not_run_is_refused(tmp_path, block):
    (page := tmp_path / "page.md").write_text(f"# A page\n\n{block}")
    with pytest.raises(RuntimeError, match="nothing runs this block"):
        main([str(page)])


def test_a_script_of_the_gallery_is_quoted_and_not_run_again(tmp_path):
    gallery, examples = tmp_path / "docs/gallery", tmp_path / "examples"
    for folder in (gallery, examples, tmp_path / "figures"):
        folder.mkdir(parents=True)
    (examples / "drawn.png").write_bytes(b"a figure")
    (gallery / "absent.rst").write_text(
        '    figure.savefig("drawn.png")\n\n.. rst-class:: sphx-glr-script-out\n\n'
        " .. code-block:: none\n\n    qmux: compiling\n    one\n      two\n\n\n.. More\n"
    )
    text = "```console\n$ python examples/absent.py\n{}```\n\n![A figure](figures/drawn.png)\n"
    (page := tmp_path / "page.md").write_text(text.format(""))
    main([str(page), "--gallery", str(gallery)])
    assert page.read_text() == text.format("one\n  two\n")
    assert (tmp_path / "figures/drawn.png").read_bytes() == b"a figure"


@pytest.mark.parametrize(
    ("other", "is_close"),
    [
        ("t2 4.4 s  0.092 8.59", True),
        ("t2 4.5 s 0.091 8.59", False),
        ("t2 4.403 s 0.094 8.59", False),
        ("t2 4.403 ms 0.091 8.59", False),
        ("t2 4.403 s 0.091", False),
    ],
)
def test_at_a_flat_optimum_only_the_last_digits_may_differ(other, is_close):
    assert runner["is_close"]("t2 4.403 s 0.091 8.59", other) == is_close
