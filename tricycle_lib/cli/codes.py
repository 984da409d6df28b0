"""The subcommands about codes: `report`, `code`, `distance`, `ccz` and `search`."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, TypedDict

from cyclopts import Parameter

import tricycle_lib as tl
from tricycle_lib.cli.naming import MATRIX_FLAGS, NO_CODE, POLYNOMIAL_FLAGS, AnyCodes, Codes
from tricycle_lib.cli.options import (
    GROUP,
    NO_FLAGS,
    Call,
    File,
    Json,
    Local,
    Running,
    Switch,
    TimeLimit,
)
from tricycle_lib.runtime.files import read_text, write_file
from tricycle_lib.runtime.interrupts import presses
from tricycle_lib.runtime.work import Deadline

_STIM_LINE = re.compile(r"(?im)^[ \t]*(error|OBSERVABLE_INCLUDE)[(\[]")


def report(
    codes: AnyCodes = NO_CODE,
    *,
    out: Path = Path("reports"),
    time_limit: TimeLimit = 120,
    json: Json = False,
    call: Call,
) -> Any:
    """Write one HTML page about each code: distances, CCZ, schedule, errors, factory and atoms.

    Args:
        out: A folder, or for one code an .html file.
    """
    named, several = codes.read(call)

    from tricycle_lib.report.code_report import page_paths, write_report

    results: list[dict[str, Any]] = []
    for name, path in page_paths(named, out.expanduser()).items():
        seconds = call.time_left(len(named) - len(results))
        whole = write_report(name, named[name], path, time_limit, seconds)
        results.append({"name": name, "page": str(path), "complete": whole})
        if presses():
            break
    return results if several else results[0]


def code(
    codes: Codes = NO_CODE,
    *,
    write_hx: File = None,
    write_hz: File = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Show a code's parameters and structure.

    Args:
        write_hx: Write the X checks to a .mtx, .alist, .npy or .npz file.
        write_hz: Write the Z checks likewise.
    """
    if write_hx:
        tl.write_matrix(write_hx, codes.one(call, "writing a matrix").hx)
    if write_hz:
        tl.write_matrix(write_hz, codes.one(call, "writing a matrix").hz)
    return codes.each(call, lambda code, _: _structure(code))


def _structure(code: Any) -> dict[str, Any]:
    if not isinstance(code, tl.TricycleCode):
        return {"n": code.n, "k": code.k, **code.to_dict(), "check_weights": code.check_weights}
    return {
        "n": code.n,
        "k": code.k,
        "type": code.type,
        **code.to_dict(),
        "check_weights": code.check_weights,
        "connected": code.is_connected,
        "components": len(code.components()),
        "support_subgroup_orders": [len(subgroup) for subgroup in code.support_subgroups],
        "intersection_subgroup_order": len(code.intersection_subgroup),
    }


def distance(
    codes: AnyCodes = NO_CODE,
    *,
    basis: list[str] | None = None,
    method: str = "cluster",
    sets: int = 100_000,
    running: Local = NO_FLAGS,
    time_limit: TimeLimit = 60,
    json: Json = False,
    call: Call,
) -> Any:
    """Prove or bound the distances of a code, or of a .stim or .dem file.

    Args:
        basis: X, Z or SS, and it may be repeated; by default Z and X.
        method: cluster, packing, highs, gurobi, maxsat or sampling.
        sets: Information sets, for sampling.
    """
    if method.casefold() != "sampling":
        call.refuse(f'to the method "{method}"', "sets")
    if codes.code and len(codes.code) == 1 and _is_circuit(codes.code[0]):
        call.refuse("to a circuit", *POLYNOMIAL_FLAGS, *MATRIX_FLAGS, "basis", "method")
        found = tl.circuit_distance(Path(codes.code[0]), time_limit=call.time_left(), **running)
        return _bounds(found) | {"witness": list(found.faults)}

    def describe(code: Any, seconds: float | None) -> dict[str, Any]:
        from tricycle_lib.distances.methods import solve
        from tricycle_lib.distances.problem import Problem

        result = {"n": code.n, "k": code.k}
        deadline = Deadline(seconds)
        with deadline.setting_up():
            problems = {kind: Problem.of_code(code, kind) for kind in basis or "ZX"}
        for done, (kind, problem) in enumerate(problems.items()):
            if "time_limit" in call.typed:
                seconds = deadline.left / (len(problems) - done)
            found = solve(
                problem,
                method=method,
                sets=sets,
                time_limit=seconds,
                progress=True,
                command=call.line,
                store=running.get("store"),
                workers=running.get("workers"),
                seed=running.get("seed", 0),
            )
            result[f"d_{kind.lower()}"] = _with_evidence(found, json)
        return result

    return codes.each(call, describe)


def _is_circuit(name: str) -> bool:
    """Whether this names a circuit or an error model; without their suffix, by what it holds."""
    if name.lower().endswith((".stim", ".dem")):
        return True
    path = Path(name)
    return path.exists() and not path.is_dir() and bool(_STIM_LINE.search(read_text(name)))


def _bounds(found: Any) -> dict[str, Any]:
    names = ("lower", "upper", "exact", "lower_method", "upper_method")
    return {name: getattr(found, name) for name in names}


