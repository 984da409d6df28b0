"""The entry point: dispatch, the last resort of a time limit, and exit codes.

Each subcommand is a typed function, from which cyclopts makes its flags and its help. It returns
what is to be printed, and imports the library only when it runs, so that help is quick.
"""

import os
import shlex
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any

from cyclopts import App, CycloptsError

import tricycle_lib
from tricycle_lib.cli import (
    circuits,
    codes,
    counts,
    design,
    factories,
    guard,
    options,
    output,
    paper,
)
from tricycle_lib.cli.options import Call
from tricycle_lib.runtime.checks import excerpt, listing
from tricycle_lib.runtime.files import remembering_pipes
from tricycle_lib.runtime.interrupts import Interrupted, stoppable
from tricycle_lib.runtime.work import Deadline, in_thread

COMMANDS: tuple[Callable[..., Any], ...] = (
    paper.reproduce,
    codes.report,
    codes.code,
    codes.distance,
    codes.ccz,
    codes.search,
    circuits.schedule,
    circuits.circuit,
    circuits.atoms,
    counts.collect,
    factories.factory,
    design.design,
    counts.merge,
    counts.plot,
    paper.claims,
)

_GRACE = 4.0  # seconds after the limit
_LEAST_WORK = 5.0  # processor seconds, so that a busy machine still gets through its imports


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Exits with 0, 1 for a failed run, 2 for bad input, or 130 after Ctrl-C."""
    return run(program("tricycle", "Tricycle codes and their constant-depth CCZ.", COMMANDS), argv)


def program(name: str, summary: str, commands: Sequence[Callable[..., Any]]) -> App:
    """A command line with these subcommands, which its help lists in this order."""
    app = App(
        name=name,
        help=summary,
        version=tricycle_lib.__version__,
        default_parameter=options.EVERY_FLAG,
        help_format="plaintext",
        print_error=False,
        exit_on_error=False,
    )
    for place, command in enumerate(commands):
        app.command(command, sort_key=place, version_flags=())
    return app


def run(app: App, argv: Sequence[str] | None, resuming: Sequence[str] = ()) -> int:
    """As `main`, for any program. The subcommands in `resuming` always keep finished work."""
    words = list(sys.argv[1:] if argv is None else argv)
    call = Call()
    try:
        with warnings.catch_warnings(), remembering_pipes():
            warnings.showwarning = lambda message, *_, **__: output.say("warning", message)
            command, bound, unparsed = _parse(app, words)
            if command in (app.help_print, app.version_print):
                # Printed like any result, so that a closed pipe or a poor encoding does no harm.
                with bound.arguments["console"].capture() as captured:
                    command(*bound.args, **bound.kwargs)
                output.show(captured.get().rstrip(), as_json=False)
                return 0
            call = Call.of(f"{app.name[0]} {shlex.join(words)}", bound, words[0] in resuming)
            limit = call.typed.get("time_limit")
            call.deadline = Deadline(limit)
            if argv is None and limit is not None:  # the process is this command's own
                _start_watchdog(limit, call)
            if "scheduler" in call.typed:
                call.refuse("to a cluster", "workers")
            guard.check_files(words[0], call.values)
            bound.arguments |= dict.fromkeys(unparsed, call)
            return _show(lambda: command(*bound.args, **bound.kwargs), call)
    except (ValueError, RuntimeError) as error:
        flags = _flags(app[words[0]]) if call.line else set()
        output.say("error", output.with_flags(error, flags, call.typed))
        return 2 if isinstance(error, ValueError) else 1
    except MemoryError:
        output.say("error", "this machine has too little memory for that")
        return 1
    except KeyboardInterrupt:
        output.say("interrupted", call.what_is_kept)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parse(app: App, words: list[str]) -> tuple[Callable[..., Any], Any, dict[str, Any]]:
    name = app.name[0]
    if not words or words[0] not in app:
        known = listing((each for each in app if not each.startswith("-")), "or")
        problem = f'invalid choice "{excerpt(words[0])}"' if words else "no command"
        raise ValueError(f"{problem}: expected {known} (see `{name} --help`)")
    try:
        return app.parse_args(words)
    except CycloptsError as error:
        raise ValueError(f"{str(error).rstrip('.')} (see `{name} {words[0]} --help`)") from None


def _flags(subcommand: App) -> set[str]:
    return {argument.name for argument in subcommand.assemble_argument_collection()}


def _show(work: Callable[[], Any], call: Call) -> int:
    try:
        output.show(stoppable(work)(), call.values["json"])
    except Interrupted as stopped:
        if stopped.result is None:
            raise
        output.show(stopped.result, call.values["json"])
        output.say("interrupted", f"this is the best so far; {call.what_is_kept}")
        return 130
    return 0


def _start_watchdog(limit: float, call: Call) -> None:
    """End this process soon after the limit, if it is stuck where no deadline is asked.

    Every store survives a kill, and workers end with their parent, so nothing that is done is lost.
    """

    def watch() -> None:
        while call.deadline.elapsed < limit + _GRACE or time.process_time() < _LEAST_WORK:
            time.sleep(0.1)
        output.say(
            "error", f"the time ran out in a step that has no partial result; {call.what_is_kept}"
        )
        os._exit(2)

    in_thread(watch)
