import random
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import rsdp_verify as rv
from tests import oracles
from tests.oracles import chains, encloses, mp, ou_model, real, x

PAPER = ["averaging", "scalar_drift", "additive", "multiplicative", "reversible"]


def check(model, **options):
    return rv.check(model, criteria=PAPER, **options)


def failing(criterion):
    return [hypothesis.name for hypothesis in criterion.hypotheses if hypothesis.status == "refuted"]


@pytest.mark.parametrize(
    ("name", "values", "criterion", "eta", "constant", "threshold"),
    [
        ("ou", {}, "additive", 0.152533270243, 58.0382576733, 4.77090600733e-11),
        ("ou", {}, "multiplicative", 0.313859338365, 555.113829645, 3.19673043287e-7),
        ("ou", {"gamma": "3/2"}, "additive", 0.0239184941644, 57.0378440034, 3.09230934545e-14),
        ("three_state", {}, "multiplicative", 0.911915556081, 12483.2185673, 5.33649490774e-9),
        ("reversible", {}, "reversible", 1, 3204, 1 / 3204**2),
    ],
)
def test_reference_values(name, values, criterion, eta, constant, threshold):
    result = check(rv.load(name).subs(values), p="1/2")
    found = result.criteria[criterion]
    assert found.status == "proved"
    assert float(result.eta_p if criterion == "additive" else result.eta_2) == pytest.approx(eta, rel=1e-11)
    for quantity, value in ((found.constant, constant), (found.threshold, threshold)):
        assert float(quantity) == pytest.approx(value, rel=1e-11, abs=0)
        assert encloses(quantity, real(sp.sympify(quantity.to_json()["exact"])))


def test_the_printed_hypotheses_of_theorem_3_3_do_not_suffice():
    result = check(rv.load("ou").subs({"gamma": "3/2"}))
    assert failing(result.criteria["multiplicative"]) == ["eta_2"]
    assert result.criteria["multiplicative"].threshold is None
    assert result.eta_2.exact == (9 - sp.sqrt(97)) / 4


@pytest.mark.parametrize("offset", [-1, 0, 1])
@pytest.mark.parametrize(("edge", "criterion"), [(1, "multiplicative"), (1, "reversible"), (2, "averaging")])
def test_boundaries_are_decided_exactly(edge, criterion, offset):
    result = check(rv.load("ou").subs({"gamma": edge + sp.Rational(offset, 10**60)}))
    assert result.criteria[criterion].status == ("proved" if offset < 0 else "refuted")
    assert ((result.mean_beta if edge == 2 else result.eta_2).exact == 0) == (offset == 0)


@pytest.mark.parametrize(("size", "unit"), [(3, 1), (40, 1), (3, sp.sqrt(2)), (3, sp.pi), (5, sp.sqrt(3))])
def test_a_zero_eigenvalue_is_exact(size, unit):
    draw = random.Random(size)
    q = oracles.with_diagonal([[draw.randint(1, 9) for _ in range(size)] for _ in range(size)])
    xi = [1 + k * unit for k in range(size)]
    beta = [
        -sum(rate * entry for rate, entry in zip(row, xi, strict=True)) / sp.S(xi[i])
        for i, row in enumerate(q)
    ]
    result = check(ou_model(q, beta))
    assert result.eta_2.exact == 0
    assert result.criteria["multiplicative"].status == "refuted"
    assert all(
        encloses(found, real(sp.S(entry) / xi[-1])) for found, entry in zip(result.xi_2, xi, strict=True)
    )
    assert encloses(result.p0, mp.mpf(2))


