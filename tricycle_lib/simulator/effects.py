"""What sets of faults do, as packed rows that add up.

A row has four sections: the outputs that flip if the CCZ gates add nothing, the products `TEST_Z`
that flip, the atoms that are replaced at a mark `IDEAL`, and the history of X errors. A correction
is a row too. Only the last step is not linear: the history adds a random member of an affine space
to the outputs, as `phases` explains.
"""

import numpy as np
import scipy.linalg

from tricycle_lib.algebra.bits import Floats, Ints, Words, pack, unit_rows, word_count
from tricycle_lib.simulator.circuit import CORRECT_X, DECODED, IDEAL, TEST_Z, Instruction
from tricycle_lib.simulator.noise import PATTERN_BITS, X_BITS, Z_BITS, Noise
from tricycle_lib.simulator.rows import Gates, meeting
from tricycle_lib.simulator.table import FaultTable, sums
from tricycle_lib.simulator.walk import check_size

_NONE = np.zeros(0, dtype=np.int64)
_PAULI_CHANNELS = ("Y_ERROR", "DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2")
_ON_THREE = ("DEPOLARIZE3", "PAULI_CHANNEL_3")


class Effects:
    """The rows of a circuit's faults.

    Attributes:
        table: The faults.
        observables: The bits of a row that are observables. The detectors are its first bits.
        tests: Those of the products `TEST_Z`.
        erased: Those of the marks `IDEAL`.
        history: Those of the history.
        gates: For `realized` and `expanded`.
        replacements: For each mark `IDEAL`, the row of an X and that of a Z.
        corrections: For each of the `tests`, the row of its `CORRECT_X`.
        noise: The faults of a shot. A lost atom is one for each Pauli that replaces it.
        rows: The row of each of those.
    """

    def __init__(self, table: FaultTable) -> None:
        self.table = table
        circuit = table.circuit
        histories = table.histories
        tests = circuit.marked(TEST_Z)
        corrections = circuit.marked(CORRECT_X)
        if len(tests) != len(corrections):
            raise ValueError(f"each I[{TEST_Z}] needs one I[{CORRECT_X}], in the same order")
        ideal = _marks(circuit.marked(IDEAL))
        sizes = [table.walk.outputs, len(tests), len(ideal), 64 * histories.width]
        starts = 64 * np.cumsum([0, *map(word_count, sizes)])
        check_size(table.walk.starts[-1] + len(table.noise.faults), starts[-1] // 64)
        self.observables = circuit.detectors + np.arange(circuit.observables)
        self.tests = starts[1] + np.arange(len(tests))
        self.erased = starts[2] + np.arange(len(ideal))
        self.history = np.arange(starts[3], starts[4])
        self.gates = Gates(int(starts[3]) // 64, histories, table.duals, table.corrected)

        self._by_part = np.zeros((table.walk.starts[-1], starts[-1] // 64), np.uint64)
        self._by_part[:, : starts[1] // 64] = table.flips
        self._by_part[:, self.gates.start :] = histories.by_part()
        if tests:
            products = scipy.linalg.block_diag(*(np.ones(len(step.targets)) for step in tests))
            flipped = table.present(_marks(tests), products.astype(np.uint8))
            self._by_part[:, starts[1] // 64 : starts[2] // 64] = flipped

        x_errors = table.x_errors(ideal) if len(ideal) else _NONE
        self.replacements = np.stack([self.of(x_errors), self.of(x_errors + 1)], axis=1)
        self.corrections = self.of(np.zeros(len(tests), np.int64))
        for number, step in enumerate(corrections):
            row = np.bitwise_xor.reduce(self.of(table.x_errors(_marks([step]))))
            self.corrections[number] = (row & ~self.mask(self.tests)) | self.mask(
                self.tests[[number]]
            )
        self.noise, self.rows = self._with_replacements(x_errors >> PATTERN_BITS)

    def of(self, faults: Ints) -> Words:
        """The row of each of some faults."""
        return sums(self._by_part, faults)

    def mask(self, bits: Ints) -> Words:
        """The row in which just these bits are set."""
        dense = np.zeros(64 * self._by_part.shape[1], np.uint8)
        dense[bits] = 1
        return np.asarray(pack([dense])[0])

    def fires(self, rows: Words, bits: Ints) -> np.ndarray:
        """Whether each row has any of these bits."""
        return meeting(np.ascontiguousarray(rows), self.mask(bits))

    def _with_replacements(self, ideal_parts: Ints) -> tuple[Noise, Words]:
        noise = self.table.noise
        walk = self.table.walk
        rows = self.of(noise.faults)
        steps = walk.circuit.instructions
        is_erasure = np.array([step.name == "LOSS" and step.tag == DECODED for step in steps])
        parts = noise.faults >> PATTERN_BITS
        lost = np.flatnonzero(is_erasure[walk.places(parts)] & (noise.rates > 0))
        if not len(lost):
            return noise, rows
        # A loss belongs to the next mark on its qubit.
        keys = walk.qubits[ideal_parts] * walk.starts[-1] + ideal_parts
        order = np.argsort(keys)
        wanted = walk.qubits[parts[lost]] * walk.starts[-1] + parts[lost]
        marks = order[np.searchsorted(keys[order], wanted)]
        rows[lost] ^= unit_rows(64 * rows.shape[1])[self.erased[marks]]
        x = self.replacements[marks, 0]
        z = self.replacements[marks, 1]
        rates = noise.rates.copy()
        rates[lost] /= 4
        copies = np.concatenate([np.arange(len(rates)), lost, lost, lost])
        noise = Noise(noise.faults[copies], rates[copies], noise.exclusive, noise.limits[copies])
        return noise, np.vstack([rows, rows[lost] ^ x, rows[lost] ^ z, rows[lost] ^ x ^ z])

    def simple_errors(self) -> tuple[Ints, Floats]:
        """The faults split into X and Z, and by qubit after a CCZ, with the rate of each piece.

        A decoder takes these for independent, and so the outcomes of an exclusive channel too.
        """
        noise = self.table.noise
        rates = noise.rates.copy()
        for first, end in noise.exclusive:
            rates[first:end] = np.diff(noise.limits[first:end], prepend=0)
        walk = self.table.walk
        parts = noise.faults >> PATTERN_BITS
        is_pauli = np.isin(parts, walk.parts(*_PAULI_CHANNELS))
        is_on_three = np.isin(parts, walk.parts(*_ON_THREE))
        splits = [
            (is_pauli, X_BITS),
            (is_pauli, Z_BITS),
            (~is_pauli & ~is_on_three, X_BITS | Z_BITS),
        ]
        splits += [(is_on_three, 1 << place) for place in range(PATTERN_BITS)]
        pieces = []
        shares = []
        for among, pattern in splits:
            chosen = among & (noise.faults & pattern > 0) & (rates > 0)
            pieces.append((parts[chosen] << PATTERN_BITS) + (noise.faults[chosen] & pattern))
            shares.append(rates[chosen])
        errors, merged = np.unique(np.concatenate(pieces), return_inverse=True)
        return errors, np.bincount(merged, np.concatenate(shares), len(errors)).astype(float)


def _marks(steps: list[Instruction]) -> Ints:
    return np.concatenate([_NONE, *(step.targets[:, 1] for step in steps)])
