"""A good schedule for any CSS code, by learning which hooks must not occur together.

A schedule's hook distance, which `judges` explains, depends only on each check's order of gates.
A SAT solver proposes a schedule, and the cluster search lists its fatal sets that are too light.
Each set becomes a clause, which says that one of its hooks must go. That is repeated until none is
left, first to raise the distances, then to lower the depth, and last to thin out the lightest sets.
"""

import math
from typing import NamedTuple

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.circuits.gates import Gates
from tricycle_lib.circuits.judges import HookJudge
from tricycle_lib.circuits.space import GateSpace
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline

SPARE_LAYERS = 2  # beyond the least possible, which may be spent on fewer fatal sets
_LESSONS = 100  # fatal sets that are learnt from at once
_HARD = 10_000  # nodes of one weight, from which on a table of pairs pays
_GROWTH = 4  # at least so many times the nodes of one weight are needed for the next
_PATIENCE = 60  # attempts without a gain, after which the count of lightest sets is left as it is


class _Verdict(NamedTuple):
    """A hook distance, its number of fatal sets, and the hooks of some of those.

    If the search ran out of work, the distance is a lower bound and the number is infinite.
    """

    distance: int
    sets: float
    hooks: list[list[list[int]]]


class Found(NamedTuple):
    """The layer of each gate, and the verdict on the hooks of each kind of check."""

    times: Ints
    verdicts: dict[int, _Verdict]

    @property
    def depth(self) -> int:
        """The number of layers."""
        return 1 + int(self.times.max())

    @property
    def distances(self) -> dict[int, int]:
        """The hook distance for each kind of check."""
        return {kind: verdict.distance for kind, verdict in self.verdicts.items()}

    @property
    def order(self) -> tuple[object, ...]:
        """A key that sorts the best first."""
        ranked = sorted(self.verdicts.values())  # the weaker basis first
        lightest = sum(v.sets for v in ranked if v.distance == ranked[0].distance)
        return [-v.distance for v in ranked], lightest, ranked[-1].sets


