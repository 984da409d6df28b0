"""The short search behind the default schedule.

It is bounded by its work and never by the clock, so a code gets the same schedule on every machine.
It starts from the plain schedule, and leaves that only for one with no more layers that is seen to
be better, and no worse in either basis.
"""

import math

import numpy as np

from tricycle_lib.circuits.baseline import Memories, best_stages, starting_point
from tricycle_lib.circuits.equivalence import representative_of
from tricycle_lib.circuits.five_stage import five_stage_walk
from tricycle_lib.circuits.gates import Times, gates_of
from tricycle_lib.circuits.hook_search import HookSearch
from tricycle_lib.circuits.judges import Quality, ScheduleJudge
from tricycle_lib.circuits.schedule import Schedule, plain_schedule, weights_of
from tricycle_lib.circuits.space import price
from tricycle_lib.circuits.writer import count_cnots
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.work import Budget, charge

_LEAST_SECONDS = 1.2  # of work, for a small code
_MOST_SECONDS = 6.0
_QUBITS_PER_SECOND = 40
_SHARE = 1 / 6  # of the budget, for one weight of one schedule
_MOST_CNOTS = 40_000  # of a round; with more, judging one schedule takes the whole budget
_REPEATS = 100  # draws in a row that were judged before, after which a family counts as done
_P = 1e-3


def short_search(code: CssCode, checks: str, *, reorder: bool = False) -> Schedule:
    """The best schedule for these checks that a budget of one to six seconds finds.

    With `reorder`, a bicycle code's terms are in no order of the user's, so it seeks the best.
    """
    cnots = count_cnots(code)
    plain = plain_schedule(code, checks)
    if checks == "XZ" and not (code.k and 0 < cnots <= _MOST_CNOTS):
        return plain
    seconds = min(max(code.n / _QUBITS_PER_SECOND, _LEAST_SECONDS), _MOST_SECONDS)
    budget = Budget(seconds)
    node_price = 0.3 + 0.002 * (cnots / code.n) ** 3  # about what a `ChargedSearch` will ask
    max_nodes = int(1e6 * _SHARE * seconds / node_price)
    if reorder and isinstance(code, BicycleCode):
        plain = best_stages(code, max_nodes, budget.share(0.8))
    if isinstance(code, TricycleCode) and checks == "XZ":
        found = _best_five_stage(plain, budget, max_nodes)
    else:
        found = _best_hooks(plain, budget, max_nodes)
    if budget.interrupted:  # what was found so far would be another experiment
        raise KeyboardInterrupt
    return found


def _best_five_stage(plain: Schedule, budget: Budget, max_nodes: int) -> Schedule:
    """A tricycle code is far weaker in the X basis, so that decides, and the Z basis is guarded."""
    ranked = _walk(plain, budget.share(0.7), max_nodes)
    if ranked:
        judge = ScheduleJudge(plain.code, 2, _P, basis="Z")
        # With less work than its rivals get, so that an equal one can be proven to be so.
        distance = judge.quality(plain.times, max_nodes=max_nodes // 2).distance
        for times in ranked:
            if judge.reaches(times, distance, max_nodes):
                return Schedule(plain.code, times, "five-stage")
            if budget.passed:
                break
    return plain


def _walk(plain: Schedule, budget: Budget, max_nodes: int) -> list[Times]:
    """The five-stage schedules that a walk finds to have a better X memory, best first."""
    judge = ScheduleJudge(plain.code, 1, _P)
    move = five_stage_walk(weights_of(plain.code))
    representative = representative_of(plain.code)
    rng = np.random.default_rng(0)
    first = judge.quality(plain.times, max_nodes=max_nodes)
    best = first
    best_times = plain.times
    seen = {representative(plain.times)}
    gains: dict[Times, Quality] = {}
    repeats = 0
    while best.is_exact and repeats < _REPEATS and not budget.passed:
        times = best_times
        for _ in range(rng.integers(1, 5)):
            times = move(times, rng)
        charge(500)
        if representative(times) in seen:
            repeats += 1
            continue
        repeats = 0
        seen.add(representative(times))
        quality = judge.quality(times, at_least=best.distance, max_nodes=max_nodes)
        if quality.rate != math.inf and quality.beats(first):
            gains[times] = quality
            if quality.beats(best):
                best = quality
                best_times = times
    return sorted(gains, key=lambda times: gains[times].order)


def _best_hooks(plain: Schedule, budget: Budget, max_nodes: int) -> Schedule:
    """The search by hooks, within the layers of the plain schedule."""
    gates = gates_of(plain.code, plain.checks)
    if price(gates, plain.depth) > 0.5e6 * budget.left:
        return plain
    start, before = starting_point(plain, gates, max_nodes)
    has_stages = plain.family == "five-stage"
    if has_stages and before and not (before.x.is_exact or before.z.is_exact):
        return plain
    search = HookSearch(gates, plain.depth, max_nodes)
    found = search.best(start, budget.share(0.8) if before else budget, shallow=True)
    if found is None or np.array_equal(found.times[gates.of_cnot], plain.cnot_times):
        return plain
    best = Schedule.of(gates, found.times)
    if before is None:
        return best
    after = Memories.of(best, max_nodes)
    is_gain = after.weaker.beats(before.weaker) or not has_stages
    return best if is_gain and after.keeps(before) else plain
