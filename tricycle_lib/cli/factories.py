"""The subcommand `factory`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, TypedDict

from cyclopts import Parameter, Token

import tricycle_lib as tl
from tricycle_lib.cli.naming import NO_CODE, Codes, schedule_text
from tricycle_lib.cli.options import (
    GROUP,
    NO_FLAGS,
    Call,
    ErrorRate,
    File,
    Json,
    Noise,
    Running,
    ScheduleWord,
    TimeLimit,
    whole_number,
)
from tricycle_lib.runtime.files import write_file
from tricycle_lib.runtime.work import Deadline

_SHOTS = 10_000  # where plain shots are implied
_LONGEST_TEXT = 80  # of a schedule that is printed for a reader


def _number_or_checks(_: Any, tokens: Sequence[Token]) -> int | str:
    text = tokens[0].value
    return whole_number(text) if text[:1].isdigit() else text


_Rounds = Annotated[int | str, Parameter(converter=_number_or_checks, metavar="ROUNDS")]


@GROUP
class _Protocol(TypedDict, total=False):
    """Options that `Factory` takes as they are.

    Attributes:
        p_ccz: CCZ noise; by default that of --p.
        deliver: The output code: its name, or its polynomial d. By default the best.
        ending: Leave the state undelivered, before an ideal round that must decode or may detect.
        rounds: Before the CCZ: a number, or each round's checks, such as XZ,Z; by default Z.
        rounds_after: Likewise after it; by default 0. Undelivered, both are 1.
        gauge: measured, or ideal, which is the default if the state is undelivered.
        restart: block for one block alone, or all, which is the default if it is undelivered.
    """

    p_ccz: float
    deliver: str
    ending: str
    rounds: _Rounds
    rounds_after: _Rounds
    gauge: str
    restart: str


@GROUP
class _Decoding(TypedDict, total=False):
    """Options of plain shots.

    Attributes:
        decoder: mle (default), bposd or bplsd.
        max_score: For bplsd: abort above this score.
    """

    decoder: str
    max_score: float


def uniform_but(p: float, loss: float, noise: Noise) -> Any:
    """Noise p on every operation, apart from those that have a flag of their own."""
    return replace(tl.NoiseModel.uniform(p), loss=loss, **noise)


def factory(
    codes: Codes = NO_CODE,
    *,
    qubits: int | None = None,
    p: ErrorRate = 1e-3,
    noise: Noise = NO_FLAGS,
    loss: float = 0.0,
    coherence_time: float | None = None,
    mode: str = "detect",
    protocol: _Protocol = NO_FLAGS,
    schedule: ScheduleWord = "best",
    output_schedule: str | None = None,
    shots: int | None = None,
    decoding: _Decoding = NO_FLAGS,
    trials: int | None = None,
    write_circuit: File = None,
    running: Running = NO_FLAGS,
    time_limit: TimeLimit = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Give the error and the cost of a code's CCZ states, from its whole factory.

    Args:
        qubits: The size of the machine. By default the cost is for perfect packing.
        p: The noise of every operation that has no flag of its own.
        loss: Of each atom in a gate.
        coherence_time: In µs. Each layer then idles for its time in the atom program.
        mode: detect, or correct, which never aborts and leaves the state undelivered.
        output_schedule: Of the output code: best (default), five-stage, or a saved text.
        shots: Simulate so many plain attempts, in place of the estimate for rare failures.
        trials: The most that the estimate may take of each kind.
        write_circuit: Export the circuit, which collect --circuit reads.
    """
    from tricycle_lib.factory.ahead import compiling_ahead

    is_correcting = mode.casefold() == "correct"
    if is_correcting:
        call.refuse('to the mode "correct"', "ending")
    if is_correcting or decoding:
        call.refuse("to plain shots with a choice of decoder or mode", "trials")
        shots = _SHOTS if shots is None else shots
    if write_circuit:
        codes.one(call, "--write-circuit")
    hardware = None
    if coherence_time is not None:
        call.refuse("with a coherence time", "idle")
        hardware = tl.Hardware(coherence_time=coherence_time)

    def describe(code: Any, seconds: float | None) -> dict[str, Any]:
        deadline = Deadline(seconds)
        with deadline.setting_up():
            model = uniform_but(p, loss, noise)
            made = tl.Factory(code, noise=model, hardware=hardware, **protocol).in_mode(mode)
            made = _with_schedules(made, schedule, output_schedule, call)
            row = {"mode": mode, "p": p} | _described(made, json)
            if write_circuit:
                row["circuit"] = str(write_file(write_circuit, tl.factory_text(made, mode)))
        if shots is not None:
            share = deadline.left if trials is None else deadline.left / 2
            result = tl.simulate_factory(
                made,
                shots=shots,
                mode=mode,
                qubits=qubits,
                time_limit=seconds and share,
                **decoding,
                **running,
            )
            row |= _sampled_row(result, json)
        if shots is None or trials is not None:
            row |= _estimated_row(made, qubits, trials, seconds and deadline.left, running, json)
        return row

    is_decoded = protocol.get("ending", "").casefold() != "detect"
    with compiling_ahead(running.get("workers") if is_decoded else 1):
        return codes.each(call, describe)


