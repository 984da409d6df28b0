"""Checking a program from its coordinates alone, with none of the compiler's reasoning."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np
import scipy.sparse
from scipy.spatial import KDTree

from tricycle_lib.algebra.bits import Floats, Ints
from tricycle_lib.atoms.architecture import Hardware
from tricycle_lib.atoms.program import (
    Addressing,
    AtomProgram,
    FactoryProgram,
    Move,
    Program,
    Pulse,
    Step,
)
from tricycle_lib.codes.css import CssCode
from tricycle_lib.runtime.checks import shown

_EPSILON = 1e-6


def _gap(points: Floats, starts: Floats, ends: Floats) -> Floats:
    """The distance from each point to the nearest of the intervals that ordered lines sweep."""
    low = np.minimum(starts, ends)
    high = np.maximum(starts, ends)
    after = np.searchsorted(low, points)
    left = points - np.append(-np.inf, high)[after]
    right = np.append(low, np.inf)[after] - points
    return np.asarray(np.maximum(0, np.minimum(left, right)))


def carried(atoms: Floats, move: Move) -> tuple[Ints, Ints, Ints]:
    """The atoms on the move's crossings, with the column and the row of each."""
    x = move.from_x
    y = move.from_y
    held = np.flatnonzero(_gap(atoms[:, 0], x, x) + _gap(atoms[:, 1], y, y) < _EPSILON)
    columns = np.searchsorted(x, atoms[held, 0] - _EPSILON)
    rows = np.searchsorted(y, atoms[held, 1] - _EPSILON)
    return held, columns, rows


def replay(program: Program) -> Iterator[tuple[Step, Floats]]:
    """Each step with the atoms' positions before it."""
    atoms = program.start
    for step in program.steps:
        yield step, atoms
        if isinstance(step, Move):
            atoms = after_move(atoms, step)


def after_move(atoms: Floats, move: Move) -> Floats:
    """The atoms' positions after a move."""
    held, columns, rows = carried(atoms, move)
    result = atoms.copy()
    result[held] = np.column_stack([move.to_x[columns], move.to_y[rows]])
    return result


def _check_move(move: Move, atoms: Floats, traps: KDTree, hardware: Hardware) -> None:
    least = hardware.d_min - _EPSILON
    for x, y in move.path:
        if (len(x), len(y)) != (len(move.from_x), len(move.from_y)):
            raise ValueError("the AOD gains or loses a row or a column")
        if min(np.diff(x).min(initial=least), np.diff(y).min(initial=least)) < least:
            raise ValueError("the AOD's rows or columns cross or come closer than d_min")
    held = carried(atoms, move)[0]
    if traps.query(after_move(atoms, move)[held])[0].max(initial=0) > _EPSILON:
        raise ValueError("an atom is set down where there is no trap")
    others = np.delete(np.arange(len(atoms)), held)
    # This is exact for legs along an axis, and cautious for others.
    for (x, y), (u, v) in pairwise(move.path):
        distance = np.hypot(_gap(atoms[others, 0], x, u), _gap(atoms[others, 1], y, v))
        if distance.min(initial=least) < least:
            raise ValueError(f"the AOD comes closer than d_min to atom {others[distance.argmin()]}")


def _check_pulse(pulse: Pulse, atoms: Floats, hardware: Hardware) -> None:
    lit = np.flatnonzero(atoms[:, 1] > 0)
    close = lit[KDTree(atoms[lit]).query_pairs(hardware.d_iso - _EPSILON, output_type="ndarray")]
    sides = [pulse.triples[:, corners] for corners in combinations(range(3), 2)]
    if _unordered(close) != _unordered(np.vstack([pulse.pairs, *sides])):
        gates = "pairs and triples" if len(pulse.triples) else "pairs"
        raise ValueError(f"the pulse's {gates} are not those within d_iso in the entangling zone")
    if len(np.unique(close)) < pulse.pairs.size + pulse.triples.size:
        raise ValueError("an atom is in two gates at once")
    lengths = np.hypot(*(atoms[close[:, 0]] - atoms[close[:, 1]]).T)
    if lengths.max(initial=0) > hardware.d_min + _EPSILON:
        raise ValueError("two atoms of a gate are further apart than d_min")


def _unordered(rows: Ints) -> list[list[int]]:
    return sorted(np.sort(rows).tolist())


