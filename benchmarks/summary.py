"""The tables of docs/benchmarks.md: the leading results of the stored benchmarks."""

import json
import re
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.files import bundled, read_text, write_file

PAGE = Path(__file__).parents[1] / "docs" / "benchmarks.md"
_SAMPLERS = {"ours": "Ours", "clifft": "Clifft", "bloqade-tsim": "Tsim", "merlin-sim": "merlin-sim"}
# A benchmark, the values that pick one of its rows, and three cells to fill from that row.
_LINES: list[tuple[str, dict[str, object], str, str, str]] = [
    (
        "algebra",
        {"task": "rank of H_Z of 480-15"},
        "Rank of H_Z of 480-15",
        "{seconds} s",
        "{ratio:g} times as fast as galois",
    ),
    (
        "distances",
        {"task": "D_X of 240-6"},
        "Proven X distance of 240-6",
        "{ours} s",
        "Seconds for HiGHS: {highs}; PySAT: {maxsat}; qldpc: {qldpc}",
    ),
    (
        "circuits",
        {"circuit": "surface, d = 15"},
        "Proven circuit distance of the surface code, d = 15",
        "{ours} s",
        "Seconds for stim's shortest path: {stim's shortest path}",
    ),
    (
        "circuits",
        {"circuit": "[[144,12,12]]"},
        "The same for 12 rounds of [[144,12,12]]",
        "{ours} s",
        "Seconds for stim's search: {stim's search}; for MaxSAT: {MaxSAT}",
    ),
    (
        "ccz",
        {"task": "proven K_CCZ of 108-12"},
        "Proving the most CCZ states of 108-12",
        "{ours} s",
        "Seconds for the paper's integer program in HiGHS: {HiGHS}",
    ),
    (
        "search",
        {"task": "search, K ≥ 1 and D_Z ≥ 3"},
        "Screening codes",
        "{a second:,} a second",
        "{ratio:g} times as fast as our own calls, code by code",
    ),
    (
        "schedules",
        {},
        "Ranking 1,728 schedules of 48-6",
        "{seconds} s",
        "About {ratio:g} times as fast as one stim circuit each, scaled from 48 of them",
    ),
    (
        "symmetry",
        {"code": "[[108,8,10]]", "task": "default"},
        "Circuit distance of [[108,8,10]] from shuffled matrices, by default",
        "{matrices}",
        "Its polynomials give {polynomials}; the last release gave {matrices in 0327b6d}",
    ),
    (
        "symmetry",
        {"code": "mitten [[150,30,10]]", "task": "best_schedule"},
        "The same for the mitten code [[150,30,10]], by `best_schedule`",
        "{matrices}",
        "The last release gave {matrices in 0327b6d}; 8 in 24 layers is published",
    ),
    (
        "decoders",
        {"memory": "108-6, p = 0.1%", "decoder": "mle by HiGHS"},
        "Exact decoding of 108-6 at p = 0.1%",
        "{ms for mle:,g} ms a shot",
        "{mle is faster by:g} times as fast as HiGHS, which is exact too",
    ),
    (
        "decoders",
        {"memory": "108-6, p = 0.1%", "decoder": "tesseract"},
        "The same",
        "{ms for mle:,g} ms a shot",
        "{mle is faster by:g} times as fast as Tesseract, which is not exact",
    ),
    (
        "decoders",
        {"memory": "108-6, p = 0.5%", "decoder": "tesseract"},
        "The same at p = 0.5%, on {shots} shots",
        "{ms for mle:,g} ms a shot",
        "{mle is faster by:g} times as fast as Tesseract, whose error is heavier on {heavier}",
    ),
    (
        "decoders",
        {"memory": "108-6, p = 0.5%", "decoder": "mle of 0327b6d"},
        "The same",
        "{ms for mle:,g} ms a shot",
        "At least {mle is faster by:g} times as fast as the last release",
    ),
    (
        "decoders",
        {"memory": "Fig. 3, 108-6, p = 13%", "decoder": "tesseract"},
        "Exact decoding in Fig. 3, of 108-6 at p = 13%, on {shots} shots",
        "{ms for mle:,g} ms a shot",
        "{mle is faster by:g} times as fast as Tesseract, whose error is heavier on {heavier}",
    ),
    (
        "decoders",
        {"memory": "Fig. 3, 108-6, p = 13%", "decoder": "mle of 0327b6d"},
        "The same",
        "{ms for mle:,g} ms a shot",
        "{mle is faster by:g} times as fast as the last release",
    ),
    (
        "propagation",
        {"memory": "stand-in-72-9, X, p = 0.2%"},
        "BP+OSD on a 4-4-4 code of 72 qubits",
        "{ms a shot} ms a shot",
        "{times ldpc:g} times as fast as ldpc",
    ),
    (
        "propagation",
        {"memory": "stand-in-72-9, Z, p = 0.5%"},
        "Windowed BP on the same code",
        "{ms a shot} ms a shot",
        "{times ldpc:g} times as fast as ldpc",
    ),
    (
        "agreement",
        {"memory": "108-6, p = 0.1%"},
        "Checking the exact decoder on 108-6",
        "{shots} shots",
        "HiGHS proves the same weight on {both proven, equal weight} of them",
    ),
    (
        "simulator",
        {"code": "[[27,3]]", "sampler": "ours"},
        "Sampling the factory of 27-3",
        "{shots a second:,.0f} shots a second",
        "The peers [below](#the-simulator)",
    ),
    (
        "factory",
        {"code": "into [[180,6]], with loss"},
        "Delivering into 180-6 with atom loss",
        "{kept states a second:,g} states a second",
        "{slower than without by} times as slow as without loss",
    ),
    (
        "workers",
        {"task": "MLE, workers = 2"},
        "Collecting with two workers",
        "{seconds} s",
        "{speed-up} times as fast as with one",
    ),
    (
        "stores",
        {"rows": 100000},
        "Adding a batch to a store of 100,000 rows",
        "{ms to add} ms",
        "{ratio} times as slow as a bare write",
    ),
    (
        "atoms",
        {"optimised": True},
        "An optimised atom program for 4,800 qubits",
        "{N = 4,800} s",
        "{growth} times as slow as for 480",
    ),
    (
        "scaling",
        {"command": "distance CODE --time-limit 2"},
        "`tricycle distance --time-limit 2` on 4,800 qubits",
        "{s at 4,800} s, {MB at 4,800} MB",
        "{s at 480} s on 480 qubits",
    ),
    (
        "waits",
        {"subcommand": "report", "input": "small"},
        "`tricycle report` on 45 qubits, and [the other waits](#waits)",
        "{command} s",
        "{command, first} s at first use",
    ),
]