def _with_schedules(made: Any, schedule: str, output_schedule: str | None, call: Call) -> Any:
    if "schedule" in call.typed:
        made = made.changed(schedule=schedule_text(schedule))
    if not made.delivers:
        call.refuse("without a delivery", "output_schedule")
    elif output_schedule is not None:
        made = made.changed(
            deliver=tl.Delivery(made.deliver.code, schedule=schedule_text(output_schedule))
        )
    return made


def _described(made: Any, as_json: bool) -> dict[str, Any]:
    row = {"states": made.states, "qubits": made.qubits, "protocol": made.protocol}
    if made.deliver:
        row["output"] = (
            f"[[{made.deliver.code.n},{made.deliver.code.k}]], d = {made.deliver.code.d}"
        )
    schedule = made.schedule.to_text()
    if not as_json and len(schedule) > _LONGEST_TEXT:
        schedule = f"{made.schedule.depth} layers, which --json lists"
    return row | {"schedule": schedule, "assumed": made.assumptions}


def _rate_row(name: str, rate: Any, as_json: bool) -> dict[str, Any]:
    if not as_json:
        return {name: str(rate)}
    row = {name: None if math.isnan(rate.value) else rate.value}
    row[f"{name}_interval"] = [rate.lower, rate.upper]
    if rate.trials is not None:
        row[f"{name}_counts"] = [rate.events, rate.trials]
    return row


def _cost_row(cost: Any, as_json: bool) -> dict[str, Any]:
    if not as_json:
        return {"cost": str(cost)}
    value, *interval = cost.qubit_layers
    is_measured = not math.isnan(value)
    return {
        "machine_qubits": cost.qubits,
        "qubit_rounds_per_state": cost.qubit_rounds if is_measured else None,
        "qubit_layers_per_state": value if is_measured else None,
        "qubit_layers_interval": interval if is_measured else None,
    }


def _sampled_row(result: Any, as_json: bool) -> dict[str, Any]:
    row = {"shots": result.shots, "accepted": result.accepted}
    for name, rate in result.rates.items():
        row |= _rate_row(name, rate, as_json)
    if result.causes:
        row["causes"] = {name: rate.events for name, rate in result.causes.items()}
    row["flagged"] = result.counts.flagged + result.state_counts.flagged
    return row | _cost_row(result.cost, as_json)


def _estimated_row(
    made: Any,
    qubits: int | None,
    trials: int | None,
    seconds: float | None,
    running: Running,
    as_json: bool,
) -> dict[str, Any]:
    """The catalogue's estimate if it has this very experiment, unless a flag asks for sampling."""
    from tricycle_lib.factory.estimate import stored_estimate

    found = None
    if trials is None and not {"seed", "store"} & set(running):
        found = stored_estimate(made, qubits)
    row: dict[str, Any] = {
        "origin": "stored; --seed 0 computes it afresh" if found else "computed now"
    }
    if not found:
        most: dict[str, Any] = {} if trials is None else {"trials": trials}
        found = tl.estimate_infidelity(made, qubits=qubits, time_limit=seconds, **most, **running)
    row |= {"shots": found.acceptance.trials, "accepted": found.acceptance.events}
    row |= _rate_row("acceptance", found.acceptance, as_json)
    row |= _rate_row("infidelity", found.infidelity, as_json)
    if found.state_infidelity:
        row |= _rate_row("state_infidelity", found.state_infidelity, as_json)
    for name, part in found.causes.items():
        row |= _rate_row(f"cause_{name}", part, as_json)
    row |= _cost_row(found.cost, as_json)
    row["method"] = found.method
    row["method_counts"] = [found.trials.events, found.trials.trials]
    if found.evidence and found.evidence.listing:
        row["evidence"] = "; ".join(found.evidence.described())
    if found.series.terms:
        row["order_in_p"] = found.series.order or f"at least {found.series.least_order}"
    return row
