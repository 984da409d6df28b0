"""Decoding the same sampled shots with several decoders, here or in the last release."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

import tricycle_lib as tl
from benchmarks.measure import cpu_timed
from tricycle_lib.algebra.bits import Bits, Floats
from tricycle_lib.decoders.model import ErrorModel


@dataclass(frozen=True)
class Shots:
    """Syndromes of one error model, and the class of the faults behind each."""

    model: ErrorModel
    syndromes: Bits
    classes: Bits

    def first(self, count: int) -> "Shots":
        """Only so many of them."""
        return Shots(self.model, self.syndromes[:count], self.classes[:count])


@dataclass(frozen=True)
class Decoded:
    """One entry, or row, per shot."""

    seconds: Floats
    flagged: NDArray[np.bool_]
    weight: Floats
    classes: Bits


def memory_shots(name: str, p: float, count: int) -> Shots:
    """The first shots of one seeded sample of a code's X memory with its best schedule."""
    code = tl.paper_codes[name]
    rounds = tl.distance(code, "Z").upper
    circuit = tl.memory_circuit(code, "X", rounds, p, tl.found_schedules[name])
    events, flips = circuit.compile_detector_sampler(seed=1).sample(2048, separate_observables=True)
    shots = Shots(ErrorModel.of(circuit), events.astype(np.uint8), flips.astype(np.uint8))
    return shots.first(count)


def preparation_shots(name: str, p: float, count: int) -> tuple[Shots, Shots]:
    """The two problems in a shot of Fig. 3: to repair the record, and to read the data out.

    Two repairs are of one class if they blame the same results, and their errors on the data differ
    by a stabilizer. Every decoder reads out what our exact repair has left.
    """
    code = tl.paper_codes[name]
    draws = np.random.default_rng(1).random((count, 2, code.n))
    misread, flipped = (draws < p).astype(np.uint8).swapaxes(0, 1)
    identity = np.eye(code.n, dtype=np.uint8)
    checks = np.hstack([code.hz, identity])
    observables = scipy.sparse.block_diag([code.logical_z, identity], dtype=np.uint8).toarray()
    repair = _shots_of(checks, observables, p, np.hstack([np.zeros_like(misread), misread]))
    decoder = tl.Decoder("mle").for_model(repair.model)
    left = decoder.decode_batch(repair.syndromes).faults.toarray()[:, : code.n]
    return repair, _shots_of(code.hz, code.logical_z, p, left ^ flipped)


def _shots_of(checks: Bits, observables: Bits, p: float, faults: Bits) -> Shots:
    priors = np.full(checks.shape[1], p)
    model = ErrorModel(scipy.sparse.csc_matrix(checks), observables, priors, {})
    return Shots(model, faults @ checks.T % 2, faults @ observables.T % 2)


def decode(shots: Shots, preset: str, settings: dict[str, Any]) -> Decoded:
    """Time a preset on each shot, without its set-up."""
    if preset == "mle":
        _compile_exact_decoder()
    model = shots.model
    decoder = tl.Decoder(preset, **settings).for_model(model)
    decoder.decode_sampled(model.checks[:, [0]].toarray().ravel())
    rows = []
    for syndrome in shots.syndromes:
        result, seconds = cpu_timed(decoder.decode_sampled, syndrome)
        weight = decoder.weights @ result.faults
        rows.append((seconds, result.flagged, weight, model.flips(result.faults)))
    return Decoded(*map(np.array, zip(*rows, strict=True)))


def _compile_exact_decoder() -> None:
    """A hopeless problem reaches every kernel, and those of the fallback."""
    rng = np.random.default_rng(0)
    checks = rng.random((60, 120)) < 0.1
    syndrome = checks @ rng.integers(2, size=120) % 2
    tl.MleDecoder(checks, rng.uniform(0.01, 0.1, 120), time_limit=0.2).decode(syndrome)
