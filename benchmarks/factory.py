"""Whole factories on one core: as the text that other people write, and with atom loss."""

from collections.abc import Iterator
from dataclasses import replace

import tricycle_lib as tl
from benchmarks.foreign import transversal_factory
from benchmarks.measure import cpu_timed, peak_megabytes, rounded

PEERS = ()
SHOTS = 10**7


def _from_text(code: tl.TricycleCode) -> dict[str, object]:
    experiment, reading = cpu_timed(tl.CczExperiment, transversal_factory(code, 1e-3))
    [counts], seconds = cpu_timed(
        tl.collect, experiment, max_shots=SHOTS, workers=1, progress=False
    )
    return {
        "code": f"[[{code.n},{code.k}]], from text",
        "CCZ gates": 2 * code.n,
        "shots a second, with set-up": rounded(SHOTS / (reading + seconds)),
        "accepted": f"{counts.accepted} of {SHOTS}",
        "MB": peak_megabytes(),
    }


def _kept_states_a_second(quad: tl.QuadcycleCode, loss: float, shots: int) -> float:
    """Without set-up. Loss discards attempts for free, so only kept ones count."""
    noise = replace(tl.NoiseModel.neutral_atoms(), loss=loss)
    experiment = tl.FactoryExperiment(tl.Factory(quad, noise=noise))
    tl.collect(experiment, max_shots=shots, workers=1, progress=False)  # a rare shot compiles
    [counts], seconds = cpu_timed(
        tl.collect, experiment, max_shots=shots, seed=1, workers=1, progress=False
    )
    return float(counts.accepted / seconds)


def run() -> Iterator[dict[str, object]]:
    """Yield one row per factory."""
    small = tl.published_codes["27-3"]
    _from_text(small)  # compile first
    yield _from_text(small)
    yield _from_text(tl.TricycleCode((5, 5, 5), "1+x", "1+y", "1+z"))
    for name, shots in (("54-6", 500_000), ("180-6", 5_000_000)):
        quad = tl.quadcycle_codes[name]
        without = _kept_states_a_second(quad, 0, shots)
        lossy = _kept_states_a_second(quad, tl.NoiseModel.neutral_atoms().loss, shots)
        yield {
            "code": f"into [[{quad.n},{quad.k}]], with loss",
            "kept states a second": rounded(lossy),
            "slower than without by": rounded(without / lossy),
        }
