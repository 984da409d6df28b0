"""A circuit's faults as a search problem: which sets of them flip an observable unseen."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse
import stim

from tricycle_lib.algebra.bits import Bits, Ints
from tricycle_lib.decoders.exclusive import exclusive_channel, without_seen_heralds
from tricycle_lib.decoders.model import ErrorModel, Sparse, from_columns, to_columns
from tricycle_lib.decoders.stim_text import check_content
from tricycle_lib.distances.fault_symmetry import found_orbits, shifted_orbits
from tricycle_lib.distances.problem import Searchable
from tricycle_lib.solvers.clusters import ClusterSearch, column_hashes

_MOST_PAIRS = 30_000_000  # of faults on one detector, up to which redundant triples are sought


@dataclass(frozen=True, eq=False)
class FaultProblem(Searchable):
    """Find the fewest columns of an error model that fire no detector and flip an observable.

    Attributes:
        model: The faults, without those that always give themselves away by a herald.
        unheralded: The chance that none of those happens.
        exclusive: The circuit, if the model has sets of faults that cannot happen together in it.
    """

    model: ErrorModel
    unheralded: float = 1.0
    exclusive: stim.Circuit | None = None

    @classmethod
    def of(cls, source: stim.Circuit | stim.DetectorErrorModel) -> "FaultProblem":
        """That of a circuit or an error model."""
        if not isinstance(source, stim.Circuit):
            return cls(ErrorModel.of(source, cancelled=True))
        check_content(source)
        quiet, unheralded = without_seen_heralds(source)
        exclusive = quiet if exclusive_channel(quiet) else None
        return cls(ErrorModel.of(quiet, cancelled=True), unheralded, exclusive)

    @property
    def width(self) -> int:
        """The number of faults."""
        return len(self.model.priors)

    @cached_property
    def effects(self) -> Sparse:
        """The detectors, and below them the observables, of each fault."""
        observables = scipy.sparse.csc_matrix(self.model.observables)
        return scipy.sparse.vstack([self.model.checks, observables], format="csc")

    @property
    def plain_id(self) -> str:
        """A hash of the faults' effects, and of the orbits that their coordinates show."""
        parts = self.effects.indptr, self.effects.indices, self.model.checks.shape, self._shifted
        content = b"|".join(np.asarray(part, dtype="<i8").tobytes() for part in parts)
        return hashlib.sha256(content).hexdigest()[:24]

    @cached_property
    def _shifted(self) -> Ints:
        return shifted_orbits(replace(self.model, priors=np.ones(self.width)))

    @cached_property
    def found_orbits(self) -> Ints | None:
        """Those of a circuit whose coordinates show no symmetry."""
        return found_orbits(replace(self.model, priors=np.ones(self.width)), self._shifted)

    @property
    def orbits(self) -> Ints:
        """A label per fault, equal where a symmetry maps one to another, whatever their priors."""
        return self._shifted if self.found_orbits is None else self.found_orbits

    def is_logical(self, vector: Bits) -> bool:
        """Check a witness by plain algebra."""
        return not (self.model.checks @ vector % 2).any() and bool(self.model.flips(vector).any())

    def targets(self, column: int) -> str:
        """A fault as stim writes it, such as "D3 D7 L0"."""
        height = self.model.checks.shape[0]
        start, end = self.effects.indptr[column : column + 2]
        rows = sorted(self.effects.indices[start:end].tolist())
        return " ".join(f"D{row}" if row < height else f"L{row - height}" for row in rows)

    @cached_property
    def search(self) -> ClusterSearch:
        """The exhaustive search."""
        model = self.model
        search = ClusterSearch(model.checks, model.observables, self.orbits, self.triples)
        search.tabulate_pairs()
        return search

    @cached_property
    def triples(self) -> Sparse:
        """Every three faults of which two do what the third does; a lightest set has only one."""
        rows = self.model.checks.tocsr()
        found = [np.zeros((0, 3), dtype=np.int64)]
        if (np.diff(rows.indptr).astype(np.int64) ** 2).sum() <= _MOST_PAIRS:
            keys = column_hashes(self.effects)
            order = np.argsort(keys)
            for faults in to_columns(rows.T):
                first, second = (faults[side] for side in np.triu_indices(len(faults), 1))
                wanted = keys[first] ^ keys[second]
                third = order[np.searchsorted(keys, wanted, sorter=order) % len(keys)]
                found.append(np.column_stack([first, second, third])[keys[third] == wanted])
        triples = from_columns(np.unique(np.sort(np.vstack(found)), axis=0).tolist(), self.width)
        sums = self.effects @ triples  # a hash only proposes a triple
        sums.data %= 2
        return triples[:, np.asarray(sums.sum(axis=0)).ravel() == 0].T

    def folded(self, period: int) -> "tuple[FaultProblem, Ints] | None":
        """The problem if a check's detectors `period` rounds apart are added, and where faults go.

        Whatever is undetected here is undetected there, so that far smaller problem bounds the
        distance from below. This holds for any grouping of detectors, so a wrong guess at what the
        coordinates mean only weakens the bound. None if they give no grouping.
        """
        groups = defaultdict[tuple[float, ...], list[int]](list)
        places = {d: place for d, place in self.model.coordinates.items() if len(place) > 1}
        rounds = {t: i for i, t in enumerate(sorted({place[-1] for place in places.values()}))}
        for detector, place in places.items():
            groups[(*place[:-1], rounds[place[-1]] % period)].append(detector)
        height = self.model.checks.shape[0]
        if not 1 < len(groups) <= height / 2:
            return None
        sums = scipy.sparse.csc_matrix(from_columns(groups.values(), height).T @ self.model.checks)
        sums.data %= 2
        sums.eliminate_zeros()
        keys = column_hashes(scipy.sparse.vstack([sums, self.effects[height:]], "csc"))
        _, first, image = np.unique(keys, return_index=True, return_inverse=True)
        coordinates = {index: list(place) for index, place in enumerate(groups)}
        observables = np.ascontiguousarray(self.model.observables[:, first])
        real = keys[first] != 0  # a measurement error, for one, does nothing there
        if not real[0]:  # that key sorts first, and its faults get the image -1
            image -= 1
        model = ErrorModel(
            sums[:, first[real]], observables[:, real], np.ones(real.sum()), coordinates
        )
        return FaultProblem(model), image
