"""Circuits with CCZ gates as experiments of the collection engine."""

import hashlib
import threading
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints, random_state
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.decoders.stim_text import naming, text_and_path
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.sampling.experiment import (
    Batching,
    Experiment,
    Sampler,
    circuit_labels,
    piece_for,
)
from tricycle_lib.simulator import detection
from tricycle_lib.simulator.circuit import DECODED, Circuit
from tricycle_lib.simulator.judge import Judge, chosen_decoder, default_decoder
from tricycle_lib.simulator.loss import survival, surviving
from tricycle_lib.simulator.noise import is_noise
from tricycle_lib.simulator.parser import parse, plain_lines
from tricycle_lib.simulator.shots import Test, decoding_sampler, flagging
from tricycle_lib.simulator.source import Source, fault_source
from tricycle_lib.simulator.table import FaultTable, Prints

_PIECE_WORK = 2**27  # targets times shots of a user's circuit, which take a second at the worst
_DECODED_PIECE = 1024


class ExactExperiment(Experiment):
    """A circuit whose shots are discarded if a detector aborts, and fail if an observable is wrong.

    Attributes:
        decoder: That of the detectors which are tagged for one; None if there are none.
        per_state: Whether a shot tests only one of the `states`, which it picks at random.
        max_score: A shot is discarded if the decoder's doubt is higher.
    """

    batching = Batching(50_000_000, piece=2**21)
    decoder: Decoder | None = None
    per_state = False
    max_score: float | None = None

    @abstractmethod
    def table(self) -> FaultTable:
        """The faults of the circuit."""

    def states(self, table: FaultTable) -> list[Ints]:
        """The observables of each separate state that the circuit makes."""
        return [np.arange(table.circuit.observables)]

    def tests(self, table: FaultTable) -> list[Prints]:
        """Without a decoder, the fingerprints for each test that a shot may end in."""
        if not self.per_state:
            return [table.prints()]
        return [table.prints(observables=own.tolist()) for own in self.states(table)]

    def orbit_weights(self, table: FaultTable) -> Ints:
        """For one fault of each orbit under a symmetry, the orbit's size; 0 for the rest."""
        return np.ones(len(table.noise.faults), dtype=np.int64)

    def judge(self) -> Judge:
        """The decoder of the circuit. This thread keeps the latest, with all that it has solved."""
        return _judge(self, threading.get_ident())

    def sampler(self) -> Sampler:
        """Tabulate the faults."""
        return self._sampler(self.judge().effects.table if self.decoder else self.table())

    def _sampler(self, table: FaultTable, faults: int | None = None) -> Sampler:
        if self.decoder:
            test = Test(self.states(table), self.per_state, self.max_score)
            run = decoding_sampler(self.judge(), test, faults)
        else:
            run = self._detecting(table, fault_source(table.noise, count=faults))
        return surviving(run, survival(table.circuit))

    def _detecting(self, table: FaultTable, source: Source) -> Sampler:
        tests = self.tests(table)

        def sample(shots: int, seed: int) -> Counts:
            state = random_state(seed)
            shares = detection.shared_out(tests, shots, seed)
            totals = [detection.sample(prints, source, share, state) for prints, share in shares]
            accepted, failed = np.sum(totals, axis=0).tolist()
            return Counts(shots, failed, shots - accepted)

        return flagging(sample, tests[0].histories)


@lru_cache(maxsize=2)
def _judge(experiment: ExactExperiment, _thread: int) -> Judge:
    return Judge(experiment.table(), experiment.decoder or default_decoder())


def check_observables(circuit: Circuit) -> None:
    """Refuse a circuit in which nothing could count as a failure."""
    if not any(step.targets.size for step in circuit.named("OBSERVABLE_INCLUDE")):
        raise ValueError("expected a circuit with at least one observable")


class CczExperiment(ExactExperiment):
    """Any noisy circuit of CNOT and CCZ gates, for `collect` and `estimate_infidelity`.

    It is simulated exactly. A shot is discarded if a detector fires, unless that is written
    `DETECTOR[decoded]` or `DETECTOR[repaired]`. It fails if any observable, after decoding, is
    flipped relative to the ideal circuit. So if the observables are the logical X operators of a
    state that CCZ gates have made, the rate of failures is that state's infidelity.

    Args:
        circuit: stim's text with `CCZ` and `DEPOLARIZE3` added, or the path of a file that has it.
            A ValueError names the first line that the method cannot follow.
        decoder: For the tagged detectors: "mle" (the default), "bposd" or "bplsd".
        metadata: Labels of your own for the store and for plots, such as `{"name": "mine"}`.

    >>> import tricycle_lib as tl
    >>> text = '''
    ...     RX 0 1 2
    ...     CCZ 0 1 2
    ...     Z_ERROR(0.25) 0
    ...     MX 0 1 2
    ...     OBSERVABLE_INCLUDE(0) rec[-3]
    ... '''
    >>> [counts] = tl.collect(tl.CczExperiment(text), max_shots=10**6, workers=1)
    >>> round(counts.errors / counts.accepted, 2)
    0.25
    """

    def __init__(
        self,
        circuit: str | PathLike,
        *,
        decoder: Decoder | str | None = None,
        metadata: Mapping[str, Any] | None = None,
    ) -> None:
        self._text, path = text_and_path(circuit)
        with naming(path):
            table = self.table()
            own = table.circuit
            check_observables(own)
            if own.is_decoded:
                self.decoder = chosen_decoder(decoder)
                Judge(table, self.decoder)  # refuse here, and not later in a worker
            elif decoder is not None:
                raise ValueError("a decoder needs a DETECTOR[decoded], since the others abort")
            elif any(step.tag == DECODED for step in own.named("LOSS")):
                raise ValueError("an atom that is replaced at I[ideal] needs a DETECTOR[decoded]")
        self._is_staggered = table.is_staggered
        self._decodes_repairs = own.decodes_repairs
        self._digest = hashlib.sha256("\n".join(plain_lines(self._text)).encode()).hexdigest()
        targets = sum(step.targets.size for step in own.instructions)
        piece = piece_for(_PIECE_WORK, 64 + targets)
        if self.decoder:
            piece = min(piece, _DECODED_PIECE)
        self.batching = replace(self.batching, piece=piece)
        strengths = {step.arguments for step in own.instructions if is_noise(step.name)}
        self._labels = circuit_labels(own.observables, own.detectors, strengths)
        self.label(metadata, path)

    def table(self) -> FaultTable:
        """The faults of the circuit."""
        return FaultTable(parse(self._text))

    def labels(self) -> dict[str, Any]:
        """The sizes, and p if all noise in the circuit has one strength."""
        return self._labels

    def recipe(self) -> dict[str, Any]:
        """A hash of the text, without its comments and its spacing.

        Stores may hold counts for which the state ended at one moment for all qubits. Where that
        makes a difference, the recipe says so, and those counts are not resumed.
        """
        recipe: dict[str, Any] = {"experiment": "ccz circuit", "circuit_sha256": self._digest}
        recipe["decoder"] = "detect"
        if self.decoder:
            recipe["decoder"] = self.decoder.name
            recipe["settings"] = self.decoder.settings
        if self._decodes_repairs:
            recipe["repairs"] = "revised"
        if self._is_staggered:
            recipe["state_ends"] = "at each readout"
        return recipe

    def __repr__(self) -> str:
        name = self._given.get("name", "circuit with CCZ gates")
        return f"{name}, {self.decoder.name if self.decoder else 'detect'}"
