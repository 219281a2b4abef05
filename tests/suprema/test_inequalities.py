"""Suprema and decisions on open boxes, against values that are known by hand."""

from fractions import Fraction

import pytest
import sympy as sp
from sympy import cos, log, oo, sin, sqrt

from rsdp_verify.bounds.limsup import Neighbourhood
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.suprema.boxes.branch_and_bound import BoxSearch
from rsdp_verify.exact.suprema.enclosure import Goal
from rsdp_verify.exact.suprema.inequalities import box_supremum, decide
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.model.domain import Box

x, y, z = sp.symbols("x y z", real=True)
MANY = sp.symbols("u:10", real=True)
SQUARE = sum(u * u for u in MANY)
LINE, POSITIVE = (-oo, oo), (0, oo)
PLANE, QUADRANT = {x: LINE, y: LINE}, {x: POSITIVE, y: POSITIVE}
T = sp.chebyshevt


def budget(seconds=300):
    return Budget.of(seconds)


def far_out(box, seconds=300):
    return Neighbourhood.all_around(Box(tuple(box), tuple(map(sp.S, box.values()))), budget(seconds))


def outside_a_disc(f):
    return Problem.of(f, constraints=[x**2 + y**2 - 2**32])


@pytest.mark.parametrize(
    ("f", "box", "highest"),
    [
        (sqrt(x) - x ** sp.Rational(3, 2) / 3, {x: POSITIVE}, sp.Rational(2, 3)),
        (-x * log(x) - y * log(y) - (x - y) ** 2 / (1 + x * y), QUADRANT, 2 / sp.E),
        # The geometric mean of the three terms is 1.
        (-x * y - 1 / x - 1 / y, QUADRANT, -3),
        (
            log(x) + log(1 - x) + log(y) - x * y - 2 * log(1 - x + x**2) + log(x),
            {x: (0, 1), y: POSITIVE},
            log(sp.Rational(4, 9)) - 1,
        ),
        (sp.expand(1 - T(20, x / 3) ** 2 / 1000), {x: LINE}, 1),
        (sp.expand(1 - T(5, x) ** 2 - (T(4, y) - x) ** 2), PLANE, 1),
        (sum(cos(k * x - k) / k**2 for k in range(1, 46)), {x: LINE}, sp.harmonic(45, 2)),
        (10 + 2 * SQUARE * (1 - SQUARE), dict.fromkeys(MANY, LINE), sp.Rational(21, 2)),
    ],
)
def test_suprema(f, box, highest):
    found = box_supremum(f, box, Goal(budget(), absolute=Fraction(1, 10**6), wants_closed_form=False))
    assert found.lower <= highest <= found.upper <= found.lower + 1e-6


@pytest.mark.parametrize(
    ("f", "box"),
    [
        (x**3 * y - x**6 - y**2 / 2 + x + 5, PLANE),
        (9 + x * y * sin(x + y) - x**2 - y**4, PLANE),
        (9 + y - x * y - 1 / x - y**2 - x + log(y), QUADRANT),
        (9 + log(x) * x ** sp.Rational(3, 10) - 1 / x - x ** sp.Rational(1, 3), {x: POSITIVE}),
        (9 - sqrt(SQUARE), dict.fromkeys(MANY, LINE)),
    ],
)
def test_negative_near_the_ends_only(f, box):
    assert far_out(box).where([(f, -sp.S.One)])
    witness = decide(f, box, 0, budget()).witness
    point = {v: witness[str(v)] for v in box}
    assert f.xreplace(point) > 0
    assert all(low < point[v] < high for v, (low, high) in box.items())


def test_a_narrow_way_out_is_not_missed():
    # It is x⁶/4 along y = 3x³/4, and negative along every ray.
    f = 3 * x**3 * y - x**6 * 7 / 8 - 2 * y**2
    assert not far_out(PLANE, 2).where([(f, sp.S.Zero)])
    assert decide(f, PLANE, 100, budget()).is_refuted


def test_a_variable_that_f_lacks_still_has_ends():
    assert not far_out(PLANE).where([(1 - x**2, sp.S.Zero)])
    assert far_out(PLANE).limit(1 - x**2) >= 1
    witness = decide(outside_a_disc(1 - x**2), PLANE, 0, budget()).witness
    assert abs(witness["x"]) < 1 and witness["x"] ** 2 + witness["y"] ** 2 > 2**32


def test_a_limit_of_zero():
    below = -(1 + x**2 + x * y + y**4) / (1 + x**2 + y**2) ** 4
    assert decide(below, PLANE, 0, budget()).is_proved
    assert not decide(below, PLANE, 0, budget(1), strict=True).is_proved
    assert far_out({x: LINE}).where([(-1 / (1 + x**2), sp.S.Zero)])
    assert not far_out({x: LINE}).where([(1 / (1 + x**2), sp.S.Zero)])


def test_a_bound_that_is_touched():
    assert decide(x * sin(x) / 2 - x**2, {x: LINE}, 0, budget()).is_proved
    assert decide(x * y**2 - x**2 - y**4, PLANE, 0, budget()).is_proved


def test_an_upper_limit_in_the_plane():
    f, limit = (9 + x * y - x**2 - 2 * y**2) / (1 + x**2 + y**2), (sqrt(2) - 3) / 2
    assert limit <= far_out(PLANE).limit(f) < limit + 0.005
    found = box_supremum(outside_a_disc(f), PLANE, Goal(budget(), wants_closed_form=False))
    assert limit - 1e-6 < found.lower and limit <= found.upper < limit + 1e-6


def test_a_goal_with_only_an_absolute_tolerance_reaches_the_solver(monkeypatch):
    monkeypatch.setattr(BoxSearch, "run", lambda _, found, goal: found)
    goal = Goal(budget(), Fraction(0), absolute=Fraction(1, 1000), wants_closed_form=False)
    found = box_supremum(3 * x * y - x**4 - y**4, PLANE, goal)
    assert found.lower <= sp.Rational(9, 8) <= found.upper <= found.lower + 1e-3


def test_relative_eigenvalues():
    # H is a rotation times √(5/4 + x² + x⁴ + cos²y), and the numerator is at most 4.
    a, b, zero = sqrt(x**2 + x**4 + sp.Rational(5, 4)), cos(y), sp.S.Zero
    problem = Problem(((zero, zero), (zero, zero)), ((2 + zero, zero), (zero, sin(x))), (sp.S.One,) * 2)
    found = box_supremum(
        problem.relative_to(((a, b), (-b, a))), PLANE, Goal(budget(), wants_closed_form=False)
    )
    assert found.lower <= sp.Rational(16, 5) <= found.upper < found.lower + 1e-6
