"""The public way to get an atom program, of a cycle of checks or of a whole factory."""

from typing import overload

from tricycle_lib.atoms.architecture import Architecture, Hardware, Layout
from tricycle_lib.atoms.checker import check_program
from tricycle_lib.atoms.compiler import paper_program
from tricycle_lib.atoms.layered import cycle_program
from tricycle_lib.atoms.optimizer import Optimizer
from tricycle_lib.atoms.program import AtomProgram, FactoryProgram
from tricycle_lib.circuits.default import resolve_schedule
from tricycle_lib.circuits.schedule import Schedule
from tricycle_lib.codes.quadcycle import QuadcycleCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.factory.options import Options
from tricycle_lib.runtime.checks import instance, refuse_changed, switch, warn_changed, whole
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.work import Deadline


@overload
def atom_program(code: Options, *, hardware: Hardware | None = ...) -> FactoryProgram: ...


@overload
def atom_program(
    code: TricycleCode | QuadcycleCode,
    optimize: bool = ...,
    *,
    schedule: Schedule | str | None = ...,
    hardware: Hardware | None = ...,
    reorder: bool = ...,
    steps: int = ...,
    seed: int = ...,
    time_limit: float | None = ...,
) -> AtomProgram: ...


@stoppable
def atom_program(
    code: TricycleCode | QuadcycleCode | Options,
    optimize: bool = True,
    *,
    schedule: Schedule | str | None = None,
    hardware: Hardware | None = None,
    reorder: bool = True,
    steps: int = 500,
    seed: int = 0,
    time_limit: float | None = 60,
) -> AtomProgram | FactoryProgram:
    """AOD moves and pulses, checked from their coordinates.

    A code gives one cycle of syndrome extraction, and a factory one attempt, from its first reset
    to its delivery. Only a tricycle code has the paper's procedure, and a search for a shorter one.

    Args:
        code: A tricycle code, a quadcycle code or a `Factory`.
        optimize: False gives the paper's procedure, and True the shortest program found.
        schedule: As for `memory_circuit`, but without overlapping cycles; by default the best.
            A factory has its own.
        hardware: Distances and the model of time; by default a factory's own, if it has any.
        reorder: Let the optimizer choose another five-stage schedule, which `program.schedule`
            then holds, if it can prove that the X memory's circuit distance is no lower.
        steps: The length of the optimizer's search.
        seed: Decides that search.
        time_limit: Seconds for that search, or None for no limit.

    Returns:
        The atoms' `start`, the `steps` and their `duration` in µs. A cycle also has the `schedule`
        that it carries out.

    >>> import tricycle_lib as tl
    >>> tl.atom_program(tl.paper_codes["108-15"], False, schedule="five-stage").operations
    {'permute': 22, 'fetch': 20, 'put back': 20}
    >>> tl.atom_program(tl.Factory("54-6", p=1e-3)).roles.count("output")
    162
    """
    require_movable(code)
    optimize = switch("optimize", optimize)
    reorder = switch("reorder", reorder)
    steps = whole("steps", steps)
    seed = whole("seed", seed)
    hardware = _chosen(code, hardware)
    deadline = Deadline(time_limit)
    if not isinstance(code, TricycleCode):
        search = {"reorder": reorder, "steps": steps, "seed": seed}
        warn_changed(atom_program, "without a tricycle code's search", optimize=optimize, **search)
    elif not optimize:
        warn_changed(atom_program, "without optimizing", steps=steps)
    if isinstance(code, Options):
        refuse_changed(atom_program, "to a factory, which has its own", schedule=schedule)
        attempt = code.written().on_atoms(code.code.group, hardware)
        check_program(attempt)
        return attempt
    schedule = resolve_schedule(code, schedule)
    if schedule.overlap:
        raise ValueError("the architecture has one set of check qubits, so cycles cannot overlap")
    if isinstance(code, QuadcycleCode):
        program = cycle_program(schedule, code.group, hardware)
    else:
        program = paper_program(schedule, Architecture(hardware, Layout.standard(code.group)))
        if optimize:
            found = Optimizer(schedule, hardware, reorder, seed).program(steps, deadline)
            program = min(found, program, key=lambda each: each.duration)
    check_program(program)
    return program


def cycle_time(factory: Options, hardware: Hardware | None = None) -> float:
    """The µs of one cycle of a finite machine, in which all blocks go through the program in step.

    Gathering the blocks that passed, decoding and reloading lost atoms are taken to be free.
    """
    return factory.written().on_atoms(factory.code.group, _chosen(factory, hardware)).duration


def require_movable(code: object) -> None:
    """Refuse what has no atom program."""
    if not isinstance(code, TricycleCode | QuadcycleCode | Options):
        raise ValueError(
            "an atom program needs a TricycleCode, a QuadcycleCode or a Factory, "
            f"not a {type(code).__name__}"
        )


def _chosen(code: object, hardware: Hardware | None) -> Hardware:
    if hardware is None and isinstance(code, Options):
        hardware = code.hardware
    if hardware is None:
        return Hardware()
    instance("hardware", hardware, Hardware)
    return hardware
