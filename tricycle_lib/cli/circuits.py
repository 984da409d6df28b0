"""The subcommands about syndrome extraction: `schedule`, `circuit` and `atoms`."""

import math
from typing import Any, TypedDict

import tricycle_lib as tl
from tricycle_lib.cli.naming import NO_CODE, AnyCodes, Codes, chosen_schedule, schedule_text
from tricycle_lib.cli.options import (
    GROUP,
    NO_FLAGS,
    Call,
    ErrorRate,
    File,
    Json,
    Noise,
    ScheduleWord,
    Switch,
    TimeLimit,
)
from tricycle_lib.runtime.checks import one_of, whole
from tricycle_lib.runtime.files import write_file
from tricycle_lib.runtime.work import Deadline, OutOfTime

_P = 1e-3
_ROUNDS = 3  # a first, a middle and a last one


def schedule(
    codes: AnyCodes = NO_CODE,
    *,
    family: str | None = None,
    depth: int | None = None,
    checks: str = "XZ",
    out: File = None,
    steps: int = 1000,
    seed: int = 0,
    time_limit: TimeLimit = 120,
    json: Json = False,
    call: Call,
) -> Any:
    """Find a code's best syndrome-extraction schedule, with its circuit distance.

    Args:
        family: hooks or coloration; for tricycle codes also five-stage, unaligned or general.
        depth: The most CNOT layers, for hooks and general.
        checks: X or Z for a round of only those checks.
        out: Save it, for --schedule FILE.
        steps: The length of a local search.
    """
    if out:
        codes.one(call, "saving a schedule")

    def describe(code: Any, seconds: float | None) -> dict[str, Any]:
        deadline = Deadline(seconds)
        best = tl.best_schedule(
            code,
            family=family,
            depth=depth,
            checks=checks,
            steps=steps,
            seed=seed,
            time_limit=0.6 * deadline.left,
        )
        row = {"family": best.family, "depth": best.depth, "schedule": best.to_text()}
        if out:
            row["file"] = str(write_file(out, best.to_text() + "\n"))
        if checks.upper() != "XZ":
            return row
        if best.family == "hooks" or not isinstance(code, tl.TricycleCode):
            return row | _in_both_bases(best, deadline)
        return row | _undetected(best, deadline)

    return codes.each(call, describe)


def _undetected(schedule: Any, deadline: Deadline) -> dict[str, Any]:
    from tricycle_lib.circuits.default import default_rounds

    rounds = default_rounds(schedule.code)
    memory = tl.memory_circuit(schedule.code, "X", rounds, _P, schedule)
    rare = tl.undetected_errors(memory, time_limit=deadline.left)
    return {
        "rounds": rounds,
        "p": _P,
        "circuit_distance": rare.weight,
        "exact": rare.exact,
        "acceptance": None if math.isnan(rare.acceptance) else rare.acceptance,
        "undetected_rate": None if math.isnan(rare.rate) else rare.rate,
        "orders": list(rare.terms),
    }


def _in_both_bases(schedule: Any, deadline: Deadline) -> dict[str, Any]:
    from tricycle_lib.distances.circuit_distance import NoDistanceError

    found = {}
    for basis, share in (("X", 0.5), ("Z", 1)):
        try:
            memory = tl.memory_circuit(schedule.code, basis, _ROUNDS, _P, schedule)
            found[basis] = tl.circuit_distance(memory, time_limit=share * deadline.left)
        except OutOfTime:
            return {"rounds": _ROUNDS, "circuit_distance": 1, "exact": False}
        except NoDistanceError:  # its logical qubits take part in no gate
            return {"rounds": _ROUNDS, "circuit_distance": None, "exact": True}
    lower = min(each.lower for each in found.values())
    upper = min(each.upper for each in found.values())
    return {
        "rounds": _ROUNDS,
        "circuit_distance": lower,
        "exact": lower == upper,
        "x_memory": str(found["X"]),
        "z_memory": str(found["Z"]),
    }


@GROUP
class Memory(TypedDict, total=False):
    """What defines a memory, apart from its code and its noise.

    Attributes:
        basis: X (default) or Z.
        rounds: By default D_Z, or the weight of the lightest Z logical found.
        both_bases: Declare all detectors.
    """

    basis: str
    rounds: int
    schedule: ScheduleWord
    both_bases: bool


