"""The rare failures of a circuit's exact decoder, by importance sampling.

They are the kept shots whose `events` the decoder would each get right alone, and gets wrong
together. Each problem of the decoder is taken apart from the others.

The errors of such a shot and the decoder's explanation together hold a logical, and we call the
shortest the *witness*. `halves` draws logicals and the errors on them. All other errors are drawn
at their true rates, the shot is decoded, and it counts only if it fails with that very witness. So
each failure counts once, and the estimate costs no more at low noise than at high. It is unbiased
as far as the events are independent.
"""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from operator import xor
from typing import Any

import numpy as np

from tricycle_lib.algebra.bits import Floats, Ints, Words, pack, random_state, unpack
from tricycle_lib.decoders.counting import Counts
from tricycle_lib.runtime.work import checkpoint
from tricycle_lib.sampling.experiment import Batching, Experiment, Sampler
from tricycle_lib.sampling.weights import count_weight
from tricycle_lib.simulator.events import Events, passing
from tricycle_lib.simulator.experiment import ExactExperiment
from tricycle_lib.simulator.halves import ERASED, ERROR, EXPLAINING, Half, Items, halves
from tricycle_lib.simulator.judge import Judge
from tricycle_lib.simulator.one_repair import NO_ITEM, JointRates
from tricycle_lib.simulator.problem import Problem, numbers
from tricycle_lib.simulator.rows import fingerprints, gathered
from tricycle_lib.simulator.shots import ONE_STATE, wrong_states

# The labels of the halves that were decoded, and of all that were kept. Each sum bounds the rate.
BOUNDS = ("decoded,", "kept,")
# This share of the trials is to keep halves, over the square of the number of detectors. Large
# problems are slow to decode, and their light logicals are rarely met, so they do better with more
# trials.
_KEPT = 500
_MOST_KEPT = 0.1
_TIE = 1e-3  # of weights
_PILOT = 30  # the trials of the pilot that are to keep any
_LOWEST_CUTOFF = 1e-80
_MOST_RELATIONS = 12  # among the items of a failure, for its witness to be looked for


