"""Sphinx's settings. `make docs` builds the site, which needs no network to be read."""

from docutils import nodes
from latex2mathml.converter import convert

import qmux

project, version, release = "qmux", qmux.__version__, qmux.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinxcontrib.programoutput",
]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_param = False
html_theme = "furo"
html_title = f"qmux {version}"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["tables.css"]
html_math_renderer = "mathml"


def as_mathml(display):
    """Browsers draw MathML themselves, where MathJax would be fetched."""

    def visit(writer, node):
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    from pygments.lexers import TextLexer

    app.add_lexer("csv", TextLexer)
    app.add_html_math_renderer("mathml", as_mathml("inline"), as_mathml("block"))
