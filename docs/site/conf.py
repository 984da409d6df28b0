"""Sphinx's settings for the manual, which `build.py` assembles."""

import re
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import tricycle_lib

project = "tricycle-lib"
version = release = tricycle_lib.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = project
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["tables.css"]
html_math_renderer = "mathml"  # MathJax would need a network to be read

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the notebooks are committed with their outputs
autodoc_typehints = "none"
autodoc_member_order = "bysource"
default_role = "literal"
napoleon_use_ivar = True


def escape_bars(*event: Any) -> None:
    """In a docstring's prose, |G| is an order and |0> a state, not reStructuredText."""
    lines: list[str] = event[-1]
    for number, line in enumerate(lines):
        if line.lstrip().startswith(">>>"):
            break
        lines[number] = re.sub(r"(`[^`]*`)|\|", lambda found: found[1] or r"\|", line)


def write_mathml(writer: Any, node: nodes.Element) -> None:
    """Write an equation as MathML, which browsers show without a script."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    mathml = convert(node.astext(), display=display)
    writer.body.append(mathml.replace(">&#x0007C;</mo>", ' lspace="0" rspace="0">|</mo>'))
    raise nodes.SkipNode


def setup(app: Any) -> None:
    """Sphinx calls this when it starts."""
    app.connect("autodoc-process-docstring", escape_bars)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