class _Errors:
    """The errors of one problem, as items: the decoder's columns, and then other events."""

    def __init__(self, judge: Judge, problem: Problem, kept: Events) -> None:
        self._problem = problem
        rates = kept.rates
        width = len(problem.detectors)
        columns = problem.explaining
        seen = unpack(gathered(kept.rows, problem.bits), len(problem.bits))
        is_erased = seen[:, width:].any(axis=1)
        erasures = rates[is_erased] @ seen[is_erased, width:]
        self._erasure = {
            column: 1 << width + bit for bit, column in enumerate(problem.erasable.tolist())
        }

        is_own = seen.any(axis=1) & ~is_erased
        events = np.vstack([problem.model.checks[:, :columns].T.toarray(), seen[is_own, :width]])
        first = np.sort(np.unique(fingerprints(pack(events)), return_index=True)[1])
        self._erasures = np.bincount(problem.erasable, erasures, len(first)).astype(float)
        self._events = events[first].astype(np.uint8)
        self._keys = numbers(pack(self._events))
        self._item_of = {key: item for item, key in enumerate(self._keys)}
        self._joint = JointRates(judge, problem, kept, self._items_of, len(first))
        self._rates = self._joint.rates
        self.shape = self._events.shape[1], columns
        self._alone = list(map(problem.solve, self._keys))
        weights = np.log(1 / problem.model.priors - 1)
        self._weights: list[float] = weights[:columns].tolist()
        self._weights += [weights[each.columns].sum() for each in self._alone[columns:]]
        self._lightest = {0: 0.0} | dict(zip(self._keys, self._weights, strict=True))

    def _items_of(self, rows: Words) -> Ints:
        """The item that each row is. A row with an erasure is none."""
        return np.array([self._item_of.get(key, NO_ITEM) for key in self._problem.keys(rows)], int)

    @property
    def is_noisy(self) -> bool:
        """Whether any of them can happen."""
        return bool(self._rates.any() or self._erasures.any())

    @cached_property
    def items(self) -> Items:
        """For `halves`."""
        model = self._problem.model
        columns = self._problem.explaining
        answers = np.array([model.observables[:, x.columns].sum(axis=1) % 2 for x in self._alone])
        true = np.empty((len(self._keys), 3))
        true[:, ERASED] = -np.expm1(-self._erasures)
        true[:, ERROR] = (1 - true[:, ERASED]) * -np.expm1(-2 * self._rates) / 2
        true[:, EXPLAINING] = 1 - true[:, ERASED] - true[:, ERROR]
        true[columns:, EXPLAINING] = 0
        return Items.of(self._events, answers, true, np.array(self._weights))

    def pilot(self) -> float:
        """The cut-off at which enough of its trials keep halves. It takes no seed of the user's."""
        wanted = min(_MOST_KEPT, _KEPT / self._events.shape[1] ** 2)
        worths = np.zeros(round(_PILOT / wanted))
        state = random_state(0)
        cutoff = _LOWEST_CUTOFF
        for first in range(0, len(worths), _PILOT):
            checkpoint()
            for half in halves(self.items, min(_PILOT, len(worths) - first), cutoff, state):
                worths[first + half.trial] += half.worth
            cutoff = max(cutoff, _threshold(worths, _PILOT))
        return cutoff

    def mistake(self, half: Half, rng: np.random.Generator) -> tuple[Words, float] | None:
        """The row that the decoder leaves of a shot with this half, if the half's is its witness.

        The second value corrects the shot's weight for errors that are not independent.
        """
        true = self.items.true
        luck = rng.random(len(true))
        is_error = luck < true[:, ERROR]
        is_erased = ~is_error & (luck < true[:, ERROR] + true[:, ERASED])
        is_error[half.items] = half.fates == ERROR
        is_erased[half.items] = half.fates == ERASED
        erased = np.flatnonzero(is_erased)
        is_error[erased] = rng.random(len(erased)) < 0.5
        errors = np.flatnonzero(is_error).tolist()
        keys = [self._keys[x] for x in errors] + [self._erasure[x] for x in erased.tolist()]
        key = reduce(xor, keys, 0)
        solution = self._problem.solve(key)
        answer = reduce(xor, (self._alone[x].answer for x in errors), solution.answer)
        explained = solution.columns[solution.columns < self._problem.explaining]
        together = set(errors) ^ set(explained.tolist())
        logical = set(half.items.tolist())
        if not answer or not logical <= together or self._witness(sorted(together)) != logical:
            return None
        row = reduce(xor, (self._alone[x].action for x in errors), solution.action)
        return row, self._joint.factor([x for x in errors if not is_erased[x]])

    def is_beaten(self, half: Half) -> bool:
        """Whether one column in place of a few makes the wrong explanation lighter.

        That spares most of the decoding.
        """
        if (half.fates == ERASED).any():
            return False
        errors = half.items[half.fates == ERROR].tolist()
        wrong = half.items[half.fates == EXPLAINING].tolist()
        lead = sum(self._weights[x] for x in errors) - sum(self._weights[x] for x in wrong)
        return self._saved(wrong) > _TIE or self._saved(errors) > lead + _TIE

    def _saved(self, items: list[int]) -> float:
        """The most weight that one column or none saves in place of up to four items."""
        sums = [(0, 0.0, 0)]
        for item in items:
            key = self._keys[item]
            weight = self._weights[item]
            sums += [(key ^ own, weight + total, size + 1) for own, total, size in sums if size < 4]
        return max(total - self._lightest.get(key, math.inf) for key, total, _ in sums)

    def _witness(self, items: list[int]) -> set[int]:
        """The shortest logical among some items; of equally short ones, the first."""
        pivots: list[tuple[int, int, int]] = []  # the detectors, the answer and the items of a sum
        sums = [(0, 0)]  # the answer and the items of each sum whose detectors cancel
        for place, item in enumerate(items):
            key = self._keys[item]
            answer = self._alone[item].answer
            chosen = 1 << place
            for other_key, other_answer, others in pivots:
                if key ^ other_key < key:
                    key ^= other_key
                    answer ^= other_answer
                    chosen ^= others
            if key:
                pivots.append((key, answer, chosen))
            elif len(sums) < 1 << _MOST_RELATIONS:
                sums += [(answer ^ other, chosen ^ others) for other, others in sums]
        _, best = min(((own.bit_count(), own) for answer, own in sums if answer), default=(0, 0))
        return {item for place, item in enumerate(items) if best >> place & 1}


