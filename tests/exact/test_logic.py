import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.logic.boxes import pave
from rsdp_verify.exact.logic.conditions import decide
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.line import solve_line

a, b = sp.symbols("a b", real=True)
R = sp.Rational


def verdict(statement, assumptions=sp.true):
    return Domain(assumptions, Budget.of(20)).decide(statement)


@pytest.mark.parametrize(
    ("statement", "assumptions"),
    [
        (a**2 + b**2 >= 2 * a * b, sp.true),
        (sp.sqrt(a * b) <= (a + b) / 2, (a > 0) & (b > 0)),
        (sp.Max(a, b) >= sp.Abs(a - b) / 2, a + b >= 0),
        (sp.exp(-a) < 1, a > 0),
        (sp.log(a) < R(7, 10), (a > 0) & (a <= 2)),
        (a < sp.pi, a < R(314159, 100000)),
        ((a <= 0) | (1 / a > 0), sp.true),
    ],
)
def test_true_statements_are_proved(statement, assumptions):
    assert verdict(statement, assumptions).is_proved


@pytest.mark.parametrize(
    ("statement", "assumptions"),
    [
        (a**2 + b**2 > 2 * a * b, sp.true),
        (sp.Ne(a**2, 2), sp.true),
        (sp.log(a) < R(69, 100), (a > 0) & (a <= 2)),
        (sp.sin(a) < R(999, 1000), (a > 0) & (a < 2)),
        (a < sp.pi, a < R(22, 7)),
    ],
)
def test_false_statements_get_a_witness(statement, assumptions):
    found = verdict(statement, assumptions)
    point = {sp.Symbol(name, real=True): value for name, value in found.witness.items()}
    assert assumptions.subs(point) and not statement.subs(point)


@pytest.mark.parametrize(
    ("statement", "assumptions"),
    [(sp.sqrt(a) > -1, sp.true), (1 / a**2 + 1 > 0, sp.true), (a > 5, a**2 + a < -1)],
)
def test_undefined_or_vacuous_statements_are_not_proved(statement, assumptions):
    assert verdict(statement, assumptions).status == "undecided"


def test_a_decision_in_a_worker_and_one_out_of_time():
    assert decide(a**2 > 0, sp.true, Budget.of(60)).witness == {"a": 0}
    assert decide(a**2 > 0, sp.true, Budget.of(0)).status == "undecided"


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ((a - 1) ** 2 * (a - 3) < 0, sp.Interval.open(-sp.oo, 3) - sp.FiniteSet(1)),
        ((a - 1) ** 2 * (a - 3) >= 0, sp.Interval(3, sp.oo) + sp.FiniteSet(1)),
        (1 / a <= 2, sp.Interval.open(-sp.oo, 0) + sp.Interval(R(1, 2), sp.oo)),
        (sp.sqrt(a) < 2, sp.Interval.Ropen(0, 4)),
        (a + sp.Abs(a) <= 0, sp.Interval(-sp.oo, 0)),
        (sp.Max(a, 1 - a) < sp.sqrt(2), sp.Interval.open(1 - sp.sqrt(2), sp.sqrt(2))),
        (2 * a - sp.log(4) < 0, sp.Interval.open(-sp.oo, sp.log(2))),
        (sp.Piecewise((a, a < 1), (a - 2, True)) > 0, sp.Interval.open(0, 1) + sp.Interval.open(2, sp.oo)),
    ],
)
def test_intervals_have_the_right_ends(condition, expected):
    assert solve_line(condition, a).as_set() == expected


@given(st.lists(st.integers(-3, 3), min_size=5, max_size=5), st.sampled_from([sp.Lt, sp.Le, sp.Eq, sp.Ne]))
def test_intervals_agree_with_the_condition_on_a_grid(c, relation):
    condition = relation(c[0] * a**3 + c[1] * sp.Abs(a + c[2]) + c[3] * sp.Min(a, 1), c[4])
    solved = solve_line(condition, a)
    assert all(solved.subs(a, R(k, 2)) == condition.subs(a, R(k, 2)) for k in range(-8, 9))


def test_boxes_bracket_a_transcendental_boundary():
    condition, budget = sp.exp(a) + a < 3, Budget.of(30)
    boxes = pave(condition, condition, {a: (-sp.oo, sp.oo)}, Domain(sp.true, budget), budget)
    assert [box.status for box in boxes] == ["proved", "undecided", "refuted"]
    low, high = boxes[1].ranges[a]
    assert low < 0.79205996843 < high < low + 1e-5
