"""Decoding a factory: three problems for each block, solved in the order of the protocol.

The first repairs the record from which the Z checks are fixed. The second finds the X errors
after that. The third finds the Z errors, knowing that an X error in another block made random Z
errors on the qubits that it shared CCZ gates with. A round between CCZ layers is decoded at once
and alone, and its correction is applied before the next layer. The noise is simulated exactly, but
these models are simplified: they ignore all other correlations between blocks and between X and Z.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.sparse

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Floats, Ints, Words, pack, unpack
from tricycle_lib.decoders.base import Decoding
from tricycle_lib.decoders.model import ErrorModel
from tricycle_lib.decoders.presets import Decoder
from tricycle_lib.factory.faults import Effects, FaultTable
from tricycle_lib.factory.phases import flips_of, outcomes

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
        self._remembered = lru_cache(maxsize=20_000)(self._decode)

    def _decode(self, events: bytes) -> Decoding:
        return self._usual.decode_sampled(np.frombuffer(events, np.uint8).copy())  # type: ignore[union-attr]

    def solve(self, events: Bits, more: Floats | None = None) -> tuple[Bits, Decoding]:
        """The predicted effect, and the chosen columns. `more` adds to their rates."""
        chosen = np.zeros(len(self.rates), dtype=np.uint8)
        if self._usual is None or not events.any():
            return np.zeros(len(self._model.observables), dtype=np.uint8), Decoding(chosen)
        if more is not None and more.any():
            priors = -np.expm1(-2 * (self.rates + more)[self._used]) / 2
            decoder = self._decoder.for_model(replace(self._model, priors=priors))
            result = decoder.decode_sampled(events)
        else:
            result = self._remembered(events.astype(np.uint8).tobytes())
        chosen[self._used] = result.faults
        return self._model.flips(result.faults), replace(result, faults=chosen)


def block_errors(
    table: FaultTable, block: int, shift: int, stages: tuple[int, ...] = (0, 1, 2)
) -> tuple[Effects, Floats]:
    """The effect and the rate of each X (`shift` 0) or Z (3) part of a block's own faults."""
    faults = table.faults()
    faults = faults[(faults >> 6 < table.first_gate) & (table.blocks[faults >> 6, 0] == block)]
    faults = faults[(faults >> shift & 7 > 0) & np.isin(table.stages(faults), stages)]
    errors, merged = np.unique(faults >> 6 << 3 | faults >> shift & 7, return_inverse=True)
    present = (errors[:, None] >> np.arange(3) & 1).astype(np.uint64)[:, :, None]
    parts = (np.bitwise_xor.reduce(part[errors >> 3] * present, axis=1) for part in table.whole[0])
    return Effects(*parts), np.bincount(merged, table.rates(faults)).astype(float)


