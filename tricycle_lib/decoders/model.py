"""A stim detector error model as matrices."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse
import stim

from tricycle_lib.algebra.bits import Bits, Floats

Sparse = Any  # scipy.sparse has no type annotations


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Independent faults, one per column, no two with the same effect.

    Attributes:
        checks: Sparse (detectors, faults) matrix, in compressed columns.
        observables: Dense (observables, faults) matrix.
        priors: The probability of each fault.
        coordinates: The coordinates of each detector.
    """

    checks: Sparse
    observables: Bits
    priors: Floats
    coordinates: dict[int, list[float]]

    @classmethod
    def from_circuit(cls, circuit: stim.Circuit) -> "ErrorModel":
        """The undecomposed model of a circuit."""
        return cls.from_dem(circuit_dem(circuit))

    @classmethod
    def from_dem(cls, dem: stim.DetectorErrorModel) -> "ErrorModel":
        """Flatten a model, undo decompositions, and merge faults of equal effect.

        >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 ^ D1 D2 L0")
        >>> ErrorModel.from_dem(dem).checks.toarray().ravel().tolist()
        [1, 0, 1]
        """
        merged: dict[frozenset[str], float] = {}
        for instruction in dem.flattened():
            if instruction.type != "error":
                continue
            words = str(instruction).rpartition(")")[2].split()
            effect = frozenset(words)
            if len(effect) < len(words) or "^" in effect:
                effect = frozenset(w for w in effect if w != "^" and words.count(w) % 2)
            p, q = instruction.args_copy()[0], merged.get(effect, 0.0)
            merged[effect] = p * (1 - q) + q * (1 - p)
        merged = {effect: p for effect, p in merged.items() if effect and p}

        def matrix(kind: str, height: int) -> Sparse:
            columns = [sorted(int(w[1:]) for w in effect if w[0] == kind) for effect in merged]
            return from_columns(columns, height)

        return cls(
            checks=matrix("D", dem.num_detectors),
            observables=matrix("L", dem.num_observables).toarray(order="C"),
            priors=np.array(list(merged.values()), dtype=np.float64),
            coordinates=dem.get_detector_coordinates(),
        )

    def flips(self, faults: Bits) -> Bits:
        """The observables that these faults flip."""
        return np.asarray(self.observables[:, np.flatnonzero(faults)].sum(axis=1) % 2, np.uint8)

    def batch_flips(self, faults: Sparse) -> Bits:
        """The same for each row of a sparse matrix."""
        return np.asarray(faults @ self.observables.T & 1, np.uint8)  # overflow keeps parity


def circuit_dem(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """A circuit's error model, undecomposed; biased channels are taken as independent faults."""
    if not isinstance(circuit, stim.Circuit):
        raise ValueError(f"expected a stim.Circuit, not a {type(circuit).__name__}")
    return circuit.detector_error_model(approximate_disjoint_errors=True)


def from_columns(columns: Iterable[Iterable[int]], height: int) -> Sparse:
    """The sparse 0/1 matrix with these row indices in each column."""
    lists = [list(column) for column in columns]
    starts = np.cumsum([0, *map(len, lists)])
    rows = np.fromiter(chain.from_iterable(lists), dtype=np.int64)
    ones = np.ones(len(rows), dtype=np.uint8)
    return scipy.sparse.csc_matrix((ones, rows, starts), shape=(height, len(lists)))
