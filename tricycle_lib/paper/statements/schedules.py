"""The statements of the paper's Appendix H, as things to compute."""

from typing import Any

import sympy

import tricycle_lib as tl
from tricycle_lib.circuits.flows import circuit_depths, cycle_circuit, measures_stabilizers
from tricycle_lib.circuits.gates import Times

# Each symbol is a transposed matrix. An index 1 is the first half of a polynomial's terms.
A1, A2, B1, B2, C1, C2, U, V, W = _SYMBOLS = sympy.symbols("A_1 A_2 B_1 B_2 C_1 C_2 u v w")
_A = A1 + A2
_B = B1 + B2
_C = C1 + C2


def _mod_2(table: Any) -> Any:
    return table.applyfunc(lambda entry: sympy.Poly(entry, *_SYMBOLS, modulus=2).as_expr())


def replay_stabilizer_table() -> list[Any]:
    """The X part of the stabilizer table after each of the five stages, from our schedule.

    Its rows are an X check qubit, a stabilizer, and a logical (u, v, w); its columns are
    the sectors X, D1, D2, D3, Z1, Z2 and Z3.
    """
    layers = tl.five_stage_schedule(tl.TricycleCode((3, 3), "1 + x", "1 + y", "x + y")).groups
    table = sympy.Matrix([[1, 0, 0, 0, 0, 0, 0], [0, _A, _B, _C, 0, 0, 0], [0, U, V, W, 0, 0, 0]])
    after_layer = []
    for layer in layers:
        for group in layer:
            data = 1 + group.data
            term = _SYMBOLS[2 * group.polynomial + group.term]
            control, target = (data, 3 + group.check) if group.check else (0, data)
            table[:, target] += table[:, control] * term
        after_layer.append(_mod_2(table))
    return [after_layer[index] for index in (0, 1, 3, 4, 5)]  # stage 3 has two layers


def quoted_stabilizer_tables() -> list[Any]:
    """The five tables of the paper's proof."""
    a = _A
    b = _B
    c = _C
    first_rows = [
        [0, 0, C1, 0, 0, 0],
        [0, B1, C1, 0, B2 * C1, 0],
        [a, B1, C1, a * C1, B2 * C1, a * B1],
        [a, b, C1, a * C1, b * C1, 0],
        [a, b, c, 0, 0, 0],
    ]
    second_rows = [
        [a * C2, b * C2, 0],
        [a * C2, b * C2 + B2 * c, a * B2],
        [a * C2 + a * c, b * C2 + B2 * c, a * B2 + a * b],
        [a * C2 + a * c, b * C2 + b * c, 0],
        [0, 0, 0],
    ]
    third_rows = [
        [U * C2, V * C2, 0],
        [U * C2, V * C2 + W * B2, U * B2],
        [U * C2 + W * a, V * C2 + W * B2, U * B2 + V * a],
        [U * C2 + W * a, V * C2 + W * b, U * b + V * a],
        [U * c + W * a, V * c + W * b, U * b + V * a],
    ]
    return [
        _mod_2(sympy.Matrix([[1, *first], [0, a, b, c, *second], [0, U, V, W, *third]]))
        for first, second, third in zip(first_rows, second_rows, third_rows, strict=True)
    ]


def measured_depths(code: tl.TricycleCode, cycles: int) -> dict[str, int]:
    """Depths counted on real circuits, after stim has confirmed that those circuits work."""
    plain = tl.five_stage_schedule(code)
    staggered = tl.staggered_schedule(code)
    circuits = [
        tl.memory_circuit(code, "X", cycles, 0, s, both_bases=True) for s in (plain, staggered)
    ]
    for circuit, schedule in zip(circuits, (plain, staggered), strict=True):
        circuit.detector_error_model()  # fails on a detector that is not deterministic
        if not measures_stabilizers(code, cycle_circuit(code, schedule.layers)):
            raise RuntimeError(f"the {schedule.family} schedule of {code!r} lacks a flow")
    return {
        "CNOT depth": circuit_depths(cycle_circuit(code, plain.layers))[1],
        "full depth": circuit_depths(circuits[0])[0],
        "staggered": circuit_depths(circuits[1])[1],
    }


def quoted_depths(code: tl.TricycleCode, cycles: int, v: int) -> dict[str, int]:
    """The paper's three formulas for a given V."""
    total = sum(p.weight for p in code.polynomials)
    outer = tl.staggered_schedule(code).overlap
    return {
        "CNOT depth": total + (0, 0, 1, 2)[v],
        "full depth": (total + (2, 2, 2, 3)[v]) * cycles + (0, 0, 1, 1)[v],
        "staggered": (total + (v == 3)) * cycles + outer,
    }


def printed_odd_times(*, mended: bool) -> Times:
    """The paper's modified stages 1 and 5, index for index, for weights 3, 2 and 3.

    The Z checks take C_2 in stage 1, as the X checks do, where, `mended`, they take C_3.
    """
    a = ((3, 4, 5),) * 3
    b = ((6, 2), (2, 6), (6, 2))
    z = (7, 8, 1) if mended else (7, 1, 8)
    return a, b, (z, z, (0, 1, 7))
