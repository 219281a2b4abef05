"""The checker's own mathematics, against sympy and mpmath."""

from fractions import Fraction
from itertools import product

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify import strategies
from rsdp_verify.certificate.checker.calculus.polynomials import is_exactly_positive
from rsdp_verify.certificate.checker.calculus.translation import translated
from rsdp_verify.certificate.checker.chain import Chain
from rsdp_verify.certificate.checker.document import constant, threshold
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.matrices import is_positive
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import Real, dot, largest
from rsdp_verify.certificate.checker.regimes import is_bound, shape
from rsdp_verify.certificate.checker.rules.system import System
from rsdp_verify.certificate.checker.syntax import parse, variables

x = sp.Symbol("x")


def real(value):
    return Real(Fraction(str(value)))


def ends(value):
    return sp.Rational(value.lower), -sp.Rational((-value).lower)


def is_nonnegative(text, strict=False):
    return is_exactly_positive(translated(parse(str(text), "test", variables("x"), 1).tree).form, strict)


def one_regime(drift, noise):
    fields = {
        "state": ["x"],
        "generator": [["auto"]],
        "regimes": [{"drift": [drift], "diffusion": [[noise]]}],
    }
    return System(FiniteModel(fields, "model"), {"name": "euler"})


def chain_of(Q):
    return Chain([{j: constant(str(Q[i, j])) for j in range(Q.cols) if j != i} for i in range(Q.rows)])


@pytest.mark.parametrize(
    "text",
    [
        *("pi*E - log(2)", "-sqrt(2)*sqrt(3)/sqrt(5)", "2**(1/3) - 3**(-pi)", "(1 + sqrt(2))**-3"),
        *("sin(1) + cos(10**6)", "tan(2)*cot(3)", "atan(7) - tanh(1/3)", "sinh(2)/cosh(-3)", "exp(-40)"),
        *("Abs(3 - pi)", "Max(pi, 3, E) - Min(sqrt(2), 3/2)", "CRootOf(_**3 - 4*_ + 1, 1)"),
    ],
)
def test_constants_are_enclosed_tightly(text):
    lower, upper = ends(constant(text))
    true = sp.Rational(sp.sympify(text).evalf(200))
    assert lower < true < upper < lower + abs(true) / 10**140


def test_square_roots_multiply_exactly():
    assert constant("-sqrt(2)*(3*sqrt(8))").exact == -12
    assert constant("sqrt(2)/(-sqrt(1/2))").exact == -2
    assert constant("sqrt(2)*sqrt(3)").exact is None


def test_an_uncertain_comparison_is_false_both_ways():
    a, b = constant("pi") - constant("pi"), Real(0)
    assert not any([a < b, a <= b, a > b, a >= b])
    lower, upper = ends(largest([a, b]))
    assert lower == 0 < upper


@pytest.mark.parametrize(
    "text", ["1/(pi - pi)", "log(-1)", "sqrt(-2)", "(-8)**(1/3)", "CRootOf(_**2 + 1, 0)"]
)
def test_an_undefined_constant_is_rejected(text):
    with pytest.raises(Rejected):
        constant(text)


SPANS = st.tuples(
    st.integers(-(2**600), 2**600), st.sampled_from([0, 1, 2**600]), st.sampled_from([-3000, -530, 0, 7])
)


@settings(max_examples=max(60, settings().max_examples))
@given(SPANS, SPANS)
def test_intervals_hold_what_fractions_give_at_their_ends(first, second):
    u, v = (Real((a, a + width, e)) for a, width, e in (first, second))
    corners = [[end * Fraction(2) ** e for end in (a, a + width)] for a, width, e in (first, second)]
    for a, b in product(*corners):
        pairs = [
            (u + v, a + b),
            (u - v, a - b),
            (u * v, a * b),
            (abs(u), abs(a)),
            (largest([u, v]), max(a, b)),
        ]
        pairs += [(dot([(u, v), (v, Real(3)), (-u, u)]), a * b + 3 * b - a * a), (u * real("-1/3"), -a / 3)]
        pairs += [(u / v, a / b)] if v > Real(0) or v < Real(0) else []
        assert all(found.lower <= true <= found.upper for found, true in pairs)
        assert (a < b or not u < v) and (a <= b or not u <= v)


def test_thresholds_far_below_any_float_compare():
    assert Real(0) < threshold("9.999999999999999999e-2000000001") < threshold("1e-2000000000")


@settings(max_examples=150)
@given(st.lists(st.integers(-2, 2), min_size=9, max_size=9), st.integers(1, 3), st.integers(-1, 1))
def test_definiteness_agrees_with_the_eigenvalues(entries, rank, shift):
    factor = sp.Matrix(3, 3, entries)[:rank, :]
    matrix = factor.T * factor + sp.Matrix(3, 3, lambda i, j: shift * (i + j == 2))
    rows = [[real(entry) for entry in row] for row in matrix.tolist()]
    least = min(matrix.charpoly().real_roots())
    assert is_positive(rows, strictly=True) == bool(least > 0)
    assert is_positive(rows, strictly=False) == bool(least >= 0)


