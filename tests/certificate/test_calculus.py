"""The general check's arithmetic against mpmath, and its limits on work."""

import json
import re
from fractions import Fraction
from math import comb, inf
from pathlib import Path

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from rsdp_verify.certificate.checker import verify
from rsdp_verify.certificate.checker.calculus import intervals
from rsdp_verify.certificate.checker.calculus.claims import claim_on
from rsdp_verify.certificate.checker.calculus.convexity import control_points
from rsdp_verify.certificate.checker.calculus.enclosures import Plain, Scaling
from rsdp_verify.certificate.checker.calculus.forms import as_form, variable
from rsdp_verify.certificate.checker.calculus.proofs import Proof
from rsdp_verify.certificate.checker.calculus.regularity import confirm_regular
from rsdp_verify.certificate.checker.calculus.translation import number, translated
from rsdp_verify.certificate.checker.document import constant
from rsdp_verify.certificate.checker.ledger import Rejected
from rsdp_verify.certificate.checker.syntax import parse, variables
from rsdp_verify.certificate.search.finder import Finder
from rsdp_verify.exact.budget import Budget

X, Y = variable("x"), variable("y")
PLANE = {X: (None, None), Y: (None, None)}
SHAPES = [
    *(
        "({}) + ({})",
        "({}) - ({})",
        "({})*({})",
        "({})/(1 + ({})^2)",
        "({})^3",
        "sqrt(2 + ({})^2)",
        "Abs({})",
    ),
    *("exp(-({})^2)", "log(1 + ({})^2)", "tanh({})", "atan({})", "sin({})", "cos({})", "Max({}, {})"),
]
TEXTS = st.recursive(
    st.sampled_from(["x", "y", "1/x", "log(y)", "x^(1/3)", "3/2", "pi", "x - 3*pi/2"]),
    lambda parts: st.builds(str.format, st.sampled_from(SHAPES), parts, parts),
    max_leaves=4,
)
RANGES = st.sampled_from([(0, "1/64"), (0, 1), ("1/2", 3), (2, "17/8"), (5, inf), (0, inf)])


def function(text):
    return translated(parse(text, "test", variables("x", "y"), 2)[0])


@settings(max_examples=max(80, settings().max_examples))
@given(TEXTS, RANGES, RANGES, st.sampled_from(["1/1000", "3/7", "999/1000"]))
def test_both_arithmetics_enclose_values_and_slopes(text, first, second, share):
    ranges = [tuple(end if end == inf else Fraction(end) for end in pair) for pair in (first, second)]
    t = Fraction(share)
    point = [a + (t / (1 - t) if b == inf else t * (b - a)) for a, b in ranges]
    f = sp.lambdify(sp.symbols("x y"), sp.sympify(text.replace("^", "**")), [{"Max": max}, "mpmath"])
    form, cell = function(text).form, {X.form: ranges[0], Y.form: ranges[1]}
    with mpmath.workdps(120):
        x, y = (
            mpmath.mpf(c.numerator) / c.denominator * (1 + mpmath.mpf(k) / 10**9)
            for k, c in enumerate(point, 1)
        )
        h = mpmath.mpf(10) ** -50
        for own, true in ((form, f(x, y)), (form.derivative(X), (f(x + h, y) - f(x - h, y)) / (2 * h))):
            for arithmetic in (Plain, Scaling):
                lower, upper = arithmetic(cell).of(own)
                assert lower <= true + 1e-30 and true - 1e-30 <= upper


