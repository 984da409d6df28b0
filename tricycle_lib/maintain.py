"""The jobs that rewrite the project's own files, in a clone: `python -m tricycle_lib.maintain`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tricycle_lib.cli.counts import row_of
from tricycle_lib.cli.main import program, run
from tricycle_lib.cli.options import NO_FLAGS, Call, Json, Running, Scheduler, TimeLimit
from tricycle_lib.cli.paper import REPRODUCED, Notebooks, run_notebooks


def counts(
    name: str,
    /,
    *,
    max_shots: int | None = None,
    max_errors: int | None = None,
    running: Running = NO_FLAGS,
    time_limit: TimeLimit = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Complete one store in data/counts, with the experiments that its notebook declares.

    Args:
        name: As in the notebook's run.counts, such as ranking; or that of a store of trials.
        max_shots: In place of the notebook's own limits.
        max_errors: Likewise.
    """
    from tricycle_lib.paper.audit.stores import declared, every_store
    from tricycle_lib.paper.campaigns.trials import SEEDS
    from tricycle_lib.report.run import filling_command, stored_path
    from tricycle_lib.runtime.checks import one_of
    from tricycle_lib.sampling.engine import Goal, pursue

    name = one_of("store", name, [*every_store(), *SEEDS])
    if name in SEEDS:
        where = f"to the store {name}, which fixes its own shots and seed"
        call.refuse(where, "max_shots", "max_errors", "seed")
    with call.deadline.setting_up():
        goals = declared(name)
    if max_shots is not None or max_errors is not None:
        goals = dict.fromkeys(goals, Goal.of(max_shots, max_errors, time_limit))
    settings: Running = {"store": stored_path(name), "seed": SEEDS.get(name, 0), **running}
    totals = pursue(goals, time_limit=call.time_left(), command=filling_command(name), **settings)
    return [row_of(experiment, total, json) for experiment, total in totals.items()]


def searches(
    campaign: str | None = None,
    /,
    *,
    workers: int | None = None,
    scheduler: Scheduler = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Complete the searches in data/search, their proofs, and data/found_codes.csv.

    Args:
        campaign: Only resume this search, such as 4-2-2.
    """
    from tricycle_lib.paper.campaigns.searches import run_all, run_search

    if campaign:
        result = run_search(
            campaign, time_limit=call.time_left(), workers=workers, scheduler=scheduler
        )
        return repr(result)
    finds = run_all(time_limit=call.time_left(), workers=workers, scheduler=scheduler)
    return {name: str(find) for name, find in finds.items()}


def schedules(*, time_limit: TimeLimit = None, json: Json = False, call: Call) -> Any:
    """Complete data/schedules.json and data/colourings.json."""
    from tricycle_lib.paper.campaigns.survey import run_survey

    return {"studies": list(run_survey(time_limit=call.time_left()))}


def designs(
    *, workers: int | None = None, time_limit: TimeLimit = None, json: Json = False, call: Call
) -> Any:
    """Complete the search for factories, and their estimates in data/factories.json."""
    from tricycle_lib.paper.designs import complete

    return {"factories": [entry.name for entry in complete(call.time_left(), workers=workers)]}


def certificates(*, json: Json = False) -> Any:
    """Write each certificate that data/certificates lacks."""
    from tricycle_lib.paper.campaigns.certificates import write_missing

    return {"written": write_missing() or None}


def notebooks(
    outputs: str, /, *, only: Notebooks = None, out: Path | None = None, json: Json = False
) -> Any:
    """Run the notebooks, and refresh or check the outputs that are committed in them.

    Args:
        outputs: refresh or check.
        out: For check, the folder of the figures.
    """
    return run_notebooks(only, out=out, outputs=outputs)


def accept(file: Path = REPRODUCED, /, *, json: Json = False) -> Any:
    """Make the verdicts in a file the accepted ones."""
    from tricycle_lib.paper.audit.claims import accept_verdicts, changed_verdicts

    changes = changed_verdicts(file)
    accept_verdicts(file)
    return {"changed verdicts": changes or 0}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a job, with the exit codes of `tricycle`."""
    resuming = (counts, searches, schedules, designs, certificates)
    summary = "Rewrite the project's data, outputs and accepted verdicts, in a clone."
    app = program("python -m tricycle_lib.maintain", summary, (*resuming, notebooks, accept))
    return run(app, argv, [job.__name__ for job in resuming])


if __name__ == "__main__":
    raise SystemExit(main())
