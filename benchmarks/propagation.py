"""Our BP kernels beside the last release and ldpc, on the same shots and one core."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

import tricycle_lib as tl
from benchmarks.measure import peak_megabytes, rounded
from benchmarks.release import COMMIT, Release, last_release
from tricycle_lib.algebra.bits import Bits
from tricycle_lib.decoders.model import ErrorModel, Sparse

PEERS = ("ldpc",)
_PRESETS = {"X": "bposd", "Z": "windowed"}
_LEAST_BATCH = 64  # of a collection


class Case(NamedTuple):
    """A memory, the shots in its one batch, and how many of them ldpc decodes too."""

    code: str
    basis: str
    rounds: int
    p: float
    shots: int
    ldpc_shots: int = 0

    def circuit(self) -> stim.Circuit:
        """With the paper's kind of schedule."""
        schedule = tl.found_schedules[f"{self.code} coloration"]
        return tl.memory_circuit(schedule.code, self.basis, self.rounds, self.p, schedule)

    def labels(self) -> dict[str, object]:
        """The first cells of its row."""
        memory = f"{self.code}, {self.basis}, p = {self.p:.1%}"
        return {"memory": memory, "decoder": _PRESETS[self.basis]}


_LARGEST = Case("stand-in-648-18", "X", 18, 0.001, 1)
# The kernels were tuned on other shots of the first memory, and on the other codes at other p.
CASES = (
    Case("stand-in-72-9", "X", 6, 0.002, 64, ldpc_shots=16),
    Case("stand-in-192-27", "X", 8, 0.001, 1024),
    Case("stand-in-375-15", "X", 15, 0.001, 256),
    Case("stand-in-72-9", "Z", 42, 0.005, 128, ldpc_shots=8),
    Case("stand-in-192-27", "Z", 42, 0.003, 64),
    Case("stand-in-375-15", "Z", 42, 0.001, 64),
)


def decoded(circuit: stim.Circuit, preset: str, engine: str, events: Bits) -> tuple[Sparse, float]:
    """The faults that a preset finds in one batch, and its CPU seconds a shot."""
    model = ErrorModel.of(circuit)
    tl.Decoder("bposd", iterations=1).for_model(model).decode_batch(events[:1])  # compiles
    tl.Decoder(preset).for_model(model).decode_batch(events[:1])  # the windows compile again
    decoder = tl.Decoder(preset, engine=engine).for_model(model)
    began = time.process_time()
    faults = decoder.decode_batch(events).faults
    return faults, (time.process_time() - began) / len(events)


def _sample(case: Case) -> tuple[stim.Circuit, Bits, Bits]:
    circuit = case.circuit()
    sampler = circuit.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(case.shots, separate_observables=True)
    return circuit, events.astype(np.uint8), flips


def _memory(case: Case) -> dict[str, object]:
    """The peak memory of BP and OSD, with compiling."""
    circuit, events, _ = _sample(case)
    tl.Decoder("bposd", iterations=5).for_model(ErrorModel.of(circuit)).decode_batch(events)
    return case.labels() | {"peak MB so far": peak_megabytes()}


def _speed(case: Case, release: Release) -> dict[str, object]:
    """Whole shots at the paper's settings."""
    circuit, events, flips = _sample(case)
    preset = _PRESETS[case.basis]
    model = ErrorModel.of(circuit)

    def failures(faults: Sparse) -> int:
        return int((model.batch_flips(faults) != flips[: faults.shape[0]]).any(axis=1).sum())

    faults, seconds = decoded(circuit, preset, "lanes", events)
    old_faults, old_seconds = release.call(decoded, circuit, preset, "lanes", events)
    changed = np.unique((faults != old_faults).nonzero()[0])
    row = case.labels() | {
        "ms a shot": rounded(1000 * seconds),
        f"times {COMMIT}": rounded(old_seconds / seconds),
        "changed answers": len(changed),
        "failures": f"{failures(faults)} of {case.shots}",
    }
    if not case.ldpc_shots:
        return row
    few = events[: case.ldpc_shots]
    peer_faults, peer_seconds = decoded(circuit, preset, "ldpc", few)
    _, seconds = decoded(circuit, preset, "lanes", np.resize(few, (_LEAST_BATCH, few.shape[1])))
    return row | {
        "times ldpc": rounded(peer_seconds / seconds),
        "failures beside ldpc": (
            f"{failures(faults[: len(few)])} of {len(few)}; ldpc {failures(peer_faults)}"
        ),
    }


def run() -> Iterator[dict[str, object]]:
    """Yield one row per measurement."""
    yield _memory(_LARGEST)
    with last_release() as release:
        for case in CASES:
            yield _speed(case, release)
