"""Running the notebooks headlessly."""

import json
import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tricycle_lib.paper.audit.outputs import refresh, staleness
from tricycle_lib.paper.audit.stores import stores_of
from tricycle_lib.report.run import PAPER_FACTOR, PROFILES, stored_path
from tricycle_lib.runtime.checks import excerpt, listing, number, one_of, refuse_changed
from tricycle_lib.runtime.files import bundled, real_path, write_file
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.pool import worker_pool
from tricycle_lib.runtime.progress import Progress, say
from tricycle_lib.runtime.work import Deadline, duration, worker_count
from tricycle_lib.sampling.store import Store

_LAST = "10_claims"  # it reads what the others write
# The notebooks start in this order, the slowest first, so that no core idles at the end.
_SLOWEST = ("05", "06", "03", "09", "02", "07", "08", "04")
_KERNEL = "tricycle-reproduce"


class NotebookError(RuntimeError):
    """A notebook failed; the message names it and the cell."""


def select_notebooks(only: Sequence[str] = (), folder: Path | None = None) -> list[Path]:
    """The notebooks named by number or name, in order; all of them if none is named."""
    notebooks = sorted((folder or bundled("notebooks")).glob("[0-9][0-9]_*.ipynb"))
    chosen = set()
    for word in (word.strip() for item in only for word in item.split(",")):
        matches = [p for p in notebooks if word.zfill(2) in (p.name[:2], p.stem, p.name)]
        if not matches:
            names = listing(path.stem for path in notebooks)
            raise ValueError(f'no notebook "{excerpt(word)}"; the notebooks are {names}')
        chosen.update(matches)
    return sorted(chosen) or notebooks


def output_folders(profile: str, out: Path | None) -> tuple[Path, Path]:
    """Where figures go, and where executed notebooks go."""
    if out is None and profile == "stored":
        return Path("figures"), Path("build", "notebooks")
    out = out or Path("build", profile)
    return out, out / "notebooks"


@stoppable
def reproduce(
    notebooks: Sequence[Path],
    profile: str = "stored",
    out: Path | None = None,
    scheduler: str | None = None,
    outputs: str | None = None,
    time_scale: float = 1,
) -> Path:
    """Execute notebooks, with progress on standard error. Returns the HTML index of the figures.

    `outputs` may "refresh" the outputs that are committed in the notebooks, or "check" them.
    `time_scale` multiplies every time limit of the profile "fresh".
    """
    profile = one_of("profile", profile, PROFILES)
    time_scale = number("time_scale", time_scale, 0, 1e6)
    if profile != "fresh":
        refuse_changed(reproduce, f'to the profile "{profile}"', time_scale=time_scale)
    if profile == "stored":
        refuse_changed(reproduce, 'to the profile "stored"', scheduler=scheduler)
    else:
        refuse_changed(reproduce, f'to the profile "{profile}"', outputs=outputs)
    if outputs:
        outputs = one_of("outputs", outputs, ("refresh", "check"))
    if outputs == "refresh":
        refuse_changed(reproduce, "to refreshing, which follows figures/", out=out)
    figures, executed = output_folders(profile, out)
    if real_path(executed) == real_path(bundled("notebooks")):
        raise ValueError(f"--out {out} holds the notebooks that are run; name another folder")
    for folder in (figures, executed):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"cannot create {folder}: {error.strerror}") from None
    if profile == "paper":
        say(
            f"Estimate from the stored counts: {duration(_paper_seconds(notebooks))} of processor "
            "time, plus more for the trials, searches and proofs. Stop at any time; it resumes."
        )
    parameters = {
        "profile": profile,
        "out": str(figures.resolve()),
        "scheduler": scheduler or "",
        "time_scale": time_scale,
    }
    # Long sampling and searching keep every core busy within one notebook.
    is_brief = profile != "paper" and time_scale <= 1
    workers = min(2, worker_count(None)) if is_brief else 1
    _run_all(notebooks, executed, parameters, workers)
    for path in notebooks if outputs else ():
        if outputs == "refresh":
            refresh(path, executed / path.name, figures)
            continue
        reason = staleness(path, executed / path.name, bundled("figures"))
        if reason:
            raise NotebookError(f"stale outputs: {reason}; run `make refresh`")

    from tricycle_lib.paper.audit.index import write_index

    return write_index(figures, executed)


