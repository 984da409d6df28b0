"""The programs that the router writes: an attempt of a factory, and a cycle of a quadcycle code."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from tricycle_lib.algebra.bits import Ints
from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.atoms.architecture import Hardware
from tricycle_lib.atoms.program import Addressing, AtomProgram, FactoryProgram, Program, Pulse, Task
from tricycle_lib.atoms.router import Router
from tricycle_lib.atoms.sites import TOP, Trap
from tricycle_lib.circuits.schedule import Schedule

_SIDE_BY_SIDE = 3  # blocks, as many as a CCZ joins


def cycle_program(schedule: Schedule, group: AbelianGroup, hardware: Hardware) -> AtomProgram:
    """The data stand in one row, the checks visit them, and all end in the workspace."""
    code = schedule.code
    atoms = code.n + len(code.hx) + len(code.hz)
    programs = []
    for order in _orders(group):
        columns = _ranks(order, np.arange(code.n)).tolist()
        router = Router(hardware, {atom: Trap(0, own, TOP) for atom, own in enumerate(columns)})
        for pairs in schedule.layers:
            router.gather({check: data for data, check in np.sort(pairs).tolist()})
            router.steps.append(Pulse(pairs))
        router.gather({})
        programs.append(AtomProgram(*router.finish(atoms), schedule))
    return min(programs, key=_duration)


def attempt_program(
    operations: Iterable[tuple[int, str, Ints]],
    data: Sequence[range],
    group: AbelianGroup,
    hardware: Hardware,
) -> FactoryProgram:
    """The quickest program among a few orders of the group's elements.

    Args:
        operations: Layers, names and rows of qubits. A gate may be listed by each of its blocks.
        data: The data qubits of each block, in sectors of the group's size. Its others follow them.
        group: That of the codes.
        hardware: Distances and the model of time.
    """
    operations = list(operations)
    qubits = np.unique(np.concatenate([rows.ravel() for _, _, rows in operations]))
    blocks = np.searchsorted([own.start for own in data], qubits, side="right") - 1
    numbers = qubits - np.array([own.start for own in data])[blocks]
    is_data = numbers < np.array([len(own) for own in data])[blocks]
    tasks = tuple(_tasks(operations, qubits))
    layers = [[task.step for task in own] for _, own in groupby(tasks, attrgetter("layer"))]
    hosts = [_hosts(steps[0], is_data.tolist()) for steps in layers]
    resident = sorted({*np.flatnonzero(is_data).tolist()}.union(*(own.values() for own in hosts)))
    programs = []
    for order in _orders(group):
        ranks = _aligned(_ranks(order, numbers).tolist(), hosts, blocks.tolist())
        router = Router(hardware, _homes(resident, ranks, blocks.tolist(), min(map(len, data))))
        for steps, own in zip(layers, hosts, strict=True):
            router.gather(own, steps[-1].read if isinstance(steps[-1], Addressing) else ())
            router.steps += steps
        programs.append(FactoryProgram(*router.finish(len(qubits)), tasks, qubits, blocks, is_data))
    return min(programs, key=_duration)


def _duration(program: Program) -> float:
    return round(program.duration, 6)  # so that every machine breaks a tie alike


def _tasks(operations: Iterable[tuple[int, str, Ints]], qubits: Ints) -> Iterator[Task]:
    """For each layer, one pulse and then one addressing, as far as it needs them."""
    layers = defaultdict[int, defaultdict[str, list[Ints]]](lambda: defaultdict(list))
    for layer, name, rows in operations:
        layers[layer][name].append(np.searchsorted(qubits, rows))
    for layer, parts in sorted(layers.items()):
        atoms = {name: np.unique(np.vstack(own), axis=0) for name, own in sorted(parts.items())}
        pairs = atoms.pop("CX", np.zeros((0, 2), dtype=np.int64))
        triples = atoms.pop("CCZ", np.zeros((0, 3), dtype=np.int64))
        if len(pairs) or len(triples):
            yield Task(layer, Pulse(pairs, triples))
        if atoms:
            yield Task(layer, Addressing({name: rows.ravel() for name, rows in atoms.items()}))


def _hosts(step: Pulse | Addressing, is_data: Sequence[bool]) -> dict[int, int]:
    """Each visitor's host: the middle atom of a CCZ, a CNOT's target if data, or its control."""
    if isinstance(step, Addressing):
        return {}
    hosts = {}
    for control, target in step.pairs.tolist():
        if is_data[target]:
            hosts[control] = target
        else:
            hosts[target] = control
    for first, middle, last in step.triples.tolist():
        hosts[first] = hosts[last] = middle
    return hosts


def _orders(group: AbelianGroup) -> list[Ints]:
    """Ways to number the elements along a row: in the fewest factors, with each as the fastest."""
    own, elements = group.present(np.arange(group.size))
    grid = elements.reshape(own.orders)
    return [np.argsort(np.moveaxis(grid, axis, -1).ravel()) for axis in range(grid.ndim)]


def _ranks(order: Ints, qubits: Ints) -> Ints:
    """The place of each qubit of a block, if every sector has this order."""
    sectors, elements = np.divmod(qubits, len(order))
    return np.asarray(sectors * len(order) + order[elements])


def _aligned(ranks: list[int], hosts: Iterable[dict[int, int]], blocks: Sequence[int]) -> list[int]:
    """Other ranks, with which each block's first meeting with another keeps the atoms in order.

    A visitor that has met no other block takes the rank of its host. Otherwise the host takes that
    of the site which the visitor comes from.
    """
    last_host: dict[int, int] = {}
    for layer in hosts:
        for visitor, host in layer.items():
            if blocks[visitor] == blocks[host]:
                continue
            if visitor not in last_host:
                ranks[visitor] = ranks[host]
            elif host not in last_host:
                ranks[host] = ranks[last_host[visitor]]
            last_host[visitor] = last_host[host] = host
    return ranks


def _homes(
    atoms: Iterable[int], ranks: Sequence[int], blocks: Sequence[int], width: int
) -> dict[int, Trap]:
    """Three blocks side by side, each in rows of this width, and the next three above them."""
    homes: dict[int, Trap] = {}
    floor = 0
    ordered = sorted(atoms, key=lambda atom: (blocks[atom], ranks[atom]))
    for block, own in groupby(ordered, blocks.__getitem__):
        place = block % _SIDE_BY_SIDE
        if not place:
            floor = 1 + max((trap.row for trap in homes.values()), default=-1)
        for number, atom in enumerate(own):
            row, column = divmod(number, width)
            homes[atom] = Trap(floor + row, place * width + column, TOP)
    return homes
