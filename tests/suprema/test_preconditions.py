"""A reduction is refused where its precondition fails, and a contradiction is never forgotten."""

import pytest
import sympy as sp

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, derivative, standard
from rsdp_verify.exact.suprema import search
from rsdp_verify.exact.suprema.enclosure import Contradiction, Goal, Supremum
from rsdp_verify.exact.suprema.problem import Problem
from rsdp_verify.exact.suprema.reductions import by_exponentials, by_rotations
from rsdp_verify.exact.suprema.search import upper_limit

x, y = sp.symbols("x y", real=True)


def goal(**options):
    return Goal(Budget.of(300), **options)


@pytest.mark.parametrize(
    "step",
    [
        (x + y) / sp.sqrt(x**2 + 2 * x * y + y**2),
        sp.atan(x / y) + sp.atan(y / x),
        standard(sp.sign(x)),
    ],
)
def test_a_step_is_not_invariant_under_rotations(step):
    assert by_rotations(Problem.of(step + x**2 + y**2)) is None
    assert by_rotations(Problem.of(x**2 + y**2, constraints=[step])) is None


def test_a_singularity_on_circles_does_not_stop_rotations():
    assert len(by_rotations(Problem.of(1 / sp.sqrt(x**2 + y**2))).problem.variables) == 1


def test_an_exponent_with_a_constant_slope_may_jump():
    exponent = x + standard(sp.sign(x))
    assert derivative(exponent, x) == 1
    assert by_exponentials(Problem.of(sp.exp(exponent) * y)) is None


def test_a_phase_that_jumps_misses_part_of_the_circle():
    # The phase is r or r + π, whichever has a negative sine.
    phase = FAR + sp.pi * standard(sp.Piecewise((1, sp.sin(FAR) > 0), (0, True)))
    assert upper_limit(sp.sin(phase), goal()).lower <= 0


def test_waves_of_unrelated_phases_are_bounded_each_on_its_own():
    found = upper_limit(sp.sin(FAR) + sp.cos(FAR) + sp.sin(FAR**2), goal())
    assert sp.simplify(found.upper - 1 - sp.sqrt(2)) == 0


def test_a_wave_within_a_wave_shares_its_phase():
    # Both terms are 1 whenever r² is a multiple of 2π.
    found = upper_limit(sp.cos(FAR**2 + sp.sin(FAR**2)) + sp.cos(FAR**2), goal())
    assert found.lower == found.upper == 2


def test_a_variable_with_a_sign_is_refused():
    with pytest.raises(ValueError, match="plain real"):
        search.supremum(Problem.of(-sp.Symbol("p", positive=True)), goal())


def test_a_contradiction_is_raised_again_on_a_later_call(monkeypatch):
    problem = Problem.of(x * y * sp.exp(-(x**2) - 7 * y**2) + x / (3 + x**2 + y**2))
    answers = iter([Supremum(sp.Integer(-9), sp.Integer(-8)), Supremum(sp.S.Zero, sp.S.One)])
    monkeypatch.setattr(search, "_by_cases", lambda *_: next(answers))
    assert search.supremum(problem, goal()).upper == -8
    for question in (goal(), goal(floor=sp.S.Zero)):
        with pytest.raises(Contradiction):
            search.supremum(problem, question)


def test_a_numerical_answer_does_not_hide_the_closed_form():
    problem = Problem.of(7 * x / (3 + x**2))
    assert not search.supremum(problem, goal(wants_closed_form=False)).is_exact
    assert search.supremum(problem, goal()).upper == 7 * sp.sqrt(3) / 6


def test_with_no_time_the_ranges_still_give_a_bound():
    found = search.supremum(
        Problem(((sp.S.Zero, sp.sin(3 * x)), (sp.sin(3 * x), sp.S.Zero))), Goal(Budget.of(0))
    )
    assert found.upper == 1


def test_the_rounded_range_of_a_constant_in_disguise_gives_no_false_lower_end():
    zero = sp.log(2 + x**2) + sp.log(1 / (2 + x**2))
    problem = Problem(((sp.S.Zero, zero), (zero, sp.S.Zero)), constraints=(x, 1 - 1000 * x))
    found = search.supremum(problem, goal(is_quick=True, wants_closed_form=False))
    assert found.lower <= 0 <= found.upper < 1e-9
