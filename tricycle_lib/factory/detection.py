"""Mode "detect": the chances of a set of faults, and sampling them quickly.

Whether any detector fires, or any logical flips, is read from random linear 64-bit fingerprints.
A fingerprint errs with probability 2^-64 a shot.
"""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, lowest_bit, random_unit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.factory.faults import Effects, FaultTable, unit_rows
from tricycle_lib.factory.phases import CczStage, flips_of, outcomes
from tricycle_lib.factory.source import Source, choose, draw

_RUN = 1_000_000


class Prints(NamedTuple):
    """Fingerprints by fault, and what is needed to follow its X errors through the CCZ layers.

    Attributes:
        z_events: Of the metachecks and Z detectors.
        repair: Of those before the fix alone.
        history: Of the X errors that the CCZ gates see.
        phases: Two columns: of the X detectors, and of the logicals.
        duals: The same two for each coordinate of the code space.
        start: `Effects.start`, packed, by location and qubit.
        blocks: The block of each of those.
        stage: The CCZ layers.
    """

    z_events: Words
    repair: Words
    history: Words
    phases: Words
    duals: Words
    start: Words
    blocks: Ints
    stage: CczStage


def _keys(table: FaultTable, rng: np.random.Generator) -> Effects:
    """A random word for each bit of each part, in each block."""
    sizes = (64 * max(1, -(-int(width) // 64)) for width in table.widths)
    return Effects(*(rng.integers(0, 1 << 64, (3, size), np.uint64) for size in sizes))


def _hashed(table: FaultTable, keys: Effects) -> tuple[Effects, Effects]:
    return table.effects([Effects(*(part[block, :, None] for part in keys)) for block in range(3)])


def fingerprints(table: FaultTable, state: int | None = None, ideal_round: bool = True) -> Prints:
    """The fingerprints of all faults.

    With `state`, only that CCZ state's logicals count. Without `ideal_round`, its detectors do not.
    """
    rng, code, stage = np.random.default_rng(0), table.code, table.stage
    keys = _keys(table, rng)
    if state is not None:
        keys.logical[:, np.arange(keys.logical.shape[1]) != state] = 0
    if not ideal_round:
        keys.z_events[:, table.widths.z_events - len(code.hz) :] = 0
        keys.x_events[:, table.widths.x_events - len(code.hx) :] = 0
    located, on_data = _hashed(table, keys)
    repair, z_events, history, x_events, logical = (part[:, :, 0].copy() for part in located)
    history[table.first_gate :] ^= rng.integers(0, 1 << 64, stage.gates.shape, np.uint64)
    timed = stage.flips[: table.first_gate, :, 0] >= 0
    history[: table.first_gate][timed] ^= rng.integers(0, 1 << 64, timed.sum(), np.uint64)
    nothing = Effects(*(np.zeros((width, 0), np.uint64) for width in table.widths))
    start = table.effects([nothing._replace(start=unit_rows(code.n))] * 3)[0].start
    return Prints(
        z_events=_by_fault(repair ^ z_events, 0),
        repair=_by_fault(repair, 0),
        history=_by_fault(history, 0),
        phases=np.column_stack([_by_fault(x_events, 3), _by_fault(logical, 3)]),
        duals=np.column_stack([table.duals(part).ravel() for part in on_data[3:]]),
        start=np.ascontiguousarray(start),
        blocks=table.blocks,
        stage=stage,
    )


def preparation_prints(table: FaultTable) -> Words:
    """By fault, the fingerprint of the detectors that a block has seen when it is prepared."""
    keys, rounds = _keys(table, np.random.default_rng(0)), "".join(table.factory.before).count("X")
    keys.x_events[:, rounds * len(table.code.hx) :] = 0
    located = _hashed(table, keys)[0]
    return _by_fault(located.repair[:, :, 0], 0) ^ _by_fault(located.x_events[:, :, 0], 3)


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
    prints = np.zeros((len(by_qubit), 64), dtype=np.uint64)
    for slot in range(3):
        prints ^= by_qubit[:, [slot]] * (np.arange(64) >> shift + slot & 1).astype(np.uint64)
    return prints.ravel()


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
def start_of(prints: Prints, faults: Ints) -> Words:
    """The packed X error of each block when the CCZ layers begin."""
    start = np.zeros((3, prints.start.shape[2]), np.uint64)
    for fault in faults:
        for slot in range(3):
            for word in range(start.shape[1] if fault >> slot & 1 else 0):
                start[prints.blocks[fault >> 6, slot], word] ^= prints.start[fault >> 6, slot, word]
    return start


@kernel
def randomness(prints: Prints, faults: Ints) -> tuple[Words, Words, float, float]:
    """`spread` for the X errors of these faults."""
    return spread(prints, start_of(prints, faults), flips_of(prints.stage, faults))


@kernel
def spread(prints: Prints, start: Words, flips: Ints) -> tuple[Words, Words, float, float]:
    """What X errors add to `phases`: an offset plus anything in a span.

    Also returns the chance of each possible pattern of X detectors, and of each whole outcome.
    """
    linear, span = outcomes(prints.stage, start, flips)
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


@kernel
def prepared(
    prints: Words, blocks: Ints, source: Source, counts: Floats, shots: int, state: Words
) -> Ints:
    """For each block, in how many of these shots it passes its own preparation."""
    passed, seen = np.zeros(3, np.int64), np.zeros(3, np.uint64)
    for _ in range(shots):
        for _ in range(choose(counts, state)):
            fault = draw(source, state)
            seen[blocks[fault >> 6, 0]] ^= prints[fault]
        for block in range(3):
            passed[block] += seen[block] == 0
            seen[block] = 0
    return passed


@kernel
def survivor(
    prints: Prints, source: Source, counts: Floats, most: int, state: Words
) -> tuple[int, Ints]:
    """Skip up to `most` shots that are sure to be discarded. Returns how many, and the next one."""
    faults = np.empty(len(counts), np.int64)
    for skipped in range(most):
        count = choose(counts, state)
        z_events = history = events = np.uint64(0)
        for index in range(count):
            faults[index] = fault = draw(source, state)
            z_events ^= prints.z_events[fault]
            history ^= prints.history[fault]
            events ^= prints.phases[fault, 0]
        if not z_events and (history or not events):
            return skipped, faults[:count]
    return most, faults[:0]
