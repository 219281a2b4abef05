import threading
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import rsdp_verify as rv
from rsdp_verify.exact.algebraic import simplest_form
from rsdp_verify.exact.formula import evaluate, evaluate_monotone
from rsdp_verify.exact.quantity import Quantity, maximum, minimum
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.decimals import round_down, round_up
from tests.oracles import encloses, mp

t, a, b = sp.symbols("t a b")
ROOT = sp.CRootOf(t**3 - 3 * t + 1, 1)


@pytest.mark.parametrize(
    "zero",
    [
        sp.sqrt(2) + sp.sqrt(3) - sp.sqrt(5 + 2 * sp.sqrt(6)),
        ROOT**3 - 3 * ROOT + 1,
        1 / (sp.sqrt(2) + 1) - sp.sqrt(2) + 1,
        sp.log(6) - sp.log(2) - sp.log(3),
        sp.sin(1) ** 2 + sp.cos(1) ** 2 - 1,
        (sp.pi + 1) ** 2 - sp.pi**2 - 2 * sp.pi - 1,
    ],
)
def test_zero_in_disguise_and_its_neighbours(zero):
    tiny = sp.Rational(1, 10**200)
    assert [sign(zero - tiny), sign(zero), sign(zero + tiny)] == [-1, 0, 1]


@pytest.mark.parametrize("value", [sp.sqrt(-2), sp.log(-2), sp.sin(sp.sqrt(-2), evaluate=False), sp.nan, t])
def test_what_is_not_a_real_number_has_no_sign(value):
    assert sign(value) is None


@given(st.fractions(), st.integers(-40, 40), st.integers(1, 40))
def test_decimals_round_outwards_by_less_than_a_unit(fraction, exponent, digits):
    value = fraction * Fraction(10) ** exponent
    low, high = (Fraction(rounded(sp.Rational(value), digits)) for rounded in (round_down, round_up))
    assert low <= value <= high and high - low <= abs(value) * Fraction(10) ** (1 - digits)


def test_a_power_too_small_for_fractions():
    tiny = evaluate(a ** (2 * 10**9), {a: Quantity.of(sp.Rational(2, 7))}, 30)
    value = (mp.mpf(2) / 7) ** (2 * 10**9)
    assert mp.mpf(tiny.to_json()["lower"]) < value < mp.mpf(tiny.to_json()["upper"])
    assert encloses(minimum([tiny, Quantity.of(1)]), value)


def test_wide_enclosures_stay_tight_in_a_monotone_formula():
    found = evaluate_monotone((a / b) ** 2, {a: Quantity.between(1, 100), b: Quantity.between(2, 8)}, 30, [b])
    assert (float(found.lower), float(found.upper)) == (pytest.approx(1 / 64), pytest.approx(2500))
    assert found.lower <= sp.Rational(1, 64) and found.upper >= 2500


def test_a_maximum_has_no_closed_form_if_an_enclosure_may_win():
    assert maximum([Quantity.of(2), Quantity.between(1, 3)]) == Quantity.between(2, 3)
    assert maximum([Quantity.of(sp.pi), Quantity.between(1, 3)]).exact == sp.pi


def test_a_polylogarithm():
    value = sp.polylog(2, sp.Rational(1, 3), evaluate=False)
    assert encloses(Quantity.of(value), mp.polylog(2, mp.mpf(1) / 3))


def test_a_verdict_is_not_a_boolean():
    with pytest.raises(TypeError, match="three values"):
        bool(rv.Verdict.undecided("open"))


def test_threads_keep_their_own_precision_and_settings_are_restored():
    before, results = (flint.ctx.prec, mpmath.mp.prec), {}

    def work(digits):
        results[digits] = rv.check(rv.load("ou"), digits=digits, criteria=["multiplicative"]).eta_2

    threads = [threading.Thread(target=work, args=(digits,)) for digits in (5, 60, 20)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert all(encloses(results[digits], (7 - mp.sqrt(33)) / 4, digits) for digits in (5, 60, 20))
    assert (flint.ctx.prec, mpmath.mp.prec) == before


def test_a_quadratic_number_is_found_behind_roots_of_higher_degree():
    hidden = sp.sqrt(5 + 2 * sp.sqrt(6)) - sp.sqrt(3) + ROOT**3 - 3 * ROOT
    assert simplest_form(hidden) == sp.sqrt(2) - 1
    assert simplest_form(ROOT + sp.sqrt(2)) == ROOT + sp.sqrt(2)


def test_a_quantity_formats_as_text_and_never_to_the_nearest():
    assert f"{Quantity.of(sp.Rational(2, 3)):>5}" == "  2/3"
    with pytest.raises(ValueError, match="interval_text"):
        format(Quantity.of(sp.Rational(2, 3)), ".3f")
