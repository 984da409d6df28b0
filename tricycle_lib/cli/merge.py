"""Add the counts of other stores to one store, each batch once."""

import argparse
from pathlib import Path
from typing import Any


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("target", type=Path, help="the store to add to; it need not exist")
    parser.add_argument("sources", type=Path, nargs="+")


def run(arguments: argparse.Namespace) -> Any:
    """Run the command."""
    from tricycle_lib.sampling.store import merge_stores

    return {"batches_added": merge_stores(arguments.target, *arguments.sources)}
