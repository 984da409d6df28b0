"""Draw the error rates in stores of counts, with their intervals."""

import argparse
from pathlib import Path
from typing import Any

_FORMATS = ("png", "pdf", "svg")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("stores", type=Path, nargs="+", metavar="STORE", help="ours or sinter's")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help=".png, .pdf or .svg; default: the store's name, .png",
    )
    parser.add_argument(
        "--per", help="block, or round (and logical qubit): the default for memories"
    )
    parser.add_argument("--aborts", action="store_true", help="against the abort rate, for bplsd")


def run(arguments: argparse.Namespace) -> Any:
    """Run the command."""
    from tricycle_lib.report.views import draw_rates
    from tricycle_lib.runtime.checks import one_of
    from tricycle_lib.runtime.files import write_file

    out = arguments.out or Path(f"{arguments.stores[0].stem}.png")
    kind = one_of("the ending of --out", out.suffix[1:], _FORMATS)
    picture = draw_rates(arguments.stores, per=arguments.per, aborts=arguments.aborts)
    legend = picture.axes[0].get_legend()
    curves = [text.get_text() for text in legend.get_texts()] if legend else []
    return {
        "file": str(write_file(out, picture.render(kind))),
        "curves": curves,
        "caption": picture.caption,
    }
