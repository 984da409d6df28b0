"""The circuit distance of a schedule under the paper's noise, without building its circuit.

In an X memory only Z errors matter. One on a data qubit reaches some X checks in this round and the
rest in the next. One on a Z check qubit, a hook, spreads to the data qubits that the check has yet
to meet. A Z memory is the mirror image.

Folded over time, every fatal set of faults is a logical made of hooks and single qubits. So the
fewest of those, the hook distance, is a lower bound on the circuit distance. The two are equal if
each qubit meets its X checks before its Z checks, as any such set can then happen in one round.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from tricycle_lib.algebra.bits import Bits, Ints, pack, unpack
from tricycle_lib.circuits.gates import Gates, Times, gates_of
from tricycle_lib.circuits.writer import check_memory_size
from tricycle_lib.codes.css import CssCode
from tricycle_lib.decoders.model import from_columns
from tricycle_lib.runtime.rounding import significant
from tricycle_lib.runtime.work import Deadline, charge
from tricycle_lib.solvers.clusters import ClusterSearch, Shard


class Quality(NamedTuple):
    """A circuit distance, and the rate of undetected errors per shot.

    If the search ran out of work, the distance is a lower bound and the rate is NaN. If it was
    asked for a greater distance, the rate is infinite.
    """

    distance: int
    rate: float

    @property
    def is_exact(self) -> bool:
        """Whether the search was finished."""
        return not math.isnan(self.rate)

    @property
    def order(self) -> tuple[int, float]:
        """A key that sorts the best first; rounding keeps equal rates equal."""
        return -self.distance, significant(self.rate, 10) if self.is_exact else 0.0

    def beats(self, other: "Quality") -> bool:
        """Whether this is seen to be better. A bound must exceed a distance that is known."""
        if not other.is_exact:
            return False
        return self.order < other.order if self.is_exact else self.distance > other.distance


class ChargedSearch(ClusterSearch):
    """A cluster search that charges its work to the budget."""

    def __init__(self, checks: Any, logicals: Bits, orbits: Ints, **options: Any) -> None:
        super().__init__(checks, logicals, orbits, **options)
        height = max(1, checks.shape[0])
        # A node looks at each column of each check of about two columns.
        self._price = 0.3 + 0.006 * checks.nnz**2 / (height * max(1, self.width))
        charge(600 + 0.08 * checks.nnz + 0.01 * logicals.size)

    def whole(self, limit: int, *, max_nodes: int = 1 << 62, **options: Any) -> Shard | None:
        """As for any cluster search."""
        shard = super().whole(limit, max_nodes=max_nodes, **options)
        charge(30 + 0.1 * self.width + self._price * (shard.nodes if shard else max_nodes))
        return shard


class Judge(ABC):
    """Scores schedules of one code, each given as the layers of `gates` or as nested times."""

    def __init__(self, gates: Gates, orders: int = 1, deadline: Deadline | None = None) -> None:
        self.gates = gates
        self._orders = orders
        self._deadline = deadline

    @abstractmethod
    def _search(self, times: Ints) -> ClusterSearch:
        """The search for a schedule's fatal sets."""

    def search(self, times: Times | Ints) -> ClusterSearch:
        """That search, for either form of times."""
        return self._search(times if isinstance(times, np.ndarray) else self.gates.flattened(times))

    def quality(
        self, times: Times | Ints, *, at_least: int = 1, max_nodes: int = 1 << 62
    ) -> Quality:
        """The schedule's quality. The sets of a distance below `at_least` are not counted."""
        search = self.search(times)
        limits: dict[str, Any] = {"max_nodes": max_nodes, "deadline": self._deadline}
        weight = 1
        while weight <= search.width:
            shard = search.whole(weight, count=weight >= at_least, **limits)
            if shard is None:
                break
            if len(shard.columns):
                return Quality(weight, math.inf)
            if weight >= at_least and shard.totals[weight, 1]:
                if self._orders > 1:
                    shard = search.whole(weight + 1, count=True, **limits)
                return Quality(weight, float(shard.totals[:, 0].sum()) if shard else math.nan)
            weight += 1
        return Quality(weight, math.nan)

    def reaches(self, times: Times | Ints, distance: int, max_nodes: int) -> bool:
        """Whether the circuit distance is proven to be at least this."""
        if distance == 1:
            return True
        found = self.search(times).whole(distance - 1, max_nodes=max_nodes)
        return found is not None and not len(found.columns)


