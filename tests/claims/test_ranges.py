"""Claims over parameter ranges, against conditions that are known in closed form."""

from itertools import combinations, product

import pytest
import sympy as sp

from rsdp_verify import Model, load
from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.claim import Claim

OU_CASES = [
    ("holds(averaging)", "0 < gamma < 2", "proved"),
    ("holds(averaging)", "0 < gamma <= 2", "refuted"),
    ("holds(averaging)", "0 < gamma < 2 + 1e-30", "refuted"),
    ("not holds(averaging)", "gamma >= 2", "proved"),
    ("iff(holds(averaging), gamma < 2)", "gamma > 0", "proved"),
    ("iff(holds(averaging), gamma < 1)", "gamma > 0", "refuted"),
    ("holds(averaging)", "gamma == 1 or gamma == 3", "refuted"),
    ("stationary == [gamma, 4]/(4 + gamma)", "gamma > 0", "proved"),
    ("stationary == [4, gamma]/(4 + gamma)", "gamma > 0", "refuted"),
    ("p0 == 4 - 2*gamma and p0 < oo and p0 > -oo", "0 < gamma < 2", "proved"),
    ("p0 == 4 - 2*gamma", "gamma > 0", "undecided"),
    ("not p0 != 4 - 2*gamma", "gamma > 0", "undecided"),
    ("iff(max(stationary) == stationary[1], gamma >= 4)", "gamma > 0", "proved"),
    ("satisfies_H([2 + gamma, -1])", "gamma > 0", "proved"),
    ("satisfies_H([2*gamma, -1])", "gamma >= 1", "proved"),
    ("satisfies_H([2*gamma, -1])", "gamma > 0.99", "refuted"),
    ("p0 > 1", "gamma > 0", "refuted"),
    ("eta(2) == (3 + gamma - sqrt(gamma^2 + 14*gamma + 1))/2", "gamma > 0", "proved"),
    ("eta(2) >= 0", "0 < gamma <= 1", "proved"),
    ("eta(2) < 2*eta(1)", "gamma > 0", "proved"),
    ("2*eta(2) + 1 > 0", "gamma > 0", "refuted"),
    ("eta(p) > 0", "0 < p < 3", "proved"),
    ("eta(p) > 0", "0 < p <= 3", "refuted"),
    ("eta(p) > 0", "-1 < p < 3", "undecided"),
    ("1/(gamma - 1)^2 > 0", "gamma > 0", "undecided"),
    ("gamma != pi", "gamma > 0", "refuted"),
    ("exp(gamma) < 2", "0 < gamma <= log(2)", "refuted"),
    ("not holds(averaging)", "2 <= gamma < ∞", "proved"),
    ("not holds(averaging)", "oo > gamma > 1.9", "refuted"),
    ("holds(averaging)", "-oo < gamma < 2", "proved"),
    ("gamma^2 != 2", "gamma > 0", "refuted"),
    ("threshold(multiplicative) > 0", "0 < gamma < 1", "proved"),
    ("0*threshold(multiplicative) == 0", "0 < gamma < 2", "undecided"),
]


@pytest.fixture(scope="module")
def ou_results():
    claims = [Claim(says, for_=over) for says, over, _ in OU_CASES]
    return {(result.claim.says, result.claim.for_): result for result in audit("ou", claims=claims).claims}


@pytest.mark.parametrize(("says", "over", "status"), OU_CASES)
def test_the_whole_range_is_decided(ou_results, says, over, status):
    assert ou_results[says, over].status == status


def test_a_witness_is_exact_even_where_only_one_value_fails(ou_results):
    assert ou_results["holds(averaging)", "0 < gamma <= 2"].witness["gamma"] == 2
    assert ou_results["eta(p) > 0", "0 < p <= 3"].witness["p"] == 3
    assert ou_results["gamma^2 != 2", "gamma > 0"].to_json()["witness"]["gamma"] == "sqrt(2)"


def test_every_interval_and_relation_agrees_with_the_sign_of_eta():
    # det Q₂ = 2(1 − γ), so η₂ has the sign of 1 − γ.
    gamma = sp.Symbol("gamma", real=True)
    claims = []
    for (low, high), closed, relation in product(
        combinations((0.5, 1, 3), 2), (0, 1), ("<", "<=", ">", ">=", "!=")
    ):
        interval = sp.Interval(sp.Rational(low), sp.Rational(high), not closed, not closed)
        holds = interval.is_subset(sp.Rel(1 - gamma, 0, relation).as_set())
        end = "<=" if closed else "<"
        over = f"{low} {end} gamma {end} {high}"
        claims.append(Claim(f"eta(2) {relation} 0", for_=over, expect="proved" if holds else "refuted"))
    result = audit("ou", claims=claims)
    assert result.as_expected, str(result)