@given(chains())
def test_enclosures_hold_an_independent_value(chain):
    q, beta = chain
    result = check(ou_model(q, beta), p="1/3")
    for p, eta, xi in ((mp.mpf(1) / 3, result.eta_p, result.xi_p), (mp.mpf(2), result.eta_2, result.xi_2)):
        true_eta, true_xi = oracles.perron(q, beta, p)
        assert encloses(eta, true_eta) if eta.exact != 0 else abs(true_eta) < 1e-100
        assert all(encloses(found, value) for found, value in zip(xi, true_xi, strict=True))
        assert not eta.exact.has(sp.I)
    lipschitz = max(abs(real(b)) for b in beta) / 2
    oracle = {
        "additive": lambda: oracles.additive(q, beta, lipschitz, mp.mpf(1) / 3),
        "multiplicative": lambda: oracles.multiplicative(q, beta, lipschitz),
    }
    for name, eta in (("additive", result.eta_p), ("multiplicative", result.eta_2)):
        criterion = result.criteria[name]
        assert criterion.status == ("proved" if eta.lower > 0 else "refuted")
        if criterion.status == "proved":
            constant, threshold = oracle[name]()
            assert encloses(criterion.constant, constant) and encloses(criterion.threshold, threshold)


@given(chains(rates=oracles.mild_rates, largest=4))
def test_closed_forms_have_the_independent_value(chain):
    result = check(ou_model(*chain))
    eta, xi = oracles.perron(*chain, mp.mpf(2))
    for found, value in zip((result.eta_2, *result.xi_2), (eta, *xi), strict=True):
        assert float(sp.N(found.exact, 20)) == pytest.approx(float(value), rel=1e-12)


@given(chains())
def test_p0_is_where_eta_changes_sign(chain):
    q, beta = chain
    result = check(ou_model(q, beta))
    if max(beta) <= 0:
        assert result.p0.exact is sp.oo if any(chain[1]) else result.p0 is None
    elif result.mean_beta.lower >= 0:
        assert result.p0 is None
    else:
        below, above = (
            real(result.p0.lower) * (1 - mp.mpf(10) ** -29),
            real(result.p0.upper) * (1 + mp.mpf(10) ** -29),
        )
        assert oracles.perron(q, beta, below)[0] > 0 > oracles.perron(q, beta, above)[0]
        assert result.p0.is_within(sp.Rational(1, 10**30))


@given(chains(), st.randoms())
def test_relabelling_changes_nothing(chain, draw):
    q, beta = chain
    order = draw.sample(range(len(beta)), len(beta))
    first = check(ou_model(q, beta))
    second = check(ou_model([[q[i][j] for j in order] for i in order], [beta[i] for i in order]))
    for key in ("mean_beta", "p0", "p", "eta_p", "eta_2", "L"):
        one, other = getattr(first, key), getattr(second, key)
        assert (one and one.exact) == (other and other.exact)
    assert [first.xi_2[i].exact for i in order] == [entry.exact for entry in second.xi_2]
    for one, other in zip(first.criteria.values(), second.criteria.values(), strict=True):
        assert one.status == other.status
        assert one.threshold is other.threshold or one.threshold.interval_text(
            20
        ) == other.threshold.interval_text(20)


@given(chains(reversible=True))
def test_a_reversible_chain_has_lambda_0_equal_to_eta_2_and_kappa_to_beta(chain):
    q, beta = chain
    result = check(ou_model(q, beta))
    mu, size = [real(mass.exact) for mass in result.stationary], len(beta)
    form = mp.matrix([[-real(q[i][j]) * mp.sqrt(mu[i] / mu[j]) for j in range(size)] for i in range(size)])
    least = min(mp.eigsy(form - mp.diag([real(b) for b in beta]), eigvals_only=True))
    assume(abs(least) > 1e-100)
    assert encloses(result.lambda_0, least) and result.lambda_0 == result.eta_2
    assert result.criteria["reversible"].constant == result.criteria["multiplicative"].constant
    assert result.criteria["reversible"].status == ("proved" if least > 0 else "refuted")