def _threshold(worths: Floats, count: int) -> float:
    """The cut-off at which so many of these are kept on average; 0 if they are too few."""
    falling = np.sort(worths)[::-1]
    rests = np.cumsum(falling[::-1])[::-1][:count]
    return float((rests / np.arange(count, 0, -1)).min())


@lru_cache(maxsize=4)
def _errors(judge: Judge, cause: str) -> list[_Errors]:
    """Of the problems in which the decoder can fail by "X" or by "Z" errors."""
    events = passing(judge)
    rows, chances = judge.realized(events.rows, random_state(0))
    kept = events._replace(rows=rows, rates=events.rates * chances).among(chances > 0)
    problems = judge.flips if cause == "X" else judge.phases
    found = [_Errors(judge, each, kept) for each in problems if each.has_logicals]
    return [each for each in found if each.is_noisy]


@lru_cache(maxsize=4)
def _cutoffs(judge: Judge, cause: str) -> dict[tuple[int, int], float]:
    """By shape, since problems of one shape are mostly the blocks of one code."""
    alike = {each.shape: each for each in _errors(judge, cause)}
    return {shape: each.pilot() for shape, each in alike.items()}


@dataclass(eq=False, repr=False)
class Mistakes(Experiment):
    """Trials for the decoder's failures by "X" or "Z" errors. `errors` counts those with any."""

    experiment: ExactExperiment
    cause: str
    batching = Batching(1_000_000, piece=256, least=256)

    @property
    def is_needed(self) -> bool:
        """Whether such errors can mislead the decoder at all."""
        return bool(_errors(self.experiment.judge(), self.cause))

    def labels(self) -> dict[str, Any]:
        """Those of the experiment."""
        return self.experiment.labels()

    def recipe(self) -> dict[str, Any]:
        """That of the experiment, and the cause."""
        return self.experiment.recipe() | {"boosted": ["halves", self.cause]}

    def sampler(self) -> Sampler:
        """Find the errors of each problem. Each trial picks one of the problems."""
        judge = self.experiment.judge()
        states = self.experiment.states(judge.effects.table)
        problems = _errors(judge, self.cause)
        cutoffs = _cutoffs(judge, self.cause)

        def sample(trials: int, seed: int) -> Counts:
            rng = np.random.default_rng(seed)
            state = random_state(seed)
            labels = Counter[str]()
            shares = rng.multinomial(trials, [1 / len(problems)] * len(problems))
            for errors, share in zip(problems, shares.tolist(), strict=True):
                sums = defaultdict[int, dict[str, float]](lambda: defaultdict(float))  # by trial
                for half in halves(errors.items, share, cutoffs[errors.shape], state):
                    counted = _judged(half, errors, judge, states, rng)
                    for label, factor in counted.items():
                        sums[half.trial][label] += len(problems) * half.weight * factor
                for own in sums.values():
                    labels["errors"] += bool(own[""] > 0)
                    for label, weight in own.items():
                        count_weight(labels, label, weight, rng)
            return Counts(trials, labels.pop("errors", 0), extra=+labels)

        return sample

    def __repr__(self) -> str:
        return f"{self.experiment}, the decoder's mistakes by {self.cause} errors"


def _judged(
    half: Half, errors: _Errors, judge: Judge, states: list[Ints], rng: np.random.Generator
) -> dict[str, float]:
    """The share of a half's weight that counts under each label; "" is that of a failure."""
    decoded, kept = BOUNDS
    if errors.is_beaten(half):
        return {kept: 1}
    mistake = errors.mistake(half, rng)
    if mistake is None:
        return {kept: 1, decoded: 1}
    row, factor = mistake
    observables = judge.effects.observables
    real = judge.realized(row[None], rng.integers(0, 1 << 64, 1, np.uint64))[0]
    wrong = unpack(gathered(real, observables), len(observables))
    one_state = wrong_states(wrong, states).mean()
    most = max(1.0, factor)
    return {kept: most, decoded: most, "": factor * wrong.any(), ONE_STATE: factor * one_state}
