"""The paper's criteria. One for the scheme returns the step size below which its evidence proves it.

The paper takes the Perron pair of Q + (p/2) diag β. Its proofs use only ξ > 0, η > 0 and
(Q + (p/2) diag β)ξ ≤ −ηξ, and those three imply the averaging condition, p < p₀ and, at p = 2, −q_ii > β_i.
"""

from __future__ import annotations

from collections.abc import Sequence

from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real, largest, power, smallest


def averaging(model: FiniteModel, given: Fields, ledger: Ledger) -> None:
    """Theorem 2.2."""
    require(model.chain.mean_bound(given["beta"], given["potential"]) < ZERO, "Σμβ < 0")


def scalar_drift(model: FiniteModel, given: Fields, ledger: Ledger) -> None:
    """Remark 2.3."""
    require(model.dimension == model.noise_dimension == 1, "n = m = 1")
    for i, (drift, beta) in enumerate(zip(model.drifts, given["drift_beta"], strict=True)):
        ledger.settle(model.rests_at_zero(i), f"b(0) = σ(0) = 0 in regime {i + 1}")
        ledger.settle(drift.has_rate(beta, ZERO), f"2b′ ≤ {beta} in regime {i + 1}")
    require(model.chain.mean_bound(given["drift_beta"], given["potential"]) < ZERO, "Σμβ < 0 for the drift")


def additive(model: FiniteModel, given: Fields, ledger: Ledger) -> Real:
    """Theorems 3.1 and 3.2."""
    p, L, four = given["p"], given["L"], Real(4)
    require(ZERO < p < ONE, "0 < p < 1")
    for i in range(model.size):
        ledger.settle(model.has_additive_noise(i), f"σ does not depend on the state in regime {i + 1}")
    eta, spread, beta_max = _eigenpair(model, given, p)
    alpha = p * (
        beta_max
        + four * L * L * (Real(3) + four * beta_max)
        + power(four, (TWO + p) / TWO) * beta_max * (power(TWO * L, p) + model.chain.q0 * spread)
    )
    return smallest([ONE, ONE / (Real(16) * L * L), power(eta / alpha, TWO / p)])


def multiplicative(model: FiniteModel, given: Fields, ledger: Ledger) -> Real:
    """Theorems 3.3 and 3.5."""
    return second_moment_limit(*_eigenpair(model, given, TWO), given["L"], model.chain.q0)


def reversible(model: FiniteModel, given: Fields, ledger: Ledger) -> Real:
    """Theorem 4.1. Under detailed balance λ₀ = η₂, and κ is Theorem 3.3's constant."""
    is_reversible = model.chain.is_reversible()
    require(is_reversible is not False, "the chain is reversible")
    if is_reversible is None:
        ledger.remark = " (by Theorem 3.3, as detailed balance is only confirmed to within rounding)"
    return multiplicative(model, given, ledger)


def second_moment_limit(eta: Real, spread: Real, beta_max: Real, L: Real, q0: Real) -> Real:
    constant = ((ONE + Real(12) * q0) * beta_max + Real(8) * L * L * (Real(5) + Real(6) * beta_max)) * spread
    return smallest([ONE, ONE / (Real(32) * L * L), (eta / constant) * (eta / constant)])


def decay_rate(model: FiniteModel, beta: Sequence[Real], xi: Sequence[Real], p: Real) -> Real:
    """The largest η with (Q + (p/2) diag β)ξ ≤ −ηξ."""
    require(all(entry > ZERO for entry in xi), "ξ > 0")
    flows = model.chain.generate(xi)
    return smallest(-(flow / x + p / TWO * b) for flow, x, b in zip(flows, xi, beta, strict=True))


def _eigenpair(model: FiniteModel, given: Fields, p: Real) -> tuple[Real, Real, Real]:
    """η, the spread of ξ, and β₀."""
    beta, xi, eta = given["beta"], given["xi"], given["eta"]
    require(ZERO < eta <= decay_rate(model, beta, xi, p), f"(Q + (p/2) diag β)ξ ≤ −ηξ with η = {eta} > 0")
    return eta, largest(xi) / smallest(xi), largest(map(abs, beta))
