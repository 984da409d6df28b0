"""Run the notebooks, and write every figure and table."""

import argparse
from pathlib import Path
from typing import Any

from tricycle_lib.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("--profile", default="stored", help="stored (the default), fresh or paper")
    parser.add_argument(
        "--only", nargs="+", action="extend", default=[], metavar="NN", help="such as 01 or 01,10"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="default: figures, or build/PROFILE if not stored"
    )
    options.add_scheduler(parser)
    parser.add_argument(
        "--outputs", metavar="ACTION", help="refresh or check those committed in the notebooks"
    )


def run(arguments: argparse.Namespace) -> Any:
    """Run the command."""
    from tricycle_lib.paper.audit import claims
    from tricycle_lib.paper.audit.reproduce import reproduce, select_notebooks

    notebooks = select_notebooks(arguments.only)
    settings = arguments.profile, arguments.out, arguments.scheduler, arguments.outputs
    index = reproduce(notebooks, *settings)
    return {
        "notebooks": [path.stem for path in notebooks],
        "figures": str(index.parent),
        "claims": claims.tally(claims.judge(claims.read_findings(index.parent / "findings"))),
        "index": str(index),
    }