def _rows(name: str, values: dict[str, object]) -> list[dict[str, Any]]:
    rows = json.loads(read_text(bundled("data", "benchmarks", f"{name}.json")))["rows"]
    return [row for row in rows if values.items() <= row.items()]


def table() -> str:
    """The table in Markdown. A line is left out if its peer gave no result."""
    lines = ["| Benchmark | Task | Ours | Compared with |", "| --- | --- | --- | --- |"]
    for name, values, *parts in _LINES:
        cells = " | ".join(parts)
        for row in _rows(name, values)[:1]:
            if all(key in row for key in re.findall(r"\{([^:}]+)", cells)):
                link = f"[`{name}`](../data/benchmarks/{name}.json)"
                lines.append(f"| {link} | {cells.format_map(row)} |")
    return "\n".join(lines) + "\n"


def _speed(row: dict[str, Any]) -> float:
    return float(row.get("shots a second", 0))


def simulator_line(rows: list[dict[str, Any]]) -> dict[str, object]:
    """From the rows of one circuit: each sampler in its best mode, and our ratio to the fastest."""
    line: dict[str, object] = {"Code": rows[0]["code"], "CCZ gates": rows[0]["CCZ gates"]}
    for sampler, heading in _SAMPLERS.items():
        best = max((row for row in rows if row["sampler"] == sampler), key=_speed)
        reason = best.get("no result", "").partition(":")[0]
        line[heading] = reason or f"{_speed(best):,.0f}"
    fastest = max((row for row in rows if row["sampler"] != "ours"), key=_speed)
    if _speed(fastest):
        ratio = f"{fastest['ours is faster by']:,g} × {_SAMPLERS[fastest['sampler']]}"
        line["Ours, against the fastest peer"] = ratio
    return line


def simulator_table() -> str:
    """The simulator's shots a second beside those of its peers, in Markdown."""
    circuits = groupby(_rows("simulator", {}), itemgetter("CCZ gates"))
    return Table.of(simulator_line(list(rows)) for _, rows in circuits).markdown()


def waits_table() -> str:
    """The seconds of each subcommand once compiled, with those at first use in brackets."""
    lines: dict[str, dict[str, object]] = {}
    for row in _rows("waits", {}):
        line = lines.setdefault(row["subcommand"], {"Subcommand": row["subcommand"]})
        for door in ("command", "Python"):
            cell = f"{row[door]:.1f} ({row[door + ', first']:.1f})" if door in row else "no call"
            line[f"{row['input'].capitalize()}, {door}"] = cell
    return Table.of(lines.values()).markdown()


def write() -> None:
    """Put the tables into the page, in place of those that it has."""
    tables = iter([table(), waits_table(), simulator_table()])
    write_file(PAGE, re.sub(r"(?m)(^\|.*\n)+", lambda _: next(tables), read_text(PAGE)))
