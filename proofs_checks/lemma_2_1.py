"""Lemma 2.1: under the averaging condition, η_p is positive for small p."""

import random

import sympy as sp

from proofs_checks.notation import general_generator, generator, leading_minors, p, tree_weights, vector
from proofs_checks.steps import Method, NoCheck, fact, for_all, identical, reals, step
from rsdp_verify.exact.verdict import Status

a, b, beta1, beta2 = reals("a b beta1 beta2")
TWO_REGIMES = sp.Matrix([[-a, a], [b, -b]])
AVERAGING = (a > 0, b > 0, b * beta1 + a * beta2 < 0)
SAMPLES = 30


def eta_is_positive(Q, beta, order):
    return sp.And(*(minor > 0 for minor in leading_minors(-Q - order * sp.diag(*beta) / 2)))


@step("Remark 2.1", "the larger of two constants serves in both inequalities of (H)")
def one_beta_serves_both():
    growth, gap, c0, x_squared, distance_squared = reals("growth gap c0 x2 d2")
    given = [x_squared >= 0, distance_squared >= 0, growth <= c0 + beta1 * x_squared]
    given.append(gap <= beta2 * distance_squared)
    larger = sp.Max(beta1, beta2)
    yield for_all(given, growth <= c0 + larger * x_squared, gap <= larger * distance_squared)


@step("Lemma 2.1", "(i) for any two regimes: if no β_i is positive, η_p > 0 for every p > 0")
def no_positive_beta():
    given = [*AVERAGING, beta1 <= 0, beta2 <= 0, p > 0]
    yield for_all(given, eta_is_positive(TWO_REGIMES, (beta1, beta2), p))


@step("Lemma 2.1", "(ii) for any two regimes: η_p > 0 exactly below some k in (0, −2q_11/β_1)")
def one_positive_beta():
    k = reals("k")
    given = [*AVERAGING, beta1 > 0, sp.Eq(k * beta1 * beta2, 2 * (b * beta1 + a * beta2)), p > 0]
    positive = eta_is_positive(TWO_REGIMES, (beta1, beta2), p)
    yield for_all(given, k > 0, k * beta1 < 2 * a, positive | (p >= k), ~positive | (p < k))


@step("Lemma 2.1", "for any 2 to 4 regimes, det(−Q_p) leaves 0 at p = 0 with the sign of −Σμβ")
def slope_at_zero():
    for size in (2, 3, 4):
        Q, beta = general_generator(size), vector("beta", size)
        determinant = leading_minors(-Q - p * sp.diag(*beta) / 2)[-1]
        yield identical(determinant.coeff(p, 0), 0)
        yield identical(determinant.coeff(p, 1), -tree_weights(Q).dot(beta) / 2)


@step("Lemma 2.1", f"(i) and (ii) on {SAMPLES} random chains of 3 to 5 regimes", Method.SAMPLED)
def larger_chains():
    draw = random.Random(21)
    found = 0
    while found < SAMPLES:
        size = draw.randint(3, 5)
        Q = generator(lambda i, j: draw.randint(1, 9), size)
        beta = [draw.randint(-9, 4) for _ in range(size)]
        if tree_weights(Q).dot(beta) >= 0:
            continue
        found += 1
        ends = [-2 * Q[i, i] / beta[i] for i in range(size) if beta[i] > 0]
        inside = sp.Rational(1, 10**9) if ends else 10**9
        yield fact(bool(eta_is_positive(Q, beta, inside)), "η_p ≤ 0", Q=Q, beta=beta, p=inside)
        if ends:
            yield fact(not eta_is_positive(Q, beta, min(ends)), "η_p > 0", Q=Q, beta=beta, p=min(ends))


@step("Theorem 3.3", "averaging and (3.18) give η₂ > 0, by Lemma 2.1(ii)", expect=Status.REFUTED)
def second_order_from_the_lemma():
    yield for_all([*AVERAGING, beta1 > 0, a > beta1], eta_is_positive(TWO_REGIMES, (beta1, beta2), 2))


remark_2_2 = NoCheck("Remark 2.2", "it gives the averaging condition a name and asserts nothing")