class HookSearch:
    """The search among the schedules of at most `depth` layers.

    `steps` bounds each stage, and `max_nodes` the work on one weight of one schedule. A search
    that `is_long` takes shortcuts that pay only where one weight takes seconds.
    """

    def __init__(
        self,
        gates: Gates,
        depth: int,
        max_nodes: int,
        *,
        in_turn: bool = False,
        steps: int = 1000,
        seed: int = 0,
        is_long: bool = False,
    ) -> None:
        self._is_long = is_long
        self._gates = gates
        self._depth = depth
        self._steps = steps
        self._max_nodes = max_nodes
        self._space = GateSpace(gates, depth, in_turn=in_turn)
        self._rng = np.random.default_rng(seed)
        # The hooks of X checks are X errors, which a memory in the Z basis suffers.
        kinds = sorted({kind for kind, _ in gates.on_check})
        self._judges = {kind: HookJudge(gates.code, "ZX"[kind], gates.checks) for kind in kinds}
        self._lighter: dict[tuple[int, int], int] = {}  # switches on the clauses of each weight
        self._judged: dict[object, _Verdict] = {}

    def best(self, start: Ints, deadline: Deadline, *, shallow: bool) -> Found | None:
        """The best that is found from `start`. If `shallow`, only distance may cost many layers."""
        times: Ints | None = start
        if start.max() >= self._depth:
            times = self._space.solve(start, self._depth, (), deadline)
        if times is None:
            return None
        verdicts = {kind: self._judge(times, kind, deadline) for kind in self._judges}
        for kind, verdict in verdicts.items():
            if math.isinf(verdict.sets):  # too good to judge, so any change could be a loss
                for hook in self._gates.hooks(times, kind):
                    self._space.forbid([self._space.has(hook)])
        found = self._raised(Found(times, verdicts), deadline.share(0.6))
        depth = self._depth
        if shallow:
            found = self._shallowest(found, deadline.share(0.5))
            depth = min(depth, max(found.depth, self._gates.least_depth + SPARE_LAYERS))
        found = self._thinned(found, depth, deadline.share(0.9))
        return self._shallowest(found, deadline, keep_hooks=True)

    def _judge(self, times: Ints, kind: int, deadline: Deadline) -> _Verdict:
        hooks = self._judges[kind].hooks(times)
        key: object = (kind, *map(tuple, hooks))
        if self._is_long:  # a check that runs backwards has the same hooks
            key = (kind, frozenset(map(self._space.has, hooks)))
        if key in self._judged:
            return self._judged[key]
        search = self._judges[kind].search(times)
        qubits = self._gates.ordered.n
        for weight in range(1, qubits + 2):
            shard = search.whole(
                weight, count=True, keep=_LESSONS, max_nodes=self._max_nodes, deadline=deadline
            )
            if deadline.passed:
                return _Verdict(weight, math.inf, [])
            if shard is None or len(shard.words):
                break
            if self._is_long and shard.nodes > _HARD:
                search.tabulate_pairs()
            if self._is_long and shard.nodes * _GROWTH > self._max_nodes:
                weight += 1
                break
        verdict = _Verdict(weight, math.inf, [])
        if shard and len(shard.words):
            places = ((shard.words - qubits) // self._gates.size).tolist()
            sets = [[hooks[place] for place in word if place >= 0] for word in places]
            verdict = _Verdict(weight, round(shard.totals[weight, 1]), sets)
        self._judged[key] = verdict
        return verdict

    def _switch(self, kind: int, weight: int) -> int:
        if (kind, weight) not in self._lighter:
            self._lighter[kind, weight] = self._space.fresh()
        return self._lighter[kind, weight]

    def _reach(
        self,
        near: Ints,
        targets: dict[int, int],
        depth: int,
        deadline: Deadline,
        assumed: tuple[int, ...] = (),
        attempts: int | None = None,
    ) -> Found | None:
        """A schedule with at least these distances, or None if none is found."""
        wanted = [self._switch(kind, w) for kind in targets for w in range(1, targets[kind])]
        for _ in range(attempts or self._steps):
            times = self._space.solve(near, depth, [*wanted, *assumed], deadline)
            if times is None or deadline.passed:
                break
            found = Found(times, {kind: self._judge(times, kind, deadline) for kind in targets})
            short = {kind: v for kind, v in found.verdicts.items() if v.distance < targets[kind]}
            if not short:
                return found
            if not all(verdict.hooks for verdict in short.values()):
                break  # too costly to judge
            for kind, verdict in short.items():
                for hooks in verdict.hooks:
                    absent = {-self._space.has(hook) for hook in hooks}
                    self._space.forbid([-self._switch(kind, verdict.distance), *sorted(absent)])
            near = times
        return None

    def _raised(self, found: Found, deadline: Deadline) -> Found:
        """Raise the lower of the distances by one, for as long as that succeeds."""
        stuck: set[int] = set()
        while True:
            kinds = [kind for kind, v in found.verdicts.items() if kind not in stuck and v.hooks]
            if not kinds:
                return found
            kind = min(kinds, key=found.distances.__getitem__)
            targets = found.distances | {kind: found.distances[kind] + 1}
            better = self._reach(found.times, targets, self._depth, deadline.share(1 / len(kinds)))
            if better:
                found = better
            else:
                stuck.add(kind)

    def _shallowest(self, found: Found, deadline: Deadline, *, keep_hooks: bool = False) -> Found:
        hooks = (hook for kind in self._judges for hook in self._gates.hooks(found.times, kind))
        kept = tuple(map(self._space.has, hooks)) if keep_hooks else ()
        while found.depth > self._gates.least_depth:
            fewer = self._reach(found.times, found.distances, found.depth - 1, deadline, kept)
            if fewer is None:
                break
            found = fewer
        return found

    def _thinned(self, found: Found, depth: int, deadline: Deadline) -> Found:
        """Forbid a hook of some lightest set, and keep the result if it has no more of them."""
        idle = 0
        for _ in tracked(range(self._steps), "schedules", self._steps):
            hooks = [hook for v in found.verdicts.values() for own in v.hooks for hook in own]
            if not hooks or idle == _PATIENCE or deadline.passed:
                break
            without = (-self._space.has(hooks[self._rng.integers(len(hooks))]),)
            other = self._reach(found.times, found.distances, depth, deadline, without, attempts=10)
            idle = 0 if other and other.order < found.order else idle + 1
            found = other if other and other.order <= found.order else found
        return found
