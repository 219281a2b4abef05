"""The Young-inequality bookkeeping that yields α in (3.7), β in (3.20) and κ in (4.2).

Each error term is written as a multiple of |Y_t|², or of the squared distance between two solutions.
"""

import sympy as sp

from proofs_checks.notation import ALPHA, BETA, CONSTANTS, CORRECTED_BETA, B, L, S, p, q0, s, vector
from proofs_checks.steps import for_all, identical, reals, step
from rsdp_verify.exact.verdict import Status

delta = s**2


def young(move, drift):
    """The bound on the terms of a frozen state, given those on |Y_t − Y_kδ|² and |b|²."""
    return (B + (1 + B) / s) * move + s * drift + B * s


def second_moment_error(move, grid, drift):
    """Λ₁ + Λ₂, or Γ. A jump within the step changes β_i by at most 2β₀."""
    return (young(move, drift) + 2 * B * q0 * delta * grid) * S


EXISTENCE_ERROR = second_moment_error(move=32 * L**2 * delta, grid=4, drift=8 * L**2)
UNIQUENESS_ERROR = second_moment_error(move=24 * L**2 * delta, grid=6, drift=6 * L**2)


@step("Theorem 3.1", "Θ₁ + Θ₂, Υ₁ + Υ₂ and Λ₁ + Λ₂ are what freezing the coefficients costs, for n ≤ 3")
def splitting():
    beta_now, beta_grid = reals("beta_now beta_grid")
    for n in (1, 2, 3):
        now, grid, b = vector("y", n), vector("g", n), vector("b", n)
        back = grid - now
        first = -2 * back.dot(b) + beta_now * back.dot(back) + 2 * beta_now * now.dot(back)
        second = (beta_grid - beta_now) * grid.dot(grid)
        slack_in_H = beta_grid * grid.dot(grid) - 2 * grid.dot(b)
        yield identical(2 * now.dot(b) + slack_in_H, beta_now * now.dot(now) + first + second)


@step("Theorem 3.1", "Young's inequality with weight √δ gives the first line of (3.12)")
def youngs_inequality():
    move, drift = reals("move drift")
    slack = young(move**2, drift**2) - (2 * move * drift + B * move**2 + 2 * B * move)
    yield identical(slack, ((move - s * drift) ** 2 + B * (move - s) ** 2) / s)


@step("Theorem 3.1", "Θ₁ ≤ p{β₀ + 4L²(3 + 4β₀)}√δ and Υ₁ ≤ p{4(1 + β₀)L² + β₀}√δ")
def additive_first_terms():
    yield for_all(CONSTANTS, young(16 * L**2 * delta, 8 * L**2) / 2 <= (B + 4 * L**2 * (3 + 4 * B)) * s)
    yield for_all(CONSTANTS, young(4 * L**2 * delta, 4 * L**2) / 2 <= (4 * (1 + B) * L**2 + B) * s)


def additive_errors_are_within(constant):
    """Whether both halves of the proof lose at most `constant` δ^(p/2)."""
    # The p-th powers become variables of their own; √δ ≤ δ^(p/2) because δ < 1 and p < 1.
    two_p, L_p, s_p = reals("two_p L_p s_p")
    positive = {symbol: sp.Dummy(positive=True) for symbol in (L, s)}
    powers = {2**p: two_p, positive[L] ** p: L_p, positive[s] ** p: s_p}
    given = [*CONSTANTS, two_p > 1, L_p > 0, s_p >= s]
    for move, drift in ((16 * L**2 * delta, 8 * L**2), (4 * L**2 * delta, 4 * L**2)):
        jump_term = 4 * p * B * (4 ** (p / 2) * q0 * S * delta + move ** (p / 2))
        slack = (constant * s**p - p / 2 * young(move, drift) - jump_term) / p
        slack = sp.expand(slack.subs(positive)).replace(
            lambda e: e.is_Pow and e.base in (4, 16), lambda e: 2 ** (sp.log(e.base, 2) * e.exp)
        )
        yield for_all(given, slack.subs(powers).subs({v: k for k, v in positive.items()}) >= 0)


@step("Theorem 3.1", "α as printed in (3.7) covers both existence and uniqueness")
def alpha_follows():
    yield from additive_errors_are_within(ALPHA)


def first_term_is_within(slope):
    return young(32 * L**2 * delta, 8 * L**2) <= (B + 8 * L**2 * (5 + slope * B)) * s


@step("Theorem 3.3", "(3.23) gives Λ₁ ≤ {β₀ + 8L²(5 + 4β₀)}√δ", expect=Status.REFUTED)
def first_term_as_printed():
    yield for_all([*CONSTANTS, 32 * L**2 * delta < 1], first_term_is_within(4))


@step("Theorem 3.3", "corrected: it gives 5 + 8β₀, and 5 + 6β₀ exactly when δ ≤ 1/4")
def first_term_corrected():
    yield for_all(CONSTANTS, first_term_is_within(8))
    yield for_all([*CONSTANTS, 2 * s <= 1], first_term_is_within(6))
    yield for_all([*CONSTANTS, 2 * s > 1], ~first_term_is_within(6))


@step(
    "Theorem 3.3", "the stated steps give β of (3.20) at every step that (3.21) allows", expect=Status.REFUTED
)
def beta_as_printed():
    # One regime with drift −Lx, for which η₂ = β₀ = 2L.
    one_regime = {q0: 0, S: 1, B: 2 * L}
    allowed = [L > 0, s > 0, 32 * L**2 * delta < 1, s * BETA.subs(one_regime) < 2 * L]
    yield for_all(allowed, (BETA * s >= EXISTENCE_ERROR).subs(one_regime))


@step("Theorem 3.3", "corrected: they give β′, with 5 + 8β₀; for uniqueness, or for δ ≤ 1/4, they give β")
def beta_corrected():
    yield for_all(CONSTANTS, CORRECTED_BETA * s >= EXISTENCE_ERROR, BETA * s >= UNIQUENESS_ERROR)
    yield for_all([*CONSTANTS, 2 * s <= 1], BETA * s >= EXISTENCE_ERROR)


@step("Theorem 3.3", "with 2L²δ for 8L²δ in the one-step estimate, the printed β follows for every δ < 1")
def beta_from_the_sharper_step():
    yield for_all(CONSTANTS, second_moment_error(move=8 * L**2 * delta, grid=4, drift=8 * L**2) <= BETA * s)


def weights_are_exchanged(inverse):
    """Whether max ξ times `inverse(min ξ, max ξ)` times ξ_i is at least max ξ, as the proof needs."""
    least, greatest, xi = reals("xi_min xi_max xi")
    return for_all([least > 0, least <= xi, xi <= greatest], inverse(least, greatest) * xi >= 1)


@step("Theorem 3.3", "ξ̄₂ = min(1/ξ_i) of (3.20) gives 1 ≤ ξ̄₂ξ_i", expect=Status.REFUTED)
def spread_as_printed():
    yield weights_are_exchanged(lambda least, greatest: 1 / greatest)


@step("Theorem 3.3", "corrected: ξ̄₂ = 1/min ξ_i does")
def spread_corrected():
    yield weights_are_exchanged(lambda least, greatest: 1 / least)