@settings(max_examples=max(50, settings().max_examples))
@given(st.dictionaries(st.integers(-3, 3), st.integers(1, 4), max_size=3), st.sampled_from([1, 1, -1]))
def test_a_polynomial_is_nonnegative_when_its_roots_have_even_order(orders, sign):
    p = sp.expand(sign * (x**2 - x + 1) * sp.prod((2 * x - root) ** k for root, k in orders.items()))
    assert is_nonnegative(p) == (sign > 0 and all(k % 2 == 0 for k in orders.values()))


@pytest.mark.parametrize("places", [1, 40, 400])
@pytest.mark.parametrize("root", ["0", "1", "-1/3", "10**9/7"])
def test_a_dip_below_zero_is_found_however_narrow(root, places):
    square = f"(x - ({root}))**2*(x**4 + x + 1)"
    assert is_nonnegative(f"{square} + 1/10**{places}")
    assert is_nonnegative(square) and not is_nonnegative(square, strict=True)
    assert not is_nonnegative(f"{square} - 1/10**{places}")


def test_irrational_coefficients_are_taken_at_their_worst():
    assert is_nonnegative("x**2 + 2*pi*x + 98696044011/10**10")
    assert not is_nonnegative("x**2 + 2*pi*x + 98696044010/10**10")
    assert not is_nonnegative("x**2 - 2*pi*x + 98696044010/10**10")


@pytest.mark.parametrize("text", ["1/x", "1/(x**2 - 2)", "1/(1/x)", "x/x", "0/(x - 1)**2", "1/(x + pi)"])
def test_a_pole_is_rejected_even_if_it_cancels(text):
    with pytest.raises(Rejected):
        shape(one_regime(text, "1"), 0)


@pytest.mark.parametrize(
    ("drift", "noise", "beta", "L"),
    [
        ("1 - x", "1", "-2", "1"),
        ("x - x**3", "x/2", "9/4", None),
        ("x**2 - x**3", "x", "5/3", None),
        ("-3*x**3", "2*x**2", "0", None),
        ("-x**3", "2*x**2", None, None),
        ("-x + 3*x/(1 + x**2)", "1", "4", "2"),
        ("-x - 3*x/(-1 - x**2)", "x/2", "17/4", "5/2"),
        ("-2*x", "sqrt(2)*x", "-2", "2 + sqrt(2) + 10**-60"),
    ],
)
def test_sharp_constants_are_accepted_and_nothing_below(drift, noise, beta, L):
    system, hair = one_regime(drift, noise), constant("10**-30")
    split = Real(constant("2/(2 + sqrt(2))" if "sqrt" in noise else "1").lower)
    for kind, sharp in (("rate", beta), ("L", L)):
        assert not is_bound(system, 0, kind, constant(sharp or "10**30") - hair, split=split)
        assert sharp is None or is_bound(system, 0, kind, constant(sharp), split=split)


def test_a_rate_whose_terms_cancel():
    # 2b′ + σ′² = 0.
    assert is_bound(one_regime("-2*x**3/3", "x**2 + 1"), 0, "rate", real(0))


@pytest.mark.parametrize(
    ("text", "answer"), [("x**2/10**9 - x + 10**9", True), ("x**3 + 9", False), ("9 - x**3", False)]
)
def test_both_tails_count(text, answer):
    assert is_nonnegative(text) == answer


@given(strategies.generators(stiff=True), st.sampled_from(["1e-12", "0.3", "70"]))
def test_the_semigroup_is_enclosed(Q, time):
    f = [3, -1, 0, 2][: Q.rows]
    found = chain_of(Q).evolve([Real(value) for value in f], real(time))
    with mpmath.workdps(220):
        scaled = (Q * sp.Rational(time)).applyfunc(lambda q: sp.Float(q, 220))
        true = mpmath.expm(mpmath.matrix(scaled.tolist())) * mpmath.matrix(f)
        values = [sp.Rational(mpmath.nstr(value, 200)) for value in true]
    for (lower, upper), value in zip(map(ends, found), values, strict=True):
        assert lower <= value <= upper <= lower + sp.Rational(1, 10**110)


@given(strategies.generators() | strategies.generators(reversible=True), st.randoms())
def test_means_and_reversibility_agree_with_the_stationary_law(Q, random):
    (mu,) = Q.T.nullspace()
    flows, chain = sp.diag(*mu) * Q, chain_of(Q)
    assert chain.is_reversible() == (flows == flows.T)
    f, h = ([random.randint(-5, 5) for _ in mu] for _ in range(2))
    bound = chain.mean_bound([Real(value) for value in f], [Real(value) for value in h])
    assert sp.Rational(bound.exact) >= mu.dot(f) / sum(mu)
