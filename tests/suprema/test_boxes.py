"""The parts of the search in boxes, each against values at points."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.enclose.float_intervals import float_span
from rsdp_verify.exact.suprema.boxes.charts import newton_atlas, product_atlas
from rsdp_verify.exact.suprema.boxes.curves import Curve
from rsdp_verify.exact.suprema.boxes.norm_sums import NormSumPencil, squared_norm_sum
from rsdp_verify.exact.suprema.boxes.pencils import Pencil
from rsdp_verify.exact.suprema.boxes.polynomials import Polynomial
from rsdp_verify.exact.suprema.boxes.subdivision import Subdivision
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum
from rsdp_verify.exact.suprema.problem import Problem

x, y, z = sp.symbols("x y z", real=True)
LINE = (-np.inf, np.inf)


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"), mpmath.workdps(80):
        yield


def random_boxes(random, dimension, count=150):
    """Boxes of all sizes, some of which end at 0 or at infinity, with a point in each."""
    points = random.normal(size=(dimension, count)) * 10 ** random.uniform(-4, 1.5, size=(dimension, count))
    reach = 10 ** random.uniform(-7, 1, size=count) * random.random((2, dimension, count))
    reach[random.random(reach.shape) < 0.1] = 0
    low, high = points - reach[0], points + reach[1] + 1e-9
    low = np.where((points > 0) & (random.random(low.shape) < 0.1), 0.0, low)
    return low, np.where(random.random(low.shape) < 0.1, np.inf, high), points


def assert_holds(model, f, variables, low, high, points):
    exact = sp.lambdify(variables, f, "mpmath")
    for k, point in enumerate(points.T):
        value = exact(*map(mpmath.mpf, point))
        assert model.values.low[k] <= value <= model.values.high[k]
        centre = low[:, k] / 2 + high[:, k] / 2
        radius = np.nextafter(np.maximum(high[:, k] - centre, centre - low[:, k]), np.inf)
        moves = zip(model.slopes[:, k], point, centre, radius, strict=True)
        line = model.centre[k] + mpmath.fsum(s * (mpmath.mpf(p) - c) / r for s, p, c, r in moves if s)
        assert abs(value - line) <= model.error[k]


@pytest.mark.parametrize(
    "f",
    [
        sp.expand(sp.chebyshevt(9, x / 3) * sp.chebyshevt(3, y) - (x - y) ** 6),
        x**17 * y - sp.pi * x**2 * y**9 + y**2 / sp.sqrt(7) - x / sp.E,
    ],
)
def test_a_polynomial_is_enclosed(f):
    low, high, points = random_boxes(np.random.default_rng(1), 2)
    assert_holds(Polynomial(f, [x, y])(low, high), f, [x, y], low, high, points)


def test_functions_of_one_variable_are_enclosed():
    functions = [y / (1 + y**2) ** 2, sp.sin(3 * y) * sp.tanh(y), y**2 * sp.log(y**2)]
    low, high, points = random_boxes(np.random.default_rng(2), 2)
    models = Curve(functions, y, {x: LINE, y: LINE}, is_alone=False)(low, high)
    for f, model in zip(functions, models, strict=True):
        assert_holds(model, f, [x, y], low, high, points)


def test_a_power_tames_a_logarithm_next_to_zero():
    (model,) = Curve([-x * sp.log(x)], x, {x: (Fraction(0), Fraction(1))}, True)(
        np.zeros((1, 1)), np.ones((1, 1))
    )
    assert 1 / np.e <= model.values.high[0] < 1


@pytest.mark.parametrize("pencil", [Pencil, NormSumPencil])
def test_no_point_of_a_box_beats_its_bound(pencil):
    a, b, c = sp.cos(x), 2 * x / (1 + x**2), sp.tanh(x - y)
    factor = sp.Matrix([[a - 1, 2 * b], [sp.sin(y) + c, a / 3], [sp.exp(-(y**2)), 0], [b, 1 - c]])
    linear = sp.Matrix([[a - y**2, b + c], [b + c, -a]]) * int(pencil is Pencil)
    problem = Problem(*(tuple(map(tuple, m.tolist())) for m in (linear, factor)), (sp.S.One,) * 4)
    low, high, points = random_boxes(np.random.default_rng(3), 2, 600)
    bounds = Subdivision(next(product_atlas(problem)), pencil).bounded(low, high, proved=True)
    at, angles = sp.lambdify([x, y], [linear, factor]), np.linspace(0, np.pi, 2001)
    values = []
    for A, G in (at(*point) for point in points.T):
        images = G @ [np.cos(angles), np.sin(angles)]
        norms = np.linalg.norm(images[:2], axis=0) + np.linalg.norm(images[2:], axis=0)
        values.append(np.linalg.eigvalsh(A + G.T @ G)[-1] if pencil is Pencil else norms.max() ** 2)
    is_small = (high - low).max(axis=0) < 1e-4
    assert (bounds >= values).all()
    assert is_small.any() and (bounds - values)[is_small].max() < 2e-3


@pytest.mark.parametrize("at_zero", [False, True])
def test_every_point_lies_in_a_chart_that_has_its_value(at_zero):
    f = x * y**2 * sp.log(x) - x**3 - sp.sqrt(x) * y**4 / (1 - z) + z * y / (1 + x + y**2)
    random = np.random.default_rng(4)
    points = np.exp(3 * random.normal(size=(3, 300)))
    points[1] *= random.choice([-1, 1], 300)
    points[2] /= 1 + points[2]
    expected, covered = sp.lambdify([x, y, z], f)(*points), np.zeros(300, dtype=bool)
    for chart in newton_atlas(Problem.of(f, constraints=[x, z, 1 - z]), {x, z}, at_zero):
        found, ratios = coordinates_in(chart, dict(zip((x, y, z), points, strict=True)))
        for t, (low, high) in chart.box.items():
            found &= (float_span((low, high))[0] <= ratios[t]) & (ratios[t] <= float(high))
        for k in np.flatnonzero(found)[:1]:
            value = (chart.stretch * chart.problem.linear[0][0]).xreplace(
                {t: v[k] for t, v in ratios.items()}
            )
            assert float(value) == pytest.approx(expected[k], rel=1e-6)
        covered |= found
    assert covered.all()


def coordinates_in(chart, points):
    """Solves origin + unit·monomial = point, in logarithms."""
    near = {v: points[v] for v in points if v in chart.box}
    ratios, rows, sizes = [t for t in chart.box if t not in near], [], []
    for v in points.keys() - near.keys():
        origin, term = chart.point[v].as_coeff_Add()
        unit, monomial = term.as_coeff_Mul()
        rows.append([float(monomial.as_powers_dict()[t]) for t in ratios])
        sizes.append(np.log((points[v] - float(origin)) / float(unit)))
    solved = np.exp(np.linalg.inv(rows) @ sizes)
    return np.isfinite(sizes).all(axis=0), near | dict(zip(ratios, solved, strict=True))


def test_a_sum_of_norms_that_is_the_same_on_both_sides_of_a_kink():
    # The largest value of 3|cos a| + 4|sin a| is 5.
    zero = sp.S.Zero
    first, second = ((sp.Integer(3), zero),), ((zero, 4 * standard(sp.sign(x))),)
    found = squared_norm_sum(first, second, Supremum(), Goal(Budget.of(300)))
    assert 25 - 1e-5 < found.lower <= 25 <= found.upper < 25 + 1e-5
