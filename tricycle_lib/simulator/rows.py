"""The kernels on the rows of `effects`: drawing, adding, and what their CCZ gates make."""

from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, bit, lowest_bit, random_unit
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.algebra.gf2 import multiply_packed
from tricycle_lib.simulator.source import Source, add_exclusive, choose, draw, room
from tricycle_lib.simulator.table import Histories, random_keys, z_errors_of


class Gates(NamedTuple):
    """What turns the history of a row, which begins at the word `start`, into outputs."""

    start: int
    histories: Histories
    duals: Words
    corrected: Words


def fingerprints(rows: Words) -> Words:
    """A random linear 64-bit hash of each row."""
    return multiply_packed(rows, random_keys(64 * rows.shape[1]))[:, 0]


@kernel
def meeting(rows: Words, mask: Words) -> np.ndarray:
    """Whether each row has a bit of the mask. It makes no copy, as the rows can take gigabytes."""
    found = np.zeros(len(rows), np.bool_)
    for row in range(len(rows)):
        shared = np.uint64(0)
        for word in range(len(mask)):
            shared |= rows[row, word] & mask[word]
        found[row] = shared != 0
    return found


@kernel
def gathered(rows: Words, bits: Ints) -> Words:
    """Some bits of each row, packed anew."""
    found = np.zeros((len(rows), max(1, (len(bits) + 63) // 64)), np.uint64)
    for row in range(len(rows)):
        for place in range(len(bits)):
            if rows[row, bits[place] >> 6] & bit(bits[place]):
                found[row, place >> 6] |= bit(place)
    return found


@inlined
def _made(gates: Gates, row: Words) -> Words:
    """The outputs of a row: the first of these, plus any sum of the others."""
    errors, corrected = z_errors_of(gates.histories, row[gates.start :].copy(), gates.corrected)
    made = multiply_packed(errors, gates.duals)
    for word in range(made.shape[1]):
        made[0, word] ^= row[word] ^ corrected[word]
    return made


@inlined
def _eliminate(made: Words, row: int, among: Words) -> bool:
    """Clear one of this row's bits among some from the rows above it; False if it has none."""
    for word in range(made.shape[1]):
        if made[row, word] & among[word]:
            lead = bit(lowest_bit(made[row, word] & among[word]))
            for other in range(row):
                if made[other, word] & lead:
                    made[other] ^= made[row]
            return True
    return False


@kernel
def realized(gates: Gates, rows: Words, silent: Words, state: Words) -> Floats:
    """Each row's chance to flip no `silent` output. Its outputs become those of such a run."""
    chances = np.ones(len(rows))
    for number in range(len(rows)):
        row = rows[number]
        if row[gates.start :].any():
            made = _made(gates, row)
            for free in range(len(made) - 1, 0, -1):
                if _eliminate(made, free, silent):
                    chances[number] /= 2
                elif random_unit(state) < 0.5:
                    made[0] ^= made[free]
            row[: made.shape[1]] = made[0]
        for word in range(len(row)):
            if row[word] & silent[word]:
                chances[number] = 0
    return chances


@kernel
def span(gates: Gates, row: Words) -> Words:
    """The outputs of a row: the first of these, plus any sum of the independent others."""
    made = _made(gates, row)
    everything = np.full(made.shape[1], ~np.uint64(0))
    is_needed = np.ones(len(made), np.bool_)
    for free in range(len(made) - 1, 0, -1):
        is_needed[free] = _eliminate(made, free, everything)
    return made[is_needed]


@kernel
def expanded(rows: Words, made: Words, masks: Words) -> tuple[Ints, Words, np.ndarray]:
    """Each row plus each member of an affine space, where the sum meets at most one of the masks.

    Returns the row that each came from, the sum, and whether anything was added.
    """
    size = 1 << (len(made) - 1)
    members = np.empty(size * len(rows), np.int64)
    sums = np.empty((size * len(rows), rows.shape[1]), np.uint64)
    is_made = np.empty(size * len(rows), np.bool_)
    added = np.zeros(rows.shape[1], np.uint64)
    count = 0
    for step in range(size):  # in Gray's order, where one row is added in each step
        added[: made.shape[1]] ^= made[1 + lowest_bit(np.uint64(step)) if step else 0]
        for row in range(len(rows)):
            met = 0
            for mask in masks:
                seen = np.uint64(0)
                for word in range(len(mask)):
                    seen |= (rows[row, word] ^ added[word]) & mask[word]
                met += seen != 0
            if met < 2:
                members[count] = row
                sums[count] = rows[row] ^ added
                is_made[count] = added.any()
                count += 1
    return members[:count], sums[:count], is_made[:count]


@kernel
def totals(rows: Words, starts: Ints, members: Ints) -> Words:
    """The sum of the rows of each set's members."""
    found = np.zeros((len(starts) - 1, rows.shape[1]), np.uint64)
    for number in range(len(found)):
        for member in members[starts[number] : starts[number + 1]]:
            for word in range(rows.shape[1]):
                found[number, word] ^= rows[member, word]
    return found


@kernel
def survivors(
    source: Source, early: Words, by_fault: Words, most: int, rows: Words, state: Words
) -> tuple[int, int, Ints]:
    """Fill `rows` with those of up to `most` shots whose `early` fingerprints cancel.

    Returns the number of shots, how many had no fault and so need no row, and each row's first
    fault.
    """
    faults = room(source)
    first = np.empty(len(rows), np.int64)
    drawn = 0
    clean = 0
    found = 0
    while drawn < most and found < len(rows):
        drawn += 1
        count = choose(source.counts, state)
        for index in range(count):
            faults[index] = draw(source, state)
        if len(source.exclusive):
            count = add_exclusive(source, faults, count, state)
        seen = np.uint64(0)
        for index in range(count):
            seen ^= early[faults[index]]
        if not count:
            clean += 1
        elif not seen:
            for index in range(count):
                for word in range(rows.shape[1]):
                    rows[found, word] ^= by_fault[faults[index], word]
            first[found] = faults[0]
            found += 1
    return drawn, clean, first[:found]
