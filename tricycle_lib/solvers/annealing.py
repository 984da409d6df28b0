"""Simulated annealing: the loop for searches in Python, and the acceptance rule for kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from tricycle_lib.algebra.bits import Words, random_unit
from tricycle_lib.algebra.compiling import inlined
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline

_State = TypeVar("_State")


def anneal(
    start: _State,
    attempt: Callable[[_State, float], _State | None],
    cost: Callable[[_State], Any],
    steps: int,
    deadline: Deadline,
    title: str,
) -> _State:
    """The first state of least cost on a walk that cools down.

    `attempt(state, temperature)` returns the next state, or None to stay. The temperature falls
    evenly from 1 to 0, and says how much worse a state may be and still be taken.
    """
    best = current = start
    for step in tracked(range(steps), title, steps):
        if not deadline.passed:
            current = attempt(current, 1 - step / steps) or current
        if deadline.passed:  # that attempt may have been cut short
            break
        best = min(best, current, key=cost)
    return best


@inlined
def accepts(rise: Any, temperature: Any, state: Words) -> Any:
    """Metropolis's rule: true with the chance exp(-rise / temperature), so always for a fall."""
    return random_unit(state) < np.exp(-rise / temperature)
