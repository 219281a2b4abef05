"""Young's inequality against values at points, and at the exact limits of its reach."""

import random

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import standard
from rsdp_verify.exact.suprema.monomials.young import young_bound, young_edges

x, y, z = sp.symbols("x y z", real=True)
LINE, HALF, R = (-sp.oo, sp.oo), (sp.S.Zero, sp.oo), sp.Rational
BOX = {x: LINE, y: (sp.S.One, sp.oo), z: (-sp.S.One, sp.sqrt(2))}
FACTORS = [
    *(x, x**2, y, y**2, z, 1 / (y - 1), sp.sqrt(y - 1), sp.sqrt(1 + x**2), 1 / (y + x**2), sp.pi, abs(x)),
    *(
        sp.log(y - 1),
        sp.log(1 + z),
        sp.log(y + x**2),
        sp.sin(x * y),
        sp.exp(-y),
        sp.Max(x, y),
        (1 + z) ** R(-1, 3),
    ),
    *(1 / (2 + sp.cos(x)), 1 / (1 + sp.exp(x)), abs(x - z) ** R(3, 2)),
]
terms = st.builds(
    lambda c, parts: sp.Mul(c, *parts), st.integers(-9, 9), st.lists(st.sampled_from(FACTORS), max_size=2)
)
WALLS = x**6 + y**6 + (y - 1) ** -3 + 1 / (1 + z) + 1 / (sp.sqrt(2) - z)


def points(draw):
    for _ in range(60):
        s, t, u = (mpmath.mpf(10) ** (draw.uniform(-1, 1) * draw.choice((1, 1, 3, 12))) for _ in range(3))
        yield draw.choice((1, -1)) * s, 1 + t, (mpmath.sqrt(2) * u - 1) / (1 + u)


@given(st.lists(terms, min_size=1, max_size=3), st.sampled_from([0, 1, R(1, 100)]))
def test_no_point_exceeds_the_bound(parts, weight):
    f = sp.Add(*parts) - weight * (WALLS - 1 / (sp.sqrt(2) - z))
    bound, value = young_bound(standard(f), BOX, Budget.of(60)), sp.lambdify((x, y, z), f, "mpmath")
    with mpmath.workdps(100):
        assert bound is sp.oo or all(value(*point) <= bound + 1e-50 for point in points(random.Random(0)))


@pytest.mark.parametrize(
    ("f", "ends", "limit"),
    [
        (lambda c: c * x**3 * y - 3 * x**4 - y**4, LINE, 4),
        (lambda c: c * x * y * z - x**3 - y**3 - z**3, HALF, 3),
        (lambda c: c * (x * y + y * z + z * x) * -1 - x**2 - y**2 - z**2, LINE, 2),
        (lambda c: c * x - x * y - 4 * x / y - 1 / x, HALF, 4),
    ],
)
def test_a_tight_inequality_is_proved_just_inside_its_limit(f, ends, limit):
    box = dict.fromkeys((x, y, z), ends)
    assert young_bound(sp.expand(f(limit * R(999, 1000))), box, Budget.of(60)) is not sp.oo
    assert young_bound(sp.expand(f(limit * R(1001, 1000))), box, Budget.of(60)) is sp.oo


def test_edges_enclose_the_positive_part():
    box, ends = {x: LINE, y: HALF}, [(x, -1), (x, 1), (y, -1), (y, 1)]
    left, right, low, high = young_edges(10 - x**2 - y - 1 / y, sp.S.One, box, ends, Budget.of(60))
    assert left < -sp.sqrt(8) and right > sp.sqrt(8) and 0 < low < 5 - sp.sqrt(24) and high > 5 + sp.sqrt(24)
    assert young_edges(10 - x**2 - y, sp.S.One, box, ends, Budget.of(60)) is None
