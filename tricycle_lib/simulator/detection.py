"""Shots in which any detector aborts: the chances of a set of faults, and sampling them quickly."""

import numpy as np

from tricycle_lib.algebra.bits import Ints, Words, random_unit
from tricycle_lib.algebra.compiling import helper, inlined, kernel
from tricycle_lib.algebra.gf2 import multiply_packed
from tricycle_lib.simulator.source import Source, add_exclusive, choose, draw, one_shot, room
from tricycle_lib.simulator.table import Prints, z_errors

_RUN = 1_000_000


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


@inlined
def reduced(basis: Words, events: np.uint64, logical: np.uint64) -> tuple[np.uint64, np.uint64]:
    """A pair of fingerprints modulo a basis, whose rows each lead with their lowest bit."""
    for row in range(len(basis)):
        lead, word = (basis[row, 0], events) if basis[row, 0] else (basis[row, 1], logical)
        if word & lead & (~lead + np.uint64(1)):
            events = events ^ basis[row, 0]
            logical = logical ^ basis[row, 1]
    return events, logical


@helper
def spread(prints: Prints, faults: Ints) -> tuple[Words, Words, float, float]:
    """What the X errors of some of `Noise.faults` add to `phases`: an offset plus any of a span.

    Also returns the chance of each possible pattern of detectors, and of each whole outcome.
    """
    errors, corrected = z_errors(prints.histories, faults, prints.corrected)
    rows = multiply_packed(errors, prints.duals)
    rank = 0
    visible = 0
    basis = np.empty((len(rows) - 1, 2), np.uint64)
    for row in range(1, len(rows)):
        first, second = reduced(basis[:rank], rows[row, 0], rows[row, 1])
        basis[rank, 0] = first
        basis[rank, 1] = second
        visible += first != 0
        rank += first | second != 0
    return rows[0] ^ corrected, basis[:rank], 0.5**visible, 0.5**rank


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
    offset, basis, silent, single = spread(prints, prints.faults[faults])
    events, logical = reduced(basis, events ^ offset[0], logical ^ offset[1])
    if events:
        return 0.0, 0.0
    return silent, silent if logical else silent - single


@kernel
def sample(prints: Prints, source: Source, shots: int, state: Words) -> tuple[int, int]:
    """The numbers of accepted shots and of failures among them."""
    z_prints = prints.z_events
    histories = prints.history
    phases = prints.phases
    counts = source.counts
    is_exclusive = len(source.exclusive) > 0
    faults = room(source)
    accepted = 0
    failed = 0
    for _ in range(shots):
        count = choose(counts, state)
        z_events = history = events = logical = np.uint64(0)
        for index in range(count):
            faults[index] = draw(source, state)
            z_events ^= z_prints[faults[index]]
        if is_exclusive:
            first = count
            count = add_exclusive(source, faults, count, state)
            for index in range(first, count):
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
def passes(points: Words, allowed: Words, source: Source, shots: int, state: Words) -> Ints:
    """How many shots pass each point of abort before the CCZ gates, taken alone.

    `points` has a row for each fault, with the fingerprint of each point's detectors. A point is
    passed if their sum is among the sorted `allowed`.
    """
    passed = np.zeros(points.shape[1], np.int64)
    for _ in range(shots):
        faults = one_shot(source, state)
        for point in range(len(passed)):
            seen = np.uint64(0)
            for fault in faults:
                seen ^= points[fault, point]
            passed[point] += allowed[np.searchsorted(allowed, seen, "right") - 1] == seen
    return passed
