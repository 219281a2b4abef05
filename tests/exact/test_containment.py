"""Each arithmetic against mpmath, over the whole grammar, at kinks, poles and extreme arguments."""

import os
from contextlib import suppress
from fractions import Fraction
from itertools import product
from math import inf
from random import Random

import mpmath
import numpy as np
import pytest
import sympy as sp

from rsdp_verify.exact.asymptotics.expansion import Expansion, limit, span_beyond
from rsdp_verify.exact.balls import hull, precision, to_ball
from rsdp_verify.exact.enclose.affine_forms import Evaluator
from rsdp_verify.exact.enclose.expressions import FAR, derivative, multiplied_out, standard, substitute
from rsdp_verify.exact.enclose.float_intervals import Intervals
from rsdp_verify.exact.enclose.intervals import BITS, span
from rsdp_verify.exact.enclose.points import ball_at
from rsdp_verify.exact.enclose.taylor import Taylor
from rsdp_verify.exact.evaluation import Mod, OutOfReach, ceiling, floor, value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.sequences import asymptotics
from rsdp_verify.exact.sequences.runs import Run

x, y = sp.symbols("x y", real=True)
R = sp.Rational
M = mpmath.mp.clone()
M.dps = 400
COUNT = 400 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 60
NAMES = ("exp", "log", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "sign")
POWERS = (2, 3, -1, -2, R(1, 2), R(-1, 2), R(1, 3), R(5, 2), sp.sqrt(2))
UNARY = [
    *(getattr(sp, name) for name in NAMES),
    *(lambda u, p=p: u**p for p in POWERS),
    *(abs, floor, ceiling, lambda u: Mod(u, R(-3, 2)), lambda u: 2**u, lambda u: abs(u) ** (1 + u**2)),
    *(lambda u: sp.Max(u, 1), lambda u: sp.Min(u, -u / 2), lambda u: sp.sqrt(1 - sp.cos(u))),
    lambda u: sp.Piecewise((u, u < 1), (3, sp.Eq(u, 1)), (1 / u, True)),
]
ORACLE = {name: getattr(M, name) for name in (*NAMES, "floor")} | {
    "Add": lambda *u: M.fsum(u),
    "Mul": lambda *u: M.fprod(u),
    "Pow": M.power,
    "Abs": abs,
    "Max": max,
    "Min": min,
    "ceiling": M.ceil,
    "Mod": lambda u, m: u - m * M.floor(u / m),
}
POINTS = [
    R(k) for k in (-(2**70), -800, -3, -1, "-1/1024", 0, R(1, 2**90), "1/2", 1, "11/7", 2, 45, 710, 2**60)
]


def true_value(node, at):
    """By mpmath alone. Raises ArithmeticError where there is no real value, or none of a workable size."""
    if node is sp.I:
        raise ArithmeticError
    if node.is_Atom:
        return (
            M.mpf(node.p) / node.q if node.is_Rational else at.get(node, {sp.pi: +M.pi, sp.E: +M.e}.get(node))
        )
    if isinstance(node, sp.Piecewise):
        for value, condition in node.args:
            if condition is sp.true or condition.func(
                int(M.sign(true_value(condition.lhs - condition.rhs, at))), 0
            ):
                return true_value(value, at)
    parts, name = [true_value(part, at) for part in node.args], node.func.__name__
    if name not in ("Add", "Mul", "log", "atan") and abs(parts[-1]) > 1e45:
        raise OverflowError
    value = ORACLE[name](*parts)
    if not isinstance(value, M.mpf) or not M.isfinite(value):
        raise ArithmeticError
    # A step of a value that mpmath has rounded to the jump, such as tanh(800), would be wrong.
    if name in ("tanh", "exp") and parts[0] and not 1e-150 < abs(parts[0]) < (150 if name == "tanh" else 800):
        raise OverflowError
    return value


def values(f, points):
    for point in points:
        with suppress(ArithmeticError):
            yield point, true_value(f, {s: number(v) for s, v in point.items()})


def number(end):
    return M.mpf(end) if isinstance(end, float) else M.mpf(int(end.numerator)) / int(end.denominator)


def between(low, value, high):
    slack = M.mpf(10) ** -120 * (abs(value) + M.mpf(10) ** -60)
    return low - slack <= value <= high + slack


def in_ball(value, ball):
    if not ball.is_finite():
        return True
    middle, radius = (M.ldexp(*map(int, part.man_exp())) for part in (ball.mid(), ball.rad()))
    return between(middle - radius, value, middle + radius)


def drawn(random, leaves, depth):
    if depth == 0:
        return random.choice(leaves) * random.choice((1, 1, -1, R(1, 2))) + random.choice((0, 0, 1, -2))
    u = drawn(random, leaves, depth - 1)
    if random.random() < 0.55:
        return random.choice(UNARY)(u)
    v = random.choice(UNARY)(drawn(random, leaves, 0))
    return random.choice((u + v, u * v, u / (1 + v**2), u - v))


