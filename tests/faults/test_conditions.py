"""A number or ∞ that holds only under a condition on the free parameters must keep that condition."""

import pytest
import sympy as sp

import rsdp_verify as rv


def status(model, says, over):
    return rv.audit(model, claims=[{"says": says, "for": over}], timeout=120).claims[0].status


@pytest.mark.parametrize(("over", "expected"), [("-2 < k < -1", "undecided"), ("1 < k < 2", "proved")])
def test_a_threshold_counts_only_where_its_conclusion_is_proved(over, expected):
    """For k < 0 the drift has poles."""
    model = rv.Model("x", [[0]], ["-x/(x^2 + k)"], ["1"], parameters={"k": 1})
    assert status(model, "holds(invariant_measure, projected, 0.1)", over) == expected


@pytest.mark.parametrize(("over", "is_proved"), [("-2 < k < -1", False), ("1 < k < 2", True)])
def test_equal_betas_have_an_eigenvector_only_where_they_are_finite(over, is_proved):
    model = rv.Model("x", [[-1, 1], [1, -1]], ["-x - k*x^3"] * 2, ["1", "1"], parameters={"k": 1})
    assert (status(model, "xi(2)[1] == 1", over) == "proved") == is_proved


def test_a_beta_of_zero_keeps_its_condition():
    """β is 0 for k ≥ 0 and infinite otherwise, and L is finite at k = 0."""
    model = rv.Model("x", [[0]], ["-k*x^3"], ["1"], parameters={"k": 1}).free("k")
    found = rv.check(model, criteria=["multiplicative"], timeout=120)
    (exit_rates,) = (h for h in found.criteria["multiplicative"].hypotheses if h.name == "exit_rates")
    assert exit_rates.status == "undecided"
    assert "this is β if k ≥ 0" in str(found) and "Here L = ∞" not in str(found)
    assert r"\beta_{1} = 0 \quad\allowbreak\text{if }" in found.latex()


@pytest.mark.parametrize(("over", "expected"), [("-2 < k < 2", "undecided"), ("1 < k < 2", "proved")])
def test_a_countable_model_needs_its_stated_beta_to_be_defined(over, expected):
    chain = rv.load("birth_death").chain
    model = rv.Model("x", chain, "-x", "1", beta="-2 + sqrt(k)/10", parameters={"k": 1})
    assert status(model, "stationary[1] == 1/2", over) == expected


def test_the_mean_rate_bounds_the_exponent_only_where_the_rates_are_finite():
    """r(0) is −1 for every k, but r(1) is infinite where k² < 1/2."""
    model = rv.Model("x", [[0]], ["-x + x^3/2 - k^2*x^3"], ["x^2"], parameters={"k": 1}).free("k")
    criterion = rv.check(model, criteria=["radial_rates"], timeout=120).criteria["radial_rates"]
    (bound,) = (detail.value for detail in criterion.details if detail.key == "exponent_bound")
    (k,) = bound.condition.free_symbols
    assert bound.exact == -1 and bound.condition.subs(k, 1) and bound.condition.subs(k, 0) is sp.false
