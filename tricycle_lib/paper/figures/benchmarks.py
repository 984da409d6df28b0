"""Stored timings, so that no figure depends on the clock."""

import json

from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.files import bundled, read_text


def benchmark_table(name: str, caption: str) -> Table:
    """The stored result of one benchmark."""
    path = bundled("data", "benchmarks", f"{name}.json")
    if not path.exists():
        raise ValueError(f"{path} is missing; run `make bench ONLY={name}`")
    stored = json.loads(read_text(path))
    return Table.of(
        stored["rows"], f"{caption} Stored by {stored['command']} on {stored['machine']}."
    )