class Corrector:
    """The decoders of a factory, and the simulation of a shot that uses them."""

    def __init__(self, table: FaultTable, decoder: Decoder) -> None:
        self._table, self._decoder, code = table, decoder, table.code
        self._effects, on_data = table.whole
        self._duals = [
            unpack(table.duals(part), int(width))
            for part, width in zip(on_data[3:], table.widths[3:], strict=True)
        ]
        gates = table.factory.gate.gates
        self._segment = np.searchsorted(table.repairs, np.arange(len(gates)), "right")
        on_gate = float(table.rates(64 * table.first_gate + np.arange(1, 64, 2)).sum())
        totals = self._x_rates(on_gate)
        last_layers = np.searchsorted(table.layer_starts, [*table.repairs, len(gates)]) - 1

        self._repair, self._flips, self._phases = [], [], []
        for block in range(3):
            data = Effects(
                *(part[block, last_layers].reshape(-1, part.shape[-1]) for part in on_data)
            )
            self._repair.append(self._problem((0, 2), *block_errors(table, block, 0, (0,))))
            later = block_errors(table, block, 0, (1, 2))
            self._flips.append(self._problem((1, 2), *later, data, totals[:, block].ravel()))
            data = Effects(*(part[block, -1] for part in on_data))
            own = np.bincount(gates[:, block], minlength=code.n).astype(float) * on_gate
            self._phases.append(self._problem((3, 4), *block_errors(table, block, 3), data, own))
        if len(table.repairs):  # one noisy syndrome: an error on each qubit, and on each result
            noise, unit = table.factory.noise, np.eye(code.n, dtype=np.uint8)
            misread = noise.measurement + noise.reset + noise.gate * code.hz.sum(axis=1) / 2
            rates = np.append(totals[0].mean(axis=0), misread) + _FLOOR
            events, effects = np.vstack([code.hz.T, unit]), np.vstack([unit, 0 * unit])
            self._between = _Problem(decoder, events, effects, rates)

    def _x_rates(self, on_gate: float) -> Floats:
        """The rate of an X error on each qubit by the end of each run of CCZ layers.

        On the way it notes the rate when each gate meets the qubit. Of the errors from a round
        before, we guess that its correction leaves half.
        """
        factory, n = self._table.factory, self._table.code.n
        met = factory.code.hx.sum(axis=0) + factory.code.hz.sum(axis=0)
        left = -np.log1p(-factory.p * 16 / 15) / 4 * met + factory.noise.idle
        totals, before = np.tile(left, (len(self._table.repairs) + 1, 3, 1)), []
        for layer, first in zip(factory.gate.layers, self._table.layer_starts, strict=False):
            so_far = totals[self._segment[first]]
            before.append(so_far[range(3), layer])
            so_far[range(3), layer] += on_gate
        self._before = np.vstack(before)
        return totals.reshape(-1, 3, n)

    def _problem(
        self,
        parts: tuple[int, int],
        errors: Effects,
        rates: Floats,
        on_data: Effects | None = None,
        data_rates: Floats | None = None,
    ) -> _Problem:
        """Finding one part of `Effects` from another; errors on the data come last."""
        if on_data is not None and data_rates is not None:
            errors = Effects(*map(np.vstack, zip(errors, on_data, strict=True)))
            rates = np.append(rates, data_rates + _FLOOR)
        events, effects = (unpack(errors[part], int(self._table.widths[part])) for part in parts)
        return _Problem(self._decoder, events, effects, rates)

    def repair(self, block: int, events: Bits) -> tuple[Bits, Decoding]:
        """The X operator to add to one block's fix, given its `Effects.repair`."""
        return self._repair[block].solve(events)

    def between(self, syndrome: Bits) -> tuple[Bits, Decoding]:
        """The X operator to apply after a round between CCZ layers, given its results."""
        return self._between.solve(syndrome)

    def finish(self, z_events: Bits) -> tuple[Bits, list[Floats], list[Decoding]]:
        """Each block's logical X correction, and the rates that CZ errors add to its Z errors."""
        gates, n = self._table.stage.gates, self._table.code.n
        solved = [problem.solve(e) for problem, e in zip(self._flips, z_events, strict=True)]
        present, runs = np.zeros(gates.shape), len(self._table.repairs) + 1
        for block, (problem, (_, result)) in enumerate(zip(self._flips, solved, strict=True)):
            columns = problem.columns[-runs * n :][self._segment * n + gates[:, block]]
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

    def _linear(self, faults: Ints) -> list[Bits]:
        """Each part of the faults' `Effects`, by block."""
        parts = []
        for part, width, shift in zip(
            self._effects, self._table.widths, (0, 0, 0, 3, 3), strict=True
        ):
            rows, slots = np.nonzero(faults[:, None] >> shift + np.arange(3) & 1)
            total: Words = np.zeros((3, part.shape[2]), dtype=np.uint64)
            places = faults[rows] >> 6, slots
            np.bitwise_xor.at(total, self._table.blocks[places], part[places])
            parts.append(unpack(total, int(width)))
        return parts

    def _repairs_between(self, z_events: Bits) -> tuple[list[list[int]], list[Decoding]]:
        """The flips that the rounds between CCZ layers apply. Later decoders know of them."""
        code, flips, results = self._table.code, [], []
        for block, events in enumerate(z_events.reshape(3, -1, len(code.hz))):
            syndrome = np.zeros(len(code.hz), dtype=np.uint8)
            for gate, change in zip(self._table.repairs.tolist(), events, strict=False):
                correction, result = self.between(syndrome := syndrome ^ change)
                syndrome ^= code.hz @ correction % 2
                flips += [[gate, block * code.n + int(q)] for q in np.flatnonzero(correction)]
                results.append(result)
        return flips, results

    def shot(
        self, faults: Ints, rng: np.random.Generator, abort: bool = False
    ) -> tuple[Bits, list[Decoding]] | None:
        """The logical X operators that end at -1 once the ideal CCZ circuit is undone.

        With `abort`, a shot in which a detector of a noisy round fires gives None instead.
        """
        code, stage = self._table.code, self._table.stage
        repair, z_events, start, x_events, logical = self._linear(faults)
        if abort and (repair.any() or z_events[:, : -len(code.hz)].any()):
            return None
        fixes, repairs = zip(*map(self.repair, range(3), repair), strict=True)
        z_events[:, : len(code.hz)] ^= gf2.matmul(np.array(fixes), code.hz.T)
        applied, early = self._repairs_between(z_events)
        flips, more, results = self.finish(z_events)
        timed = np.vstack([flips_of(stage, faults), np.array(applied, np.int64).reshape(-1, 2)])
        linear, span = outcomes(stage, pack(start ^ np.array(fixes) ^ flips), timed)
        outcome = linear ^ np.bitwise_xor.reduce(span[rng.random(len(span)) < 0.5])
        outcome = unpack(outcome, 3 * self._duals[0].shape[1]).reshape(3, 1, -1)
        x_events ^= (outcome @ self._duals[0] % 2)[:, 0]
        logical ^= (outcome @ self._duals[1] % 2)[:, 0]
        if abort and x_events[:, : -len(code.hx)].any():
            return None
        predicted, last = self.phases(x_events, more)
        return logical ^ predicted, [*repairs, *early, *results, *last]