def expressions(*leaves):
    """Each function alone, then seeded compositions."""
    random, found = Random(len(leaves)), [function(leaves[0]) for function in UNARY]
    while len(found) < len(UNARY) + COUNT:
        with suppress(TypeError, ValueError):
            f = drawn(random, leaves, random.choice((1, 2, 2, 3)))
            if f.free_symbols and not f.has(
                sp.I, sp.re, sp.im, sp.arg, sp.zoo, sp.nan, sp.ITE, sp.And, sp.Or
            ):
                found.append(f)
    return found


def standard_forms(found):
    for f in found:
        with suppress(OutOfReach):
            yield f, standard(f)


LINE, PLANE = expressions(x), expressions(x, y)


def boxes(random, count):
    """Ends for x and y, some infinite, and points within them."""
    for _ in range(count):
        box, inside = {}, []
        for s in (x, y):
            low, high = sorted(random.choices(POINTS, k=2))
            high = low + R(1, 64) if random.random() < 0.4 and abs(low) < 1000 else high
            inside.append({low, high, (low + high) / 2, *(p for p in POINTS[3:9:2] if low < p < high)})
            box[s] = tuple(
                k * inf if random.random() < 0.15 else Fraction(e.p, e.q) for k, e in ((-1, low), (1, high))
            )
        yield box, [dict(zip((x, y), point, strict=True)) for point in product(*map(sorted, inside))]


def test_balls_hold_the_values():
    random, finite = Random(0), 0
    for f, (_, points) in ((f, box) for f in PLANE for box in boxes(random, 3)):
        with precision(64):
            ball = to_ball(f, {s: hull(points[0][s], points[-1][s]) for s in (x, y)})
        found = list(values(f, points))
        assert all(in_ball(value, ball) for _, value in found), (f, points)
        finite += ball.is_finite()
    assert finite > len(PLANE)


@pytest.mark.parametrize(
    "f",
    [
        sp.sin(sp.log(x)),
        sp.Max(sp.sqrt(x), 5),
        sp.atan(1 / x),
        sp.sign(sp.tan(3 * x)),
        Mod(1, x),
        floor(1 / x),
    ],
)
def test_a_ball_is_not_finite_over_an_undefined_point(f):
    assert not to_ball(f, {x: hull(R(-1), R(1))}).is_finite()


def test_normal_forms_and_points_give_the_values():
    for f, form in standard_forms(LINE):
        for point, value in values(f, ({x: p} for p in POINTS[2:6] + POINTS[7:11])):
            with precision(200):
                balls = [ball_at(g, point) for g in (form, multiplied_out(form), substitute(form, point))]
                balls += [to_ball(value_at(g, point)) for g in (f, form) if abs(value) < 1e30]
            assert all(in_ball(value, ball) for ball in balls), (f, point)
            assert any(ball.is_finite() for ball in balls), (f, point)


def test_intervals_hold_the_values():
    random, bounded = Random(1), 0
    for f, form in standard_forms(PLANE):
        for box, points in boxes(random, 4):
            low, high = map(number, span(form, box))
            assert all(between(low, value, high) for _, value in values(f, points)), (f, box)
            bounded += high - low < inf
    assert bounded > len(PLANE)


def test_intervals_at_the_edge_of_their_reach():
    assert span(sp.sin(x), {x: (-(Fraction(2) ** 4000), Fraction(0))}) == (-1, 1)
    assert span(sp.cosh(x), {x: (Fraction(-1), Fraction(1))})[0] <= 1


FLOATS = [
    -inf,
    -1.7e308,
    -1e16,
    -745.5,
    -np.pi / 2,
    -1.0,
    -5e-324,
    0.0,
    1e-200,
    0.1,
    np.pi,
    41.0,
    709.9,
    1e200,
    inf,
]


@pytest.mark.parametrize(
    ("operation", "exact"),
    [
        *((lambda u, n=n: u.apply(n), getattr(M, n)) for n in ("exp", "log", "sin", "cos", "atan", "tanh")),
        *((lambda u, k=k: u.power(k), lambda v, k=k: v**k) for k in (-3, -2, -1, 2, 3, 6)),
        (Intervals.sqrt, M.sqrt),
        (lambda u: u * -u + u, lambda v: v - v * v),
    ],
)
def test_float_intervals_hold_the_values(operation, exact):
    ends = [(a, b) for a in FLOATS[:-1] for b in FLOATS[1:] if a <= b]
    with np.errstate(all="ignore"):
        found = operation(Intervals(*np.array(ends).T))
    for v in FLOATS[1:-1]:
        with suppress(ZeroDivisionError):
            value = exact(M.mpf(v))
            if isinstance(value, M.mpf):
                for (a, b), low, high in zip(ends, found.low, found.high, strict=True):
                    assert not a <= v <= b or M.mpf(low) <= value <= M.mpf(high), (a, b, v)


