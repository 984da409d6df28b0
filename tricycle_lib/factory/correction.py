"""Mode "correct": three decoding problems for each block, solved in the order of the protocol.

The first repairs the record from which the Z checks are fixed. The second finds the X errors
after that. The third finds the Z errors, knowing that an X error in another block made random Z
errors on the qubits that it shared CCZ gates with. The noise is simulated exactly, but these
models are simplified: they ignore all other correlations between blocks and between X and Z.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.sparse

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Floats, Ints, pack, unpack
from tricycle_lib.decoders.base import Decoding
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.factory.faults import Effects, FaultTable
from tricycle_lib.factory.phases import CczStage, outcomes
from tricycle_lib.factory.protocol import cnot_layers

_FLOOR = 1e-9  # the least rate of an error on the data, so that every syndrome has an explanation


class _Problem:
    """Errors with equal effects merged into the columns of a model."""

    def __init__(self, decoder: Decoder, events: Bits, effects: Bits, rates: Floats) -> None:
        _, first, self.columns = np.unique(
            pack(np.hstack([events, effects])), axis=0, return_index=True, return_inverse=True
        )
        self.rates = np.bincount(self.columns, rates) * events[first].any(axis=1)
        self._used = np.flatnonzero(self.rates)
        checks = scipy.sparse.csc_matrix(events[first[self._used]].T)
        priors = -np.expm1(-2 * self.rates[self._used]) / 2
        self._model = ErrorModel(checks, effects[first[self._used]].T, priors, {})
        self._decoder = decoder
        self._usual = decoder.for_model(self._model) if len(priors) else None

    def solve(self, events: Bits, more: Floats | None = None) -> tuple[Bits, Decoding]:
        """The predicted effect, and the chosen columns. `more` adds to their rates."""
        chosen = np.zeros(len(self.rates), dtype=np.uint8)
        if self._usual is None or not events.any():
            return np.zeros(len(self._model.observables), dtype=np.uint8), Decoding(chosen)
        decoder = self._usual
        if more is not None and more.any():
            priors = -np.expm1(-2 * (self.rates + more)[self._used]) / 2
            decoder = self._decoder.for_model(replace(self._model, priors=priors))
        result = decoder.decode_sampled(events)
        chosen[self._used] = result.faults
        return self._model.flips(result.faults), replace(result, faults=chosen)


def _errors(rounds: Sequence[Effects], *others: Effects) -> Effects:
    """For each CNOT, an error on its control, on its target and on both; then the others."""
    both = [Effects(*(part[0::2] ^ part[1::2] for part in each)) for each in rounds]
    return Effects(*map(np.vstack, zip(*rounds, *both, *others, strict=True)))


class Corrector:
    """The decoders of a factory, and the simulation of a shot that uses them."""

    def __init__(self, table: FaultTable, decoder: Decoder) -> None:
        factory, n = table.factory, table.code.n
        self._table, self._effects = table, table.packed()
        qubits, self._duals = table.code_space()
        self._stage = CczStage(factory.gate.gates, table.cnots, qubits)
        self._widths = [part.shape[1] for part in table.of_data(0)]

        def rates(errors: Effects, on_data: Floats) -> Floats:
            count = len(errors.start) - len(on_data)
            return np.append(np.full(count, 4 * table.cnot_rate), on_data + _FLOOR)

        # The rate of an X error on each qubit when each gate meets it. Of those from preparation,
        # we guess that the fix leaves half.
        pairs, gates = np.vstack(cnot_layers(factory.schedule)), factory.gate.gates
        left = 4 * table.cnot_rate * np.bincount(pairs.ravel(), minlength=n)[:n]
        so_far, before = np.tile(left, (3, 1)), []
        for layer in factory.gate.layers:
            before.append(so_far[range(3), layer])
            so_far[range(3), layer] += 32 * table.ccz_rate
        self._before = np.vstack(before)

        self._flips, self._phases = [], []
        for block in range(3):
            rounds, data = (
                [table.of_round(block, t) for t in range(table.turns)],
                table.of_data(block),
            )
            if not block:
                errors = _errors(rounds[: factory.rounds])
                self._repair = _Problem(
                    decoder, errors.repair, errors.start, rates(errors, np.zeros(0))
                )
            errors = _errors(rounds[factory.rounds :], data)
            self._flips.append(
                _Problem(decoder, errors.z_events, errors.start, rates(errors, so_far[block]))
            )
            errors = _errors(rounds, data)
            own = 32 * table.ccz_rate * np.bincount(gates[:, block], minlength=n).astype(float)
            self._phases.append(
                _Problem(decoder, errors.x_events, errors.logical, rates(errors, own))
            )

    def repair(self, events: Bits) -> tuple[Bits, Decoding]:
        """The X operator to add to one block's fix, given its `Effects.repair`."""
        return self._repair.solve(events)

    def finish(self, z_events: Bits) -> tuple[Bits, list[Floats], list[Decoding]]:
        """Each block's logical X correction, and the rates that CZ errors add to its Z errors."""
        gates, n = self._stage.gates, self._table.code.n
        solved = [problem.solve(e) for problem, e in zip(self._flips, z_events, strict=True)]
        present = np.zeros(gates.shape)
        for block, (problem, (_, result)) in enumerate(zip(self._flips, solved, strict=True)):
            columns = problem.columns[-n:][gates[:, block]]
            found = result.faults[columns] == 1
            present[found, block] = self._before[found, block] / problem.rates[columns[found]]
        rates = -np.log1p(-present) / 2  # a CZ flips each of its qubits half of the time
        others = rates.sum(axis=1, keepdims=True) - rates
        more = [
            np.bincount(
                problem.columns[-n:][gates[:, block]], others[:, block], len(problem.rates)
            ).astype(float)
            for block, problem in enumerate(self._phases)
        ]
        return np.array([flip for flip, _ in solved]), more, [result for _, result in solved]

    def phases(self, x_events: Bits, more: list[Floats]) -> tuple[Bits, list[Decoding]]:
        """The logical X operators of each block that are taken to have flipped."""
        solved = [p.solve(e, m) for p, e, m in zip(self._phases, x_events, more, strict=True)]
        return np.array([flip for flip, _ in solved]), [result for _, result in solved]

    def shot(self, faults: Ints, rng: np.random.Generator) -> tuple[Bits, list[Decoding]]:
        """The logical X operators that end at -1 once the ideal CCZ circuit is undone."""
        repair, z_events, start, x_events, logical = (
            unpack(
                np.bitwise_xor.reduce(
                    part[faults >> 6][faults[:, None] >> shift + np.arange(3) & 1 == 1]
                ),
                width,
            )
            for part, width, shift in zip(self._effects, self._widths, (0, 0, 0, 3, 3), strict=True)
        )
        fixes, repairs = zip(*map(self.repair, repair), strict=True)
        z_events[:, : start.shape[1]] ^= gf2.matmul(np.array(fixes), self._table.code.hz.T)
        flips, more, results = self.finish(z_events)
        linear, span = outcomes(self._stage, pack(start ^ np.array(fixes) ^ flips), faults)
        outcome = linear ^ np.bitwise_xor.reduce(span[rng.random(len(span)) < 0.5])
        outcome = unpack(outcome, 3 * self._duals.logical.shape[1]).reshape(3, 1, -1)
        x_events ^= (outcome @ self._duals.x_events % 2)[:, 0]
        logical ^= (outcome @ self._duals.logical % 2)[:, 0]
        predicted, last = self.phases(x_events, more)
        return logical ^ predicted, [*repairs, *results, *last]
