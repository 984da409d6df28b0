"""Sampling a circuit, and decoding or post-selecting its shots."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import stim

from tricycle_lib.algebra.bits import Bits
from tricycle_lib.circuits.memory import MAX_ROUNDS, memory_circuit, resolve_schedule
from tricycle_lib.circuits.noise import NoiseModel, resolve_noise
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.experiments.base import Counts, Experiment, Sampler
from tricycle_lib.runtime.checks import one_of, whole

_CHUNK = 16_384  # shots held in memory at once


class MemoryExperiment(Experiment):
    """A `memory_circuit` with a decoder. `decoder=None` discards every shot with a detection."""

    def __init__(
        self,
        code: TricycleCode,
        *,
        rounds: int,
        decoder: Decoder | str | None,
        basis: str = "X",
        p: float | None = None,
        schedule: Schedule | None = None,
        noise: NoiseModel | None = None,
        both_bases: bool = False,
    ) -> None:
        require_tricycle(code, "a memory experiment").require_logicals("memory experiment")
        self.code, self.both_bases = code, bool(both_bases)
        self.basis = one_of("basis", basis, "XZ")
        self.rounds = whole("rounds", rounds, 1, MAX_ROUNDS)
        self.noise = resolve_noise(p, noise)
        self.schedule = resolve_schedule(code, schedule)
        self.decoder = Decoder(decoder) if isinstance(decoder, str) else decoder

    @property
    def p(self) -> float:
        """The error rate of a CNOT."""
        return self.noise.gate

    @property
    def batch_limit(self) -> int:
        """The most shots in one batch."""
        return 2_000_000 if self.decoder is None else super().batch_limit

    def circuit(self) -> stim.Circuit:
        """The circuit that is sampled."""
        return memory_circuit(
            self.code,
            self.basis,
            self.rounds,
            schedule=self.schedule,
            noise=self.noise,
            both_bases=self.both_bases,
        )

    def recipe(self) -> dict[str, Any]:
        """The code, circuit, noise and decoder."""
        return {
            "experiment": "memory",
            "code": self.code.to_dict(),
            "basis": self.basis,
            "rounds": self.rounds,
            "schedule": self.schedule.to_text(),
            "noise": self.noise.to_dict(),
            "p": self.p,
            "both_bases": self.both_bases,
            **decoder_recipe(self.decoder),
        }

    def sampler(self) -> Sampler:
        """Build the circuit and the decoder."""
        return circuit_sampler(self.circuit(), self.decoder)


def decoder_recipe(decoder: Decoder | None) -> dict[str, Any]:
    """A decoder's part of a recipe."""
    if decoder is None:
        return {"decoder": "detect"}
    return {"decoder": decoder.name, "settings": decoder.settings}


def circuit_sampler(circuit: stim.Circuit, decoder: Decoder | None) -> Sampler:
    """Count the shots of any circuit in which some observable ends up wrong."""

    def chunks(shots: int, seed: int) -> Iterator[tuple[Bits, Bits]]:
        source = circuit.compile_detector_sampler(seed=seed)
        for start in range(0, shots, _CHUNK):
            size = min(_CHUNK, shots - start)
            yield source.sample(size, separate_observables=True, bit_packed=True)

    def detect(shots: int, seed: int) -> Counts:
        errors = discards = 0
        for detectors, observables in chunks(shots, seed):
            fired = detectors.any(axis=1)
            discards += int(fired.sum())
            errors += int(observables[~fired].any(axis=1).sum())
        return Counts(shots, errors, discards)

    if decoder is None:
        return detect
    model = ErrorModel.from_circuit(circuit)
    inner = decoder.for_model(model)

    def decode(shots: int, seed: int) -> Counts:
        errors = 0
        extra: Counter[str] = Counter()
        for detectors, observables in chunks(shots, seed):
            for events, flips in zip(detectors, observables, strict=True):
                syndrome = np.unpackbits(events, count=model.checks.shape[0], bitorder="little")
                result = inner.decode_sampled(syndrome)
                predicted = np.packbits(model.flips(result.faults), bitorder="little")
                failed = bool((predicted != flips).any())
                errors += failed
                if result.flagged:
                    extra.update({"flagged": 1, "flagged_errors": int(failed)})
        return Counts(shots, errors, extra=+extra)

    return decode