@pytest.mark.parametrize("kind", ["dense", "stiff", "line", "cycle"])
def test_larger_chains(kind):
    draw, size = random.Random(1), 16

    def rate(i, j):
        if kind in ("dense", "cycle"):
            return draw.randint(1, 9) * (kind == "dense" or j == (i + 1) % size)
        return Fraction(10) ** draw.randint(-9, 9) if kind == "stiff" or abs(i - j) == 1 else 0

    q = oracles.with_diagonal([[rate(i, j) for j in range(size)] for i in range(size)])
    beta = [draw.randint(-9, 2) for _ in range(size)]
    result = check(ou_model(q, beta), digits=50)
    eta, xi = oracles.perron(q, beta, mp.mpf(2))
    assert encloses(result.eta_2, eta, 50)
    assert all(
        encloses(found, value, 50) for found, value in zip(result.xi_2, xi, strict=True) if value > 1e-50
    )
    assert all(entry.is_within(sp.Rational(1, 10**50)) for entry in result.xi_2)


def test_repeated_eigenvalues():
    q = oracles.with_diagonal([[1] * 5] * 5)
    result = check(ou_model(q, [1, -2, -2, -2, -2]))
    # Lumping the last four regimes leaves [[-3, 4], [1, -3]].
    assert result.eta_2.exact == 1
    assert [entry.exact for entry in result.xi_2] == [1, *[sp.S.Half] * 4]


@pytest.mark.parametrize("gamma", ["1/2", "3/2", "1.9", "1.999", "1.999999999"])
def test_the_chosen_p_is_short_and_nearly_best(gamma):
    model = rv.load("ou").subs({"gamma": gamma})
    result, q = check(model), model.chain.rates
    top = min(1, real(result.p0.exact))

    def loss(p):
        return -mp.log(oracles.additive(q, [2, -1], 1, p)[1])

    left, right = top / 2, top * (1 - mp.mpf(10) ** -12)
    for _ in range(45):
        one, other = left + (right - left) / 3, right - (right - left) / 3
        left, right = (left, other) if loss(one) < loss(other) else (one, right)
    assert loss(real(result.p.exact)) <= loss(left) - mp.log(0.9)
    assert result.p.exact.p < 10**7
    threshold = oracles.additive(q, [2, -1], 1, real(result.p.exact))[1]
    assert encloses(result.criteria["additive"].threshold, threshold, 20)


@pytest.mark.parametrize(("gamma", "p"), [("1/2", 1), ("1/2", 2), ("7/4", "1/2"), ("7/4", "3/4")])
def test_p_outside_its_range_refutes_the_additive_theorem(gamma, p):
    assert failing(check(rv.load("ou").subs({"gamma": gamma}), p=p).criteria["additive"]) == ["p_range"]


def test_one_regime():
    result = check(rv.Model([x], [[0]], [1 - x], [1]))
    assert (result.regimes[0].beta.exact, result.regimes[0].beta_attained) == (-2, False)
    assert (result.eta_2.exact, result.p0.exact, result.stationary[0].exact) == (2, sp.oo, 1)
    assert result.criteria["multiplicative"].threshold.exact == sp.Rational(2, 2 + 8 * 17) ** 2


def test_the_drift_alone_can_settle_a_scalar_equation():
    result = check(rv.Model([x], [[-1, 1], [1, -1]], [-x, x / 2], [3 * x, 2 * x]))
    assert (result.criteria["scalar_drift"].status, result.criteria["averaging"].status) == (
        "proved",
        "refuted",
    )


def test_constant_coefficients_prove_nothing():
    result = check(rv.Model([x], [[-1, 1], [1, -1]], [1, 0], [1, 1]))
    assert {criterion.status for criterion in result.criteria.values()} == {"refuted"}


def test_stratonovich_noise_enters_beta():
    result = check(rv.Model([x], [[0]], [-2 * x], [x], calculus="stratonovich"))
    assert (result.regimes[0].beta.exact, result.L.exact) == (-2, sp.Rational(5, 2))


def test_a_step_equal_to_the_threshold_is_not_covered():
    model, edge = rv.load("reversible"), sp.Rational(1, 3204**2)
    assert not check(model, delta=edge).delta.covered
    assert check(model, delta=edge - sp.Rational(1, 10**80)).delta.by == ("multiplicative", "reversible")
