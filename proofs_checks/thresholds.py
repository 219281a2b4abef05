"""Whether the printed step-size thresholds are safe, by an argument on the scheme itself.

The scheme has a unique invariant measure for δ < −Σμβ/L² (the criterion `mean_contraction`).
"""

import sympy as sp

from proofs_checks.notation import (
    ALPHA,
    BETA,
    CONSTANTS,
    B,
    L,
    S,
    general_generator,
    p,
    q0,
    s,
    tree_weights,
    vector,
)
from proofs_checks.steps import Method, for_all, identical, less, reals, refuted_by, step
from rsdp_verify.exact.verdict import Status

delta, eta = reals("delta eta")
QUARTER_TURN = sp.Matrix([[0, -1], [1, 0]])


@step("Theorem 3.1", "−Σμβ ≥ 2η_p/p: Σμ_i(Qξ)_i/ξ_i is a sum of terms u − 1 − log u ≥ 0, for 2 to 4 regimes")
def eigenvalue_is_below_the_mean():
    for size in (2, 3, 4):
        Q, xi, log_xi = general_generator(size), vector("xi", size), vector("log_xi", size)
        mu = tree_weights(Q)
        pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
        terms = sum(mu[i] * Q[i, j] * (xi[j] / xi[i] - 1 - log_xi[j] + log_xi[i]) for i, j in pairs)
        yield identical(sum(mu[i] * (Q * xi)[i] / xi[i] for i in range(size)), terms)


@step("Theorem 3.1", "the threshold (3.8) is safe: it is below 1, and below −Σμβ/(24L²)")
def additive_threshold_is_safe():
    # The ratio η_p/α is below 1, so its power 2/p is smaller still. `powers` is α's last, positive term.
    ratio, powers = reals("ratio powers")
    alpha = p * (B + 4 * L**2 * (3 + 4 * B) + powers)
    yield identical(alpha.subs(powers, 4 ** (1 + p / 2) * B * (4 ** (p / 2) * L**p + q0 * S)), ALPHA)
    given = [B > 0, L > 0, p > 0, powers >= 0, eta > 0, 2 * eta <= p * B, sp.Eq(ratio * alpha, eta)]
    yield for_all(given, ratio < 1, 24 * L**2 * ratio * p <= 2 * eta)


@step("Theorem 3.3", "if η₂ > 0 the threshold (3.21) is safe: it is below 1, and below −Σμβ/(40L²)")
def multiplicative_threshold_is_safe():
    given = [B > 0, L > 0, S >= 1, q0 >= 0, s > 0, eta <= B, s * BETA < eta]
    yield for_all(given, s < 1, 40 * L**2 * s < eta)


@step("Theorem 3.3", "if η₂ > 0, a step below (3.21) multiplies E(ξ|Y − Y′|²) by at most 1 − δη₂ + δ²β < 1")
def second_moments_contract():
    # m_i ≤ 1 + δβ_i + δ²L², and Taylor's formula bounds (exp(δQ)ξ)_i/ξ_i, as max|Q²ξ| ≤ 4q₀β₀ max ξ.
    beta_i, growth, cross = reals("beta_i growth cross")
    m = 1 + delta * beta_i + delta**2 * L**2
    switching = 1 - delta * (eta + beta_i) + 2 * delta**2 * q0 * B * S
    second_order = L**2 + cross + 2 * q0 * B * S * growth
    parts = {cross: -(beta_i + delta * L**2) * (eta + beta_i), growth: m}
    yield identical(m * switching, 1 - delta * eta + delta**2 * second_order.subs(parts))
    # No β_i is below −2L, so η₂ ≤ 2L; and δβ₀² ≤ δβ² < η₂².
    given = [delta > 0, delta < 1, L > 0, eta > 0, eta <= 2 * L, beta_i <= B, -beta_i <= B]
    yield for_all([*given, 32 * L**2 * delta < 1, delta * B**2 < eta**2], m <= 2)
    yield for_all(given, -beta_i * (eta + beta_i) <= L**2, -delta * (eta + beta_i) <= B)
    yield for_all([*CONSTANTS, growth <= 2, cross <= L**2 + L**2 * B], second_order <= BETA)


def spiral(rate):
    return rate * sp.eye(2) + 2 * QUARTER_TURN


def one_step_factor(A, step_size):
    """The number m with |(I + δA)x|² = m|x|² for all x."""
    gram = (sp.eye(2) + step_size * A).T * (sp.eye(2) + step_size * A)
    assert gram == gram[0, 0] * sp.eye(2)
    return gram[0, 0]


@step("Theorem 3.3", "the theorem holds as printed, without η₂ > 0", Method.INSTANCE, expect=Status.REFUTED)
def theorem_without_a_positive_eigenvalue():
    # Example 2.3 with a rotation added and unit noise. Given the chain, the scheme is Gaussian with a
    # variance of at least δ times the product of the m's, which tends to infinity when Σμ log m > 0.
    gamma, step_size = 2 - sp.Rational(1, 10**9), sp.Rational(1, 10**8)
    Q = sp.Matrix([[-4, 4], [gamma, -gamma]])
    drifts = [spiral(1), spiral(-sp.S.Half)]
    beta = [(A + A.T)[0, 0] for A in drifts]
    mu, Q_2 = tree_weights(Q), Q + sp.diag(*beta)
    root = (Q_2.trace() + sp.sqrt(Q_2.trace() ** 2 - 4 * Q_2.det())) / 2
    spread = Q_2[0, 1] / (root - Q_2[0, 0])
    lipschitz = sp.sqrt(max(A.det() for A in drifts))
    constant = BETA.subs({B: max(map(abs, beta)), L: lipschitz, q0: max(-Q.diagonal()), S: spread})
    evidence = [
        less(mu.dot(beta), 0),
        less(1, -Q[0, 0] / beta[0]),
        less(1, spread),
        less(step_size, 1 / (32 * lipschitz**2)),
        less(step_size, (root / constant) ** 2),
        less(0, mu.dot([sp.log(one_step_factor(A, step_size)) for A in drifts])),
    ]
    reason = "Example 2.3 with a rotation meets every hypothesis, and its scheme has no invariant measure"
    yield refuted_by(evidence, reason, gamma=gamma, delta=step_size)


@step("Theorem 3.1", "(3.15): the scheme contracts at the rate η_p", Method.INSTANCE, expect=Status.REFUTED)
def contraction_rate_as_printed():
    A, order, step_size = spiral(-1), sp.S.Half, sp.Rational(1, 10**10)
    beta = (A + A.T)[0, 0]
    eta_p = -order * beta / 2
    alpha = ALPHA.subs({p: order, B: -beta, L: sp.sqrt(A.det()), q0: 0, S: 1})
    evidence = [
        less(step_size, 1 / (16 * A.det())),
        less(step_size, (eta_p / alpha) ** (2 / order)),
        less(sp.exp(-eta_p * step_size), one_step_factor(A, step_size) ** (order / 2)),
    ]
    reason = "for the drift (−x − 2y, 2x − y) each step contracts by less than exp(−η_p δ)"
    yield refuted_by(evidence, reason, p=order, delta=step_size)