def _paper_seconds(notebooks: Sequence[Path]) -> float:
    stores = [Store(stored_path(name)) for notebook in notebooks for name in stores_of(notebook)]
    return PAPER_FACTOR * sum(each.seconds for store in stores for each in store.totals().values())


def _run_all(
    notebooks: Sequence[Path], executed: Path, parameters: dict[str, Any], workers: int
) -> None:
    """Notebooks that run side by side keep their output to themselves, under one bar."""
    places = {digits: place for place, digits in enumerate(_SLOWEST)}
    waiting = sorted(notebooks, key=lambda path: places.get(path.name[:2], len(places)))
    running = list[str]()
    done = 0
    deadline = Deadline()
    alone = workers == 1 or len(notebooks) == 1
    with worker_pool(workers) as pool, Progress("notebooks", not alone) as report:
        while waiting or pool:
            if deadline.passed:
                raise KeyboardInterrupt
            while waiting and pool.has_room and not (pool and waiting[0].stem == _LAST):
                notebook = waiting.pop(0)
                running.append(notebook.stem)
                copy = executed / notebook.name
                pool.submit(notebook.stem, _timed, notebook, copy, parameters, alone)
            for name, seconds in pool.results(deadline):
                done += 1
                running.remove(name)
                say(f"[{done}/{len(notebooks)}] {name} done in {duration(seconds)}")
            report(done / len(notebooks), listing(running))


def _timed(notebook: Path, copy: Path, parameters: dict[str, Any], echo: bool) -> float:
    clock = Deadline()
    with _own_kernel():
        _execute(notebook, copy, parameters, echo)
    return clock.elapsed


def _execute(notebook: Path, copy: Path, parameters: dict[str, Any], echo: bool) -> None:
    import papermill
    from nbclient.exceptions import DeadKernelError
    from nbconvert import HTMLExporter

    logging.getLogger("papermill").setLevel(logging.ERROR)
    logging.getLogger("traitlets").setLevel(logging.ERROR)
    try:  # papermill takes a path for a template, so its braces are doubled
        result = papermill.execute_notebook(
            *(str(path).replace("{", "{{").replace("}", "}}") for path in (notebook, copy)),
            parameters,
            kernel_name=_KERNEL,
            progress_bar=False,
            store_widget_state=False,  # or the HTML copy would load scripts to show no widget
            **(
                {"log_output": True, "stdout_file": sys.stderr, "stderr_file": sys.stderr}
                if echo
                else {}
            ),
        )
    except papermill.PapermillExecutionError as error:
        first = excerpt(error.source.strip().partition("\n")[0])
        raise NotebookError(
            f"{notebook.stem} failed in cell [{error.exec_count}] ({first}): "
            f"{error.ename}: {error.evalue}. The traceback is in {copy}"
        ) from None
    except DeadKernelError:
        raise NotebookError(f"the kernel of {notebook.stem} died; {copy} shows where") from None
    # papermill swallows an interrupt, and returns the notebook as far as it got.
    states = [cell.metadata.papermill for cell in result.cells]
    if any(state.status != "completed" or state.exception for state in states):
        raise NotebookError(f"{notebook.stem} was interrupted; {copy} shows where")
    write_file(copy.with_suffix(".html"), HTMLExporter().from_notebook_node(result)[0])


@contextmanager
def _own_kernel() -> Iterator[None]:
    """Offer this interpreter as a kernel, whatever "python3" means to the user's Jupyter."""
    before = os.environ.get("JUPYTER_PATH")
    argv = [sys.executable, "-m", "ipykernel_launcher", "--log-level=CRITICAL"]
    spec = {"argv": [*argv, "-f", "{connection_file}"], "display_name": "", "language": "python"}
    with tempfile.TemporaryDirectory() as folder:
        write_file(Path(folder, "kernels", _KERNEL, "kernel.json"), json.dumps(spec))
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if before is not None:
                os.environ["JUPYTER_PATH"] = before
