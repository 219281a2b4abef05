"""One step of a generated kernel against mpmath."""

import math

import mpmath
import numpy as np
import pytest
import sympy as sp

from rsdp_verify.model.language.steps import FUNCTIONS
from rsdp_verify.model.model import Model
from rsdp_verify.simulation.ensemble import simulate
from rsdp_verify.simulation.job import Job
from rsdp_verify.simulation.tabulation import Tabulator

x = sp.Symbol("x", real=True)
EXPRESSIONS = [
    *(f(x / 3) for f in (sp.exp, sp.log, sp.sin, sp.cos, sp.tan, sp.atan, sp.sinh, sp.cosh, sp.tanh)),
    *(f(x - 2) for f in (sp.Abs, sp.sign, sp.floor, sp.ceiling)),
    *(x**k for k in (2, 7, 40, -1, -3, *map(sp.Rational, ("1/2", "5/2", "-1/2", "1/3")), sp.pi)),
    2**x,
    sp.Mod(x, 3),
    sp.Mod(x, -2),
    sp.Min(x, 1, x**2),
    sp.Max(sp.sqrt(x), 1),
    sp.Min(sp.log(x), 0),
    sp.sign(sp.log(x) - 1),
    sp.Piecewise((sp.sqrt(x), x > 0), (-x, True)),
    sp.Piecewise((1, x <= -2), (2, sp.Eq(x, 2)), (3, (x >= 5) | sp.Ne(sp.floor(x), 0)), (4, True)),
    sp.sin(sp.cos(x) + sp.tanh(2 * sp.sin(x))) * (1 + x) / (2 + sp.exp(-(x**2))),
    sp.Rational(10**400 + 1, 3 * 10**400) * x**2 + sp.sqrt(2) * (x + sp.E),
]


def evaluator(expressions):
    """With δ = 1, coordinate k has the drift expression k of x minus itself, so it takes that value."""
    others = sp.symbols(f"u:{len(expressions)}", real=True)
    drift = [0, *(expression - u for expression, u in zip(expressions, others, strict=True))]
    table = Tabulator(Model([x, *others], [[0]], [drift], [[[0]] * len(drift)])).table([1.0], 1)

    def evaluate(point):
        job = Job("single", table, np.array([point, *[0.0] * len(others)]), np.array([1]), 0)
        return job.run(range(1), lambda _: None).states[0, 0, 1:]

    return evaluate


def true_value(expression, point):
    try:
        value = expression.subs(x, sp.Rational(point)).evalf(30)
    except (TypeError, ValueError):
        return math.nan
    return float(value) if value.is_real else math.nan


def test_every_allowed_function_has_its_value_or_is_undefined():
    assert all(any(expression.has(function) for expression in EXPRESSIONS) for function in FUNCTIONS)
    evaluate = evaluator(EXPRESSIONS)
    for point in (-7.25, -2.0, -0.3, 0.4, 1.0, 2.0, 5.0, 11.5):
        for expression, value in zip(EXPRESSIONS, evaluate(point), strict=True):
            expected = true_value(expression, point)
            assert value == pytest.approx(expected, rel=1e-13, nan_ok=True), (expression, point)


def test_ratios_and_logarithms_of_exponentials_overflow_only_where_their_value_does():
    left, right = sp.exp(-((x + 2) ** 2) / 2), 3 * sp.exp(-((x - 2) ** 2))
    expressions = [
        sp.exp(x) / (1 + sp.exp(x)),
        x * sp.exp(-3 * x) / (2 + sp.exp(-x)) ** 3,
        (sp.exp(x) - sp.exp(-x)) / sp.sqrt(sp.exp(2 * x) + sp.exp(-2 * x)),
        sp.log(left + right).diff(x),
        sp.log(1 + sp.exp(x)) + 1,
        sp.log(sp.cosh(2 * x)) + sp.atan(sp.sinh(x) / (1 + sp.cosh(x))),
        sp.Piecewise((sp.exp(x) / (x + sp.exp(x)), x > 0), (sp.exp(x / 1000) * sp.cos(sp.exp(x)), True)),
        sp.log(sp.exp(x) - 2),
    ]
    evaluate = evaluator(expressions)
    for point in (-5000.0, -800.0, -50.0, -1.5, 0.0, 0.25, 3.0, 50.0, 800.0, 5000.0):
        for expression, value in zip(expressions, evaluate(point), strict=True):
            expected = true_value(expression, point)
            assert value == pytest.approx(expected, rel=1e-12, nan_ok=True), (expression, point)


def test_an_undefined_condition_is_not_taken_for_false():
    guarded = sp.Piecewise((1, (x > 0) & (sp.log(x) < 1)), (2, True))
    values = evaluator([guarded, sp.Piecewise((1, sp.sqrt(x) > 1), (2, True))])(-1.0)
    assert values == pytest.approx([2, math.nan], nan_ok=True)


def test_vector_functions_are_accurate_for_all_arguments():
    evaluate, rng = evaluator([sp.sin(x), sp.cos(x), sp.tanh(x)]), np.random.default_rng(0)
    points = [
        *rng.uniform(-4, 4, 500),
        *(10 ** rng.uniform(-3, 8, 500) * rng.choice([-1, 1], 500)),
        *(10 ** rng.uniform(-300, 300, 100)),
        *(k * math.pi / 2 + shift for k in (1, 2, 3, 4, 355, 10**7) for shift in (0, 1e-7, -1e-5)),
    ]
    with mpmath.workdps(30):
        for point in points:
            expected = [float(f(point)) for f in (mpmath.sin, mpmath.cos, mpmath.tanh)]
            assert evaluate(point) == pytest.approx(expected, rel=7e-16, abs=0), point
    assert list(evaluate(0.0)) == [0, 1, 0]
    assert evaluate(math.pi / 2)[0] == 1


def test_full_multiplicative_noise_matches_a_plain_loop():
    noise = [["1", "x*y/9", "2*sin(y)"], ["x/3 - y", "0", "sqrt(1 + x^2)"]]
    model = Model(["x", "y"], [[0]], [["1 - x + y", "-y^3"]], [noise])
    white = Model(["x", "y", "z"], [[0]], [["-x", "-y", "-z"]], [np.eye(3)])
    normals = simulate(white, 1, 50, 1, every=1).trajectories[0, 1:]
    u, v = state = np.array([0.5, -1.0])
    for z in normals:
        sigma = np.array([[1, u * v / 9, 2 * np.sin(v)], [u / 3 - v, 0, np.sqrt(1 + u * u)]])
        u, v = state = state + 0.01 * np.array([1 - u + v, -(v**3)]) + 0.1 * sigma @ z
    assert simulate(model, 0.01, 50, 1, x0=[0.5, -1]).mean == pytest.approx(state, rel=1e-12)


def test_programs_hold_no_name_and_no_number_of_the_model():
    def programs(name, size):
        generator = np.ones((size, size)) - size * np.eye(size)
        drift = [f"{k} - {k}*{name} + sin({k + 2}*{name})/{k + 1}" for k in range(size)]
        model = Model([name], generator, drift, [f"{k}*{name} + {size}" for k in range(size)])
        return set(Tabulator(model).table([0.1], 1).programs)

    (program,) = programs("exec", 40)
    assert programs("Ω", 2) == {program}
    assert "exec" not in repr(program)
