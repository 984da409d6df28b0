"""The statements of the paper's Appendix I, as things to compute."""

from dataclasses import replace

import numpy as np

import tricycle_lib as tl
from tricycle_lib.atoms.architecture import Architecture, Place
from tricycle_lib.atoms.checker import after_move
from tricycle_lib.atoms.program import AtomProgram, Move, Pulse
from tricycle_lib.atoms.routes import Hop, cycle

VIDEO_CODE = tl.TricycleCode(
    (3, 3, 3), "yz^2+x^2z+x^2y+x^2y^2z", "yz^2+xy+x^2y+x^2y^2z", "1+xz^2+x^2y^2+x^2y^2z"
)


def moves_per_cycling(architecture: Architecture) -> int:
    """The most moves of any cycling, after confirming by replay that each one is that cycling."""
    source = Place("S", 0, 0)
    target = Place("S", 0, 1)
    layout = architecture.layout
    most = 0
    for axis, order in enumerate(layout.group.orders):
        for shift in range(1, order):
            atoms = architecture.positions(source)
            moves = cycle(architecture, (Hop(source, target, shift),), axis)
            for move in moves:
                atoms = after_move(atoms, move)
            step = int(layout.group.scale(layout.group.generators[axis], shift))
            if not np.allclose(
                atoms, architecture.positions(target)[layout.group.translation(step)]
            ):
                raise RuntimeError(f"the moves do not cycle factor {axis} by {shift}")
            most = max(most, len(moves))
    return most


def layer_times(program: AtomProgram) -> list[float]:
    """The duration of each layer of a plain program: permutations, fetches, pulse and put-backs."""
    times = [0.0]
    for before, step in zip([None, *program.steps], program.steps, strict=False):
        done = isinstance(before, Move) and before.purpose == "put back"
        if done and not (isinstance(step, Move) and step.purpose == "put back"):
            times.append(0.0)
        times[-1] += step.time(program.architecture.hardware)
    return times


def layer_bound(architecture: Architecture) -> float:
    """The paper's 12 (t_wsp + t_ent)."""
    return 12 * (_traversal_time(architecture, "S") + _traversal_time(architecture, "E"))


def _traversal_time(architecture: Architecture, zone: str) -> float:
    """One move across a region, stepping into and out of a lane."""
    extent = max(architecture.width(zone), architecture.layout.rows * architecture.pitch(zone)[1])
    step = 2 * architecture.hardware.d_min
    return architecture.hardware.move_time([step, extent, step])


def printed_procedure(program: AtomProgram) -> AtomProgram:
    """The plain program in which stage 2 fetches Z_2 to E_2, as printed, and not to E_3."""
    architecture = program.regions
    steps = list(program.steps)
    second, third = (architecture.xs(Place("E", region, 1)) for region in (1, 2))
    pulses = [index for index, step in enumerate(steps) if isinstance(step, Pulse)]
    for index in range(pulses[program.schedule.code.c.weight // 2 - 1], len(steps)):
        move = steps[index]
        if isinstance(move, Move) and move.purpose == "fetch" and move.to_x[-1] == third[-1]:
            columns = np.concatenate([move.to_x[: -len(third)], second])
            steps[index] = replace(move, to_x=columns, via=(move.via[0], (columns, move.via[1][1])))
            break
    return replace(program, steps=tuple(steps))


def program_problem(program: AtomProgram) -> str | None:
    """What the checker objects to, if anything."""
    try:
        tl.check_program(program)
    except ValueError as error:
        return str(error)
    return None
