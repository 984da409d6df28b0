"""Proven circuit distances, beside stim's heuristic search and its MaxSAT route."""

from collections.abc import Iterator

import stim

import tricycle_lib as tl
from benchmarks.measure import patiently, timed
from tricycle_lib.runtime.work import Deadline
from tricycle_lib.solvers.maxsat import solve_maxsat

PEERS = ("stim", "python-sat")
PATIENCE = 15  # seconds for a peer
_POLYNOMIALS = "x^3+y+y^2", "y^3+x+x^2"


def _circuits() -> Iterator[tuple[str, stim.Circuit]]:
    for task, distance in (
        ("surface_code:rotated_memory_x", 5),
        ("surface_code:rotated_memory_x", 7),
        ("color_code:memory_xyz", 5),
        ("color_code:memory_xyz", 7),
    ):
        noise = {"after_clifford_depolarization": 1e-3}
        circuit = stim.Circuit.generated(task, distance=distance, rounds=distance, **noise)
        yield f"{task.partition('_')[0]}, d = {distance}", circuit
    for orders, rounds in (((6, 6), 6), ((12, 6), 12)):
        code = tl.BicycleCode(orders, *_POLYNOMIALS)
        yield f"[[{code.n},{code.k},{rounds}]]", tl.memory_circuit(code, "X", rounds, 1e-3)


def _heuristic(circuit: stim.Circuit) -> int:
    """An upper bound only, from sets of up to four detection events, or six if needed."""
    most = 4 if circuit.num_observables == 1 else 6  # a bicycle code's hooks fire six
    found = circuit.search_for_undetectable_logical_errors(
        dont_explore_detection_event_sets_with_size_above=most,
        dont_explore_edges_with_degree_above=most,
        dont_explore_edges_increasing_symptom_degree=False,
    )
    return len(found)


def _maxsat(circuit: stim.Circuit) -> int:
    return solve_maxsat(circuit.shortest_error_sat_problem(), Deadline()).bound


def run() -> Iterator[dict[str, object]]:
    """Yield one row per circuit. Ours runs on every core, and a peer on one."""
    for number, (name, circuit) in enumerate(_circuits()):
        if not number:
            tl.circuit_distance(circuit)  # compile first
        ours, seconds = timed(tl.circuit_distance, circuit, time_limit=600)
        row: dict[str, object] = {"circuit": name, "distance": str(ours), "ours": seconds}
        for peer, call in (("stim's search", _heuristic), ("MaxSAT", _maxsat)):
            if (result := patiently(PATIENCE, call, circuit)) is None:
                row[peer] = f"> {PATIENCE}"
            elif result[0] < ours.lower:
                raise RuntimeError(f"{peer} finds {result[0]} for {name}, not {ours}")
            else:
                row[peer] = f"{result[1]} ({result[1] / seconds:.2g}×), finds {result[0]}"
        yield row
