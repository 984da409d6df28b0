"""The circuit distance of any circuit: stim's, an error model, or one with CCZ gates.

X errors that meet a CCZ do not add up linearly, so sets of faults are simulated one by one, in the
order of their size. The faults without such errors form an ordinary error model, whose distance
gives a witness where that search gets too long, and settles a circuit that has no others.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import stim

from tricycle_lib.algebra.bits import Ints, Words, unpack
from tricycle_lib.algebra.compiling import inlined, kernel
from tricycle_lib.decoders.stim_text import naming, parse_stim, text_and_path
from tricycle_lib.distances.circuit_distance import CircuitDistance, NoDistanceError, stim_distance
from tricycle_lib.runtime.checks import whole
from tricycle_lib.runtime.files import PathLike
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.progress import tracked
from tricycle_lib.runtime.work import Deadline, worker_count
from tricycle_lib.simulator.detection import chances, reduced, spread
from tricycle_lib.simulator.experiment import check_observables
from tricycle_lib.simulator.noise import PATTERN_BITS
from tricycle_lib.simulator.parser import is_beyond_stim, parse
from tricycle_lib.simulator.table import FaultTable, Prints, sums

_METHOD = "exact simulation of sets of faults"


class _Distinct(NamedTuple):
    """One fault for each effect, sorted by `z_events` and then by history.

    Attributes:
        faults: Their places in `Noise.faults`.
        z_events: As in `Prints`.
        channels: From 1 on, the exclusive channel of which each is an outcome; or else 0.
    """

    faults: Ints
    z_events: Words
    channels: Ints


@stoppable
def circuit_distance(
    circuit: stim.Circuit | stim.DetectorErrorModel | str | PathLike,
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    workers: int | None = None,
    store: PathLike | None = None,
    progress: bool = True,
) -> CircuitDistance:
    """Proven bounds on the distance of any noisy circuit or detector error model.

    Args:
        circuit: A stim circuit with detectors and observables or its error model; or the text or
            the path of either, or of a circuit with CCZ gates as `CczExperiment` takes it.
        time_limit: Seconds, or None for no limit.
        seed: Decides the sampled witnesses.
        workers: Threads; by default one per core.
        store: A file that keeps the progress, and from which a proof resumes.
        progress: Show the progress of a long search.

    Returns:
        Bounds `lower` and `upper`, whether they are `exact`, and `upper` undetected `faults` that
        together flip an observable.

    >>> import stim
    >>> import tricycle_lib as tl
    >>> circuit = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=3,
    ...                                  after_clifford_depolarization=0.001)
    >>> found = tl.circuit_distance(circuit)
    >>> found.lower, len(found.faults)
    (3, 3)
    """
    deadline = Deadline(time_limit)
    of_model = partial(
        stim_distance,
        seed=whole("seed", seed),
        workers=worker_count(workers),
        store=store,
        progress=progress,
    )
    if not isinstance(circuit, str | os.PathLike):
        return of_model(circuit, time_limit=time_limit)
    text, path = text_and_path(circuit)
    if not is_beyond_stim(text):
        return of_model(parse_stim(text, path), time_limit=time_limit)
    with deadline.setting_up(), naming(path):
        table = FaultTable(parse(text))
        check_observables(table.circuit)
    half = None if time_limit is None else deadline.left / 2
    return _fewest_faults(table, partial(of_model, time_limit=half), deadline, progress)


def _fewest_faults(
    table: FaultTable,
    of_model: Callable[[stim.DetectorErrorModel], CircuitDistance],
    deadline: Deadline,
    progress: bool,
) -> CircuitDistance:
    """Bounds on the fewest faults that can pass and yet fail; `of_model` gives a model's."""
    with deadline.setting_up():
        prints = table.prints(np.arange(table.circuit.detectors))  # whatever their tags
        distinct = _distinct(table, prints)
        is_linear = prints.history[distinct.faults] == 0
        linear = np.flatnonzero(is_linear)
        effects = _effects(table, distinct.faults[linear])
    lower = 1
    lower_method = upper_method = _METHOD
    witness: list[int] = []
    with suppress(NoDistanceError):
        found = of_model(stim.DetectorErrorModel("".join(f"error(0.1) {e}\n" for e in effects)))
        witness = [linear[effects.index(effect)] for effect in found.faults]
        upper_method = found.upper_method
        if is_linear.all():
            lower = found.lower
            lower_method = found.lower_method
    if is_linear.all() and not witness:
        raise NoDistanceError
    if _clash(distinct.channels, np.array(witness, np.int64)):
        witness = []
    while lower < (len(witness) or len(distinct.faults) + 1):
        lighter = _failing_set(prints, distinct, lower, deadline, progress)
        if lighter:
            witness = lighter
            upper_method = _METHOD
        elif deadline.passed or prints.histories.checks.gave_up[0]:
            break
        else:
            lower += 1
            lower_method = _METHOD
    if lower > len(distinct.faults):
        raise NoDistanceError
    if not witness:
        raise ValueError(
            f"the circuit distance is at least {lower}, but no faults that fail were found in time"
        )
    faults = np.sort(distinct.faults[witness])
    if not chances(prints, faults)[1]:
        raise RuntimeError(f"the search returned faults that do not fail: {faults}")
    vector = np.isin(np.arange(len(prints.faults)), faults).astype(np.uint8)
    words = _described(table, prints, faults)
    return CircuitDistance(lower, vector, lower_method, upper_method, faults=words)


