"""Assemble the README, the pages, the notebooks and the figures, and build them with Sphinx."""

import re
import shutil
import sys
from pathlib import Path

from sphinx.cmd.build import build_main

import tricycle_lib as tl
from tricycle_lib.paper.audit.index import write_index

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "build" / "site-source"
SITE = ROOT / "build" / "site"
GALLERY = """# Figures and tables

<a href="figures/index.html">The front page</a> has the paper's figures and tables in its order,
each beside ours, our verdict and the cell that made it. Our additions follow them.
"""
CSS = """
.cell_output .text_html { overflow-x: auto; }
.cell_output table { border-collapse: collapse; font-size: 0.8em; }
.cell_output :is(td, th) { border-bottom: 1px solid #8884; padding: 0.15em 0.6em; }
pre, .cell_output .output pre { white-space: pre-wrap; overflow-wrap: anywhere; }
/* Only a font made for equations lowers subscripts. Most systems have one of these. */
math { font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", "Noto Sans Math",
  "DejaVu Math TeX Gyre", math; }
article table.docutils { font-size: 0.85em; }
article table.docutils :is(td, th) { padding: 0 0.2rem; }
math[display="block"] { margin: 0.5em 0; padding: 0.3em 0; overflow: auto hidden; }
"""


def write(name: str, text: str) -> None:
    """Write one file of the site's source."""
    (SOURCE / name).parent.mkdir(parents=True, exist_ok=True)
    (SOURCE / name).write_text(text, encoding="utf-8")


def contents(caption: str, pages: list[str]) -> str:
    """One group of the side bar."""
    return "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages, "```", ""])


def reference() -> str:
    """The docstring of every public name."""
    lines = ["API reference", "=============", ""]
    names = [name for name in dir(tl) if callable(getattr(tl, name))]
    for name in [*names, *(f"plot.{name}" for name in tl.plot.__all__)]:
        is_class = isinstance(getattr(tl, name, None), type)
        lines += [f".. auto{'class' if is_class else 'function'}:: tricycle_lib.{name}"]
        if is_class:
            lines.append("   :members:")
        lines.append("")
    return "\n".join(lines)


def main() -> int:
    """Build the site; any warning is an error."""
    shutil.rmtree(SOURCE, ignore_errors=True)
    skipped = shutil.ignore_patterns("site", "findings", "index.html", ".*")
    for folder in ("docs", "notebooks", "figures", "data/benchmarks"):
        shutil.copytree(ROOT / folder, SOURCE / folder, ignore=skipped)
    shutil.copy(ROOT / "data" / "rivals.toml", SOURCE / "data")
    for file in (ROOT / "CITATION.cff", ROOT / "docs" / "site" / "conf.py"):
        shutil.copy(file, SOURCE)
    for table in (SOURCE / "figures").rglob("*.md"):
        text = table.read_text(encoding="utf-8")
        title = "" if text.startswith("# ") else f"# {table.stem.replace('_', ' ')}\n\n"
        table.write_text(f"---\norphan: true\n---\n{title}{text}", encoding="utf-8")
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    pages = re.findall(r"\]\((docs/[\w-]+)\.md\)", readme.partition("## Manual")[2])
    notebooks = sorted(f"notebooks/{path.stem}" for path in (ROOT / "notebooks").glob("*.ipynb"))
    groups = {"Notebooks": notebooks, "Results": ["gallery", "figures/claims"]}
    groups["Manual"] = [*pages, "CHANGELOG", "reference"]
    write("index.md", readme + "".join(contents(*group) for group in groups.items()))
    write("CHANGELOG.md", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"))
    write("gallery.md", GALLERY)
    write("reference.rst", reference())
    write("_static/tables.css", CSS)
    status = int(build_main(["-q", "-W", "--keep-going", "-E", str(SOURCE), str(SITE)]))
    shutil.copytree(ROOT / "figures", SITE / "figures", dirs_exist_ok=True)
    write_index(SITE / "figures", SITE / "notebooks")
    return status


if __name__ == "__main__":
    sys.exit(main())
