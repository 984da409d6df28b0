"""The long search for a schedule, which takes the time that it is given.

A family of a tricycle code is ranked if it is small, and otherwise annealed on circuits of one
round. Any other code gets the search by hooks. Bare matrices get what their twin gets.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from tricycle_lib.circuits import plain
from tricycle_lib.circuits.baseline import Memories, best_stages, starting_point
from tricycle_lib.circuits.catalog import stored_schedule
from tricycle_lib.circuits.five_stage import family_size, five_stage_walk
from tricycle_lib.circuits.gates import Times, gates_of, timed_groups
from tricycle_lib.circuits.hook_search import SPARE_LAYERS, HookSearch
from tricycle_lib.circuits.judges import HookJudge, Judge
from tricycle_lib.circuits.ranking import LISTED, Ranked, memory_judge, rank_schedules
from tricycle_lib.circuits.schedule import (
    CHECKS,
    Schedule,
    coloration_schedule,
    five_stage_schedule,
    plain_schedule,
    weights_of,
)
from tricycle_lib.circuits.space import GateSpace, price
from tricycle_lib.circuits.twins import twin_of
from tricycle_lib.codes.bicycle import BicycleCode
from tricycle_lib.codes.css import CssCode, require_css
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.runtime.checks import number, one_of, refuse_changed, whole
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.work import Deadline, OutOfTime
from tricycle_lib.solvers.annealing import anneal

FAMILIES = (*LISTED, "general", "coloration", "hooks")
_P = 1e-3
_STEPS = 1000
_RANKABLE = 2000  # schedules, up to which all are tried
_NODES = 1_000_000  # about a second's work on one schedule
_COLOURING_NODES = 100_000  # the same for hooks, whose columns are heavier
_HOOK_NODES = 3_000_000  # for one weight in the search by hooks: a few seconds
_MOST_PRICE = 6_000_000  # microseconds for writing that search's clauses

_Move = Callable[[Times, np.random.Generator], Times]


@stoppable
def best_schedule(
    code: CssCode,
    *,
    family: str | None = None,
    depth: int | None = None,
    rounds: int | None = None,
    p: float = _P,
    steps: int = _STEPS,
    seed: int = 0,
    time_limit: float | None = 60,
    checks: str = "XZ",
) -> Schedule:
    """The best order of the CNOTs that is found in the time, for any CSS code.

    This is the long form of the search behind every default. Without options, a code with a stored
    schedule gets that one. Otherwise a tricycle code gets the five-stage schedule of greatest
    circuit distance and then least undetected rate in the X basis. Any other code gets the family
    "hooks". That seeks the highest distance in both bases, then the fewest lightest fatal sets, and
    then the fewest layers. The bare matrices of a bicycle or tricycle code, in any order, are taken
    as that code, and other matrices are searched with whatever symmetry they have.

    Args:
        code: A code with at least one logical qubit.
        family: "hooks", or "coloration", in which each qubit meets its X checks first. For a
            tricycle code also those of `rank_schedules`, or "general" for any that respects the
            translations.
        depth: The most CNOT layers. For "general" the default is that of a five-stage schedule. For
            "hooks" it is two more than any schedule needs, or more where that gains distance.
        rounds: The rounds of the X memory on which schedules are judged. By default a family that
            is ranked has D_Z, and a local search saves work with one.
        p: The gate error rate.
        steps: The length of a local search.
        seed: Decides a local search.
        time_limit: Seconds, or None for no limit.
        checks: "X" or "Z" for a round that measures only those checks, from the family "hooks".

    Returns:
        A schedule, for `memory_circuit` and the like.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> circuit = tl.memory_circuit(code, "X", 3, 1e-3, tl.best_schedule(code))
    >>> tl.undetected_errors(circuit).weight  # the circuit distance
    3
    """
    require_css(code, "best schedule")
    checks = one_of("checks", checks, CHECKS)
    steps = whole("steps", steps, 1)
    seed = whole("seed", seed)
    p = number("p", p, 1e-9, 0.5)
    deadline = Deadline(time_limit)
    rng = np.random.default_rng(seed)
    twin = twin_of(code) if checks == "XZ" and family != "coloration" else None
    if twin:
        family = "hooks" if family is None and depth is not None else family
        options: dict[str, Any] = {"rounds": rounds, "p": p, "steps": steps, "seed": seed}
        found = best_schedule(
            twin.code, family=family, depth=depth, time_limit=deadline.left, **options
        )
        return twin.carry(found)
    if (family, depth, rounds, p, steps, seed) == (None, None, None, _P, _STEPS, 0):
        stored = stored_schedule(code, checks)
        if stored:
            return stored
    family = one_of("family", "five-stage" if family is None else family, FAMILIES)
    if not isinstance(code, TricycleCode) or family == "hooks" or checks != "XZ":
        if family == "unaligned":
            raise ValueError('the family "unaligned" needs a tricycle code and all of its checks')
        refuse_changed(best_schedule, 'to the family "hooks"', rounds=rounds, p=p)
        return _by_hooks(code, checks, depth, family == "coloration", steps, seed, deadline)
    if family != "general":
        refuse_changed(best_schedule, f'to the family "{family}"', depth=depth)
    if family == "coloration":
        refuse_changed(best_schedule, 'to the family "coloration"', rounds=rounds, p=p)
        return _best_colouring(code, steps, rng, deadline)
    start = five_stage_schedule(code)
    aligned = family == "five-stage"
    if family == "general":
        move = _general_walk(code, whole("depth", depth or start.depth, start.depth, 100))
    elif family_size(weights_of(code), aligned=aligned) > _RANKABLE:
        move = five_stage_walk(weights_of(code), aligned=aligned)
    else:
        ranking = rank_schedules(
            code, family=family, rounds=rounds, p=p, max_nodes=_NODES, time_limit=deadline.left
        )
        return ranking.schedule()
    judge = memory_judge(code, rounds or 1, p, deadline)
    return Schedule(code, _anneal(judge, start.times, move, steps, rng, deadline), family)


def _general_walk(code: TricycleCode, depth: int) -> _Move:
    """A random move among all schedules of up to this depth that respect the translations."""
    gates = gates_of(code)
    space = GateSpace(gates, depth)
    return lambda times, rng: gates.nested(space.neighbour(gates.flattened(times), rng))


def recolour(times: Times, rng: np.random.Generator, basis: str) -> Times:
    """Exchange two colours along a chain of gates that share sectors; layers stay parallel.

    Only the gates change whose hooks can flip a memory in this basis.
    """
    gates = sorted(each for each in timed_groups(times) if (each[1].check > 0) == (basis == "X"))
    first, second = rng.choice(sorted({time for time, _ in gates}), 2, replace=False).tolist()
    both = [(time, group) for time, group in gates if time in (first, second)]
    chain = [both.pop(rng.integers(len(both)))]
    for _, group in chain:  # it grows as we go
        for other in [o for o in both if o[1].check == group.check or o[1].data == group.data]:
            both.remove(other)
            chain.append(other)
    changed = [[list(track) for track in tracks] for tracks in times]
    for time, group in chain:
        changed[group.polynomial][group.data][group.term] = first + second - time
    return tuple(tuple(map(tuple, tracks)) for tracks in changed)


def _best_colouring(
    code: TricycleCode, steps: int, rng: np.random.Generator, deadline: Deadline
) -> Schedule:
    """Each half of the cycle decides the distance of one basis, so they are searched apart."""
    times = coloration_schedule(code).times
    for basis, share in (("X", 0.5), ("Z", 1)):
        judge = HookJudge(code, basis)
        move = partial(recolour, basis=basis)
        times = _anneal(judge, times, move, steps, rng, deadline.share(share), _COLOURING_NODES)
    return Schedule(code, times, "coloration")


def _anneal(
    judge: Judge,
    times: Times,
    move: _Move,
    steps: int,
    rng: np.random.Generator,
    deadline: Deadline,
    max_nodes: int = _NODES,
) -> Times:
    """Never lose distance, and at times accept a somewhat higher rate."""

    def attempt(current: Ranked, temperature: float) -> Ranked | None:
        if not current.quality.is_exact:  # too good to judge, so nothing can be seen to beat it
            return None
        trial = move(current.times, rng)
        if trial == current.times:
            return None
        quality = judge.quality(trial, at_least=current.quality.distance, max_nodes=max_nodes)
        slack = math.exp(0.25 * temperature * rng.exponential())
        worst = -current.quality.distance, slack * current.quality.order[1]
        return Ranked(trial, quality) if quality.order <= worst else None

    start = Ranked(times, judge.quality(times, max_nodes=max_nodes))
    return anneal(start, attempt, lambda e: e.quality.order, steps, deadline, "schedules").times


def _by_hooks(
    code: CssCode,
    checks: str,
    depth: int | None,
    in_turn: bool,
    steps: int,
    seed: int,
    deadline: Deadline,
) -> Schedule:
    """The result of the search by hooks, unless the plain schedule is better."""
    gates = gates_of(code, checks)
    if not len(gates.cnots):
        raise ValueError(f"this code has no {' or '.join(checks)} checks to schedule")
    first = plain_schedule(code, checks, in_turn=in_turn)
    most = max(first.depth, 1 + int(plain.in_turn(gates).max()))
    if depth is not None:
        most = min(most, whole("depth", depth, gates.least_depth))
    has_stages = first.family == "five-stage" and first.depth <= most
    found = None
    with suppress(OutOfTime):
        if has_stages and isinstance(code, BicycleCode):
            first = best_stages(code, _HOOK_NODES, deadline.share(0.7))
        if price(gates, most) <= _MOST_PRICE:
            start, before = starting_point(first, gates, _NODES, deadline.share(0.2))
            if has_stages and before and not before.weaker.is_exact:
                return first  # too good to judge, so nothing can be seen to beat it
            with deadline.setting_up():
                search = HookSearch(
                    gates, most, _HOOK_NODES, in_turn=in_turn, steps=steps, seed=seed, is_long=True
                )
            found = search.best(start, deadline.share(0.85), shallow=depth is None)
    if found is None:
        if first.depth > most:
            raise ValueError(f"depth = {depth}: no schedule of so few layers was found")
        return first
    best = Schedule.of(gates, found.times)
    if before is None or first.depth > most:
        return best
    after = Memories.of(best, _NODES, deadline).weaker
    if not has_stages:
        return first if before.weaker.beats(after) else best
    # Layers beyond the spare ones must buy distance.
    is_deep = depth is None and found.depth > max(first.depth, gates.least_depth + SPARE_LAYERS)
    is_worth_it = after.distance > before.weaker.distance or not is_deep
    return best if is_worth_it and after.beats(before.weaker) else first
