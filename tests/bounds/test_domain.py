"""Constants over a domain, against values worked out on paper."""

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.bounds.derive import derive_bounds
from rsdp_verify.exact.budget import Budget

a, s = sp.symbols("a s", real=True)


def bounds(drift, noise, domain, free=(), **options):
    drift, noise = drift.split(";"), noise.split(";")
    diffusion = [[entry if j == k else 0 for j in range(len(noise))] for k, entry in enumerate(noise)]
    parameters = dict.fromkeys(free, 1)
    model = rv.Model(
        list("xy")[: len(drift)], [[0]], [drift], [diffusion], domain=domain, parameters=parameters, **options
    )
    return derive_bounds(model.free(*free), 30, Budget.of(300))[0]


@pytest.mark.parametrize(
    ("drift", "noise", "domain", "beta", "ell"),
    [
        ("x*(2 - x)", "x/2", ["x > 0"], "17/4", "oo"),
        ("x*(1 - x)", "x*(1 - x)", ["0 < x < 1"], "3", "1"),
        ("1 - x", "sqrt(x)", ["x > 0"], "oo", "1"),
        ("1 - x", "sqrt(x)", ["x > 1"], "-7/4", "1"),
        ("1/x - x", "1", ["x > 0"], "-2", "oo"),
        ("-tan(x)", "1", ["-1 < x < 1"], "-2", "1 + tan(1)**2"),
        ("-tan(x)", "1", ["-pi/2 < x < pi/2"], "-2", "oo"),
        ("x*(1 - x); x - y", "1; 1", ["x > 0"], "sqrt(5)", "oo"),
    ],
)
def test_suprema_are_taken_over_the_domain(drift, noise, domain, beta, ell):
    found = bounds(drift, noise, domain)
    assert found.locally_lipschitz.is_proved
    for constant, value in ((found.beta, beta), (found.drift_lipschitz, ell)):
        assert constant.lower <= sp.S(value) <= constant.upper and constant.is_within(sp.Rational(1, 10**6))


def test_monotonicity_does_not_give_growth_where_the_origin_is_missing():
    # b′ < −1, yet 2xb = 2/x − 2x² is unbounded near 0, so no β has a c₀.
    found = bounds("1/x^2 - x", "1", ["x > 0"], beta=[5])
    assert (found.monotonicity.exact, found.beta.upper, found.c0) == (-2, sp.oo, None)
    assert found.stated_beta.is_refuted


def test_an_affine_regime_may_attain_beta_on_a_half_line():
    # 2x(−1 − x) + 1 + 2x² = 1 − 2x is bounded above only for x > 0.
    assert bounds("-1 - x", "1", [], beta=[-2]).stated_beta.is_refuted
    assert bounds("-1 - x", "1", ["x > 0"], beta=[-2]).stated_beta.is_proved


def test_witnesses_lie_inside():
    assert bounds("1/sin(x)", "1", ["1 < x < 4"]).locally_lipschitz.witness == {"x": sp.pi}
    pair = bounds("x*(2 - x)", "x/2", ["x > 0"], beta=[4]).stated_beta.witness
    x, y = pair["x"], pair["y"]
    assert min(x, y) > 0 and 2 * (2 - x - y) + sp.Rational(1, 4) > 4
    assert bounds("log(x - 1) + 1/x", "1", ["x > 0"]).locally_lipschitz.witness["x"] in sp.Interval.Lopen(
        0, 1
    )
    assert bounds("floor(x)", "1", ["x > 1"]).locally_lipschitz.witness["x"] in sp.Range(2, sp.oo)


@pytest.mark.parametrize(
    ("drift", "noise", "line"),
    [
        ("1 - x", "sqrt(x)", 'domain = ["x > 0"]'),
        ("1/2 - x", "sqrt(x*(1 - x))", 'domain = ["0 < x < 1"]'),
        ("-x; y*log(y)", "1; y", 'domain = ["y > 0"]'),
        ("1/(x - 2)", "sqrt(x)", None),
    ],
)
def test_the_reason_names_the_domain_to_add(drift, noise, line):
    found = bounds(drift, noise, []).locally_lipschitz
    assert found.is_refuted and (line in found.reason if line else "domain" not in found.reason)


@pytest.mark.parametrize(
    ("drift", "noise", "domain", "is_proved"),
    [
        ("a - x", "s*sqrt(x)", ["x > 0"], True),
        ("x*(1 - x^a)", "s*x^a", ["x > 0"], True),
        ("-x*y/(1 + a*y); x*y/(s + x + y)", "x; y", ["x > 0", "y > 0"], True),
        ("x*(a - x)", "s*sqrt(x*(a - x))", ["0 < x < a"], True),
        ("1/(x - a)", "s", ["x > 0"], False),
        ("sqrt(a - x)", "s", ["0 < x < s"], False),
    ],
)
def test_regularity_for_all_admissible_values(drift, noise, domain, is_proved):
    found = bounds(drift, noise, domain, "as", assume=["a > 0", "s > 0"])
    assert found.locally_lipschitz.is_proved == is_proved


def test_a_formula_over_a_half_line():
    found = bounds("x*(a - x)", "s*x", ["x > 0"], "as")
    assert (sp.expand(found.beta.exact), found.beta.condition) == (2 * a + s**2, None)
