"""Runs tutorial.ipynb in a Jupyter kernel, and writes it with its output as tutorial.md.

With --check it changes nothing, and fails if the page or one of its figures is out of date.
"""

import re
import sys
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbconvert import MarkdownExporter
from run_pages import update

DOCS = Path(__file__).parent

notebook = nbformat.read(DOCS / "tutorial.ipynb", as_version=4)
with tempfile.TemporaryDirectory() as empty:
    NotebookClient(notebook, timeout=600).execute(cwd=empty)
for cell in notebook.cells:
    if cell.cell_type == "code":  # Progress lines are gone once a cell has finished.
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
text, resources = MarkdownExporter().from_notebook_node(
    notebook, {"output_files_dir": "figures", "unique_key": "tutorial"}
)
text = re.sub(r"(?s)<style scoped>.*?</style>\n", "", text).replace("![png]", "![The plot]")
text = re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m)[ \r]+$", "", text))
header = "<!-- `make tutorial` writes this page from tutorial.ipynb. Edit that. -->\n\n"
contents = {DOCS / name: figure for name, figure in resources["outputs"].items()}
contents[DOCS / "tutorial.md"] = f"{header}{text.strip()}\n".encode()
if "--check" not in sys.argv:
    update(contents, only_check=False)
    for old in set(DOCS.glob("figures/tutorial_*")) - set(contents):
        old.unlink()
elif differences := update(contents, only_check=True):
    sys.exit(f"{differences}If the change is right, `make tutorial` brings the page up to date.")
