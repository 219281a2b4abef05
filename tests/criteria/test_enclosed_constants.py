"""The criteria when β is stated by the user, or known only by an enclosure."""

from dataclasses import replace
from unittest.mock import patch

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.criteria.constants import finite
from tests import oracles
from tests.oracles import real, x

Q = [[-4, 4], [sp.S.Half, -sp.S.Half]]
R = sp.Rational


def stated(**constants):
    return rv.check(rv.Model([x], Q, [x, -x / 2], [1, 1], **constants), criteria=["multiplicative"])


def test_proved_stated_constants_are_used():
    result = stated(beta=[R(5, 2), None], L=2)
    constant, _ = oracles.multiplicative(Q, [R(5, 2), -1], 2)
    assert [fact.status for fact in result.facts] == ["proved", "proved"]
    assert oracles.encloses(result.criteria["multiplicative"].constant, constant)


def test_refuted_stated_constants_get_a_pair_and_are_not_used():
    result = stated(beta=[1, None], L=R(1, 2))
    assert [fact.status for fact in result.facts] == ["refuted", "refuted"]
    assert all(fact.verdict.witness["x"] != fact.verdict.witness["y"] for fact in result.facts)
    assert (result.regimes[0].beta.exact, result.L.exact) == (2, 1)


def test_an_infimum_that_is_not_attained_cannot_be_stated():
    result = rv.check(rv.Model([x], [[0]], [1 - x], [1], beta=[-2]), criteria=[])
    assert result.facts[0].status == "refuted"


def with_first_beta(lower, upper):
    first, second = (regime.bounds for regime in rv.check(rv.load("ou"), criteria=[]).regimes)
    bounds = (replace(first, beta=rv.Quantity(None, sp.S(lower), sp.S(upper))), second)
    with patch.object(finite, "derive_bounds", return_value=bounds):
        return rv.check(rv.load("ou"), criteria=["averaging", "additive", "multiplicative"])


@pytest.mark.parametrize(
    ("lower", "upper", "averaging", "multiplicative"),
    [
        (2 - R(1, 10**7), 2 + R(1, 10**7), "proved", "proved"),
        (1, R(5, 2), "proved", "proved"),
        (-sp.oo, 2, "proved", "proved"),
        (2, 3, "proved", "undecided"),
        (3, 9, "undecided", "refuted"),
        (8, sp.oo, "refuted", "refuted"),
        (2, sp.oo, "undecided", "undecided"),
    ],
)
def test_upper_ends_prove_and_lower_ends_refute(lower, upper, averaging, multiplicative):
    found = with_first_beta(lower, upper)
    assert [found.criteria[name].status for name in ("averaging", "multiplicative")] == [
        averaging,
        multiplicative,
    ]
    if multiplicative == "proved":
        valid = oracles.multiplicative(Q, [upper, -1], 1)[1]
        assert valid / 2 < real(found.criteria["multiplicative"].threshold.lower) <= valid


def test_superlinear_drift_has_an_invariant_measure_and_no_step():
    result = rv.check(rv.Model([x], Q, [x - x**3, -x], [x / 2, 1]))
    assert result.criteria["averaging"].status == "proved" and result.best() is None
    assert "superlinear" in str(result)
