"""A factory in the form that other people write, after Li, Preskill and Xu (arXiv:2510.07269)."""

from collections.abc import Iterable

import numpy as np

import tricycle_lib as tl
from tricycle_lib.algebra import gf2
from tricycle_lib.circuits.gates import edge_colours


def transversal_factory(code: tl.TricycleCode, p: float) -> str:
    """One round of Z checks, a fix, CCZ gates with correlated Z errors, and a readout in X."""
    n, hz, gate = code.n, code.hz, tl.ccz_circuit(code)
    firsts = (n + len(hz)) * np.arange(3)
    data, checks = firsts[:, None] + np.arange(n), firsts[:, None] + n + np.arange(len(hz))
    lines: list[str] = []

    def write(head: str, targets: Iterable[object] | np.ndarray) -> None:
        lines.append(" ".join([head, *map(str, np.ravel(list(targets)))]))

    def results(block: int, row: np.ndarray) -> list[str]:
        return [f"rec[{(block - 3) * len(row) + i}]" for i in np.flatnonzero(row)]

    write("RX", data)
    write("R", checks)
    write(f"DEPOLARIZE1({p})", checks)
    edges = np.argwhere(hz)
    colours = edge_colours(edges + np.array([0, len(hz)]))
    for colour in np.unique(colours):
        pairs = edges[colours == colour, ::-1]
        for head in ("CX", f"DEPOLARIZE2({p})"):
            write(head, np.stack([data[:, pairs[:, 0]], checks[:, pairs[:, 1]]], axis=2))
    write(f"DEPOLARIZE1({p})", checks)
    write("MR", checks)
    used = gf2.independent_rows(hz)
    columns = gf2.independent_rows(hz[used].T)
    fix = gf2.inverse(hz[np.ix_(used, columns)])
    for block in range(3):
        for row in gf2.nullspace(hz.T):
            write("DETECTOR", results(block, row))
        for qubit, check in np.argwhere(fix):
            write(f"CX rec[{(block - 3) * len(hz) + used[check]}]", [data[block, columns[qubit]]])
    for layer in gate.layers:
        write("CCZ", layer + firsts)
    for qubit in data.ravel():
        own = (gates := gate.gates + firsts)[(gates == qubit).any(axis=1)]
        write(f"E({p})", (f"Z{each}" for each in np.unique(own)))
    write(f"DEPOLARIZE1({p})", data)
    write("MX", data)
    for block in range(3):
        for row in code.hx:
            write("DETECTOR", results(block, row))
        for index, row in enumerate(code.logical_x):
            write(f"OBSERVABLE_INCLUDE({block * code.k + index})", results(block, row))
    return "\n".join(lines) + "\n"
