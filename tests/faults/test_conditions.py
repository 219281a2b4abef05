"""A number or ∞ that holds only under a condition on the free parameters must keep that condition."""

import pytest
import sympy as sp

import rsdp_verify as rv
from rsdp_verify.chains.finite import FiniteSwitching
from rsdp_verify.exact.admissible import Admissible
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.formula import evaluate, evaluate_monotone, weighted_sum
from rsdp_verify.exact.quantity import INFINITE, Quantity, maximum, minimum
from rsdp_verify.model.chain import FiniteChain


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
    assert exit_rates.status == "undecided" and str(exit_rates.verdict.proved_when) in ("k >= 0", "0 <= k")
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


K, X, Y = sp.symbols("k x y", real=True)
TWO, THREE = Quantity.of(2).given(K > 0), Quantity.of(3).given(K < 5)
ARITHMETIC = {
    "negation and size": lambda: abs(-TWO).following(THREE),
    "maximum": lambda: maximum([TWO, THREE]),
    "minimum": lambda: minimum([TWO, THREE]),
    "formula": lambda: evaluate(sp.sqrt(X) - Y, {X: TWO, Y: THREE}, 15),
    "monotone": lambda: evaluate_monotone(X * Y, {X: TWO, Y: Quantity.between(1, 2).given(K < 5)}, 15),
    "sum": lambda: weighted_sum([sp.S.One] * 2, [TWO, THREE], 15),
    "mean": lambda: switching().mean([TWO, THREE]),
    "decay": lambda: switching().decay([TWO, THREE]),
    "eigenvector": lambda: switching().eigenpair([TWO, THREE]).xi[1],
    "spread": lambda: switching().eigenpair([TWO, TWO.bare.given(K < 5)]).spread,
    "limit": lambda: switching().decay_limit([TWO, -THREE]),
    "infinite limit": lambda: switching().decay_limit([-TWO, -THREE]),
}


def switching():
    return FiniteSwitching(FiniteChain([[-1, 1], [1, -1]]), 15, Admissible(sp.true, Budget.of(60)))


@pytest.mark.parametrize("operation", ARITHMETIC)
def test_arithmetic_keeps_every_condition(operation):
    assert ARITHMETIC[operation]().condition == (K > 0) & (K < 5)


def test_a_value_with_a_condition_decides_nothing_outright():
    assert TWO.compare(0) is None and Quantity.of(0).compare(TWO) is None and TWO.bare.compare(0) == 1
    assert not INFINITE.given(K > 0).is_infinite and not INFINITE.given(K > 0).finite("L").is_refuted
    assert TWO.stated("β") == "β = 2 if k > 0"
    for verdict in (TWO.finite("β"), switching().admissible.has_sign(TWO, 1, "β")):
        assert verdict.status == "undecided" and verdict.proved_when == (K > 0)


def test_nothing_is_claimed_of_a_model_that_explodes():
    """For k > 0 each β_i is a negative number. At k = −1 the paths explode, by Feller's test."""
    model = rv.Model(
        "x", [[-1, 1], [2, -2]], ["-x - k*x^3", "-2*x - k*x^3"], ["x", "x/2"], parameters={"k": 1}
    )
    found = rv.check(model.free("k"), timeout=120)

    def holds(condition, k):
        return bool(condition.subs(dict.fromkeys(condition.free_symbols, k)))

    assert holds(found.conclusions["diffusion"]["ergodic"].verdict.proved_when, 1)
    assert not found.faults
    # Even so the mass at 0 is invariant, and an explicit step is finite.
    still_true = {"diffusion": {"invariant_measure"}, "scheme": {"invariant_measure", "stays_in_domain"}}
    for subject, table in found.conclusions.items():
        assert table["invariant_measure"].by == "point_mass"
        for name in set(table) - still_true[subject]:
            assert not holds(table[name].verdict.proved_when, -1)
            assert table[name].threshold is None or not holds(table[name].threshold.valid_when, -1)
    constants = [found.mean_beta, found.beta_max, found.p0, found.eta_2, found.lambda_0, *found.xi_2]
    assert not any(holds(value.valid_when, -1) for value in constants)


def test_means_over_the_chain_are_given_only_where_there_is_a_model():
    """At k = 3 the law is (1/4, 3/4). At k = 0 the chain is reducible, and at k = −2 a rate is negative."""
    model = rv.Model("x", [["auto", "k"], [1, "auto"]], ["x", "1 - 2*x"], ["x", "x"], parameters={"k": 1})
    found = rv.check(model.free("k"), criteria=["gap_exponent"], timeout=120)
    for value, at_three in ((found.mean_beta, "-3/2"), (found.exponent, "-7/4")):
        (k,) = value.condition.free_symbols
        assert value.exact.subs(k, 3) == sp.Rational(at_three)
        assert [bool(value.condition.subs(k, at)) for at in (3, 0, -2)] == [True, False, False]


def test_no_conclusion_is_refuted_where_there_is_no_model():
    """At k = 0 the chain ends in the stable regime, and is ergodic. For k > 0, λ = (k − 2)/(k + 1)."""
    model = rv.Model("x", [["auto", 1], ["k", "auto"]], ["x", "1 - 2*x"], 1, parameters={"k": 1}).free("k")
    region = rv.region(model, "ergodic", timeout=120)
    assert region.complete and [region.status_at({"k": k}) for k in (1, 2)] == ["proved", "refuted"]
    assert region.to_json()["refuted"] == "k >= 2" and "Nothing is claimed unless k > 0" in str(region)
    assert region.latex().endswith(r"\text{given } k > 0")
    with pytest.raises(rv.InputError, match="k > 0"):
        region.status_at({"k": 0})
    (note,) = rv.check(model, criteria=["averaging"], timeout=120).notes
    assert note.endswith("no conclusion is claimed, unless k > 0.")


def test_a_growth_rate_is_given_only_where_there_is_a_model():
    """At k = 3 the law is (3/4, 1/4), and near 0 the rates of log x are 1/2 and −3/2."""
    drifts, chain = ["x*(1 - x)", "x*(-1 - x)"], [["auto", 1], ["k", "auto"]]
    model = rv.Model("x", chain, drifts, "x", domain=["x > 0"], parameters={"k": 1}).free("k")
    (growth,) = rv.check(model, criteria=["coexistence"], timeout=120).growth_rates
    (k,) = growth.rate.condition.free_symbols
    assert growth.rate.exact.subs(k, 3) == 0 and growth.rate.condition == (k > 0)