def _meaning(step: Pulse | Addressing) -> object:
    """What a step does, whatever the order of its rows."""
    if isinstance(step, Pulse):
        return sorted(step.pairs.tolist()), _unordered(step.triples)
    return {name: sorted(atoms.tolist()) for name, atoms in step.atoms.items()}


def _check_attempt(program: FactoryProgram) -> None:
    done = [_meaning(step) for step in program.steps if not isinstance(step, Move)]
    if done != [_meaning(task.step) for task in program.tasks]:
        raise ValueError("the resets, gates and readouts are not the factory's, in its order")


def _check_cycle(program: AtomProgram, end: Floats) -> None:
    code = program.schedule.code
    steps = [step for step in program.steps if not isinstance(step, Move)]
    layers = [step.pairs for step in steps if isinstance(step, Pulse) and not len(step.triples)]
    if len(layers) < len(steps):
        raise ValueError("a cycle of checks has no other operations than CNOTs")
    _check_circuit(code, layers)
    if abs(end - program.start)[: code.n].max() > _EPSILON:
        raise ValueError("the data qubits do not end where they began, so the cycle cannot repeat")


def _ones(rows: Ints, columns: Ints, shape: tuple[int, ...]) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones_like(rows), (rows, columns)), shape)


def _check_circuit(code: CssCode, layers: list[Ints]) -> None:
    """X checks must control the data and Z checks be its targets, without interfering."""
    x_end = code.n + len(code.hx)
    x_so_far = scipy.sparse.csr_array(code.hx.shape, dtype=np.int64)
    z_so_far = scipy.sparse.csr_array(code.hz.shape, dtype=np.int64)
    interference = scipy.sparse.csr_array((len(code.hz), len(code.hx)), dtype=np.int64)
    for control, target in (pairs.T for pairs in layers):
        is_x = (control >= code.n) & (control < x_end) & (target < code.n)
        is_z = (control < code.n) & (target >= x_end)
        if not (is_x | is_z).all():
            raise ValueError("a CNOT is neither from an X check to data nor from data to a Z check")
        z_now = _ones(target[is_z] - x_end, control[is_z], code.hz.shape)
        interference += z_now @ x_so_far.T
        x_so_far += _ones(control[is_x] - code.n, target[is_x], code.hx.shape)
        z_so_far += z_now
    for gates, checks in ((x_so_far, code.hx), (z_so_far, code.hz)):
        if ((gates - scipy.sparse.csr_array(checks)).data % 2).any():
            raise ValueError("the circuit does not measure the code's stabilizers")
    if (interference.data % 2).any():
        raise ValueError("the X checks and the Z checks disturb each other")


def check_program(program: AtomProgram | FactoryProgram) -> None:
    """Replay a program, and raise a ValueError at the first rule that it breaks.

    The AOD keeps its order and carries every atom on a crossing; atoms keep d_min from each other
    and end in traps; and a pulse entangles exactly the close pairs and triples of the entangling
    zone. A cycle must measure the stabilizers, and leave the data where it began. A factory's
    program must do its operations in their order, and read atoms out only in the workspace.

    Args:
        program: A program from `atom_program`, perhaps with steps of your own.

    >>> import tricycle_lib as tl
    >>> code = tl.published_codes["27-3"]
    >>> tl.check_program(tl.atom_program(code, optimize=False))
    """
    require_program(program)
    architecture = program.architecture
    atoms = program.start
    hardware = architecture.hardware
    traps = KDTree(architecture.traps)
    distances, occupied = traps.query(atoms)
    qubits = len(program.roles)
    if distances.max() > _EPSILON or {len(atoms), len(np.unique(occupied))} != {qubits}:
        raise ValueError("every qubit needs one atom, and every atom a trap of its own")
    for number, step in enumerate(program.steps):
        try:
            if isinstance(step, Move):
                _check_move(step, atoms, traps, hardware)
                atoms = after_move(atoms, step)
            elif isinstance(step, Pulse):
                _check_pulse(step, atoms, hardware)
            elif (atoms[step.read, 1] > 0).any():
                raise ValueError("an atom is read out in the entangling zone")
        except ValueError as error:
            raise ValueError(f"step {number}: {error}") from None
    if isinstance(program, FactoryProgram):
        _check_attempt(program)
    else:
        _check_cycle(program, atoms)


def require_program(program: object) -> None:
    """Refuse anything else."""
    if not isinstance(program, Program):
        raise ValueError(f"program = {shown(program)}: expected a program from atom_program")
