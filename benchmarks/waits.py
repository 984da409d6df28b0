"""How long a user waits for each subcommand and its Python call, at first use and once compiled."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import tricycle_lib as tl
from benchmarks.measure import timed

PEERS = ()
# None of these codes has a name or a stored result.
_INPUTS: dict[str, dict[str, Any]] = {
    "small": {
        "code": "3x5 1+y+x+xy 1+y 1+y^2",  # 45 qubits
        "light": "11 1+x 1+x^2 1+x^5",  # 33 qubits, of type 2-2-2, as a factory needs
        "group": "3x5",
        "qubits": 1500,
        "rounds": 2,
        "notebook": "01",
    },
    "large": {
        "code": "3x5x7 1+yz+xz^3+xyz^4 1+z 1+xz^6",  # 315 qubits
        "light": "5x5 1+x 1+y 1+xy^2",  # 75 qubits
        "group": "3x5x7",
        "qubits": 20_000,
        "rounds": 40,
        "notebook": "05",
    },
}
_PYTHON = """
import tricycle_lib as tl
def named(words):
    orders, *polynomials = words.split()
    return tl.TricycleCode([int(x) for x in orders.split("x")], *polynomials)
"""


class Task(NamedTuple):
    """A subcommand with its default options, and the Python that does the same, if any does."""

    command: str
    python: str = ""


TASKS = (
    Task("code {code}", "named('{code}').k"),
    Task("distance {code}", "code = named('{code}'); [tl.distance(code, x) for x in 'ZX']"),
    Task("ccz {code}", "tl.subrank(tl.ccz_circuit(named('{code}')).logical_tensor)"),
    Task("search --group {group}", "tl.search_codes('4-2-2', groups=['{group}'])"),
    Task("schedule {code}", "tl.best_schedule(named('{code}'))"),
    Task("circuit {code} --rounds 3", "tl.memory_circuit(named('{code}'), rounds=3, p=1e-3)"),
    Task("atoms {code}", "tl.atom_program(named('{code}'))"),
    Task(
        "collect {code} --rounds 3 --max-shots 1000",
        "memory = tl.MemoryExperiment(named('{code}'), rounds=3, p=1e-3, decoder='mle')\n"
        "tl.collect(memory, max_shots=1000)",
    ),
    Task("factory {light}", "tl.estimate_infidelity(tl.Factory(named('{light}'), p=1e-3))"),
    Task(
        "design --qubits {qubits} --target 1e-5 --p 0.0007",
        "tl.design_factory(qubits={qubits}, target=1e-5, p=0.0007)",
    ),
    Task("report {code}"),
    Task("merge merged.csv counts.csv", "tl.merge_stores('merged.csv', 'counts.csv')"),
    Task("plot counts.csv", "tl.plot.error_rates('counts.csv').figure.savefig('counts.png')"),
    Task("reproduce --only {notebook} --out out"),
    Task("claims"),
)


def _write_store(path: Path, most_rounds: int) -> None:
    """A curve of ten rates for each number of rounds."""
    code = tl.published_codes["27-3"]
    memories = [
        tl.MemoryExperiment(code, rounds=rounds, p=step / 1000, decoder=None)
        for rounds in range(1, 1 + most_rounds)
        for step in range(1, 11)
    ]
    tl.collect(memories, max_shots=1000, store=path, progress=False)


def _wait(words: list[str], store: Path, cache: str) -> float:
    """The seconds of a new process, in a new folder with a store. Its kernels go to `cache`."""
    with TemporaryDirectory() as folder:
        shutil.copy(store, folder)
        ended, seconds = timed(
            subprocess.run,
            [sys.executable, *words],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            capture_output=True,
            text=True,
        )
    if ended.returncode:
        raise RuntimeError(f"{shlex.join(words)} failed: {ended.stderr}")
    return seconds


def _waits(door: str, words: list[str], store: Path) -> dict[str, float]:
    """With no compiled kernel at all, and then with those that the first run left."""
    with TemporaryDirectory() as cache:
        return {f"{door}, first": _wait(words, store, cache), door: _wait(words, store, cache)}


def run() -> Iterator[dict[str, object]]:
    """Yield one row for each subcommand and size, in seconds."""
    for size, inputs in _INPUTS.items():
        with TemporaryDirectory() as folder:
            store = Path(folder, "counts.csv")
            _write_store(store, inputs["rounds"])
            for task in TASKS:
                words = task.command.format(**inputs).split()
                row: dict[str, object] = {"subcommand": words[0], "input": size}
                row |= _waits("command", ["-m", "tricycle_lib", *words], store)
                if task.python:
                    program = _PYTHON + task.python.format(**inputs)
                    row |= _waits("Python", ["-c", program], store)
                print(row, flush=True)
                yield row