def test_three_regimes_go_through_minors():
    # On the boundary b + c0 = a − b − c1 = a − c2 = 0 the vector (1, 2, 3) has eigenvalue 0.
    closed = "b + c0 <= 0 and a - b - c1 >= 0 and a - c2 >= 0"
    claims = [Claim("lambda_0 >= 0", for_=closed), Claim("lambda_0 > 0", for_=closed)]
    weak, strict = audit("reversible", claims=claims).claims
    assert (weak.status, strict.status) == ("proved", "refuted")
    at = strict.witness
    assert (at["b"] + at["c0"], at["a"] - at["b"] - at["c1"], at["a"] - at["c2"]) == (0, 0, 0)


def test_values_that_assume_excludes_are_left_out_and_the_result_says_so():
    result = audit("ou", claims=[Claim("mean_beta < 0", for_="gamma < 2")]).claims[0]
    assert result.status == "proved"
    assert "gamma > 0" in str(result)


def test_nothing_is_proved_over_a_range_with_values_that_give_no_model():
    rate = sp.Symbol("r")
    model = Model(["x"], [[-4, 4], [rate, -rate]], ["x", "-x/2"], [1, 1])
    claims = [Claim("holds(averaging)", for_=over) for over in ("0 <= r < 2", "0 < r < 2", "0 <= r < 3")]
    *ranged, true, false = audit(model, claims=[*claims, "stationary > 0", "mean_beta < 0"]).claims
    assert [result.status for result in ranged] == ["undecided", "proved", "refuted"]
    assert "reducible" in ranged[0].reason
    assert (true.status, false.status) == ("proved", "refuted")
    assert "r > 0" in true.note
    assert false.witness["r"] >= 2


def test_a_parameter_and_a_quantity_of_one_name_give_different_orders():
    model = Model(["x"], [[-1, 1], [2, -2]], [-sp.Symbol("L") * sp.Symbol("x"), "-3*x"], [1, 1])
    claims = [Claim("eta(L) - eta(L()) == 0", for_=f"L == {value}") for value in (1, 3)]
    assert [result.status for result in audit(model, claims=claims).claims] == ["refuted", "proved"]


def test_an_enclosed_beta_enters_the_mean_over_a_range():
    # β₁ = −4 + 2 max(cos x − 3 sin(3x)/5) = −1.0279…, so Σμβ = 2(β₁ + a)/3.
    x, a = sp.symbols("x a")
    model = Model([x], [[-1, 1], [2, -2]], [-2 * x + sp.sin(x) + sp.cos(3 * x) / 5, a * x], [1, 1])
    says = "implies(a < 1.0279, mean_beta < 0) and implies(a > 1.028, mean_beta > 0)"
    assert audit(model, claims=says, timeout=300).claims[0].status == "proved"


def test_an_equation_sets_a_parameter():
    result = audit("ou", claims=[Claim("eta(2) > 0", for_="gamma = 3/2")]).claims[0]
    assert result.status == "refuted"
    assert result.witness["gamma"] == sp.Rational(3, 2)
    assert float(result.witness["eta(2)"]) == pytest.approx(-0.2122, abs=1e-4)


def test_running_out_of_time_is_undecided():
    result = audit(load("ou"), claims=[Claim("holds(averaging)", for_="0 < gamma < 2")], timeout=1e-3)
    assert result.claims[0].status == "undecided"
    assert "time ran out" in result.claims[0].reason


def test_a_stated_constant_counts_over_a_range_wherever_it_holds():
    # The sharp constants are β₁ = 2a and L = max(|a|, 1/2), and μ = (1, 8)/9.
    chain, drift = [[-4, 4], ["1/2", "-1/2"]], ["a*x", "-x/2"]
    model = Model(["x"], chain, drift, [1, 1], parameters={"a": 1}, beta=[3, -1], L=2)
    claims = [
        Claim("beta[1] == 2*a", for_="a >= 1.4", expect="refuted"),
        Claim("L == a", for_="a >= 1.9", expect="refuted"),
        Claim("mean_beta == (2*a - 8)/9", for_="a >= 1.4", expect="refuted"),
        Claim("beta[1] == max(3, 2*a) and L == max(2, a)", for_="a > 0"),
        Claim("iff(holds(averaging), a < 4)", for_="a > 0"),
    ]
    result = audit(model, claims=claims, timeout=120)
    assert result.as_expected, str(result)
    assert sp.Rational(7, 5) <= result.claims[0].witness["a"] < sp.Rational(3, 2)