def memory_settings(code: Any, memory: Memory) -> dict[str, Any]:
    """The keyword arguments of `memory_circuit`, checked before a schedule is searched for."""
    from tricycle_lib.circuits.default import default_rounds
    from tricycle_lib.circuits.writer import MAX_ROUNDS
    from tricycle_lib.codes.css import require_css

    require_css(code, "memory circuit")
    basis = one_of("basis", memory.get("basis", "X"), "XZ")
    rounds = memory["rounds"] if "rounds" in memory else default_rounds(code)
    return {
        **memory,
        "basis": basis,
        "rounds": whole("rounds", rounds, 1, MAX_ROUNDS),
        "schedule": chosen_schedule(code, memory.get("schedule", "best")),
    }


def circuit(
    codes: AnyCodes = NO_CODE,
    *,
    memory: Memory = NO_FLAGS,
    p: ErrorRate = _P,
    noise: Noise = NO_FLAGS,
    out: File = None,
    time_limit: TimeLimit = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Write a code's memory experiment as a stim circuit.

    Args:
        p: Gate noise.
        out: By default standard output.
    """
    from tricycle_lib.decoders.stim_text import exact_text

    code = codes.one(call, "a circuit")
    model = tl.NoiseModel(gate=p, **noise)
    settings = memory_settings(code, memory)
    written = tl.memory_circuit(code, noise=model, **settings)
    summary = {
        "qubits": written.num_qubits,
        "detectors": written.num_detectors,
        "observables": written.num_observables,
        "rounds": settings["rounds"],
        "depth": settings["schedule"].depth,
        "schedule": settings["schedule"].to_text(),
    }
    text = exact_text(written)
    if out:
        return summary | {"file": str(write_file(out, f"{text}\n"))}
    return summary | {"circuit": text} if json else text


@GROUP
class _Hardware(TypedDict, total=False):
    """The machine that moves the atoms.

    Attributes:
        d_min: In µm.
        d_iso: In µm.
        acceleration: In µm/µs².
        transfer_time: In µs.
        pulse_time: In µs.
        readout_time: In µs, also of a reset; for --factory.
    """

    d_min: float
    d_iso: float
    acceleration: float
    transfer_time: float
    pulse_time: float
    readout_time: float


def atoms(
    codes: Codes = NO_CODE,
    *,
    schedule: ScheduleWord = "best",
    plain: Switch = False,
    factory: Switch = False,
    hardware: _Hardware = NO_FLAGS,
    out: File = None,
    time_limit: TimeLimit = 60,
    json: Json = False,
    call: Call,
) -> Any:
    """Compile one cycle of syndrome extraction, or a whole factory, to neutral-atom moves.

    Args:
        plain: The paper's procedure, not optimized.
        factory: One attempt of the code's factory, from the first reset to the delivery.
        out: Write the program as JSON.
    """
    from tricycle_lib.factory.moves import require_movable

    if out:
        codes.one(call, "writing a program")
    if factory:
        call.refuse("to a factory", "plain")
    else:
        call.refuse("without --factory", "readout_time")

    def describe(code: Any, seconds: float | None) -> dict[str, Any]:
        machine = tl.Hardware(**hardware)
        deadline = Deadline(seconds)
        require_movable(code)
        if factory:
            given = schedule_text(schedule) if "schedule" in call.typed else None
            with deadline.setting_up():
                made = tl.Factory(code, noise=tl.NoiseModel(), schedule=given)
                attempt = tl.atom_program(made, hardware=machine)
            return _exported(attempt, out) | {"states": made.states, "protocol": made.protocol}
        chosen = chosen_schedule(code, schedule)
        program = tl.atom_program(
            code, optimize=not plain, schedule=chosen, hardware=machine, time_limit=deadline.left
        )
        row = _exported(program, out)
        if isinstance(code, tl.TricycleCode):
            baseline = tl.atom_program(code, optimize=False, schedule=chosen, hardware=machine)
            row["plain_duration_us"] = baseline.duration
        return row | {"schedule": program.schedule.to_text()}

    return codes.each(call, describe)


def _exported(program: Any, out: File) -> dict[str, Any]:
    if out:
        write_file(out, program.to_json())
    return {
        "atoms": len(program.start),
        "steps": len(program.steps),
        "operations": program.operations,
        "duration_us": program.duration,
    }
