"""Constants whose values were worked out on paper."""

import pytest
import sympy as sp

from benchmarks.nonlinear_catalogue import Entry, read
from benchmarks.nonlinear_optimiser import Optimiser, interval
from rsdp_verify.bounds.nonlinear.field import Task, field_of
from rsdp_verify.bounds.nonlinear.growth import excess
from rsdp_verify.bounds.nonlinear.schedule import nothing_yet
from rsdp_verify.bounds.nonlinear.stages import check_regularity
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.intervals import end_number, span
from rsdp_verify.exact.suprema.boxes.norm_sums import squared_norm_sum
from rsdp_verify.exact.suprema.eigenvalues import bound_from_ranges
from rsdp_verify.exact.suprema.enclosure import Goal, Supremum
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.search import supremum
from rsdp_verify.exact.suprema.torus import on_torus
from rsdp_verify.model.domain import Box
from tests.schemes.rates import euler_pair

CUBIC = "; ".join(f"{u} - (x^2 + y^2 + z^2)*{u}" for u in "xyz")
REFERENCE = [
    ("1 - x", "1", "-2", "1"),
    ("x - x^3", "x/2", "9/4", "oo"),
    ("x^2 - x^3", "x", "5/3", "oo"),
    ("-3*x^3", "2*x^2", "0", "oo"),
    ("-x^3", "2*x^2", "oo", "oo"),
    ("-x + 3*x/(1 + x^2)", "1", "4", "2"),
    ("-2*x", "sqrt(1 + x^2)", "-3", "3"),
    ("-2*x + sin(x)", "cos(x)/2", "-2", "2 + sqrt(5)/2"),
    ("-sin(5*x)/10 - sin(3*x)/6", "1", "2", "1"),
    ("-x + atan(1000*(x - 50))/500", "1", "2", "1"),
    ("-x*Abs(x) - x", "1", "-2", "oo"),
    ("sign(x) - x", "1", "oo", "oo"),
    ("-2*x + tanh(y); -2*y + tanh(x)", "1", "-2", "3"),
    (CUBIC, "1", "2", "oo"),
]
OTHERS = [
    ("-x + 2*x^2/(1 + x^2)", "1", "3*sqrt(3)/2 - 2", "1 + 3*sqrt(3)/4"),
    ("-x + exp(-exp(-x))", "1", "2/exp(1) - 2", "1"),
    ("-2*x + log(1 + exp(x))", "1", "-2", "2"),
    ("-x + 2*Max(-1, Min(1, x))", "Abs(x)/3", "19/9", "4/3"),
    ("Piecewise((-2*x - 1, x < -1), (x^2, x <= 1), (2 - x, True))", "1", "4", "2"),
    ("-x + sin(x^2)", "1", "oo", "oo"),
    ("-x*log(1 + x^2)", "1", "0", "oo"),
    ("y; -sin(x) - y/2", "0; 1", "(sqrt(17) - 1)/2", "(sqrt(17) + 1)/4"),
    ("y; x - x^3 - y/2", "0; 1", "oo", "oo"),
    ("-x/Max(1, sqrt(x^2 + y^2)); -y/Max(1, sqrt(x^2 + y^2))", "1", "0", "1"),
    ("-x + sqrt(Max(x, 0)^2 + Max(y, 0)^2); -y", "1", "0", "(1 + sqrt(5))/2"),
    ("-2*x + sin(x) + cos(sqrt(2)*x)", "1", "2*sqrt(2) - 2", "3 + sqrt(2)"),
    ("-x + sin(x)*cos(pi*x)/5", "1", "2*pi/5 - 2", "1 + pi/5"),
    ("-x + sqrt(1 + cos(x))", "1", "sqrt(2) - 2", "1 + sqrt(2)/2"),
    ("-x", "sqrt(2 - 2*sin(3*x))", "7", "4"),
    ("-x", "sqrt(4 - 4*cos(x)^2)", "2", "3"),
    ("-x + sin(pi*x)/2", "cos(pi*x)/2", "pi^2/4 - 1", "1 + pi/sqrt(2)"),
    ("-x + x*log(1 + log(1 + x^2))", "1", "oo", "oo"),
    ("-x - x*log(1 + log(1 + x^2))", "1", "-2", "oo"),
    ("-x + sin(10^20*x)/10^19", "1", "18", "11"),
    ("-x + 3*tanh(x - 10^50)", "1", "4", "2"),
    ("-x + x^2/10^30 - x^3/10^90", "1", "2*10^30/3 - 2", "oo"),
]


