"""The exact decoder beside the last release, HiGHS and the heuristics, on the same shots."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

import tricycle_lib as tl
from benchmarks.measure import is_installed, rounded
from benchmarks.release import COMMIT, Release, last_release
from benchmarks.shots import Decoded, Shots, decode, memory_shots, preparation_shots

HEURISTICS = {"ldpc": "bplsd", "tesseract-decoder": "tesseract", "relay-bp": "relay"}
PEERS = ("highspy", *HEURISTICS)
PATIENCE = 10  # seconds a shot, after which HiGHS stops and flags it; ours have their usual 60
MEMORIES = ((0.001, 200, 200), (0.005, 100, 8))  # p, the shots, and those that HiGHS gets
PREPARATIONS = (0.1, 0.13, 0.16)
PREPARED_SHOTS = 40
TIE = 1e-5


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    with last_release() as release:
        for p, count, few in MEMORIES:
            name = f"108-6, p = {p:.1%}"
            shots = memory_shots("108-6", p, count)
            for label, ours, theirs in _beside_others([shots], release):
                yield row(name, count, label, ours, theirs) | _failures(shots, theirs)
            shots = shots.first(few)
            ours = decode(shots, "mle", {})
            theirs = decode(shots, "mle", {"method": "highs", "time_limit": PATIENCE})
            yield row(name, few, "mle by HiGHS", ours, theirs) | _failures(shots, theirs)
        for p in PREPARATIONS:
            steps = preparation_shots("108-6", p, PREPARED_SHOTS)
            for label, ours, theirs in _beside_others(steps, release):
                yield row(f"Fig. 3, 108-6, p = {p:.0%}", PREPARED_SHOTS, label, ours, theirs)


def _beside_others(
    steps: Sequence[Shots], release: Release
) -> Iterator[tuple[str, Decoded, Decoded]]:
    """The name of each decoder, our results and its own."""
    ours = _joined([decode(step, "mle", {}) for step in steps])
    yield "mle", ours, ours
    before = [release.call(decode, step, "mle", {}) for step in steps]
    yield f"mle of {COMMIT}", ours, _joined(before)
    for package, preset in HEURISTICS.items():
        if is_installed(package):
            yield preset, ours, _joined([decode(step, preset, {}) for step in steps])


def _joined(steps: list[Decoded]) -> Decoded:
    """The results for whole shots, from those for each of their steps."""
    seconds, flagged, weight, classes = zip(*map(astuple, steps), strict=True)
    return Decoded(
        np.sum(seconds, axis=0), np.any(flagged, axis=0), np.sum(weight, axis=0), np.hstack(classes)
    )


def _failures(shots: Shots, result: Decoded) -> dict[str, object]:
    failed = (result.classes != shots.classes).any(axis=1)
    return {"failures": repr(tl.binomial_rate(int(failed.sum()), len(failed)))}


def row(name: str, shots: int, label: str, ours: Decoded, theirs: Decoded) -> dict[str, object]:
    """One comparison. It fails if an answer is lighter than a proven one.

    An exact decoder's flagged shots were cut short, so its time is then a lower bound.
    """
    excess = theirs.weight - ours.weight
    both = ~(ours.flagged | theirs.flagged)
    wrong = np.abs(excess) > TIE if label.startswith("mle") else excess < -TIE
    if (wrong & both).any():
        raise RuntimeError(f"{name}: {label} refutes a proof, on shot {np.argmax(wrong & both)}")
    other_class = (theirs.classes != ours.classes).any(axis=1)
    result: dict[str, object] = {
        "memory": name,
        "shots": shots,
        "decoder": label,
        "ms a shot": rounded(1000 * theirs.seconds.mean()),
        "median ms": rounded(1000 * float(np.median(theirs.seconds))),
        "most ms": rounded(1000 * theirs.seconds.max()),
        "ms for mle": rounded(1000 * ours.seconds.mean()),
        "flagged": int(theirs.flagged.sum()),
        "heavier": int((both & (excess > TIE)).sum()),
        "tied, in another class": int((both & (excess <= TIE) & other_class).sum()),
    }
    if not ours.flagged.any():
        result["mle is faster by"] = rounded(theirs.seconds.sum() / ours.seconds.sum())
    return result
