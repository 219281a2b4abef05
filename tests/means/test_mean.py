import json
import math

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.poisson.means import MeanBounds, mean_bounds
from rsdp_verify.cli import main
from rsdp_verify.exact.budget import Budget
from rsdp_verify.means import mean as module
from rsdp_verify.means import sampling
from rsdp_verify.means.balances import orthant_bounds
from rsdp_verify.means.density import stationary_density
from rsdp_verify.means.mean import answers
from rsdp_verify.means.observable import Observable
from rsdp_verify.means.result import Mean
from rsdp_verify.schemes.registry import scheme_of

x = sp.Symbol("x", real=True)
FEW = settings(max_examples=max(2, settings().max_examples // 10))


@pytest.fixture
def mean(monkeypatch):
    """Without the start of a worker process for each call."""
    monkeypatch.setattr(module, "collect_until", lambda f, *args, **_: list(f(*args)))

    def call(model, expression, **options):
        model = rv.load(model) if isinstance(model, str) else model
        return rv.mean(model, expression, **{"timeout": 600, "by_regime": False, **options})

    return call


def alone(drift, noise=1, **options):
    return rv.Model("x", [[0]], drift=[drift], diffusion=[noise], **options)


def holds(quantity, value, relative, digits=1e-10):
    slack = digits * abs(value)
    return quantity.lower - slack <= value <= quantity.upper + slack and quantity.is_within(relative)


def test_two_wells_has_its_mean_and_euler_has_none(mean):
    found = mean("two_wells", "x^2", delta=0.1)
    assert holds(found.diffusion, 1.2718446086, 1e-5)
    assert (found.scheme, found.simulated) == (None, None) and "no invariant measure" in str(found)


def test_the_means_by_regime_are_those_of_the_forward_equation(mean):
    found = mean("logistic", "x", by_regime=True)
    assert holds(found.diffusion, 1.2596041745, 1e-5)
    density = stationary_density(rv.check(rv.load("logistic"), criteria=["uniqueness"], timeout=600))
    masses = density.values * np.gradient(density.x)
    assert list(map(float, found.by_regime)) == pytest.approx(
        masses @ density.x / masses.sum(axis=1), rel=1e-4
    )


def test_a_tail_probability(mean):
    found = mean(alone("-x"), "Piecewise((1, x > 1), (0, True))")
    assert holds(found.diffusion, math.erfc(1) / 2, 1e-5)


def test_a_gradient_system_in_the_plane():
    model = rv.Model(["x", "y"], [[0]], [["-x - x^3 + y/2", "-2y + x/2"]], [[[1, 0], [0, 1]]])
    found = mean_bounds(Generator.of(model), (x**2,), Budget.of(600), relative=5e-3)
    weight = lambda t, k: t**k * mpmath.exp(-7 * t**2 / 8 - t**4 / 2)  # noqa: E731
    moments = [mpmath.quad(lambda t, k=k: weight(t, k), [-6, 0, 6]) for k in (0, 2)]
    assert holds(found.quantity, float(moments[1] / moments[0]), 1e-2)


def test_a_rough_enclosure_keeps_to_the_range_of_the_function_and_is_called_wide(monkeypatch):
    rough = MeanBounds(sp.Integer(-35), sp.Integer(900))
    monkeypatch.setattr("rsdp_verify.bounds.poisson.means.improving_bounds", lambda *_: [rough])
    observable = Observable.read(rv.load("two_wells"), "x^2")
    blank = Mean(observable.f, None, None, scheme_of("euler"), ())
    *_, found = answers(blank, observable, False, 0, Budget.of(600))
    assert (found.diffusion.lower, found.diffusion.upper) == (0, 900)
    assert "The enclosure is wide" in str(found)


def test_a_population_model_has_the_mean_of_its_gibbs_density():
    """The two species are independent, each with the density 4x² exp(−2x)."""
    drift, noise = ["x*(2 - x)", "y*(2 - y)"], [["x", 0], [0, "y"]]
    model = rv.Model(["x", "y"], [[0]], [drift], [noise], domain=["x > 0", "y > 0"])
    first = next(orthant_bounds(Generator.of(model), (sp.Mul(*model.state),), Budget.of(600)))
    assert holds(first, 9 / 4, 0.1)


@pytest.mark.parametrize(
    ("model", "expression", "value"),
    [
        ("square_root", "x^2", "35/16"),
        (alone("-x", "sqrt(2)"), "x^8", "105"),
        (alone("1 - 3x", "sqrt(x*(1 - x))", domain="0 < x < 1"), "x^3", "1/14"),
        (alone("1 - x", "3x/2"), "x", "1"),
        (alone("1 - x", "3x/2"), "x^2", "oo"),
        (alone("1 - x", "x"), "-x^3", "-oo"),
        (alone("-x", "sqrt(1 + x^2)"), "x^4", "oo"),
        ("ou", "x^4", "oo"),
        ("noisy", "x", "oo"),
        (alone("x*(2 - x)", "x", domain="x > 0"), "x", "3/2"),
        # Equipartition: the variance of the velocity is σ² over twice the friction.
        (rv.Model(["x", "v"], [[0]], [["v", "x - x^3 - v/2"]], [[[0], [1]]]), "v^2", "1"),
    ],
)
def test_exact_values(mean, model, expression, value):
    assert mean(model, expression).diffusion.exact == sp.S(value)


def test_a_formula_comes_with_its_condition(mean):
    found = mean(alone("1 - x", "s*x", parameters={"s": None}), "x^2").diffusion
    s = sp.Symbol("s")
    assert sp.cancel(found.exact - 2 / (2 - s**2)) == 0
    assert [bool(found.condition.subs(s, value)) for value in (-1.42, -1.41, 0, 1.41, 1.42)] == [
        0,
        1,
        1,
        1,
        0,
    ]


@pytest.mark.parametrize(
    ("model", "expression", "reason"),
    [
        (alone("x"), "x^2", "no invariant measure"),
        ("ou", "x^3", "not integrable"),
        (alone("-x"), "exp(2x^2)", "not shown to be integrable"),
        (alone("-x", 0), "Piecewise((1, x == 0), (0, True))", "may have mass"),
        ("birth_death", "x", "finitely many"),
    ],
)
def test_no_number_without_a_proof(mean, model, expression, reason):
    found = mean(model, expression)
    assert found.diffusion is None and reason in str(found)


@pytest.mark.parametrize("expression", ["log(x)", "x/x", "sqrt(x)^2", "z"])
def test_an_undefined_expression_is_bad_input(mean, expression):
    with pytest.raises(rv.InputError, match="expression"):
        mean("ou", expression)


@pytest.mark.parametrize(("scheme", "value"), [("backward", 1.5270214574), ("theta", 1.1928126513)])
def test_a_scheme_has_its_exact_mean(mean, scheme, value):
    assert holds(mean("ou", "x^2", delta=0.1, scheme=scheme).scheme, value, 1e-30)


def test_the_step_for_a_tolerance(mean):
    assert holds(mean("ou", "x^2", tolerance=0.01).step, 0.00419826992, 1e-9, 1e-9)
    # Euler's variance is 1/(1 − δ/2), and its law is normal.
    step = mean(alone("-x", "sqrt(2)"), "x^4", tolerance=9).step
    assert step.lower < 1 < step.upper < 1 + 1e-9


def test_a_simulated_bias_is_evidence_and_no_quantity(mean, monkeypatch):
    monkeypatch.setattr(sampling, "_ENOUGH_WORK", 2**19)
    found = mean(alone("-x"), "cos(x)", delta=0.5, tolerance=0.01)
    estimate, error = found.simulated
    assert abs(estimate - math.exp(-1 / 3)) < 5 * error
    assert (found.scheme, found.step) == (None, None) and "evidence, not proof" in str(found)
    assert found.estimated_step == pytest.approx(0.1, rel=0.5)


def test_the_command(capsys):
    with pytest.raises(SystemExit) as ended:
        main(["mean", "ou", "x^2", "--json", "--timeout", "600"])
    document = json.loads(capsys.readouterr().out)
    assert (ended.value.code, document["format"], document["scheme"], document["step"]) == (0, 1, None, None)
    assert [q["exact"] for q in (document["diffusion"], *document["by_regime"])] == ["7/6", "5/2", "1"]


def test_claims(tmp_path):
    text = 'state = ["x"]\ngenerator = [[0]]\nregime = [{ drift = "-x", diffusion = 1 }]\n'
    claims = ['says = "mean(x^2) == 1/2"', 'says = "mean(x^4) < 3/4"']
    (tmp_path / "m.toml").write_text(text + "".join(f"[[claim]]\n{claim}\n" for claim in claims))
    assert [c.status for c in rv.audit(tmp_path / "m.toml", timeout=600).claims] == ["proved", "refuted"]


quarters = st.integers(-8, 8).map(lambda k: sp.Rational(k, 4))


@FEW
@given(quarters, quarters, quarters, st.sampled_from([x**2, sp.cos(x), abs(x), sp.exp(x / 2)]))
def test_the_bounds_hold_the_mean_of_a_gibbs_density(a, b, c, f):
    potential = x**4 / 4 + a * x**2 + b * x + c * sp.cos(x)
    found = mean_bounds(Generator.of(alone(-potential.diff(x))), (f,), Budget.of(600), absolute=1e-4)
    weight = sp.exp(-2 * potential)
    total, integral = (mpmath.quad(sp.lambdify(x, g * weight, "mpmath"), range(-8, 9)) for g in (1, f))
    assert found.lower <= integral / total <= found.upper <= found.lower + 1e-3


@FEW
@given(st.tuples(*[quarters.filter(lambda a: abs(a) not in (0, 1))] * 2), st.integers(1, 4))
def test_the_bounds_hold_the_simulated_mean_of_a_switching_model(slopes, rate):
    """Five standard errors, and a step's worth of bias."""
    model = rv.Model("x", [[-rate, rate], [1, -1]], [a * x - x**3 for a in slopes], 1)
    found = mean_bounds(Generator.of(model), (x**2,) * 2, Budget.of(600), absolute=1e-3)
    a, leaving, random = np.array(slopes, dtype=float), np.array([rate, 1]), np.random.default_rng(0)
    y, regime, total, delta = np.ones(1000), np.zeros(1000, dtype=int), 0, 0.005
    for k in range(6000):
        y += delta * y * (a[regime] - y * y) + delta**0.5 * random.standard_normal(len(y))
        regime ^= random.random(len(y)) < delta * leaving[regime]
        total += y * y * (k >= 2000) / 4000
    room = 5 * total.std() / len(y) ** 0.5 + 0.01
    assert found.lower - room < total.mean() < found.upper + room < found.lower + 0.01 + room
