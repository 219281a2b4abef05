"""The paper's criteria. One for the scheme returns the step size below which its evidence proves it.

The paper takes the Perron pair of Q + (p/2) diag β. Its proofs use only ξ > 0, η > 0 and
(Q + (p/2) diag β)ξ ≤ −ηξ, and those three imply the averaging condition, p < p₀ and, at p = 2, −q_ii > β_i.
"""

from __future__ import annotations

from collections.abc import Sequence

from rsdp_verify.certificate.checker.document import Fields
from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.reals import ONE, TWO, ZERO, Real, largest, power, smallest
from rsdp_verify.certificate.checker.regimes import has_additive_noise, is_bound, rests_at_zero
from rsdp_verify.certificate.checker.rules.system import System


def averaging(system: System, given: Fields, ledger: Ledger) -> None:
    """Theorem 2.2."""
    require(system.model.chain.mean_bound(given["beta"], given["potential"]) < ZERO, "Σμβ < 0")


def scalar_drift(system: System, given: Fields, ledger: Ledger) -> None:
    """Remark 2.3."""
    require(len(system.state) == system.model.noise_dimension == 1, "n = m = 1")
    for i, beta in enumerate(given["drift_beta"]):
        ledger.settle(rests_at_zero(system, i), f"b(0) = σ(0) = 0 in regime {i + 1}")
        ledger.settle(is_bound(system, i, "drift_rate", beta), f"2b′ ≤ {beta} in regime {i + 1}")
    require(
        system.model.chain.mean_bound(given["drift_beta"], given["potential"]) < ZERO, "Σμβ < 0 for the drift"
    )


def additive(system: System, given: Fields, ledger: Ledger) -> Real:
    """Theorems 3.1 and 3.2."""
    p, L, four = given["p"], given["L"], Real(4)
    require(ZERO < p < ONE, "0 < p < 1")
    for i in range(system.size):
        ledger.settle(has_additive_noise(system, i), f"σ does not depend on the state in regime {i + 1}")
    eta, spread, beta_max = _eigenpair(system, given, p)
    alpha = p * (
        beta_max
        + four * L * L * (Real(3) + four * beta_max)
        + power(four, (TWO + p) / TWO) * beta_max * (power(TWO * L, p) + system.model.chain.q0 * spread)
    )
    return smallest([ONE, ONE / (Real(16) * L * L), power(eta / alpha, TWO / p)])


def multiplicative(system: System, given: Fields, ledger: Ledger) -> Real:
    """Theorems 3.3 and 3.5."""
    (eta, spread, beta_max), L, q0 = _eigenpair(system, given, TWO), given["L"], system.model.chain.q0
    constant = ((ONE + Real(12) * q0) * beta_max + Real(8) * L * L * (Real(5) + Real(6) * beta_max)) * spread
    return smallest([ONE, ONE / (Real(32) * L * L), (eta / constant) * (eta / constant)])


def reversible(system: System, given: Fields, ledger: Ledger) -> Real:
    """Theorem 4.1. Under detailed balance λ₀ = η₂, and κ is Theorem 3.3's constant."""
    is_reversible = system.model.chain.is_reversible()
    require(is_reversible is not False, "the chain is reversible")
    if is_reversible is None:
        ledger.remark = " (by Theorem 3.3, as detailed balance is only confirmed to within rounding)"
    return multiplicative(system, given, ledger)


def decay_rate(system: System, beta: Sequence[Real], xi: Sequence[Real], p: Real) -> Real:
    """The largest η with (Q + (p/2) diag β)ξ ≤ −ηξ."""
    require(all(entry > ZERO for entry in xi), "ξ > 0")
    flows = system.model.chain.generate(xi)
    return smallest(-(flow / x + p / TWO * b) for flow, x, b in zip(flows, xi, beta, strict=True))


def _eigenpair(system: System, given: Fields, p: Real) -> tuple[Real, Real, Real]:
    """η, the spread of ξ, and β₀."""
    beta, xi, eta = given["beta"], given["xi"], given["eta"]
    require(ZERO < eta <= decay_rate(system, beta, xi, p), f"(Q + (p/2) diag β)ξ ≤ −ηξ with η = {eta} > 0")
    return eta, largest(xi) / smallest(xi), largest(map(abs, beta))
