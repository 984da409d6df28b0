"""Shots a second of the 48-6 factory at p = 0.1% in mode detect, beside merlin-sim."""

from collections.abc import Iterator

from merlin_sim import CircuitSampler

import tricycle_lib as tl
from benchmarks.measure import peak_megabytes, rounded, timed

PEERS = ("merlin-sim",)
SHOTS, PEER_SHOTS = 10**8, 500


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    factory = tl.Factory(tl.paper_codes["48-6"], p=1e-3, schedule=tl.found_schedules["48-6"])
    experiment, options = tl.FactoryExperiment(factory), {"workers": 1, "progress": False}
    warm_up = tl.FactoryExperiment(tl.Factory(factory.code, p=2e-3))
    tl.collect([warm_up], max_shots=100, workers=1)
    [counts], seconds = timed(tl.collect, [experiment], max_shots=SHOTS, **options)
    ours = SHOTS / seconds
    yield {
        "sampler": "ours, one core, with set-up",
        "shots": SHOTS,
        "accepted": counts.accepted,
        "shots a second": rounded(ours),
        "MB": peak_megabytes(),
    }
    text = tl.factory_text(factory)
    detectors = range(text.count("DETECTOR"))
    for label, postselect in (("plain", None), ("stopping at a detection", detectors)):
        sampler = CircuitSampler(text, seed=1, postselect=postselect)
        result, seconds = timed(sampler.sample, PEER_SHOTS)
        yield {
            "sampler": f"merlin-sim, {label}",
            "shots": PEER_SHOTS,
            "accepted": int((~result.detectors.any(axis=1)).sum()),
            "shots a second": rounded(PEER_SHOTS / seconds),
            "ours is faster by": rounded(ours * seconds / PEER_SHOTS),
        }
