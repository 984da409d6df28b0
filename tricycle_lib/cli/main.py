"""The entry point: dispatch, output and exit codes."""

import argparse
import json
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import tricycle_lib
from tricycle_lib.cli import (
    atoms,
    ccz,
    circuit,
    claims,
    code,
    collect,
    distance,
    factory,
    merge,
    report,
    reproduce,
    schedule,
    search,
)
from tricycle_lib.runtime.interrupts import keeping_interrupts

_COMMANDS = (
    reproduce,
    report,
    code,
    distance,
    ccz,
    search,
    schedule,
    circuit,
    atoms,
    collect,
    factory,
    merge,
    claims,
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="tricycle", description="Tricycle codes and their constant-depth CCZ.")
    parser.add_argument("--version", action="version", version=tricycle_lib.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        summary = (module.__doc__ or "").partition("\n")[0]
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print the result as JSON")
        command.set_defaults(run=module.run)
    return parser


def _say(kind: str, message: object) -> None:
    print(f"tricycle: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def _plain(result: Any) -> str:
    if isinstance(result, list):
        return "\n\n".join(map(_plain, result))
    if isinstance(result, str):
        return result
    width = max(map(len, result), default=0)
    return "\n".join(f"{key:{width}}  {_inline(value)}" for key, value in result.items())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_inline(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(
            _inline(v) if isinstance(v, str | int | float) else f"({_inline(v)})" for v in value
        )
    return f"{value:.4g}" if isinstance(value, float) else "none" if value is None else str(value)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exits with 0, 1 for a failed run, 2 for bad input, or 130 after Ctrl-C."""
    try:
        with keeping_interrupts(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            arguments = _parser().parse_args(argv)
            arguments.command = shlex.join(["tricycle", *(sys.argv[1:] if argv is None else argv)])
            result = arguments.run(arguments)
        print(json.dumps(result, indent=1) if arguments.json else _plain(result), flush=True)
    except (ValueError, RuntimeError) as error:
        _say("error", error)
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        _say("interrupted", "finished work is kept; run the command again to go on")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