def _distinct(table: FaultTable, prints: Prints) -> _Distinct:
    noise = table.noise
    is_possible = noise.rates > 0
    channels = np.zeros(len(noise.faults), np.uint64)
    for channel, (first, end) in enumerate(noise.exclusive.tolist(), 1):
        channels[first:end] = channel
        is_possible[first:end] = np.diff(noise.limits[first:end], prepend=0) > 0
    keys = np.column_stack([prints.z_events, prints.history, prints.phases, channels])
    real = np.flatnonzero(is_possible & keys[:, :-1].any(axis=1))
    faults = real[np.unique(keys[real], axis=0, return_index=True)[1]]
    return _Distinct(faults, prints.z_events[faults], channels[faults].astype(np.int64))


def _effects(table: FaultTable, faults: Ints) -> list[str]:
    """What each fault flips if the CCZ gates add nothing, such as "D3 D7 L0"."""
    circuit = table.circuit
    names = [f"D{index}" for index in range(circuit.detectors)]
    names += [f"L{index}" for index in range(circuit.observables)]
    rows = sums(table.flips, table.noise.faults[faults])
    return [" ".join(names[i] for i in np.flatnonzero(unpack(row, len(names)))) for row in rows]


def _described(table: FaultTable, prints: Prints, faults: Ints) -> tuple[str, ...]:
    places = table.walk.places(table.noise.faults[faults] >> PATTERN_BITS)
    described = []
    for fault, place, effect in zip(faults, places, _effects(table, faults), strict=True):
        parts = [effect] if effect else []
        if prints.history[fault]:
            parts.append("an X error on the state of the CCZ gates")
        described.append(f"line {table.walk.circuit.instructions[place].line}: {', '.join(parts)}")
    return tuple(described)


def _failing_set(
    prints: Prints, distinct: _Distinct, size: int, deadline: Deadline, progress: bool
) -> list[int]:
    """Some set of so many faults that can fail; empty if there is none, or none in time."""
    stop = np.zeros(1, np.int64)
    count = len(distinct.faults)
    step = count if size == 1 else 1 + count // 100
    firsts = range(0, count, step)
    for first in tracked(firsts, f"sets of {size} faults", len(firsts), progress):
        search = partial(_search, prints, distinct, size, first, first + step, stop)
        # Single faults are quick, and are tried even if no time is left.
        found = search() if size == 1 else deadline.watch(search, lambda: stop.fill(1))
        if len(found) or deadline.passed:
            return list(found)
    return []


@kernel
def _clash(channels: Ints, chosen: Ints) -> bool:
    """Whether two of these faults exclude each other."""
    for one in range(len(chosen)):
        for other in range(one):
            if channels[chosen[one]] and channels[chosen[one]] == channels[chosen[other]]:
                return True
    return False


@kernel
def _search(
    prints: Prints, distinct: _Distinct, size: int, first: int, end: int, stop: Ints
) -> Ints:
    """A failing set in rising order, whose first fault is in a range unless it is the only one."""
    chosen = np.arange(first, first + size)
    count = len(distinct.faults)
    while chosen[0] < end and chosen[0] <= count - size and not stop[0]:
        if _completes(prints, distinct, chosen):
            return chosen
        if size == 1:
            break
        place = size - 2
        while place and chosen[place] == count - size + place:
            place -= 1
        chosen[place] += 1
        for later in range(place + 1, size):
            chosen[later] = chosen[later - 1] + 1
    return chosen[:0]


@inlined
def _completes(prints: Prints, distinct: _Distinct, chosen: Ints) -> bool:
    """Try as the last of these faults each later one that silences the Z detectors."""
    z_events = events = logical = np.uint64(0)
    for index in chosen[:-1]:
        fault = distinct.faults[index]
        z_events ^= prints.z_events[fault]
        events ^= prints.phases[fault, 0]
        logical ^= prints.phases[fault, 1]
    start = max(chosen[-1], np.searchsorted(distinct.z_events, z_events))
    end = np.searchsorted(distinct.z_events, z_events, "right")
    while start < end:
        chosen[-1] = start
        own = prints.history[distinct.faults[start]]
        offset, basis, silent, single = spread(prints, prints.faults[distinct.faults[chosen]])
        while start < end and prints.history[distinct.faults[start]] == own:
            chosen[-1] = start
            phases = prints.phases[distinct.faults[start]]
            seen, wrong = reduced(
                basis, events ^ phases[0] ^ offset[0], logical ^ phases[1] ^ offset[1]
            )
            if not seen and (wrong or silent > single) and not _clash(distinct.channels, chosen):
                return True
            start += 1
    return False