@pytest.mark.parametrize(("drift", "noise", "beta", "L"), REFERENCE + OTHERS)
def test_beta_and_L_are_exact(derive, drift, noise, beta, L):
    bounds = derive(Entry("", drift, noise))
    for found, value in ((bounds.beta, read(beta)), (bounds.lipschitz, read(L))):
        assert found.exact == value or sp.simplify(found.exact - value) == 0
        assert found.lower <= value <= found.upper
    assert bounds.locally_lipschitz.is_proved == ("sign" not in drift)


@pytest.mark.parametrize(
    ("drift", "noise", "is_attained", "growth", "c0"),
    [
        ("1 - x", "1", False, -2, 101),  # 2x + 1 − x²/100 at β = −1.99
        ("-2*x", "sqrt(1 + x^2)", True, -3, 1),
        ("1 - 2*x", "sqrt(1 + x^2)", False, -3, 101),
        ("x - x^3", "1", True, -sp.oo, 1),
        ("-2*x + tanh(y); -2*y + tanh(x)", "1", True, -4, 2),
    ],
)
def test_growth_and_whether_beta_is_attained(derive, drift, noise, is_attained, growth, c0):
    bounds = derive(Entry("", drift, noise))
    assert (bounds.beta_attained, bounds.growth.exact, bounds.c0.exact) == (is_attained, growth, c0)
    assert bounds.c0_beta is None if is_attained else bounds.c0_beta.exact == growth + sp.Rational(1, 100)


@pytest.mark.parametrize(
    "pair",
    [
        Entry("no series", "-x + log(log(3 + x^2))"),
        Entry("an irrational beta", "-x^3 + sqrt(2)*y; -pi*y - 2*y", "3*x + y + 20; pi*x"),
    ],
    ids=lambda pair: pair.name,
)
def test_c0_from_youngs_inequality(derive, pair):
    bounds, optimiser = derive(pair), Optimiser(pair.regime, pair.state, rounds=30)
    assert bounds.beta_attained and bounds.c0_beta is None
    assert optimiser.highest_excess(bounds.beta.lower)[0] <= interval(bounds.c0.upper).b


def test_c0_with_a_margin():
    # At β = −2 + 1/100 the best c₀ is the maximum of 2x + 1 − x²/100.
    pair = Entry("", "1 - x")
    field, goal = field_of(pair.regime, pair.state), Goal(Budget.of(300))
    assert excess(field, sp.S(-2), goal, sp.Rational(1, 100)).upper == 101
    # With no time for the search, the values on the unit cube still give one.
    field = field_of(Entry("", "2 - x").regime, pair.state)
    assert 401 <= excess(field, sp.S(-2), Goal(Budget.of(0)), sp.Rational(1, 100)).upper < 1000


@pytest.mark.parametrize(
    "pair",
    [
        Entry("no closed form", "-x + exp(sin(x))", "exp(-x^2)"),
        Entry("boxes", "-x + x^2/(1 + x^2)/(1 + y^2); -y + 1/(1 + x^2)"),
        Entry("cones", "x - x^3 - x*y^2; y - y^3 - x^2*y + sin(x - 1)"),
        Entry("both norms vary", "-x + log(1 + y^2); -y", "sin(y)/2; 1"),
    ],
    ids=lambda pair: pair.name,
)
def test_enclosures_are_tight_around_an_optimisers_value(derive, pair):
    bounds, optimiser = derive(pair), Optimiser(pair.regime, pair.state)
    for kind, found in (("beta", bounds.beta), ("ell", bounds.drift_lipschitz), ("L", bounds.lipschitz)):
        reached = optimiser.highest(kind)[0]
        assert found.is_within(sp.Rational(1, 10**6))
        assert (
            reached > 1e9
            if found.lower is sp.oo
            else float(found.lower) - 1e-6 < reached <= interval(found.upper).b
        )


