"""The bounds that a certificate states, held against each regime of its model."""

from __future__ import annotations

from collections.abc import Sequence

from rsdp_verify.certificate.checker.ledger import Ledger, require
from rsdp_verify.certificate.checker.model import FiniteModel
from rsdp_verify.certificate.checker.reals import ONE, ZERO, Real


def confirm_beta(model: FiniteModel, beta: Sequence[Real], ledger: Ledger) -> None:
    for i, (regime, value) in enumerate(zip(model.regimes, beta, strict=True), start=1):
        step = f"regime {i} is locally Lipschitz and satisfies (H) with every β > {value}"
        ledger.settle(regime.has_beta(value), step)


def confirm_lipschitz(model: FiniteModel, L: Real, splits: Sequence[Real], ledger: Ledger) -> None:
    require(L >= ZERO, f"L = {L} is not negative")
    for i, (regime, split) in enumerate(zip(model.regimes, splits, strict=True), start=1):
        ledger.settle(regime.has_lipschitz(L, split), f"regime {i} has the Lipschitz constant L = {L}")


def one_step_factors(model: FiniteModel, step: Real, rates: Sequence[Real], ledger: Ledger) -> list[Real]:
    """Upper bounds 1 + δ·rate_i on m_i(δ). Each m_i is convex, so its chords lie above it."""
    for i, (regime, rate) in enumerate(zip(model.regimes, rates, strict=True), start=1):
        answer = regime.has_rate(rate, step)
        place = "each step where the certificate bounds it" if answer is None else f"δ = {step}"
        ledger.settle(answer, f"regime {i} is Lipschitz, and its m(δ) is within the bound at {place}")
    return [ONE + step * rate for rate in rates]
