"""Run the benchmarks, print their tables and store them in data/benchmarks."""

import platform
import subprocess
import sys
from importlib import import_module

from benchmarks import summary
from benchmarks.measure import is_installed
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.checks import one_of
from tricycle_lib.runtime.files import bundled, json_text, write_file
from tricycle_lib.runtime.packages import versions
from tricycle_lib.runtime.work import worker_count

NAMES = (
    "algebra",
    "distances",
    "circuits",
    "ccz",
    "search",
    "schedules",
    "symmetry",
    "decoders",
    "propagation",
    "agreement",
    "workers",
    "stores",
    "atoms",
    "simulator",
    "factory",
    "scaling",
    "waits",
)


def main(names: list[str]) -> None:
    """Run the named benchmarks, or all."""
    if len(names) != 1:  # a process each, so that peak memory is the benchmark's own
        for name in names or NAMES:
            subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)
        return
    name = one_of("benchmark", names[0], NAMES)
    module = import_module(f"benchmarks.{name}")
    print(f"\n{name}: {module.__doc__}", flush=True)
    peers = list(filter(is_installed, module.PEERS))
    for peer in sorted(set(module.PEERS) - set(peers)):
        print(f"{peer} is not installed, so it is skipped.", flush=True)
    rows = list(module.run())
    print(Table.of(rows), flush=True)
    result = {
        "format": 1,
        "command": f"make bench ONLY={name}",
        "machine": f"{platform.machine()}, {worker_count(None)} cores",
        "versions": versions("numba", *peers),
        "rows": rows,
    }
    write_file(bundled("data", "benchmarks", f"{name}.json"), json_text(result))
    summary.write()


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except ValueError as error:
        sys.exit(str(error))
