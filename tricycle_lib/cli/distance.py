"""Prove or bound a code's distances."""

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tricycle_lib.cli import options

if TYPE_CHECKING:
    from tricycle_lib.codes.css import CssCode


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    options.add_code(parser)
    options.add_matrices(parser)
    parser.add_argument("--basis", action="append", help="X, Z or SS; default: Z and X")
    parser.add_argument(
        "--method",
        default="cluster",
        help="cluster (default), packing, highs, gurobi, maxsat or sampling",
    )
    parser.add_argument("--sets", type=int, default=100_000, help="information sets for sampling")
    parser.add_argument("--store", type=Path, metavar="FILE", help="keep progress here, and resume")
    options.add_time_limit(parser, 60)
    options.add_workers(parser)


def run(arguments: argparse.Namespace) -> Any:
    """Run the command."""
    if arguments.method.casefold() != "sampling":
        options.refuse(arguments, f'to the method "{arguments.method}"', "sets")
    if code := options.css_code(arguments):
        return _describe(code, arguments)
    return options.for_each_code(arguments, lambda code: _describe(code, arguments))


def _describe(code: "CssCode", arguments: argparse.Namespace) -> dict[str, Any]:
    from tricycle_lib.distances.methods import solve
    from tricycle_lib.distances.problem import Problem

    result: dict[str, Any] = {"n": code.n, "k": code.k}
    names = ("method", "time_limit", "sets", "seed", "workers", "store")
    settings = {name: getattr(arguments, name) for name in names}
    problems = {basis: Problem.of_code(code, basis) for basis in arguments.basis or "ZX"}
    for basis, problem in problems.items():
        found = solve(problem, progress=True, command=arguments.command, **settings)
        fields = ("lower", "upper", "exact", "lower_method", "upper_method")
        entry = {name: getattr(found, name) for name in fields}
        entry["witness"] = found.witness.nonzero()[0].tolist()
        if found.confidence:
            entry["confidence"] = asdict(found.confidence) | {"trusted": found.confidence.trusted()}
        if found.certificate and arguments.json:
            entry["certificate"] = [asdict(packing) for packing in found.certificate]
        result[f"d_{basis.lower()}"] = entry
    return result