@pytest.mark.parametrize(("u", "v"), [(1, 0.01), (1, 1), (0.04, 3), (9, 1e-4)])
def test_the_mean_logarithm(u, v):
    c, s = u**0.5, v**0.5
    points = sorted({-40, 0, 40, max(-40, -c / s)})
    true = mpmath.quad(lambda z: mpmath.log(abs(c + s * z) + 1e-300) * mpmath.npdf(z), points)
    lower, upper = intervals.mean_log((u, u), (v, v))
    assert lower - 1e-9 <= true <= upper + 1e-9 < true + 1e-6


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("x^4 + y^2 - x^2*y", "0"),
        ("x*tanh(x) + y^2 - 2*y", "-1"),
        ("sin(3*x) + Abs(y - 5)", "-1"),
        ("exp(x) - x + log(1 + y^2)", "1"),
        ("y^2 - exp(-10^4*(x - 50)^2)", "-1"),
    ],
)
def test_an_infimum_over_the_plane_is_confirmed_from_below_only(text, least):
    for side in (-1, 1):
        claim = claim_on(PLANE, function(text).form - Fraction(least) - Fraction(side, 100))
        finder = Finder(Budget.of(600), 400)
        assert finder.confirms(claim) == (side < 0)
        assert Proof(finder.moves).confirms(claim) == (side < 0)


@pytest.mark.parametrize(
    ("text", "is_regular"),
    [
        *((text, True) for text in ("sign(x)*Abs(x)^(3/2)", "Abs(Mod(x, 2) - 1)", "y*sqrt(x^2 + y^2)")),
        ("Piecewise((log(x), x > 1), (x - 1, True))", True),
        ("Piecewise((x, Abs(x) < 1), (sign(x), True))", True),
        *(
            (text, False)
            for text in ("x/x", "exp(log(x))", "floor(x)", "Mod(x, 2)", "sign(x)", "Abs(x)^(1/2)")
        ),
        ("Piecewise((1, x == 0 and y == 0), (0, True))", False),
        ("Piecewise((x, x > 0))", False),
        ("Piecewise((sqrt(x), sign(x) > 1/2), (0, True))", False),
        ("sqrt(Piecewise((x, x > 0), (1, True)))*Piecewise((1, x > 0), (0, True))", False),
    ],
)
def test_regularity(text, is_regular):
    try:
        confirm_regular([function(text)], PLANE, Finder(Budget.of(600), 200), "f")
    except Rejected:
        assert not is_regular
    else:
        assert is_regular


@pytest.mark.parametrize(
    "moves", ["chart 0 u0^2;.", "chart 0 0*u0 + 1;.", "chart 0 u0*u1;.", "cut 0 0;.", "turn 0;."]
)
def test_a_move_that_loses_part_of_the_cell_is_refused(moves):
    assert not Proof(moves.split(";")).confirms(claim_on(PLANE, X.form))


@pytest.mark.parametrize(
    ("text", "moves", "is_proof"),
    [
        ("x^2 + y^2 - 19*x*y/10", "young {x*y} {x^2} 1/2 1 {y^2} 1/2 1;.", True),
        ("x^2 + y^2 - 21*x*y/10", "young {x*y} {x^2} 1/2 1 {y^2} 1/2 1;.", False),
        ("x^2 + y^2 - 21*x*y/10", "young {x*y} {x^2} 1/2 2 {y^2} 1/2 2;.", False),
        ("x^2 + y^2 - x^2*y^2", "young {x^2*y^2} {x^2} 1 1 {y^2} 1 1;.", False),
        ("x^2 + y^2 - x*y^2/99", "young {x*y^2} {x^2} 1/2 1 {y^2} 1/2 1;.", False),
        ("x^2 - y^2 - x*y", "young {x*y} {x^2} 1/2 1 {y^2} 1/2 -1;.", False),
        ("x - sin(x)*x/2", "young {sin(x)*x} {x} 1 1;.", False),
        ("x^2 - 2*x*y + y^2", "less (u0 - u1)^2;.;.", True),
        ("x", "less u0;.;.", False),
        ("x", "less sqrt(u0)^2;.;.;.", False),
        ("sin(x)^2 - sin(x) + 1/9", "hull 2 -1 1;.;.;.;.", False),
        ("2 + sin(x) - sin(x)^2", "hull 2 -1 1;.;.;.;.", True),
        ("1 + sin(x) - sin(x)^2", "hull 2 0 1;.;.;.;.", False),
        ("1 + exp(x) - exp(2*x)", "hull 2 0 inf;.;.;.;.;.", False),
    ],
)
def test_the_moves_of_convexity_prove_only_what_is_true(text, moves, is_proof):
    form = function(text).form
    places = [monomial for monomial, _ in form.terms]
    moves = re.sub(r"{(.*?)}", lambda term: str(places.index(function(term[1]).form.terms[0][0])), moves)
    assert Proof(moves.split(";")).confirms(claim_on(PLANE, form)) == is_proof


