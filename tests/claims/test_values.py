"""Claims about a model whose parameters all have values. The right values are worked out by hand."""

import pytest
import sympy as sp

from rsdp_verify import Model, Quantity, load
from rsdp_verify.claims.auditing import audit
from rsdp_verify.claims.functions import FUNCTIONS, Function

OU = load("ou")  # η₂ = (7 − √33)/4, whose digits below come from mpmath


def decided(says, model=OU):
    return audit(model, claims=[says]).claims[0]


@pytest.mark.parametrize(
    "says",
    [
        "beta == [2, -1]",
        "β[1] = 2 and β[2] = −1",
        "beta != [2, 1]",
        "stationary == [1, 8]/9",
        "stationary > 0 and sum(stationary) == 1",
        "sum(stationary*beta) == mean_beta == -2/3",
        "max(beta) == 2 and min(beta) == -1 and max(L, 3) == 3",
        "p0 == 4 - 2 gamma",
        "eta(p0) == 0",
        "eta(2) == (7 - sqrt(33))/4",
        "eta(2) == 4/(7 + sqrt(33))",
        "eta(2) != (7 - sqrt(33))/4 + 1e-200",
        "xi(2) == [1, (1 + sqrt(33))/16]",
        "lambda_0 == eta(2)",
        "-oo < L < ∞",
        "holds(additive, p = 1/2) and not holds(additive, 2)",
        "constant(multiplicative) == 234*16/(1 + sqrt(33))",
        "eta(2) == rounded(0.3139) and eta(2) != rounded(0.3138) and eta(2) == truncated(0.3138)",
        "eta(2) == rounded(0.313859338365492835037347132945267670444933885504)",
        "eta(2) != rounded(0.313859338365492835037347132945267670444933885505)",
        "stationary[1] == rounded(0.11) and stationary[1] != rounded(0.110)",
        "rounded([0.111, 0.889]) == stationary",
        "mean_beta == rounded(-0.67) and mean_beta == truncated(-0.66) and mean_beta != truncated(-0.67)",
        "threshold(multiplicative) == rounded(3.20e-7) and threshold(multiplicative) != rounded(3.19e-7)",
        "threshold(multiplicative) == rounded(3.20×10⁻⁷) and eta(2) != rounded(3.138 * 10^-1)",
        "mean_beta == truncated(−6.6×10^(−1)) and mean_beta != truncated(-6.7*10**-1)",
        "gamma == 0.5",
        "implies(gamma > 1, L == 7) and iff(gamma > 1, L == 7)",
        "L == Piecewise((1, gamma < 1), (2, True))",
    ],
)
def test_a_true_claim_is_proved_and_its_negation_refuted(says):
    results = audit(OU, claims=[says, f"not ({says})"]).claims
    assert [result.status for result in results] == ["proved", "refuted"]


def test_a_refutation_gives_the_right_value():
    result = decided("beta == [1, -1]")
    assert (result.status, result.reason) == ("refuted", "beta[1] = 2")
    assert result.witness["beta[1]"].exact == 2


def test_a_plain_decimal_is_exact_and_the_refutation_names_the_other_form():
    result = decided("eta(2) == 0.3139")
    assert result.status == "refuted"
    assert "rounded(0.3139)" in result.reason
    assert "0.313859338365" in result.reason


UNSTABLE = OU.subs({"gamma": 3})


