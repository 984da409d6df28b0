"""Speed and failures of every decoder on the same shots of an X memory, on one core."""

from collections.abc import Iterator

import tricycle_lib as tl
from benchmarks.measure import peak_megabytes, rounded
from benchmarks.shots import decode_memory

PEERS = ("highspy", "ldpc", "tesseract-decoder", "relay-bp")
PATIENCE = 200  # seconds a shot; where HiGHS is flagged, the ratio is a lower bound
CASES = (("108-6", 0.001, 300), ("48-6", 0.005, 100), ("108-6", 0.005, 8))


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    for name, p, shots in CASES:
        decoders = {
            "mle": tl.Decoder("mle", time_limit=PATIENCE),
            "mle by HiGHS": tl.Decoder("mle", method="highs", time_limit=PATIENCE),
        }
        decoders |= {n: tl.Decoder(n) for n in ("bp", "bposd", "bplsd", "tesseract", "relay")}
        results, memory = {}, {}
        for label, decoder in decoders.items():
            results[label], memory[label] = decode_memory(name, p, shots, decoder), peak_megabytes()
        for label, result in results.items():
            yield {
                "memory": f"{name}, p = {p:.1%}",
                "decoder": label,
                "ms a shot": rounded(1000 * result.seconds.mean()),
                "times HiGHS": rounded(
                    results["mle by HiGHS"].seconds.sum() / result.seconds.sum()
                ),
                "failures": repr(tl.binomial_rate(int(result.failed.sum()), shots)),
                "flagged": int(result.flagged.sum()),
                "peak MB so far": memory[label],
            }
