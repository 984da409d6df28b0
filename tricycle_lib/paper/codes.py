"""The claims of notebook 01: parameters, check matrices and the product form."""

import math

import tricycle_lib as tl
from tricycle_lib.algebra.gf2 import matmul
from tricycle_lib.codes.catalog import named_codes
from tricycle_lib.codes.random_codes import random_codes
from tricycle_lib.paper.audit.run import Run
from tricycle_lib.paper.statements.products import kunneth_k
from tricycle_lib.runtime.checks import listing


def parameters(run: Run) -> None:
    """N, K and type of Table 1."""
    for name, code in tl.paper_codes.items():
        for field in ("n", "k", "type"):
            run.record(f"table1.{name}.{field}", getattr(code, field), "from the polynomials")


def _is_ldpc(code: tl.TricycleCode) -> bool:
    w = max(polynomial.weight for polynomial in code.polynomials)
    return bool(code.hx.sum(axis=0).max() <= w and code.hz.sum(axis=0).max() <= 2 * w)


def matrices(run: Run) -> None:
    """The general statements about the check matrices, on the paper's codes and random ones."""
    sample = [*tl.paper_codes.values(), *random_codes(100, least_k=0, seed=1)]
    statements = {
        "codes.commute": (not matmul(c.hz, c.hx.T).any() for c in sample),
        "codes.metachecks": (not matmul(c.h_meta, c.hz).any() for c in sample),
        "codes.ldpc": map(_is_ldpc, sample),
        "codes.weight_one": (tl.TricycleCode(c.orders, c.a, c.b, "x").k == 0 for c in sample),
    }
    for claim, cases in statements.items():
        run.record(claim, all(cases), f"tested on {len(sample)} codes")


def check_weights(run: Run) -> None:
    """The weights of the checks of each type."""
    for name in ("27-3", "48-6", "108-12", "108-15"):
        code = named_codes()[name]
        text = "; ".join(f"{b} {', '.join(map(str, w))}" for b, w in code.check_weights.items())
        run.record(f"codes.weights.{code.type}", text, f"row sums of {name}")


def product_statements(run: Run) -> None:
    """The order of G_a G_b G_c, the product over F2[N], the parity of |N|, and Künneth."""
    codes = tl.paper_codes.values()
    method = "subgroups enumerated"
    counts = {
        "codes.subgroup_order": sum(
            math.prod(map(len, c.support_subgroups))
            == c.group.size * len(c.intersection_subgroup) ** 2
            for c in codes
        ),
        "codes.product_form": sum(tl.product_form(c).over_intersection for c in codes),
    }
    for claim, count in counts.items():
        text = f"holds for {count} of the {len(codes)} codes, with the polynomials as printed"
        run.record(claim, count == len(codes), method, text)
    even = sum(c.is_connected and len(c.intersection_subgroup) % 2 == 0 for c in codes)
    run.record("codes.even_intersection", even, method, f"{even} codes")
    formula = {name: kunneth_k(code) for name, code in tl.paper_codes.items()}
    wrong = {name: k for name, k in formula.items() if k != tl.paper_codes[name].k}
    text = listing(f"gives {name} K = {k}" for name, k in wrong.items()) or "holds"
    run.record("codes.kunneth", not wrong, f"dimensions over F2[G] for {len(codes)} codes", text)
