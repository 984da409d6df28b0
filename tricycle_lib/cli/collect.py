"""Sample the experiments behind a noise figure, adding to their stored counts."""

import argparse
from pathlib import Path
from typing import Any

from tricycle_lib.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("campaign", help="the name of a store in data/counts")
    parser.add_argument("--store", type=Path, help="default: the campaign's store in data/counts")
    options.add_time_limit(parser, None)
    options.add_workers(parser)


def run(arguments: argparse.Namespace) -> Any:
    """Run the command."""
    from tricycle_lib.collection.campaigns import campaign
    from tricycle_lib.collection.engine import pursue

    chosen = campaign(arguments.campaign)
    totals = pursue(
        dict.fromkeys(chosen.experiments(), chosen.goal),
        time_limit=arguments.time_limit,
        store=arguments.store or chosen.stored,
        seed=arguments.seed,
        workers=arguments.workers,
        command=chosen.command,
    )
    return [
        {**e.recipe(), "shots": c.shots, "errors": c.errors, "discards": c.discards}
        for e, c in totals.items()
    ]