@given(st.lists(st.integers(-9, 9), min_size=2, max_size=5), st.integers(-3, 3), st.integers(1, 4))
def test_control_points_rebuild_their_polynomial(coefficients, lower, width):
    form = function(" + ".join(f"({c})*x^{k}" for k, c in enumerate([*coefficients, 1]))).form
    m, t, n = X.form.terms[0][0], Fraction(2, 7), len(coefficients)
    for upper, weights in (
        (Fraction(lower + width), [comb(n, j) * t**j * (1 - t) ** (n - j) for j in range(n + 1)]),
        (None, [(t * width) ** j for j in range(n + 1)]),
    ):
        points = [f.rational for ((f,),) in control_points(((form,),), m, Fraction(lower), upper)]
        value = sum(c * (lower + t * width) ** k for k, c in enumerate([*coefficients, 1]))
        assert sum(w * point for w, point in zip(weights, points, strict=True)) == value


def test_a_strict_claim_may_vanish_on_the_rim_of_its_box():
    box = {X: (as_form(0), as_form(1)), Y: (as_form(-1), as_form(1))}
    claim, finder = claim_on(box, function("x^2 + y^2").form, strict=True), Finder(Budget.of(600), 100)
    assert finder.confirms(claim) and Proof(finder.moves).confirms(claim)


def test_a_strict_claim_needs_the_face_of_each_cut():
    claim = claim_on({X: (as_form(-1), as_form(1))}, X.form * X.form, strict=True)
    assert not Finder(Budget.of(600), 100).confirms(claim)


def test_two_numbers_with_one_label_are_not_taken_for_each_other():
    assert number(constant("pi"), "P") != number(constant("E"), "P")


def test_a_file_of_powers_is_cheap_and_the_work_limit_stops_a_dear_one(monkeypatch):
    certificate = json.loads((Path(__file__).parent / "format_1" / "ou.json").read_text())
    certificate["model"]["regimes"][0]["diffusion"] = [[" + ".join(["pi**1000"] * 300)]]
    assert verify.recheck(certificate).fully_verified
    monkeypatch.setattr(verify, "WORK_LIMIT", 1000)
    monkeypatch.setattr(verify, "WORK_FOR_EACH_BYTE", 0)
    for result in (verify.recheck(certificate), verify.recheck(certificate, timeout=1e-9)):
        assert (result.valid, result.stopped) == (False, True) and str(result).startswith("Stopped")
    assert verify.recheck(certificate, timeout=600).fully_verified


@pytest.mark.parametrize("name", ["sin", "cos"])
@pytest.mark.parametrize("quarters", range(-2, 4))
def test_quarter_turns_are_taken_off_exactly(name, quarters):
    form = function(f"{name}(x + ({quarters})*pi/2)").form
    lower, upper = Plain({X.form: (Fraction(1, 3),) * 2}).of(form)
    assert "number" not in form.heads
    assert lower - 1e-14 < getattr(mpmath, name)(1 / 3 + quarters * mpmath.pi / 2) < upper + 1e-14


@pytest.mark.parametrize("text", ["sqrt(x*(1 - x))", "log(1 - x)", "tan(pi*x/2)"])
def test_a_singularity_at_an_end_lies_outside_an_open_interval(text):
    confirm_regular([function(text)], {X: (as_form(0), as_form(1))}, Finder(Budget.of(600), 200), "f")
    with pytest.raises(Rejected):
        confirm_regular([function(text)], {X: (as_form(0), as_form(2))}, Finder(Budget.of(600), 200), "f")
