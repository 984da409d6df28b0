"""Ranking all 1,728 schedules of 48-6, beside one stim circuit for each."""

from collections.abc import Iterator

import tricycle_lib as tl
from benchmarks.measure import peak_megabytes, rounded, timed

PEERS = ("stim",)
SAMPLE = 48


def _through_stim(schedule: tl.Schedule) -> int | None:
    circuit = tl.memory_circuit(schedule.code, "X", 4, 1e-3, schedule)
    return tl.undetected_errors(circuit, orders=1, workers=1).weight


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    tl.rank_schedules(tl.published_codes["27-3"])  # compile first
    ranking, seconds = timed(tl.rank_schedules, tl.paper_codes["48-6"])
    count, memory = len(ranking.entries), peak_megabytes()
    sample = [ranking.schedule(place) for place in range(0, count, count // SAMPLE)]
    peer = timed(list, map(_through_stim, sample))[1] * count / len(sample)
    yield {
        "task": f"rank {count:,} schedules of 48-6",
        "seconds": seconds,
        "MB": memory,
        f"through stim, scaled from {len(sample)}": rounded(peer),
        "ratio": rounded(peer / seconds),
    }
