"""Where a code stands among the known ones."""

from collections.abc import Iterator
from functools import cache

from tricycle_lib.ccz.methods import ccz_circuit
from tricycle_lib.ccz.subrank import subrank
from tricycle_lib.codes.catalog import paper_codes, published_codes
from tricycle_lib.codes.tables import bundled_rows
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.distances.methods import distance
from tricycle_lib.distances.problem import Distance
from tricycle_lib.report.pages import Part
from tricycle_lib.report.tables import Table
from tricycle_lib.runtime.checks import listing
from tricycle_lib.search.front import Find, span

_SHOWN = 8


def _find(code: TricycleCode, d_z: tuple[int, int], depth: int, states: int) -> Find:
    return Find(code, code.k, d_z, (1, code.n), depth, states)


@cache
def _known() -> dict[str, Find]:
    """The codes of CCZ depth 8 or less: those of others, then our stored ones."""
    known = {}
    for source, codes in (("the paper", paper_codes), ("published", published_codes)):
        for name, code in codes.items():
            if code.type.endswith("2-2"):
                d_z, gate = distance(code, "Z", progress=False), ccz_circuit(code)
                states = subrank(gate.logical_tensor).lower
                known[f"{name} ({source})"] = _find(
                    code, (d_z.lower, d_z.upper), gate.depth, states
                )
    for name, code, cells in bundled_rows("found_codes.csv"):
        low, high, depth, states = (
            int(cells[k]) for k in ("d_z_lower", "d_z_upper", "depth", "k_ccz")
        )
        if 0 < depth <= 8:
            known[f"{name} (ours, stored)"] = _find(code, (low, high), depth, states)
    return known


def standing(code: TricycleCode, d_z: Distance, depth: int, states: int) -> Iterator[Part]:
    """Which known codes are at least as good, and the nearest ones; 0 states means no circuit."""
    own, known = _find(code, (d_z.lower, d_z.upper), depth, states), _known()
    rivals = [
        name
        for name, f in known.items()
        if f.code.n <= code.n
        and f.k >= own.k
        and f.d_z[0] >= d_z.upper
        and f.k_ccz >= states
        and (f.depth <= depth or not states)
    ]
    merits = "N, K, D_Z, CCZ depth and CCZ states found" if states else "N, K and D_Z"
    if rivals:
        yield f"At least as good in all of {merits}: {listing(rivals)}."
    else:
        yield f"None of the {len(known)} known shallow codes is proven as good in all of {merits}."
    nearest = sorted(
        known, key=lambda n: (abs(known[n].d_z[0] - d_z.lower), abs(known[n].code.n - code.n))
    )
    shown = {"this code": own} | {name: known[name] for name in nearest[:_SHOWN]}
    yield Table.of(
        (
            {"code": name, "N": f.code.n, "K": f.k, "D_Z": span(f.d_z)}
            | (
                {"CCZ depth": f.depth, "K_CCZ ≥": f.k_ccz, "N / K_CCZ ≤": f.qubits_per_state}
                if f.k_ccz
                else {}
            )
            for name, f in shown.items()
        ),
        "The nearest in D_Z and N among the known codes of CCZ depth 8 or less. Computed now "
        "unless marked. N / K_CCZ is qubits per CCZ state, so lower is better.",
    )