@pytest.mark.parametrize(
    ("f", "highest", "bound"),
    [
        ("x*y/(1 + x^2 + 4*y^2)", "1/4", "1/2"),
        ("(x + 2*y)/sqrt(x^2 + y^2)", "sqrt(5)", "3"),
        ("exp(x + y)/(exp(2*x + 2*y) + 4)", "1/4", "1/2"),
        ("x^3/(1 + x^2 + y^2)", "oo", "oo"),
        ("x/(1 + x^2 - y^2)", "oo", "oo"),
    ],
)
def test_a_denominator_tames_its_numerator(f, highest, bound):
    assert read(highest) <= end_number(span(read(f))[1]) <= read(bound) + sp.Rational(1, 10**30)


@pytest.mark.parametrize(
    ("f", "highest"),
    [
        # The last phase is twice the first, so the three waves cannot all be −1.
        ("-cos(sqrt(2)*x) - cos(sqrt(3)*x) - cos(sqrt(8)*x)", "17/8"),
        ("sin(x)*cos(pi*x) - 1/(1 + x^2)", "1"),
        ("sin(x)*exp(-(y - 10^7)^2)", "1"),
    ],
)
def test_suprema_that_lie_far_away(f, highest):
    found = supremum(Problem.of(read(f)), Goal(Budget.of(300)))
    assert read(highest) - 1e-6 < found.lower <= read(highest) <= found.upper < read(highest) + 1e-6


def test_a_period_shorter_than_the_rounding_of_an_edge():
    problem = Problem.of(read("sin(10^70*x)"), constraints=[read("x^2 - 2")])
    assert supremum(problem, Goal(Budget.of(1))).upper >= 1


def test_frequencies_that_may_be_dependent_get_no_torus():
    assert on_torus(Problem.of(read("cos(x*log(6)) + cos(x*log(2)) + cos(x*log(3))"))) is None


def test_a_sum_of_norms_whose_best_direction_is_no_eigenvector():
    # With v = (cos a, sin a) the sum is at most 3|cos a| + 4|sin a|, and the factors peak at x = 0.
    F, G = ((read("3*cos(x)"), sp.S.Zero),), ((sp.S.Zero, read("4/(1 + x^2)")),)
    found = squared_norm_sum(F, G, Supremum(), Goal(Budget.of(300)))
    assert 25 - 1e-5 < found.lower <= 25 <= found.upper < 25 + 1e-5


def test_rough_bounds_hold():
    # J = [[−2, s], [3t, −1]] with s and t in (0, 1], and S = diag(cos x, 1/2).
    pair = Entry("", "-2*x + tanh(y); -y + 3*tanh(x)", "sin(x); y/2")
    task = Task(pair.regime, Box.whole_space(pair.state), None, 30, sp.true)
    *_, first = check_regularity(task, nothing_yet(task), Budget.of(300))
    # Gershgorin's discs give β ≤ 3, and ‖J‖² ≤ (largest row sum)·(largest column sum) = 20.
    assert 17**0.5 - 3 <= first.beta.upper <= 3 + 1e-9
    assert 3 < first.drift_lipschitz.upper <= 20**0.5
    assert 4 < first.lipschitz.upper <= 20**0.5 + 1


def test_too_many_vertices_give_a_bound_from_the_entries():
    # The largest value of λmax(A + gᵀg) is at A = [[0, 1], [1, 0]] and g = (2, 1).
    zero, unit, wide = sp.S.Zero, read("sin(x)"), read("1 + sin(y)^2")
    bound = bound_from_ranges(Problem(((zero, unit), (unit, zero)), ((wide, unit),), (sp.S.One,)))
    assert 0 <= sp.Rational(bound) - (5 + sp.sqrt(45)) / 2 < 1e-12


def test_one_step_rate_and_slopes():
    # b′ fills [−3, −1] and σ′ = 1/2, so the rate is the larger of 2b′ + δb′² + 1/4 at the two ends.
    pair, budget = Entry("", "-2*x + sin(x)", "x/2"), Budget.of(300)
    ((slope,),) = field_of(pair.regime, pair.state).J
    assert [
        side * supremum(Problem.of(side * slope), Goal(budget)).quantity(9).exact for side in (-1, 1)
    ] == [-3, -1]
    for delta in (sp.Rational(1, 10), sp.S.One):
        rate = euler_pair(pair).rate(budget, delta).value
        assert rate.lower <= max(delta - 2, 9 * delta - 6) + sp.Rational(1, 4) <= rate.upper
        assert rate.is_within(sp.Rational(1, 10**6))