@pytest.mark.parametrize(
    ("model", "says"),
    [
        (UNSTABLE, "threshold(multiplicative) > 0"),
        (UNSTABLE, "threshold(multiplicative) - threshold(multiplicative) == 0"),
        (UNSTABLE, "0*threshold(multiplicative) == 0"),
        (UNSTABLE, "threshold(multiplicative) <= oo"),
        (UNSTABLE, "p0 > 0 or p0 <= 0"),
        (OU, "threshold(averaging) > 0"),
        (OU, "sqrt(mean_beta) == sqrt(mean_beta)"),
        (OU, "(gamma - 1/2)*sqrt(mean_beta) == 0"),
        (OU, "1/eta(p0) != 0"),
        (OU, "1/(2*gamma - 1) != 0"),
        (OU, "eta(mean_beta) > 0"),
        (load("three_state").subs({"nu": 2}), "lambda_0 > 0"),
        (Model(["x"], [[0]], ["-x"], [1]), "p0 - p0 == 0"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_exist_proves_neither_a_claim_nor_its_negation(model, says):
    results = audit(model, claims=[says, f"not ({says})"]).claims
    assert [result.status for result in results] == ["undecided", "undecided"]
    assert not any(result.as_expected for result in results)


def test_a_missing_quantity_does_not_matter_where_the_rest_decides():
    guarded = "implies(holds(multiplicative), threshold(multiplicative) > 0)"
    assert decided(guarded, UNSTABLE).status == "proved"
    assert decided("holds(multiplicative) and threshold(multiplicative) > 0", UNSTABLE).status == "refuted"


def test_an_infinite_quantity_is_compared():
    model = Model(["x"], [[0]], ["-x"], [1])
    assert audit(model, claims=["p0 == oo", "p0 > 1e100", "not p0 < oo"]).as_expected


@pytest.mark.parametrize(
    ("ends", "says", "status"),
    [
        ((1, 2), "L <= 2", "proved"),
        ((1, 2), "L >= 1", "proved"),
        ((1, 2), "L > 2", "refuted"),
        ((1, 2), "2*L < 5", "proved"),
        ((1, 2), "L < 2", "undecided"),
        ((1, 2), "L == 3/2", "undecided"),
        ((1, 2), "L == rounded(1.5)", "undecided"),
        ((1, sp.oo), "L < oo", "undecided"),
        ((1, sp.oo), "L == oo", "undecided"),
        ((1, sp.oo), "L > 0", "proved"),
    ],
)
def test_an_enclosure_decides_only_what_its_ends_decide(monkeypatch, ends, says, status):
    monkeypatch.setitem(FUNCTIONS, "L", Function("L", lambda _: Quantity(None, *map(sp.S, ends))))
    assert decided(says).status == status


def test_vectors_of_many_regimes():
    size = 40
    generator = [[1 - size if i == j else 1 for j in range(size)] for i in range(size)]
    model = Model(["x"], generator, [f"-{k}*x" for k in range(1, size + 1)], [1] * size)
    claims = ["max(beta) == -2", "beta - min(beta) >= 0", "stationary == 1/40", "max(abs(beta)) == 2*L"]
    assert audit(model, claims=claims).as_expected


def test_a_parameter_hides_a_quantity_until_brackets_are_written():
    model = Model(["x"], [[0]], ["-(beta + L + eta)*x"], [1], parameters={"beta": 1, "L": 2, "eta": 3})
    claims = [
        "beta == 1 and L == 2 and eta == 3",
        "beta[1] == -12 and beta() == [-12]",
        "L() == 6",
        "eta(2) == 12",
    ]
    assert audit(model, claims=claims).as_expected


def test_a_beta_that_is_too_small_is_refuted_by_a_pair_of_points():
    x = sp.Symbol("x")
    drift = -x + 3 * x / (1 + x**2)  # its slope is largest at 0, where it is 2
    model = Model([x], [[-1, 1], [1, -1]], [-5 * x, drift], [1, 1])
    enough, too_small = audit(model, claims=["satisfies_H([-10, 4])", "satisfies_H([-10, 3.9])"]).claims
    assert (enough.status, too_small.status) == ("proved", "refuted")
    witness = too_small.to_json()["witness"]
    u, v = sp.Rational(witness["x"]), sp.Rational(witness["y"])
    assert 2 * (u - v) * (drift.subs(x, u) - drift.subs(x, v)) > sp.Rational(39, 10) * (u - v) ** 2
    assert (witness["regime"], witness["beta[2]"]["exact"]) == (2, "4")


def test_an_infimum_that_is_not_attained_does_not_satisfy_h():
    model = Model(["x"], [[0]], ["1 - x"], [1])
    assert audit(model, claims=["beta == -2", "not satisfies_H(-2)", "satisfies_H(-1.999999)"]).as_expected


def test_a_refutation_shows_more_digits_than_the_claim():
    right = str(sp.N((7 - sp.sqrt(33)) / 4, 40))
    (result,) = audit("ou", claims=f"eta(2) == rounded({right[:20]}999)").claims
    assert result.status == "refuted"
    assert right[:24] in result.reason


def test_bounds_on_the_generator():
    # For V = x² on dX = −X dt + dW, 𝒜V = 1 − 2x².
    model = Model(["x"], [[0]], ["-x"], [1], lyapunov="x^2")
    claims = [
        "drift_bound(x^2, 1 - 2x^2)",
        "drift_bound([x^2], 2 - 3x^2)",
        "lyapunov_drift(2, 1)",
        "lyapunov_drift(1, 0.9)",
    ]
    assert [c.status for c in audit(model, claims=claims, timeout=120).claims] == ["proved", "refuted"] * 2
