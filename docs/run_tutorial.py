"""Runs tutorial.ipynb in a Jupyter kernel, and writes it with its output as tutorial.md."""

import re
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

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
for old in DOCS.glob("figures/tutorial_*"):
    old.unlink()
for name, content in resources["outputs"].items():
    (DOCS / name).write_bytes(content)
text = re.sub(r"(?s)<style scoped>.*?</style>\n", "", text).replace("![png]", "![The plot]")
text = re.sub(r"\n{3,}", "\n\n", re.sub(r"(?m)[ \r]+$", "", text))
header = "<!-- `make docs` writes this page from tutorial.ipynb. Edit that. -->\n\n"
(DOCS / "tutorial.md").write_text(header + text.strip() + "\n", encoding="utf-8")
