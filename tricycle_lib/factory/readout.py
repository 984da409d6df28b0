"""The fix of the Z checks, and the ideal end of every protocol. None of that end costs anything.

After an ideal round, the logical CCZ gates are undone on spare qubits, and the blocks are measured
in X. Without errors every observable is then 0, so the chance that one is 1 is the infidelity.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tricycle_lib.algebra import gf2
from tricycle_lib.algebra.bits import Bits, Ints, pack
from tricycle_lib.codes.css import CssCode
from tricycle_lib.factory.block import Block
from tricycle_lib.factory.gauge import Logicals
from tricycle_lib.simulator.circuit import CORRECT_X, DECODED, GIVEN, IDEAL, TEST_Z, Circuit
from tricycle_lib.simulator.sparse import ones


@lru_cache(maxsize=8)
def fix_of(code: CssCode, logicals: Logicals) -> Bits:
    """A row for each Z check and gauge support, so that `results @ fix` is an X with those results.

    The rows commute with `logicals.z`. Any such choice prepares the same state, since logical X
    operators leave |+> alone.
    """
    checks = np.vstack([code.hz, logicals.measured])
    used = gf2.independent_rows(checks)
    reduced = np.vstack([checks[used], logicals.z])
    columns = gf2.independent_rows(reduced.T)
    fix = np.zeros((len(checks), code.n), dtype=np.uint8)
    fix[np.ix_(used, columns)] = gf2.inverse(reduced[:, columns]).T[: len(used)]
    return fix


def read_out(circuit: Circuit, blocks: Sequence[Block], tensor: Bits, is_decoded: bool) -> None:
    """Test the state of the logical CCZs in `tensor`. Unless it is decoded, any check aborts."""
    tag = DECODED if is_decoded else ""
    for block in blocks:
        data = block.first + block.data
        if is_decoded:
            circuit.mark(data, IDEAL)
        results = circuit.measure("M", _parities(circuit, data, block.code.hz)[0])
        block.declare(np.column_stack([block.results[block.checks["Z"]], results]), tag)
        if is_decoded:  # back into the code, up to a logical X that the decoder must find
            block.feed_back("X", results, fix_of(block.code, block.logicals)[: len(results)])
    for block in blocks:
        data = block.first + block.data
        own = block.logicals
        if is_decoded:
            for x, z in zip(own.x, own.z, strict=True):
                circuit.mark(data[z == 1], TEST_Z)
                circuit.mark(data[x == 1], CORRECT_X)
        if own.is_projected:
            for result in circuit.measure("M", _parities(circuit, data, own.z[own.tested :])[0]):
                circuit.detector([result], GIVEN)
    _undo(circuit, blocks, tensor)
    for block in blocks:
        results = circuit.measure("MX", block.first + block.data)
        checks = zip(block.code.hx, block.results[block.checks["X"]], strict=True)
        block.declare((np.append(results[row == 1], last) for row, last in checks), tag)
        for row in block.logicals.x[: block.logicals.tested]:
            circuit.observable(circuit.observables, results[row == 1])


def _parities(circuit: Circuit, data: Ints, operators: Bits) -> tuple[Ints, Ints]:
    """Put some Z operators of the data on new qubits. Returns those, and the CNOTs."""
    spares = circuit.qubits + np.arange(len(operators))
    circuit.qubits += len(operators)
    rows, qubits = ones(pack(operators))
    pairs = np.column_stack([data[qubits], spares[rows]])
    circuit.add("CX", pairs)
    return spares, pairs


def _undo(circuit: Circuit, blocks: Sequence[Block], tensor: Bits) -> None:
    copied = [
        _parities(circuit, block.first + block.data, block.logicals.z[: block.logicals.tested])
        for block in blocks
    ]
    legs = [spares[own] for (spares, _), own in zip(copied, np.nonzero(tensor), strict=True)]
    circuit.add("CCZ", np.column_stack(legs))
    for _, pairs in copied:
        circuit.add("CX", pairs)
