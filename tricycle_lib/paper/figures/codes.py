"""Tables and pictures of codes."""

from collections.abc import Mapping
from typing import Any

from tricycle_lib import plot
from tricycle_lib.codes.product import product_form
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.plot.style import GREY, SKY, Picture, canvas, styled
from tricycle_lib.report.tables import Table


def polynomial_table(codes: Mapping[str, TricycleCode]) -> Table:
    """The paper's Table 2."""
    return Table.of(
        (
            {"code": f"[[{code.n},{code.k}]]", "orders": code.orders}
            | dict(zip("abc", code.polynomials, strict=True))
            for code in codes.values()
        ),
        "Orders and polynomials are quoted, with terms in index order; N and K are computed now.",
    )


def parameter_table(codes: Mapping[str, TricycleCode]) -> Table:
    """N, K and type of the paper's Table 1, with the check weights."""
    return Table.of(
        (
            {"code": name, "N": code.n, "K": code.k, "type": code.type}
            | {f"{b} check weights": ", ".join(map(str, w)) for b, w in code.check_weights.items()}
            for name, code in codes.items()
        ),
        "Computed now from the polynomials.",
    )


def subgroup_table(codes: Mapping[str, TricycleCode]) -> Table:
    """The support subgroups, and the ring over which each code is a product."""
    rows = []
    for name, code in codes.items():
        form = product_form(code)
        rows.append(
            {
                "code": name,
                "|G|": code.group.size,
                "|G_a|, |G_b|, |G_c|": ", ".join(str(len(s)) for s in code.support_subgroups),
                "|N|": len(code.intersection_subgroup),
                "connected": code.is_connected,
                "product over F2[N]": form.over_intersection,
                "|M|": form.ring.size,
                "sizes over F2[M]": form.sizes,
            }
        )
    return Table.of(rows, "Computed now. M is the least subgroup that gives a product form.")


@styled()
def draw_matrices(code: TricycleCode) -> Picture:
    """H_X, H_Z and the metachecks, with their blocks named."""
    figure = canvas(7.2, 3.7, f"Computed now for [[{code.n},{code.k}]]. A dark square is a 1.")
    for checks, ax in figure.subplot_mosaic([["Z", "X"], ["Z", "meta"]]).items():
        plot.check_matrix(code, ax, checks=checks)
    return figure


@styled()
def draw_complex(code: TricycleCode) -> Picture:
    """The four-term complex as a cube: each edge multiplies by one polynomial."""
    figure = canvas(6.4, 3.3, "Each box is one copy of $F_2[G]$. Each face of the cube commutes.")
    ax = figure.subplots()
    nodes = {"": (0, 1, "$X$"), "abc": (3, 1, "meta")}
    nodes |= {key: (1, 2 - i, f"$D_{i + 1}$") for i, key in enumerate("abc")}
    nodes |= {"ab": (2, 2, "$Z_3$"), "ac": (2, 1, "$Z_1$"), "bc": (2, 0, "$Z_2$")}
    box = {"boxstyle": "round,pad=0.5", "facecolor": SKY, "edgecolor": "none"}
    centred: dict[str, Any] = {"ha": "center", "va": "center"}
    for key, (x, y, label) in nodes.items():
        ax.text(x, y, label, bbox=box, **centred)
        for letter in sorted(set("abc") - set(key)):
            u, v, _ = nodes["".join(sorted(key + letter))]
            arrow = {"arrowstyle": "->", "color": GREY, "shrinkA": 19, "shrinkB": 19}
            ax.annotate("", (u, v), (x, y), arrowprops=arrow)
            place = x + 0.33 * (u - x), y + 0.33 * (v - y)
            ax.text(*place, f"${letter}$", bbox={"color": "white", "pad": 1.5}, **centred)
    size = code.group.size
    spaces = [f"{size} X checks", f"{code.n} qubits", f"{code.n} Z checks", f"{size} metachecks"]
    for x, label in enumerate(spaces):
        ax.text(x, 2.55, label, **centred)
    for x, label in enumerate(["$H_X^T$", "$H_Z$", r"$H_\mathrm{meta}$"]):
        ax.text(x + 0.5, 2.62, f"{label}\n$\\longrightarrow$", **centred)
    ax.set(xlim=(-0.4, 3.4), ylim=(-0.3, 2.9))
    ax.axis("off")
    return figure