def test_affine_forms_hold_the_values():
    random, sloped = Random(2), 0
    for f, form in standard_forms(PLANE):
        if form.has(Branch):
            continue
        cases = list(boxes(random, 5))
        low, high = (np.array([[float(box[s][k]) for box, _ in cases] for s in (x, y)]) for k in (0, 1))
        with np.errstate(all="ignore"):
            (model,) = Evaluator([form], dict.fromkeys((x, y), (-inf, inf)))(low, high)
            centres, radii = Intervals(low, high).ball()
        for k, (_, points) in enumerate(cases):
            rounded = [{s: float(v) for s, v in point.items()} for point in points]
            for point, value in values(f, rounded):
                assert between(M.mpf(model.values.low[k]), value, M.mpf(model.values.high[k])), (f, point)
                shifts = [(M.mpf(point[s]) - centres[j, k]) / radii[j, k] for j, s in enumerate((x, y))]
                line = M.mpf(model.centre[k]) + M.fdot(model.slopes[:, k].tolist(), shifts)
                assert between(line - model.error[k], value, line + model.error[k]), (f, point)
        sloped += model.slopes.any()
    assert sloped > 10


def test_taylor_coefficients_and_derivatives_hold_the_difference_quotients():
    checked, h = 0, R(1, 2**250)
    for (f, form), p in product(standard_forms(LINE), (R(-3), R(0), R(1), R(11, 7))):
        with precision(100):
            found = Taylor(form)(hull(p - R(1, 2**20), p + R(1, 2**20)), 3)
            slope = ball_at(derivative(form, x), {x: p})
        near = [value for _, value in values(f, ({x: p + k * h} for k in (-1, 0, 1)))]
        if found is not None and len(near) == 3:
            left, middle, right = near
            quotients = (
                middle,
                (right - left) / (2 * number(h)),
                (left + right - 2 * middle) / (2 * number(h) ** 2),
            )
            assert all(map(in_ball, quotients, found)), (f, p)
            assert in_ball(quotients[1], slope + type(slope)(0, 1e-60)), (f, p)
            checked += 1
    assert checked > len(LINE)


@pytest.mark.parametrize("f", [abs(x), sp.sqrt(x**2 + x**4), 1 / x, sp.log(x**2), sp.sign(x), x ** R(5, 2)])
def test_no_taylor_coefficients_at_a_kink_or_a_pole(f):
    assert Taylor(standard(f))(hull(R(0), R(1, 8)), 2) is None


def test_series_and_their_remainders_hold_the_values():
    expanded, start = 0, 16
    for (f, form), path in product(standard_forms(LINE), (FAR, -1 / FAR)):
        along = substitute(form, {x: path})
        low, high = map(number, span_beyond(along, Fraction(start)))
        series = None
        with precision(BITS), suppress(OutOfReach):
            series = Expansion(Fraction(start))(along)
        for r in (R(start), R(start + 1), R(97), R(2**30)):
            for _, value in values(f, [{x: path.subs(FAR, r)}]):
                assert between(low, value, high), (f, path, r)
                if series is not None:
                    with precision(1000):
                        total = sum(ball_at(c * scale.expression(), {FAR: r}) for scale, c in series.terms)
                        scale, rest = series.rest or (series.scale, 0)
                        assert in_ball(value, total + rest * ball_at(scale.expression(), {FAR: r})), (
                            f,
                            path,
                            r,
                        )
        expanded += series is not None
    assert expanded > len(LINE)


def test_equal_scales_cancel_however_they_are_spelt():
    twins = sp.exp(FAR * sp.log(6)) - sp.exp(FAR * (sp.log(2) + sp.log(3)))
    assert limit(twins + 5) == 5


def test_tails_of_sequences_hold_the_terms():
    i = sp.Symbol("i", integer=True, positive=True)
    powers = [(i - 10) ** i, (1 - 1 / i) ** i, floor(sp.sqrt(2) * i) / i, sp.exp(-(sp.log(i) ** 2)) * i**3]
    for f in [*powers, *(f.xreplace({x: i / 3}) for f in LINE)]:
        low, high = (number(float(e) if e.is_infinite else R(e)) for e in asymptotics.span(f, i, Run(5)))
        terms = values(f, ({i: R(k)} for k in (5, 7, 8, 11, 100, 10**6)))
        assert all(between(low, value, high) for _, value in terms), f
    assert asymptotics.limit_points(powers[1], i) == (1 / sp.E, 1 / sp.E)
