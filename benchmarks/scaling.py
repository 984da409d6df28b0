"""How each subcommand's time and memory grow from N = 480 to N = 4,800, under a cap of 4 GB."""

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
LIMIT = "--time-limit 10"
COMMANDS = (
    "code {code}",
    f"distance {{code}} --basis Z {LIMIT}",
    f"ccz {{code}} {LIMIT}",
    f"schedule {{code}} {LIMIT}",
    "circuit {code} --rounds 10 --out c.stim",
    f"atoms {{code}} {LIMIT}",
    f"collect {{code}} --rounds 10 --decoder bp --max-shots 64 --workers 1 {LIMIT}",
    f"factory {{code}} --shots 1000 {LIMIT}",
    f"search --group {{group}} --samples 20 --workers 1 {LIMIT}",
    f"report {{code}} {LIMIT}",
)


def _measure(words: str) -> tuple[float, int]:
    """The seconds of a command, and the peak megabytes of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "tricycle_lib", *words.split()],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP)),
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"`tricycle {words}` failed")
    peak = usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    return rounded(time.perf_counter() - start), peak


def run() -> Iterator[dict[str, object]]:
    """Yield one row per subcommand."""
    for command in COMMANDS:
        row: dict[str, object] = {"command": command.format(code="CODE", group="GROUP")}
        _measure(command.format(code="27-3", group="3x3").replace("limit 10", "limit 3"))  # compile
        for n, names in CODES.items():
            measured = _measure(command.format(**names))
            row[f"s at {n}"], row[f"MB at {n}"] = measured
        yield row
