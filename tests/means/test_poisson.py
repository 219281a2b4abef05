from dataclasses import replace

import mpmath
import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.poisson.inequality import Capped, Piece, near, proved_level
from rsdp_verify.bounds.poisson.means import mean_bounds
from rsdp_verify.exact.budget import Budget
from rsdp_verify.model.domain import Box

x, y = sp.symbols("x y", real=True)
ZERO, ONE = sp.S.Zero, sp.S.One


def generator(drift, noise=1, **options):
    return Generator.of(rv.Model("x", [[0]], drift=[drift], diffusion=[noise], **options))


def level(A, f, h, **options):
    return proved_level(A, (f,), h, near(0, 1e-6, Budget.of(120)), **options)


def piece(low, high, h):
    return Piece(Box((x,), ((sp.S(low), sp.S(high)),)), (ZERO,), (ONE,), (sp.S(h),))


def test_an_exact_solution_gives_the_mean():
    assert level(generator("-x"), x**2, (piece(-sp.oo, sp.oo, x**2 / 2),)) == sp.S.Half


def test_a_function_that_is_unbounded_below_proves_nothing():
    assert level(generator("-x"), -(x**2), (piece(-sp.oo, sp.oo, -(x**2) / 2),)) is sp.oo


@pytest.mark.parametrize(
    "pieces",
    [
        [piece(-sp.oo, 0, -x), piece(0, sp.oo, x)],
        [piece(-sp.oo, 0, 0), piece(0, sp.oo, 1)],
        [piece(-sp.oo, 0, 0), piece(1, sp.oo, 0)],
        [piece(0, sp.oo, 0)],
    ],
    ids=["convex kink", "jump", "hole", "half"],
)
def test_pieces_must_fit_together(pieces):
    assert level(generator("-x"), ZERO, tuple(pieces)) is sp.oo


def test_a_cap_must_have_its_signs():
    model = rv.Model(["x", "y"], [[0]], drift=[["-x", "-y"]], diffusion=[[[1, 0], [0, 1]]])
    A, r = Generator.of(model), x**2 + y**2
    inner, outer = (Box((x, y), ((-k * ONE, k * ONE),) * 2) for k in (2, 4))
    h = Capped(Piece(A.domain, (ZERO, ZERO), (ONE, ONE), (r,)), (r - 9,), inner, outer)
    assert 4 <= level(A, r, h) < 4.001
    assert level(A, r, replace(h, P=(r - 7,))) is sp.oo
    assert level(A, r, replace(h, P=(r - 17,))) is sp.oo


def test_the_bounds_hold_for_each_of_several_invariant_measures():
    found = mean_bounds(generator("x - x^3", 0), (x,), Budget.of(200), absolute=2.1)
    assert -2 < found.lower <= -1 and 1 <= found.upper < 2


def test_a_function_that_is_not_integrable_gets_no_bound():
    found = mean_bounds(generator("-x/(1 + x^2)"), (x,), Budget.of(200))
    assert (found.lower, found.upper) == (-sp.oo, sp.oo)


def test_a_logarithm_at_a_finite_end():
    A = generator("1 - x", "sqrt(x)", domain="x > 0")
    found = mean_bounds(A, (sp.log(x),), Budget.of(200), absolute=5e-4)
    assert found.lower < mpmath.digamma(2) - mpmath.log(2) < found.upper < found.lower + 1e-3
    assert level(A, sp.log(x), found.above) <= found.upper + 1e-4
