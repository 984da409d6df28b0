"""The factory as an experiment of the collection engine."""

import hashlib
from collections import Counter
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Ints, random_state
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.factory.block import Block, prepared
from tricycle_lib.factory.builder import FactoryBuilder
from tricycle_lib.factory.options import Options, digest
from tricycle_lib.runtime.checks import number, one_of, refuse_changed, shown, switch, whole
from tricycle_lib.sampling.experiment import Batching, Sampler, code_labels
from tricycle_lib.simulator import detection
from tricycle_lib.simulator.circuit import Circuit
from tricycle_lib.simulator.experiment import ExactExperiment
from tricycle_lib.simulator.judge import chosen_decoder
from tricycle_lib.simulator.loss import survival
from tricycle_lib.simulator.noise import PATTERN_BITS
from tricycle_lib.simulator.source import fault_source
from tricycle_lib.simulator.table import FaultTable

_PREPARATIONS = 100_000  # of a batch, for the chance that a block passes its own
_PREPARATIONS_EACH = 64  # for each kept shot; with more, the cost would be known no better


class FactoryExperiment(ExactExperiment):
    """Shots of a factory, each ending in a test of its output that fails with the infidelity.

    Args:
        factory: The protocol and its noise.
        mode: "detect" aborts where the protocol says so. "correct" never aborts and decodes
            everything, and takes the undelivered protocol.
        decoder: "mle" (the default), "bposd" or "bplsd", unless nothing is decoded.
        max_score: For "bplsd": abort a shot if one of its cluster scores is higher.
        per_state: Test one CCZ state, chosen at random, in place of all of them together, or of the
            hypergraph state if the gauge is ideal.
        faults: Sample only the shots with this many faults. With a decoder, `Counts.extra` then has
            the failures by the stage of a random one of them, as "errors,CCZ".

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> experiment = tl.FactoryExperiment(tl.Factory(code, p=0), "detect")
    >>> tl.collect([experiment], max_shots=100, workers=1)[0].accepted
    100
    """

    def __init__(
        self,
        factory: Options,
        mode: str = "detect",
        *,
        decoder: Decoder | str | None = None,
        max_score: float | None = None,
        per_state: bool = False,
        faults: int | None = None,
    ) -> None:
        if not isinstance(factory, Options):
            raise ValueError(f"factory = {shown(factory)}: expected a Factory")
        self.mode = one_of("mode", mode, ("detect", "correct"))
        self.factory = factory = factory.in_mode(self.mode)
        self.per_state = switch("per_state", per_state)
        self.faults = None if faults is None else whole("faults", faults, 1, 10_000)
        self.max_score = None if max_score is None else number("max_score", max_score)
        if self.mode == "correct":
            self.decoder = chosen_decoder(decoder)
            self.batching = Batching(2_000, piece=16)
        elif factory.ending == "decode":
            self.decoder = chosen_decoder(decoder)
            self.batching = Batching(50_000_000, piece=4096)
        else:
            refuse_changed(FactoryExperiment, 'to the ending "detect"', decoder=decoder)
        if getattr(self.decoder, "name", "") != "bplsd":
            refuse_changed(FactoryExperiment, 'without the decoder "bplsd"', max_score=max_score)
        if self.faults and not (factory.p_ccz or set(factory.noise.to_dict()) - {"bias", "loss"}):
            raise ValueError(f"faults = {faults} needs some noise, but p and p_ccz are 0")

    @property
    def written(self) -> FactoryBuilder:
        """The circuit and its blocks."""
        return self.factory.written(self.mode, self.per_state)

    @property
    def has_plain_states(self) -> bool:
        """Whether the observables are those of separate CCZ states."""
        return self.per_state or self.factory.gauge == "measured"

    def labels(self) -> dict[str, Any]:
        """The code's name, N and K."""
        return code_labels(self.factory.code)

    def recipe(self) -> dict[str, Any]:
        """The factory, the test and the decoder; and the circuit, where those leave it open."""
        states = None
        if self.per_state:
            states = digest(np.array([own.x[: own.tested] for own in self.factory.logicals(True)]))
        recipe = {
            "experiment": "factory",
            **self.factory.to_dict(),
            "states": states,
            "faults": self.faults,
            "max_score": self.max_score,
            "decoder": self.decoder.name if self.decoder else "detect",
            "settings": self.decoder.settings if self.decoder else {},
        }
        if self.mode == "correct":  # it never aborts, so both endings are one experiment
            recipe.pop("ending", None)
        elif self.decoder and self.written.circuit.decodes_repairs:
            recipe["repairs"] = "revised"
        if self.decoder or not self.factory.is_the_papers:
            recipe["circuit_sha256"] = _hashed(self.written.circuit)
        return recipe

    def table(self) -> FaultTable:
        """The faults of the factory's circuit."""
        return FaultTable(self.written.circuit)

    def states(self, table: FaultTable) -> list[Ints]:
        """A CCZ state has one observable in each of the three blocks."""
        if not self.has_plain_states:
            return super().states(table)
        return list(np.arange(table.circuit.observables).reshape(3, -1).T)

    def orbit_weights(self, table: FaultTable) -> Ints:
        """Where translations are a symmetry, the faults at one element stand for all."""
        code = self.factory.code
        if self.factory.gauge == "measured" or not _is_symmetric(code, self.written.blocks):
            return super().orbit_weights(table)
        qubits = table.walk.qubits[table.noise.faults >> PATTERN_BITS]
        return np.where(qubits % code.group.size, 0, code.group.size)

    def sampler(self) -> Sampler:
        """Write the circuit, and tabulate its faults."""
        table = self.judge().effects.table if self.decoder else self.table()
        if self.faults:
            table.require_rates("a fixed number of faults")
        run = self._sampler(table, self.faults)
        if self.factory.restart == "all":
            return run
        return _counting_preparations(run, table, len(self.written.blocks))

    def __repr__(self) -> str:
        parts = [str(self.factory), self.decoder.name if self.decoder else "detect"]
        if self.mode == "correct":
            parts.append("never aborting")
        if self.per_state:
            parts.append("per CCZ state")
        if self.faults:
            parts.append(f"{self.faults} fault(s)")
        return ", ".join(parts)


