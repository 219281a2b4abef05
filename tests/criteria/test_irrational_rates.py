"""Chains with many irrational rates, whose stationary law is only enclosed."""

import mpmath as mp
import pytest
import sympy as sp

import rsdp_verify as rv
from tests.oracles import x

CONSTANTS = [sp.pi, sp.E, sp.log(2), sp.sqrt(2), sp.sin(1), sp.cbrt(3), sp.S.One]


def generator(size, rate):
    return [["auto" if i == j else rate(i, j) for j in range(size)] for i in range(size)]


def number(value):
    return mp.mpf(str(sp.N(value, 150)))


@mp.workdps(150)
def test_a_dense_chain_agrees_with_a_linear_solve():
    size = 20
    slopes = [sp.S.Half, *(-CONSTANTS[i % 7] for i in range(1, size))]
    rates = generator(size, lambda i, j: CONSTANTS[(i * i + 3 * j + i * j) % 7])
    model = rv.Model([x], rates, [a * x for a in slopes], [1] * size)
    result = rv.check(model, criteria=["reversible", "mean_contraction", "log_contraction"])

    columns = [[number(row[j]) for row in model.chain.rates] for j in range(size - 1)]
    law = mp.lu_solve(mp.matrix([*columns, [1] * size]), mp.matrix([0] * (size - 1) + [1]))

    def mean(function):
        return sum(mass * function(number(a)) for mass, a in zip(law, slopes, strict=True))

    limit = mp.findroot(
        lambda delta: mean(lambda a: mp.log((1 + delta * a) ** 2)),
        number(result.criteria["log_contraction"].threshold.lower),
        solver="newton",
    )
    for found, true in [
        *zip(result.stationary, law, strict=True),
        (result.mean_beta, mean(lambda a: 2 * a)),
        (result.criteria["mean_contraction"].threshold, -mean(lambda a: 2 * a) / mean(lambda a: a * a)),
        (result.criteria["log_contraction"].threshold, limit),
    ]:
        assert number(found.lower) <= true <= number(found.upper)
        assert found.is_within(sp.Rational(1, 10**30))
    assert result.reversible.is_refuted


@pytest.mark.parametrize(("tilt", "status"), [(0, "proved"), (sp.Rational(1, 10**25), "refuted")])
def test_detailed_balance_of_arrhenius_rates(tilt, status):
    def rate(i, j):
        return sp.exp(sp.Rational(i, 3) - sp.Rational(i * j + 9, 7)) + (tilt if (i, j) == (2, 5) else 0)

    model = rv.Model([x], generator(9, rate), [-x] * 8 + [-2 * x], [1] * 9)
    assert rv.check(model, criteria=["reversible"]).criteria["reversible"].status == status


def test_a_mean_of_exactly_zero_is_refuted():
    # Symmetric rates have the uniform law.
    rates = generator(5, lambda i, j: CONSTANTS[(i + j) % 5])
    result = rv.check(rv.Model([x], rates, [4 * x, -x, -x, -x, -x], [1] * 5), criteria=["averaging"])
    assert result.mean_beta.exact == 0
    assert result.criteria["averaging"].status == "refuted"


def test_rotations_do_not_contract_in_mean_square():
    y = sp.Symbol("y")
    drift = [[-k * y, k * x] for k in range(7)]
    model = rv.Model([x, y], generator(7, lambda i, j: sp.pi), drift, [[[1], [1]]] * 7)
    assert rv.check(model, criteria=["mean_square"]).criteria["mean_square"].status == "refuted"


def test_algebraic_rates_keep_their_closed_forms():
    # Regimes 2 to 4 lump into one, which leaves Q + diag β = [[1 − 3√2, 3√2], [√2, −√2 − 2]].
    root = sp.sqrt(2)
    model = rv.Model([x], generator(4, lambda i, j: root), [x / 2, -x, -x, -x], [1] * 4)
    result = rv.check(model, criteria=["multiplicative"])
    lumped = sp.Matrix([[1 - 3 * root, 3 * root], [root, -root - 2]])
    assert abs(sp.N(result.eta_2.exact + max(lumped.eigenvals()), 40, maxn=60)) < 1e-35
    assert sp.simplify(result.p0.exact - 5 * root) == 0


def test_moments_and_coupling_need_no_closed_form_of_the_law():
    size = 12
    rates = generator(size, lambda i, j: CONSTANTS[(i * i + 3 * j + i * j) % 7])
    model = rv.Model([x], rates, [-x] * size, [1] * size)
    # The regimes are all one Ornstein–Uhlenbeck process.
    second = rv.stationary_moments(model).diffusion.second_moment
    assert second.lower <= sp.S.Half <= second.upper and second.is_within(sp.Rational(1, 10**20))
    assert rv.couple(model, 0.5, steps=50, paths=20).rate == pytest.approx(2 * float(mp.log(2)))