class HookJudge(Judge):
    """Judges by the hook distance of a memory in one basis. The rate counts the lightest sets."""

    def __init__(self, code: CssCode, basis: str, checks: str = "XZ") -> None:
        super().__init__(gates_of(code, checks))
        self._kind = "ZX".index(basis)  # an X memory suffers the hooks of the Z checks
        code = self.gates.ordered
        own = (code.hx, code.logical_x) if basis == "X" else (code.hz, code.logical_z)
        has_gates = code.hx.any(axis=0) | code.hz.any(axis=0)  # no gate fails on the others
        self._effects = scipy.sparse.csr_array((np.vstack(own) * has_gates).T)
        self._height = len(own[0])

    def hooks(self, times: Ints) -> list[list[int]]:
        """The gates of each hook, in the order of the search's columns."""
        return sorted(map(sorted, self.gates.hooks(times, self._kind)))

    def _search(self, times: Ints) -> ClusterSearch:
        """Its columns are the qubits, and then the translates of each hook."""
        moved = (self.gates.translates(self.gates.first[own, 2]).T for own in self.hooks(times))
        spread = from_columns((row for own in moved for row in own.tolist()), self.gates.ordered.n)
        effects = scipy.sparse.vstack([self._effects, spread.T @ self._effects], format="csc")
        effects.data %= 2
        effects.eliminate_zeros()
        checks = effects[:, : self._height].T
        logicals = effects[:, self._height :].T.toarray()
        charge(800 + 1.5 * spread.nnz)
        return ChargedSearch(checks, logicals, np.arange(effects.shape[0]) // self.gates.size)


class ScheduleJudge(Judge):
    """Judges by the faults of a whole memory, as in stim's error model, with one order or two."""

    def __init__(
        self,
        code: CssCode,
        rounds: int,
        p: float,
        orders: int = 1,
        deadline: Deadline | None = None,
        basis: str = "X",
        *,
        single: bool = False,
    ) -> None:
        check_memory_size(code, rounds)
        gates = gates_of(code, single=single)
        super().__init__(gates, orders, deadline)
        self._rounds = rounds
        # Depolarizing noise is three independent Z-type faults, each with this 1 - 2 * probability.
        self._bias = math.sqrt(1 - 16 * p / 15)

        code = gates.ordered
        checks = code.hx if basis == "X" else code.hz
        logicals = code.logical_x if basis == "X" else code.logical_z
        self._height = len(checks)
        kind, row, qubit = gates.first.T
        is_own = kind == "XZ".index(basis)
        self._own = np.flatnonzero(is_own)
        self._other = np.flatnonzero(~is_own)
        self._k = len(logicals)
        self._hooked, self._reached = _pairs(gates.on_check.values(), ~is_own)

        # The error after a gate is seen by each own check that has a gate on the same qubit.
        self._struck, self._seeing = _pairs(gates.on_data.values(), is_own)
        seen_at = gates.difference(qubit[self._struck], qubit[self._seeing])
        self._seen_rows = row[self._seeing] + seen_at
        flips = pack(logicals.T)[gates.translates(qubit)]
        self._flips = np.concatenate([flips, np.zeros_like(flips[self._own])])
        shape = 2, (rounds + 1) * self._height
        self._hashes = np.random.default_rng(0).integers(0, 1 << 64, shape, dtype=np.uint64)

    def _faults(self, times: Ints) -> tuple[Ints, Ints, Ints]:
        """Pairs of a fault and one of its parts, and in how many ways each fault can happen.

        The parts are the data error after each gate, and then a misread check for each own gate.
        Each part is a fault, and so are both parts of an own gate together. The other faults are
        the hooks, from each gate of the other checks on.
        """
        own = np.arange(len(self._own))
        alone = np.arange(len(times) + len(own))
        is_reached = times[self._reached] >= times[self._hooked]
        first_hook = len(alone) + len(own)
        hooks = first_hook + np.searchsorted(self._other, self._hooked[is_reached])
        faults = np.concatenate([alone, len(alone) + own, len(alone) + own, hooks])
        parts = np.concatenate([alone, self._own, len(times) + own, self._reached[is_reached]])
        # A hook also starts on the check qubit alone after the gate before, if there is one.
        ways = np.ones(first_hook + len(self._other), dtype=np.int64)
        ways[first_hook:] += np.isin(self._other, self._hooked[~is_reached])
        return faults, parts, ways

    def _detectors(self, times: Ints) -> Any:
        """A row for each part, with its detectors in its own round and then in the next.

        A data error reaches a check in the same round if that check meets the qubit later.
        """
        is_late = times[self._seeing] <= times[self._struck]
        misread = len(times) + np.arange(len(self._own))
        checks = self.gates.first[self._own, 1]
        parts = np.concatenate([self._struck, misread, misread])
        seen = self._seen_rows + self._height * is_late
        rows = np.concatenate([seen, checks, checks + self._height])
        return _ones(parts, rows, (len(self._flips), 2 * self._height))

    def _search(self, times: Ints) -> ClusterSearch:
        """The search for fatal sets among all faults of the memory.

        The circuit is the same under every translation and in every round. So the effects of one
        check's faults are worked out once, and copied to each place and round. Faults with equal
        effects are then merged into one column, as in stim's error model.
        """
        size = self.gates.size
        faults, parts, ways = self._faults(times)
        fired = (
            _ones(faults, parts, (len(ways), len(self._flips))) @ self._detectors(times)
        ).tocoo()
        is_odd = fired.data % 2 == 1
        flips = np.zeros((len(ways), *self._flips.shape[1:]), dtype=np.uint64)
        np.bitwise_xor.at(flips, faults, self._flips[parts])

        # A column is a round, a fault and a translation; a row is a round and a check.
        turn = np.arange(self._rounds)[:, None, None]
        rows = (turn * self._height + self.gates.translates(fired.col[is_odd])).ravel()
        columns = ((turn * len(ways) + fired.row[is_odd, None]) * size + np.arange(size)).ravel()
        width = self._rounds * len(ways) * size
        checks = _ones(rows, columns, (self._hashes.shape[1], width)).tocsc()
        charge(700 + 0.4 * width)

        # A column's key is a 128-bit hash of its rows, and then the logicals that it flips.
        hashes = np.zeros((width, len(self._hashes)), dtype=np.uint64)
        for word, of_row in enumerate(self._hashes):
            np.bitwise_xor.at(hashes[:, word], columns, of_row[rows])
        flipped = np.tile(flips.reshape(-1, flips.shape[2]), (self._rounds, 1))
        keys = np.hstack([hashes, flipped])
        as_bytes = keys.view(np.dtype((np.void, keys.shape[1] * keys.itemsize))).ravel()
        _, first, merged = np.unique(as_bytes, return_index=True, return_inverse=True)

        faults_in = np.bincount(merged, np.tile(np.repeat(ways, size), self._rounds))
        orbits = merged.reshape(-1, size).min(axis=1)[first // size]
        has_effect = keys[first].any(axis=1)
        first = first[has_effect]
        bias = self._bias ** faults_in[has_effect]
        logicals = unpack(flipped[first], self._k).T
        odds = (1 - bias) / (1 + bias)
        return ChargedSearch(checks[:, first], logicals, orbits[has_effect], odds=odds)


def _pairs(groups: Iterable[list[int]], may_be_second: Any) -> tuple[Ints, Ints]:
    """The first and the second gate of each ordered pair within one of these groups."""
    pairs = [(g, h) for group in groups for h in group if may_be_second[h] for g in group]
    first, second = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    return first, second


def _ones(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    return scipy.sparse.csr_array((np.ones(len(rows), np.uint8), (rows, columns)), shape)
