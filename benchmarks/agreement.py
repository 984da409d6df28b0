"""The weight that exact MLE finds, against the plain integer program's, on the same shots."""

from collections.abc import Iterator

from benchmarks.measure import rounded
from benchmarks.shots import decode, memory_shots

PEERS = ("highspy",)
SHOTS = {
    "48-6": {0.001: 600, 0.002: 300, 0.003: 150, 0.004: 80, 0.005: 60},
    "84-6": {0.001: 400, 0.002: 80, 0.003: 30, 0.004: 10, 0.005: 6},
    "108-6": {0.001: 300, 0.002: 50, 0.003: 12, 0.004: 4, 0.005: 3},
}


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement. It fails if two proven weights differ."""
    for name, by_rate in SHOTS.items():
        for p, shots in by_rate.items():
            sample = memory_shots(name, p, shots)
            ours = decode(sample, "mle", {})
            plain = decode(sample, "mle", {"method": "highs"})
            proven = ~(ours.flagged | plain.flagged)
            gap = abs(ours.weight - plain.weight)[proven].max(initial=0)
            if gap > 1e-4:
                raise RuntimeError(f"{name} at p = {p}: the weights differ by {gap}")
            yield {
                "memory": f"{name}, p = {p:.1%}",
                "shots": shots,
                "both proven, equal weight": int(proven.sum()),
                "largest difference": rounded(gap),
                "times HiGHS": rounded(plain.seconds.sum() / ours.seconds.sum()),
            }