def _is_symmetric(code: TricycleCode, blocks: list[Block]) -> bool:
    """Whether translations keep every layer. All qubits come in sectors of the group's size."""
    size = code.group.size
    shifts = [code.translation(generator)[:size] for generator in code.group.generators]
    for _, _, qubits in (each for block in blocks for each in block.operations):
        for shift in shifts:
            moved = qubits - qubits % size + shift[qubits % size]
            if not np.array_equal(moved[np.argsort(moved[:, 0])], qubits[np.argsort(qubits[:, 0])]):
                return False
    return True


def _hashed(circuit: Circuit) -> str:
    found = hashlib.sha256()
    for step in circuit.instructions:
        found.update(repr((step.name, step.tag, step.arguments, step.targets.shape)).encode())
        found.update(step.targets.astype("<i8").tobytes())
    return found.hexdigest()


def _counting_preparations(run: Sampler, table: FaultTable, blocks: int) -> Sampler:
    """The sampler that also counts, on shots of its own, how often each block passes alone."""
    names = list(map(prepared, range(blocks)))
    points, allowed = table.point_prints(names)
    source = fault_source(table.noise)
    unlost = [survival(table.circuit, name) for name in names]

    def sample(shots: int, seed: int) -> Counts:
        counts = run(shots, seed)
        trials = min(shots, _PREPARATIONS, _PREPARATIONS_EACH * (4 + counts.accepted))
        passed = detection.passes(points, allowed, source, trials, random_state(seed, 1))
        passed = np.random.default_rng([seed, 3]).binomial(passed, unlost).tolist()
        extra = Counter(dict(zip(names, passed, strict=True)) | {"preparations": trials})
        return counts + Counts(extra=extra)

    return sample
