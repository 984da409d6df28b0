"""Text, tables and pictures as HTML that needs no other file."""

import base64
import html
import io
from collections.abc import Iterable

from PIL import Image

from tricycle_lib.plot.style import Picture
from tricycle_lib.report.tables import Table

Part = str | Table | Picture
PICTURE_SCALE = 0.7  # pixels of a page for each pixel of a PNG

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62em;
       margin: 2em auto; padding: 0 1em; overflow-wrap: break-word; }
h2 { border-bottom: 1px solid #ccc; margin-top: 1.6em; }
table { border-collapse: collapse; font-size: 0.88em; display: block; overflow-x: auto; }
th, td { border-bottom: 1px solid #e4e4e4; padding: 0.25em 0.7em; text-align: left; }
img { max-width: 100%; }
small { color: #666; }
a { color: #0072B2; }
"""


def to_html(parts: Iterable[Part]) -> str:
    """The parts one below the other; text is escaped."""
    return "\n".join(map(_part, parts))


def _part(part: Part) -> str:
    if isinstance(part, Table):
        return part._repr_html_()
    if isinstance(part, Picture):
        png = part.render("png")
        data = base64.b64encode(png).decode()
        width = PICTURE_SCALE * Image.open(io.BytesIO(png)).width
        return (
            f'<p><img src="data:image/png;base64,{data}" alt="{html.escape(part.caption)}" '
            f'style="width:{width:.0f}px;max-width:100%"><br>'
            f"<small>{html.escape(part.caption)}</small></p>"
        )
    return f"<p>{html.escape(part)}</p>"


def page(title: str, body: Iterable[str], style: str = "") -> str:
    """A whole page around pieces of HTML, with any CSS of its own."""
    title = html.escape(title)
    head = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<title>{title}</title><style>{_STYLE}{style}</style></head>\n<body><h1>{title}</h1>"
    )
    return "\n".join([head, *body, "</body></html>\n"])
