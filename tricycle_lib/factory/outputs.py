"""Good output codes for a tricycle code, by a search over the fourth polynomial.

One layer of CNOTs carries every logical qubit over exactly when multiplying by d turns each logical
X into a product of checks. That is linear in d: the actions of its terms on the logical qubits must
sum to zero. So all terms but the last are free, and the last is looked up.

Inverting the group and exchanging each sector with its complement swaps a quadcycle code's X checks
and Z checks. Its two distances are therefore equal, and only X logicals are sampled.

More sampling can only make a candidate look worse. So one is dropped as soon as it falls behind the
leaders with as many terms, and no candidate is returned that was not sampled in full.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, combinations, islice, zip_longest

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.polynomials import Polynomial
from tricycle_lib.codes.catalog import quadcycle_codes
from tricycle_lib.codes.quadcycle import SECTORS, QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.distances.problem import Problem
from tricycle_lib.distances.sampling import InformationSets, symmetric_logical
from tricycle_lib.factory.catalog import stored_parts
from tricycle_lib.runtime.checks import whole
from tricycle_lib.runtime.progress import Progress
from tricycle_lib.runtime.work import Budget, Deadline, charge, checkpoint

_Terms = tuple[int, ...]

_LEADERS = 3  # for each number of terms
_SECONDS_PER_ELEMENT = 0.05  # of work, for each element of the group
_MOST_SECONDS = 3.0
_FEWEST = 3  # candidates, whatever they cost
_MOST_DRAWS = 50_000  # of the free terms, where there are more choices than this
_FIRST_SETS = 8
_FULL_WORK = 4 * 10**8  # word operations on the whole code, for a candidate that is not dropped
_PART_WORK = 2 * 10**7  # and on each of its parts
_WORDS_PER_MICROSECOND = 5000


def output_codes(code: TricycleCode, *, candidates: int | None = None) -> tuple[QuadcycleCode, ...]:
    """Quadcycle codes into which this code's state can be delivered, best first.

    The fourth polynomials that are tried have up to four terms. They are ranked by the distance
    that seeded information sets find, which is an upper bound. Among equals, fewer terms come
    first, then a code of `quadcycle_codes`, and then fewer lightest logicals. The clock decides
    nothing, so every machine gives the same codes. The output of a stored design goes before all of
    them, since it was chosen by the whole factory's error and cost.

    Args:
        code: A tricycle code with at least one logical qubit.
        candidates: The most polynomials to try. By default they are as many as a few seconds of
            work allow, and fewer for a small code. A longer search includes every shorter one.

    Returns:
        The leaders of the search, with the best few for each number of terms among them.

    >>> import tricycle_lib as tl
    >>> tl.output_codes(tl.published_codes["27-3"])[0] == tl.quadcycle_codes["54-6"]
    True
    """
    require_tricycle(code, "an output code").require_logicals("state for an output code to take")
    if candidates is not None:
        candidates = whole("candidates", candidates, 1)
    stored = stored_parts(code)
    first = (stored.code,) if stored else ()
    return tuple(dict.fromkeys(first + _ranked(code, candidates)))


@lru_cache(maxsize=64)
def _ranked(code: TricycleCode, candidates: int | None) -> tuple[QuadcycleCode, ...]:
    named = [quad.d.terms for quad in quadcycle_codes.values() if quad.tricycle == code]
    seconds = min(_SECONDS_PER_ELEMENT * code.group.size, _MOST_SECONDS)
    budget = Budget(seconds)
    rivals: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    ranks = {}
    with Progress("output codes") as report:
        for tried, terms in enumerate(islice(_candidates(code, named), candidates), 1):
            own = rivals[len(terms)]
            for score in _scores(_with_terms(code, terms)):
                if len(own) >= _LEADERS and score >= sorted(own)[_LEADERS - 1]:
                    break
            else:
                own.append(score)
                ranks[terms] = (score[0], len(terms), terms not in named, score[1])
            if budget.interrupted:  # what was found so far would be another experiment
                raise KeyboardInterrupt
            if candidates is None and tried >= _FEWEST and budget.passed:
                break
            report(tried / candidates if candidates else budget.elapsed / seconds)
    if not ranks:
        raise ValueError(f"{code!r} has no output code, since a, b and c are all 0")
    return tuple(_with_terms(code, terms) for terms in sorted(ranks, key=ranks.__getitem__))


def _with_terms(code: TricycleCode, terms: _Terms) -> QuadcycleCode:
    return QuadcycleCode(code.group, code.a, code.b, code.c, Polynomial(code.group, terms))


def _candidates(code: TricycleCode, named: list[_Terms]) -> Iterator[_Terms]:
    """Each d that delivers, once: the named ones, and then those of each length in turn.

    The sums of a, b and c come last. They always deliver, even if nothing shorter does.
    """
    actions = _actions(code)
    families = [_distinct(code.group, _cancelling(actions, count)) for count in (2, 3, 4)]
    pairs = combinations(code.polynomials, 2)
    sums = [*code.polynomials, *(one + other for one, other in pairs)]
    in_turn = chain.from_iterable(zip_longest(*families))
    everything = chain(named, in_turn, (each.terms for each in sums))
    return _distinct(code.group, filter(None, everything))


def _actions(code: TricycleCode) -> list[int]:
    """For each group element, the bits of the matrix by which it maps the logical X operators."""
    found = []
    for element in range(code.group.size):
        checkpoint()
        matrix = gf2.matmul(code.logical_x, code.logical_z[:, code.translation(element)].T)
        found.append(int.from_bytes(np.packbits(matrix).tobytes(), "little"))
    return found


def _cancelling(actions: list[int], count: int) -> Iterator[_Terms]:
    """Sets of `count` elements, the identity among them, whose actions sum to zero; shuffled."""
    size = len(actions)
    with_action = defaultdict(list)
    for element, action in enumerate(actions):
        with_action[action].append(element)
    rng = np.random.default_rng(count)
    choices = size ** (count - 2)
    draws = rng.choice(choices, min(choices, _MOST_DRAWS), replace=False).tolist()
    openings = []
    for draw in draws:
        terms = [0, *(draw // size**place % size for place in range(count - 2))]
        total = 0
        for term in terms:
            total ^= actions[term]
        if total in with_action and len(set(terms)) == len(terms):
            openings.append((terms, with_action[total], int(rng.integers(size))))
    order = rng.permutation(max((len(endings) for _, endings, _ in openings), default=0))
    for turn in order.tolist():
        for terms, endings, start in openings:
            last = endings[(start + turn) % len(endings)]
            if last not in terms:
                yield (*terms, last)


def _distinct(group: AbelianGroup, polynomials: Iterator[_Terms]) -> Iterator[_Terms]:
    """The first of each set of translates, which give one code up to the order of its qubits."""
    seen = set()
    for terms in polynomials:
        translates = np.sort(group.subtract(terms, np.array(terms)[:, None]))
        least = min(map(tuple, translates.tolist()))
        if least not in seen:
            seen.add(least)
            yield tuple(sorted(terms))


def _scores(quad: QuadcycleCode) -> Iterator[tuple[int, int]]:
    """Minus the least weight of a logical so far, and how many have it, as sampling goes on."""
    logicals = gf2.complement(quad.hz, gf2.nullspace(quad.hx))
    problem = Problem(quad.hz, quad.hx, logicals, quad.group)
    source = InformationSets(problem.generator, logicals)
    charge(4000 + quad.n**2 / 50)
    lightest = _Lightest(problem)
    done = lightest.sample(source, _FIRST_SETS, _PART_WORK)
    yield lightest.score
    if source.cost > _FULL_WORK:  # thousands of qubits, where every step below takes seconds
        return

    # The lightest logicals of a large code tend to have a structure that this sampling would miss.
    # They lie in the three sectors of one polynomial, or a subgroup fixes them.
    for polynomial in range(4):
        is_kept = np.repeat([polynomial in pair for pair in SECTORS], quad.group.size)
        part = InformationSets.of_checks(quad.hz[:, is_kept], logicals[:, is_kept])
        charge(200 + quad.n**2 / 200)
        if part:
            lightest.sample(part, 2**lightest.weight, _PART_WORK, np.flatnonzero(is_kept))
            yield lightest.score
    if source.cost <= _PART_WORK:
        lightest.add_symmetric()
        yield lightest.score

    # One set shows a given logical of weight w with a chance of about w / 2^w.
    while done < min(2**lightest.weight, _FULL_WORK // source.cost):
        done += lightest.sample(source, done, _FULL_WORK, seed=done)
        yield lightest.score


class _Lightest:
    """The lightest logicals that have been found, with all their translates."""

    def __init__(self, problem: Problem) -> None:
        self.weight = problem.width
        self._problem = problem
        self._words: set[bytes] = set()

    @property
    def score(self) -> tuple[int, int]:
        """A key that sorts the best code first."""
        return -self.weight, len(self._words)

    def sample(
        self,
        source: InformationSets,
        sets: int,
        work: int,
        qubits: Ints | None = None,
        seed: int = 0,
    ) -> int:
        """Try so many sets, or as many as the work allows, on these qubits; return their number."""
        checkpoint()
        sets = max(1, min(sets, source.chunk, work // source.cost))
        charge(100 + sets * source.cost / _WORDS_PER_MICROSECOND)
        for word in source.sample(sets, self.weight, seed):
            self._add(np.flatnonzero(word) if qubits is None else qubits[word == 1])
        return sets

    def add_symmetric(self) -> None:
        """Look for a lighter one among those that a subgroup fixes."""
        found = symmetric_logical(self._problem, self.weight, _PART_WORK, 0, Deadline())
        charge(2000 + self._problem.width**2 / 50)
        if found:
            self._add(np.flatnonzero(found[0]))

    def _add(self, support: Ints) -> None:
        if len(support) < self.weight:
            self.weight = len(support)
            self._words.clear()
        if support.tobytes() not in self._words:
            translates = np.sort(self._problem.translations[:, support])
            self._words.update(each.tobytes() for each in translates)
