"""The subcommand `design`."""

import shlex
from dataclasses import replace
from typing import Annotated, Any

from cyclopts import Parameter

import tricycle_lib as tl
from tricycle_lib.cli.options import NO_FLAGS, Call, Json, Local, Noise, Switch, TimeLimit
from tricycle_lib.cli.output import flag


def design(
    *,
    qubits: int | None = None,
    target: float | None = None,
    p: Annotated[float | None, Parameter(alias="-p")] = None,
    rates: Noise = NO_FLAGS,
    loss: float | None = None,
    coherence_time: float | None = None,
    p_ccz: float | None = None,
    noise: str = "uniform",
    deliver: Switch = False,
    running: Local = NO_FLAGS,
    time_limit: TimeLimit = 100,
    json: Json = False,
    call: Call,
) -> Any:
    """Rank factories for your number of qubits, your noise and a target infidelity.

    Args:
        qubits: The size of the machine. All of them are charged.
        target: The greatest infidelity of one CCZ state.
        p: The noise of every operation that has no flag of its own; by default 0.001.
        loss: Of each atom in a gate.
        coherence_time: In µs. Each layer then idles for its time in the atom program.
        p_ccz: CCZ noise; by default that of --p.
        noise: uniform, or atoms for the rates of today's atoms, scaled to any gate error --p.
        deliver: Implied, since every design delivers.
    """
    from tricycle_lib.factory.design import named_machine

    if qubits is None or target is None:
        raise ValueError("give --qubits and --target, such as --qubits 3000 --target 1e-6")
    if p is None and noise.casefold() == "uniform":
        p = 1e-3
    model, hardware = named_machine(p, noise)
    if coherence_time is not None:
        call.refuse("with a coherence time", "idle")
        hardware = tl.Hardware(coherence_time=coherence_time)
    found = tl.design_factory(
        qubits=qubits,
        target=target,
        noise=replace(model, loss=model.loss if loss is None else loss, **rates),
        p_ccz=p_ccz,
        hardware=None if "idle" in rates else hardware,
        time_limit=call.time_left(),
        **running,
    )
    commands = _next_commands(found[0]) if found else []
    if json:
        return {
            "summary": found.summary,
            "choices": [choice.to_dict() for choice in found],
            "unreached": found.unreached,
            "assumptions": found.assumptions,
            "next": commands,
        }
    if not commands:
        return repr(found)
    return [repr(found), "\n".join([repr(found[0]), "", "Its circuit and its atoms:", *commands])]


def _next_commands(choice: Any) -> list[str]:
    """Those that write a choice's circuit and its atom program."""
    factory = choice.factory
    noise = factory.noise
    values = {"p": noise.gate}
    usual = dict.fromkeys(("measurement", "reset", "idle"), noise.gate) | {"bias": 1, "loss": 0}
    values |= {name: getattr(noise, name) for name, x in usual.items() if getattr(noise, name) != x}
    if factory.p_ccz != noise.gate:
        values["p_ccz"] = factory.p_ccz
    if factory.hardware:
        values.pop("idle", None)
        values["coherence_time"] = factory.hardware.coherence_time
    flags = " ".join(f"{flag(name)} {value:.12g}" for name, value in values.items())
    code = shlex.quote(choice.code)
    machine = f"--qubits {choice.cost.qubits} {flags}"
    return [
        f"tricycle factory {code} {machine} --shots 1e5 --write-circuit factory.stim",
        f"tricycle atoms {code} --factory --out program.json",
    ]
