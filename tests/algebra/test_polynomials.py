import numpy as np
import pytest
import sympy

from tricycle_lib.algebra.groups import AbelianGroup
from tricycle_lib.algebra.parsing import as_polynomial
from tricycle_lib.algebra.polynomials import Polynomial

GROUP = AbelianGroup((2, 2, 4))
CLEAN = Polynomial(GROUP, (4, 1, 9, 14))  # y + z + xz + xyz^2


@pytest.mark.parametrize(
    "text",
    [
        "y+z+xz+xyz^2",
        "y + z + x*z + x*y*z**2",
        r"$y+z+x \cdot z+x\,y z^{2}$",
        r"y + \left(1 + x\right) z + xyz^{-2}",
        "Y+Z+XZ+XYZ^2",
        "y\u00a0+ z + x·z − x·y·z⁻²\n",
        "y + z + x^3 z + z**(-2) y x",
        "x_2 + x_{3} + x₁x₃ + x_1 x_2 x_3^2",
        "-y + z + 1*x*z + x*y/z^2",
        "𝑦 + 𝑧 + 𝑥𝑧 + 𝑥𝑦𝑧^1000000000000000000002",
    ],
)
@pytest.mark.filterwarnings("error")
def test_spellings(text):
    assert as_polynomial(GROUP, text) == CLEAN


def test_cancellation_warns():
    with pytest.warns(UserWarning, match="cancelled"):
        assert as_polynomial(GROUP, "y+z+xz+xyz^2+1+z^4") == CLEAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "1 + w",
            r'b = "1 \+ w": unknown variable "w" at column 5; orders \(2, 2, 4\) define x, y and z',
        ),
        ("", "no terms"),
        ("y+", "found the end at column 3"),
        ("x^1.5", "whole number as an exponent at column 3"),
        ("x^", "exponent at column 3"),
        ("(1+x", r'unclosed "\(" at column 1'),
        ("1+x)", r'unexpected "\)" at column 4'),
        ("x2", "without an operator at column 2"),
        ("x_4", 'unknown variable "x_4"'),
        ("x^2^3", "column 4"),
        ("(1+x)^-1", "only a monomial"),
        ("__import__('os')", "column 1"),
        ("(" * 5000 + "x" + ")" * 5000, "limit of 32"),
        ("x+" * 10**6, "limit is 200,000"),
        ("x^" + "9" * 5000, "limit of 100 digits"),
        ("(1+x)^99999", "limit of 4,096"),
        (None, "expected text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_name_cause_and_place(text, message):
    with pytest.raises(ValueError, match=message):
        as_polynomial(GROUP, text, "b")


@pytest.mark.parametrize("orders", [(7,), (3, 4), (2, 2, 4), (2, 3, 1, 2, 2)])
def test_arithmetic_matches_matrices_and_text_parses_back(orders):
    group, rng = AbelianGroup(orders), np.random.default_rng(1)
    for size in (0, 1, 2, 3, group.size):
        p, q = (Polynomial(group, tuple(rng.integers(group.size, size=size))) for _ in range(2))
        a, b = p.matrix().astype(int), q.matrix().astype(int)
        assert np.array_equal((p * q).matrix(), a @ b % 2)
        assert np.array_equal((p**5).matrix(), np.linalg.matrix_power(a, 5) % 2)
        assert np.array_equal(p.conjugate().matrix(), a.T)
        for form in (str(p), p.latex(), p.to_sympy()):
            assert as_polynomial(group, form) == p


def test_from_sympy():
    x, y, z = sympy.symbols("x y z")
    assert as_polynomial(GROUP, y + (1 + x) * z + x * y / z**2) == CLEAN
    assert as_polynomial(GROUP, sympy.Poly(CLEAN.to_sympy(), x, y, z, modulus=2)) == CLEAN


PLANE = AbelianGroup((3, 3))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        *("x[1]^2*x[2] + 1", "x(1)^2*x(2)+1", "x_1^2*x_2+Z(2)^0", "xbar^2*ybar + 1"),
        *("Mod(1, 2)*x^2*y + Mod(1, 2)", "S(1 + x^2*y)", "R(1) + x^2 y", "y/x + 1"),
        *("A = 1 + x^2y", "$a(x, y) &= 1~+~x^2y,$", "f := x^2y + 1;", "x^2y + 1.", "1 +\nx^2y"),
    ],
)
def test_what_algebra_systems_and_papers_print(text):
    assert str(as_polynomial(PLANE, text, "a")) == "1 + x^2y"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 + x\ny + xy", "new line or cell"),
        ("1 + x\ty", "new line or cell"),
        ("$1 + x$ $y + 1$", "new line or cell"),
        ("1/xy", "unclear denominator"),
        ("1 + x + X", "both x and X"),
        ("1 + ~x", 'found "~"'),
        ("x[0] + 1", 'unknown variable "x_0"'),
        ("y(1) + 1", 'unknown variable "y_1"'),
        ("B = 1 + x", "labelled B, but given as a"),
        ("1 + x, 1 + y", 'unexpected ","'),
        ("x = 1 + y", 'unexpected "="'),
    ],
)
def test_text_with_two_meanings_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        as_polynomial(PLANE, text, "a")


@pytest.mark.filterwarnings("ignore:.*cancelled")
def test_any_text_is_refused_or_means_what_sympy_takes_it_to_mean():
    from sympy.parsing import sympy_parser

    rng, read = np.random.default_rng(0), 0
    pieces = [*"xxyy1++*() /-", "^2", "^(-1)", " "]
    for _ in range(2500):
        text = "".join(rng.choice(pieces, rng.integers(1, 9)))
        try:
            ours = as_polynomial(PLANE, text)
        except ValueError:
            continue
        if "(1)" not in text.replace(" ", ""):  # sympy has no subscripts
            theirs = sympy_parser.parse_expr(text, transformations="all").expand()
            assert as_polynomial(PLANE, theirs) == ours, text
            read += 1
    assert read > 100
