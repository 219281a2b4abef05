import pickle

import pytest
import sympy as sp

from rsdp_verify.exact.algebraic import isolated_root
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import derivative, standard
from rsdp_verify.exact.evaluation import Mod, OutOfReach, Undefined, build, ceiling, floor, holds_at, value_at
from rsdp_verify.exact.logic.domain import Domain
from rsdp_verify.exact.logic.line import solve_line
from rsdp_verify.exact.logic.points import definedness
from rsdp_verify.exact.sequences import failures
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.workers.transport import decode, encode

a, n = sp.symbols("a n", real=True)
i = sp.Symbol("i", integer=True, positive=True)
ZERO = sp.log(6) - sp.log(2) - sp.log(3)


@pytest.mark.parametrize("copy", [lambda e: pickle.loads(pickle.dumps(e)), lambda e: decode(encode(e))])
@pytest.mark.parametrize(("c", "inner", "outer"), [(2, 3, 3), (2, 3, 4), (-1, 5, 3), (3, 7, 7), (5, 4, 2)])
def test_nested_remainders_survive_substitution_and_pickling(copy, c, inner, outer):
    expr = copy(Mod(a * Mod(i, inner), outer)).subs(a, c).xreplace({i: i + 1})
    expected = [c * ((k + 1) % inner) % outer for k in range(1, 30)]
    assert [expr.subs(i, k) for k in range(1, 30)] == expected
    assert [Sequence.of(expr, i).at(k) for k in range(1, 30)] == expected


@pytest.mark.parametrize("digits", [3, 30, 200])
@pytest.mark.parametrize(("shift", "below", "above"), [(-1, -1, 0), (0, 0, 0), (1, 0, 1)])
def test_rounding_near_an_integer(digits, shift, below, above):
    length, at = sp.log(a) / sp.log(10), {a: sp.Integer(10**digits + shift)}
    assert floor(length).xreplace(at) == value_at(sp.floor(length), at) == digits + below
    assert ceiling(length).subs(at) == digits + above


def test_a_zero_in_disguise_is_zero():
    assert build(sp.sign, ZERO) == build(sp.Pow, ZERO, sp.S.Half) == 0
    assert build(sp.Ge, ZERO, sp.S.Zero) is sp.true
    for head, *arguments in [(sp.log, ZERO), (sp.Pow, ZERO, -sp.S.One), (sp.Mod, sp.S.One, ZERO)]:
        with pytest.raises(Undefined):
            build(head, *arguments)


@pytest.mark.parametrize(
    ("expr", "function"),
    [
        (a**n, lambda a, n: a**n),
        (Mod(n, a), lambda a, n: n % a),
        (a ** (n - 1) / n, lambda a, n: a ** (n - 1) / n),
    ],
)
def test_definedness_agrees_with_python(expr, function):
    for x in (-2, -0.5, 0, 3):
        for y in (-1, -0.5, 0, 0.5, 1, 2):
            try:
                is_real = not isinstance(function(x, y), complex)
            except ZeroDivisionError:
                is_real = False
            point = {a: sp.Rational(x), n: sp.Rational(y)}
            assert holds_at(definedness(expr, {a, n}), point) is is_real
            assert (holds_at(sp.Lt(expr, 100), point) is True) is is_real


def test_the_solver_knows_powers_of_zero_and_of_negative_numbers():
    assert Domain((a >= 0) & (n >= 1), Budget.of(60)).always(a**n >= 0)
    assert not Domain(sp.Eq(a, -1) & sp.Eq(n, 3), Budget.of(60)).never(a**n < 0)
    assert not Domain((a > -1) & (a < 2), Budget.of(60)).always(Mod(1, a) < 5)
    assert Domain((a > 0) & (a < 2), Budget.of(60)).always(Mod(1, a) < 5)


def test_what_cancels_between_two_sides_must_be_defined():
    condition = sp.Gt(sp.sqrt(a) + 1, sp.sqrt(a), evaluate=False)
    assert holds_at(condition, {a: sp.Integer(-1)}) is None
    assert solve_line(condition, a) == (a >= 0)


def test_a_modulus_of_zero_is_found_in_a_sequence():
    with pytest.raises(failures.Undefined) as error:
        Sequence.of(Mod(7, i - 4), i)
    assert error.value.position == 4


@pytest.mark.parametrize("guard", [a > 0, a**3 + a > 0])
def test_one_part_of_a_condition_guards_the_other(guard):
    form = standard(sp.Piecewise((1, guard & (sp.log(a) > 0)), (2, True)))
    assert [value_at(form, {a: sp.Integer(k)}) for k in (-1, 0, 1, 2)] == [2, 2, 2, 1]


def test_the_standard_form_keeps_the_domain_of_a_power():
    assert value_at(standard(abs(a) ** (2 + a**2)), {a: sp.S.Zero}) == 0
    assert Sequence.of((i - 1) ** (i - 1), i).at(1) == 1
    with pytest.raises(OutOfReach):
        standard(a**i)
    assert value_at(derivative(a**a, a), {a: sp.S.One}) == 1


def test_a_named_root_equals_sympys_and_is_valued_without_it(monkeypatch):
    polynomial = sp.PurePoly(a**5 - 11 * a - 3)
    plain = sp.CRootOf(polynomial, 2)
    monkeypatch.setattr(sp.CRootOf, "_get_reals_sqf", None)
    root = isolated_root(polynomial, 2)
    assert {plain: 1}[root] == 1 and plain + 1 == decode(encode(root + 1))
    assert root.is_positive and abs(polynomial(root.evalf(40))) < 1e-35
