"""Each subcommand's time and memory at N = 480 and 4,800, with a time limit and a cap of 4 GB."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.measure import rounded

PEERS = ()
CAP = 4 * 10**9
CODES = {  # two 4-2-2 codes with K = 6
    "480": {"code": "480-6", "group": "4x5x8"},
    "4,800": {"code": "10x10x16 1+y+xz+xyz 1+x^3y 1+z^3x^2", "group": "10x10x16"},
}
LIMIT = 2  # seconds
TIMED = (
    "distance {code}",
    "ccz {code}",
    "schedule {code}",
    "schedule {code} --family hooks",
    "circuit {code} --schedule best --out c.stim",
    "atoms {code} --schedule five-stage",
    "collect {code} --decoder bp --schedule best",
    "collect {code} --decoder detect --rounds 10 --schedule five-stage",
    "factory {code}",
    "factory {code} --shots 1e4 --schedule best --ending detect",
    "factory {code} --trials 1e9 --schedule five-stage --ending detect",
    "search --group {group}",
    "report {code}",
)
COMMANDS = ("code {code}", *(f"{command} --time-limit {LIMIT}" for command in TIMED))


def _measure(words: str) -> tuple[float, int, str]:
    """The seconds of a command, the peak megabytes of its largest process, and how it ended."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as said:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "tricycle_lib", *words.split()],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=said,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        said.seek(0)
        message = said.read()
    if not status:
        end = "a result"
    elif "time ran out" in message:
        end = "out of time"
    elif "above the limit" in message:
        end = "refused as too large"
    else:
        raise RuntimeError(f"`tricycle {words}` failed: {message}")
    peak = usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    return rounded(seconds), peak, end


def run() -> Iterator[dict[str, object]]:
    """Yield one row per subcommand."""
    for command in COMMANDS:
        row: dict[str, object] = {"command": command.format(code="CODE", group="GROUP")}
        small = command.format(code="27-3", group="3x3")
        _measure(small.replace(f"--time-limit {LIMIT}", "--time-limit 5"))  # compile
        for n, names in CODES.items():
            row[f"s at {n}"], row[f"MB at {n}"], row[f"end at {n}"] = _measure(
                command.format(**names)
            )
        yield row
