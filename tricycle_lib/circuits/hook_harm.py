"""The colouring that gives Appendix G's X memory its best chance under BP+OSD.

A hook harms that memory in two ways. It shortens logicals, and it fires many detectors at once,
which keeps BP from settling. The colourings of greatest circuit distance have hooks with heavy
syndromes, and can fail more often than the plain one. So this search weighs both, and since it only
samples the logicals, no code is too large for it.

The first harm is a union bound. A fault of probability q counts 2 sqrt(q), and a logical counts the
product over its faults, summed over the ways to make it. We let each Z check add at most one hook,
whatever the others do. A logical's sum is then a product over the checks, whose factors depend only
on which of its qubits a check shares with the logical. That is a guide for the search, and proves
nothing about the circuit.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from tricycle_lib.algebra.bits import Bits, Floats, Ints
from tricycle_lib.circuits.gates import CnotGroup, Times, timed_groups
from tricycle_lib.circuits.long_search import recolour
from tricycle_lib.circuits.schedule import Schedule, coloration_schedule
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.distances.problem import Problem
from tricycle_lib.distances.sampling import InformationSets, symmetric_logical
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.annealing import anneal

_P = 1e-3
_QUBIT = 2 * math.sqrt(5 * _P)  # about five times p reaches a data qubit in a round
_HOOK = 2 * math.sqrt(8 / 15 * _P)  # 8 of the 15 errors of two CNOTs make a given hook
# The union bound weighs (this / N)^2 beside the syndromes: the larger a code, the more of its
# failures are BP's own. Pilots on one round of five codes, from 72 to 270 qubits, set the number.
_BALANCE = 120
_TEMPERATURE = 0.25
_SAMPLES = 400
_SYMMETRIC_SAMPLES = 10
_SYMMETRIC_WORK = 10**7


class Harm(NamedTuple):
    """The mean number of X checks that a hook flips, the log of the union bound, and the cost."""

    syndrome: float
    log_bound: float
    cost: float


def light_logicals(code: TricycleCode) -> tuple[Bits, Ints]:
    """Sampled Z logicals, one for each orbit of the translations, and the sizes of the orbits."""
    problem = Problem.of_code(code, "Z")
    source = InformationSets(problem.generator, problem.logicals)
    words = [word for seed in range(_SAMPLES) for word in source.sample(2, code.n, seed)]
    for seed in range(_SYMMETRIC_SAMPLES):  # the lightest logicals of large codes are symmetric
        found = symmetric_logical(problem, code.n, _SYMMETRIC_WORK, seed, Deadline())
        if found:
            words.append(found[0])
    orbits: dict[bytes, tuple[Bits, int]] = {}
    for word in words:
        lightest = _lightened(word, code.hz)
        orbit = set(map(bytes, lightest[problem.translations]))
        orbits[min(orbit)] = lightest, len(orbit)
    logicals = np.array([word for word, _ in orbits.values()])
    return logicals, np.array([size for _, size in orbits.values()])


def _lightened(word: Bits, checks: Bits) -> Bits:
    """The same logical, once no single check makes it lighter."""
    while True:
        changed = checks ^ word
        lightest = changed[changed.sum(axis=1).argmin()]
        if lightest.sum() >= word.sum():
            return word
        word = lightest


class _Sector:
    """What the hooks of one sector of Z checks do, for any order of its gates."""

    def __init__(self, code: TricycleCode, gates: list[CnotGroup], logicals: Bits) -> None:
        self._gates = gates
        checks = np.arange(code.group.size)
        qubits = np.column_stack([gate.pairs(code, checks)[:, 0] for gate in gates])
        self._syndromes = code.hx[:, qubits[0]].T
        places = np.arange(len(gates))
        self._subsets = np.arange(2 ** len(gates))[:, None] >> places & 1
        shared = logicals[:, qubits] @ 2**places
        self._tally = np.array([np.bincount(row, minlength=len(self._subsets)) for row in shared])

    def harm(self, times: Times) -> tuple[Ints, Floats]:
        """Each hook's syndrome weight, and the log of the factor that they give each logical."""
        order = np.argsort([times[gate.polynomial][gate.data][gate.term] for gate in self._gates])
        # Up to the check itself, the first and last hooks are single qubits.
        syndromes = np.bitwise_xor.accumulate(self._syndromes[order])[1:-2]
        growth = np.cumsum(1 - 2 * self._subsets[:, order], axis=1)
        by_hook = growth[:, 1:-2]
        by_rest = growth[:, -1:] - by_hook
        factors = 1 + _HOOK * (_QUBIT**by_hook + _QUBIT**by_rest).sum(axis=1)
        return syndromes.sum(axis=1, dtype=np.int64), self._tally @ np.log(factors)


class HarmJudge:
    """Scores the order of a code's Z checks, on one sample of its light logicals."""

    def __init__(self, code: TricycleCode) -> None:
        logicals, sizes = light_logicals(code)
        self._balance = (_BALANCE / code.n) ** 2
        self._without_hooks = logicals.sum(axis=1) * math.log(_QUBIT) + np.log(sizes)
        gates = [gate for _, gate in timed_groups(coloration_schedule(code).times)]
        self._sectors = [
            _Sector(code, [gate for gate in gates if gate.check == check], logicals)
            for check in (1, 2, 3)
        ]

    def harm(self, times: Times) -> Harm:
        """The harm of a colouring, rounded so that every processor takes the same walk."""
        weights, factors = zip(*(sector.harm(times) for sector in self._sectors), strict=True)
        syndrome = float(np.concatenate(weights).mean())
        log_bound = float(logsumexp(self._without_hooks + sum(factors)))
        cost = syndrome + self._balance * log_bound
        return Harm(round(syndrome, 3), round(log_bound, 3), round(cost, 3))


def weakest_hooks(
    judge: HarmJudge, start: Schedule, steps: int, deadline: Deadline, seed: int = 0
) -> tuple[Schedule, Harm]:
    """The least harmful colouring that annealing finds. The X checks keep their order."""
    rng = np.random.default_rng(seed)

    def attempt(current: tuple[Times, Harm], temperature: float) -> tuple[Times, Harm] | None:
        times = recolour(current[0], rng, "X")
        harm = judge.harm(times)
        slack = _TEMPERATURE * temperature * rng.exponential()
        return (times, harm) if harm.cost <= current[1].cost + slack else None

    first = start.times, judge.harm(start.times)
    times, harm = anneal(first, attempt, lambda each: each[1].cost, steps, deadline, "colourings")
    return Schedule(start.code, times, "coloration"), harm
