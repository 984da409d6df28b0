"""Mode "detect": the chances of a set of faults, and sampling them quickly.

Whether any detector fires, or any logical flips, is read from random linear 64-bit fingerprints.
A fingerprint errs with probability 2^-64 a shot.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, lowest_bit, pack, random_unit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.factory.faults import Effects, FaultTable
from tricycle_lib.factory.phases import CczStage, outcomes
from tricycle_lib.factory.source import Source, choose, draw

_RUN = 1_000_000


class Prints(NamedTuple):
    """Fingerprints by fault, and what is needed to follow its X errors through the CCZ layers.

    Attributes:
        z_events: Of the metachecks and Z detectors.
        history: Of the X errors that the CCZ gates see.
        phases: Two columns: of the X detectors, and of the logicals.
        duals: The same two for each coordinate of the code space.
        start: `Effects.start`, packed.
    """

    z_events: Words
    history: Words
    phases: Words
    duals: Words
    start: Words
    stage: CczStage


def fingerprints(table: FaultTable, state: int | None = None) -> Prints:
    """The fingerprints of all faults; with `state`, only that CCZ state's logicals count."""
    rng, effects, (qubits, duals) = np.random.default_rng(0), table.packed(), table.code_space()
    keys = Effects(*(rng.integers(0, 1 << 64, (3, 64 * e.shape[3]), np.uint64) for e in effects))
    if state is not None:
        keys.logical[:, np.arange(keys.logical.shape[1]) != state] = 0
    repair, z_events, start, x_events, logical = (
        _hashes(part.reshape(3 * len(part), -1), key.ravel()).reshape(-1, 3)
        for part, key in zip(effects, keys, strict=True)
    )
    gates = table.factory.gate.gates
    start[table.cnots :] ^= rng.integers(0, 1 << 64, gates.shape, np.uint64)
    of_duals = [
        np.concatenate([_hashes(pack(rows), key) for rows, key in zip(*pair, strict=True)])
        for pair in ((duals.x_events, keys.x_events), (duals.logical, keys.logical))
    ]
    return Prints(
        z_events=_by_fault(repair ^ z_events, 0),
        history=_by_fault(start, 0),
        phases=np.column_stack([_by_fault(x_events, 3), _by_fault(logical, 3)]),
        duals=np.column_stack(of_duals),
        start=effects.start,
        stage=CczStage(gates, table.cnots, qubits),
    )


def shared_out(tests: list[Prints], shots: int, seed: int) -> list[tuple[Prints, int]]:
    """The shots that fall to each test if every shot picks one at random, in short runs.

    Ctrl-C is heard only between two calls of a kernel.
    """
    shares = np.random.default_rng(seed).multinomial(shots, [1 / len(tests)] * len(tests))
    return [
        (prints, min(_RUN, share - start))
        for prints, share in zip(tests, shares.tolist(), strict=True)
        for start in range(0, share, _RUN)
    ]


def _by_fault(by_qubit: Words, shift: int) -> Words:
    present = (np.arange(64)[:, None] >> shift + np.arange(3) & 1).astype(np.uint64)
    return np.asarray(np.bitwise_xor.reduce(by_qubit[:, None] * present, axis=2).ravel())


@kernel
def _hashes(rows: Words, keys: Words) -> Words:
    """For each packed row, the XOR of its bits' keys."""
    result = np.zeros(len(rows), np.uint64)
    for row in range(len(rows)):
        for word in range(rows.shape[1]):
            rest = rows[row, word]
            while rest:
                result[row] ^= keys[64 * word + lowest_bit(rest)]
                rest &= rest - np.uint64(1)
    return result


@inlined
def reduced(basis: Words, events: np.uint64, logical: np.uint64) -> tuple[np.uint64, np.uint64]:
    """A pair of fingerprints modulo a basis, whose rows each lead with their lowest bit."""
    for row in range(len(basis)):
        lead, word = (basis[row, 0], events) if basis[row, 0] else (basis[row, 1], logical)
        if word & lead & (~lead + np.uint64(1)):
            events, logical = events ^ basis[row, 0], logical ^ basis[row, 1]
    return events, logical


@kernel
def randomness(prints: Prints, faults: Ints) -> tuple[Words, Words, float, float]:
    """What the X errors of these faults add to `phases`: an offset plus anything in a span.

    Also returns the chance of each possible pattern of X detectors, and of each whole outcome.
    """
    start = np.zeros(prints.start.shape[2:], np.uint64)
    for fault in faults:
        for qubit in range(3):
            if fault >> qubit & 1:
                start ^= prints.start[fault >> 6, qubit]
    linear, span = outcomes(prints.stage, start, faults)
    rows = np.vstack((linear.reshape(1, -1), span))
    events, logical = (
        _hashes(rows, prints.duals[:, 0].copy()),
        _hashes(rows, prints.duals[:, 1].copy()),
    )
    basis, rank, visible = np.empty((len(span), 2), np.uint64), 0, 0
    for row in range(1, len(rows)):
        first, second = reduced(basis[:rank], events[row], logical[row])
        basis[rank, 0], basis[rank, 1] = first, second
        visible += first != 0
        rank += first | second != 0
    return np.array([events[0], logical[0]]), basis[:rank], 0.5**visible, 0.5**rank


@kernel
def chances(prints: Prints, faults: Ints) -> tuple[float, float]:
    """The probabilities that these faults are accepted, and that they are accepted and fail."""
    z_events = events = logical = np.uint64(0)
    for fault in faults:
        z_events ^= prints.z_events[fault]
        events ^= prints.phases[fault, 0]
        logical ^= prints.phases[fault, 1]
    if z_events:
        return 0.0, 0.0
    offset, basis, silent, single = randomness(prints, faults)
    events, logical = reduced(basis, events ^ offset[0], logical ^ offset[1])
    if events:
        return 0.0, 0.0
    return silent, silent if logical else silent - single


@kernel
def sample(
    prints: Prints, source: Source, counts: Floats, shots: int, state: Words
) -> tuple[int, int]:
    """The numbers of accepted shots and of failures among them."""
    z_prints, histories, phases = prints.z_events, prints.history, prints.phases
    faults, accepted, failed = np.empty(len(counts), np.int64), 0, 0
    for _ in range(shots):
        count = choose(counts, state)
        z_events = history = events = logical = np.uint64(0)
        for index in range(count):
            faults[index] = draw(source, state)
            z_events ^= z_prints[faults[index]]
        if z_events:
            continue
        for index in range(count):
            history ^= histories[faults[index]]
            events ^= phases[faults[index], 0]
            logical ^= phases[faults[index], 1]
        if history:
            kept, wrong = chances(prints, faults[:count])
            luck = random_unit(state)
            accepted += luck < kept
            failed += luck < wrong
        elif not events:
            accepted += 1
            failed += logical != 0
    return accepted, failed