def _with_evidence(found: Any, as_json: bool) -> dict[str, Any]:
    entry = _bounds(found) | {"witness": found.witness.nonzero()[0].tolist()}
    if found.confidence:
        entry["confidence"] = asdict(found.confidence) | {"trusted": found.confidence.trusted()}
    if found.certificate and as_json:
        entry["certificate"] = [asdict(packing) for packing in found.certificate]
    return entry


def ccz(
    codes: Codes = NO_CODE,
    *,
    method: str = "cup",
    preorientation: Annotated[list[tuple[str, str]] | None, Parameter(metavar="IN OUT")] = None,
    restarts: int = 20,
    seed: int = 0,
    write_qasm: File = None,
    write_json: File = None,
    time_limit: TimeLimit = 120,
    json: Json = False,
    call: Call,
) -> Any:
    """Find a code's CCZ circuit and the number of CCZ states it yields.

    Args:
        method: cup or leibniz.
        preorientation: Your own, given three times: for a, b and c.
        restarts: Annealing runs of leibniz.
        write_qasm: Write OpenQASM 3.
        write_json: Write the layers as JSON.
    """
    if method.casefold() == "cup":
        call.refuse('to the method "cup"', "restarts")
    if write_qasm or write_json:
        codes.one(call, "writing a circuit")

    def describe(code: Any, seconds: float | None) -> dict[str, Any]:
        deadline = Deadline(seconds)
        circuit = tl.ccz_circuit(
            code,
            method,
            preorientations=preorientation,
            restarts=restarts,
            seed=seed,
            time_limit=0.8 * deadline.left,
        )
        if write_qasm:
            write_file(write_qasm, circuit.to_qasm())
        if write_json:
            write_file(write_json, circuit.to_json())
        states = tl.subrank(circuit.logical_tensor, time_limit=deadline.left, seed=seed)
        return {
            "n": code.n,
            "k": code.k,
            "method": circuit.method,
            "gates": len(circuit.gates),
            "degree": circuit.degree,
            "depth": circuit.depth,
            "preorientations": [repr(split) for split in circuit.preorientations or ()] or None,
            "ranks": circuit.ranks,
            "k_ccz": {"lower": states.lower, "upper": states.upper, "exact": states.exact},
            "bases": [["".join(map(str, row)) for row in basis] for basis in states.bases],
        }

    return codes.each(call, describe)


@GROUP
class _Scope(TypedDict, total=False):
    """What a search looks for, and where.

    Attributes:
        max_order: Search every Abelian group up to this order.
        min_order: The order to begin with.
        min_k: The least K; by default 1.
        max_k: The greatest K.
        min_distance: The least D_Z; by default 3.
        max_distance: Where screening stops proving D_Z; by default 12.
        max_depth: The greatest CCZ depth.
        samples: Candidates per group that is too large to exhaust; by default 20000.
        climbs: Local searches per such group, in place of the samples.
    """

    max_order: int
    min_order: int
    min_k: int
    max_k: int
    min_distance: int
    max_distance: int
    max_depth: int
    samples: int
    climbs: int


@GROUP
class _Machine(TypedDict, total=False):
    """What a search for factories is for.

    Attributes:
        qubits: With --factory, the size of the machine; by default 10000.
        p: Its noise on every operation; by default 0.001.
        steps: Of the tuning of each factory near the front; by default 48.
    """

    qubits: int
    p: float
    steps: int


def _search_factories(
    groups: list[str] | None,
    scope: _Scope,
    machine: _Machine,
    out: File,
    running: Running,
    json: bool,
    call: Call,
) -> Any:
    unused = set(_Scope.__annotations__) - {"max_order", "min_order"}
    call.refuse("with --factory", "type", "no_ccz", *sorted(unused))
    options: dict[str, Any] = {**scope, **machine, **running}
    result = tl.search_factories(
        groups=groups, time_limit=call.time_left(), command=call.line, **options
    )
    if out:
        codes = (find.parts.code for find in result.front)
        tl.write_codes(out, {f"factory {place}": x for place, x in enumerate(codes, 1)})
    if not json:
        return repr(result)
    return {"front": [find.to_dict() for find in result.front], "complete": result.is_complete}


def search(
    *,
    type: str = "4-2-2",
    group: Annotated[list[str] | None, Parameter(metavar="ORDERS")] = None,
    no_ccz: Switch = False,
    factory: Switch = False,
    machine: _Machine = NO_FLAGS,
    scope: _Scope = NO_FLAGS,
    out: File = None,
    running: Running = NO_FLAGS,
    time_limit: TimeLimit = None,
    json: Json = False,
    call: Call,
) -> Any:
    """Search for codes or for factories, and print or write their Pareto front.

    Args:
        type: The three weights.
        group: Search this group; it may be repeated.
        no_ccz: Do not require a CCZ circuit.
        factory: Search for whole factories, by their error and their cost on one machine.
        out: Write the front as a CSV table.
    """
    if factory:
        return _search_factories(group, scope, machine, out, running, json, call)
    call.refuse("without --factory", *_Machine.__annotations__)
    from tricycle_lib.search.front import find_cells

    if scope.get("climbs"):
        call.refuse("with --climbs", "samples")
    result = tl.search_codes(
        type,
        groups=group,
        ccz=not no_ccz,
        time_limit=call.time_left(),
        command=call.line,
        **scope,
        **running,
    )
    if out:
        result.write(out)
    if not json:
        return repr(result)
    front = [{"name": name, **find_cells(find)} for name, find in result.front.items()]
    return vars(result) | {"front": front}
