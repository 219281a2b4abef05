"""β, ℓ and L on a run of regimes that share one formula, each between two formulas in the index."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.decimals import round_down, round_up
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.model.regime import Regime


@dataclass(frozen=True)
class Stretch:
    run: Run
    regime: Regime
    locally_lipschitz: Verdict
    beta: Span
    ell: Span
    lipschitz: Span
    beta_attained: bool | None = None
    method: str = ""

    @classmethod
    def of(cls, run: Run, regime: Regime, bounds: RegimeBounds, digits: int) -> Stretch:
        beta, ell, L = (
            short_ends(q, digits) for q in (bounds.beta, bounds.drift_lipschitz, bounds.lipschitz)
        )
        return cls(run, regime, bounds.locally_lipschitz, beta, ell, L, bounds.beta_attained, bounds.method)

    @classmethod
    def unknown(cls, run: Run, regime: Regime, reason: str) -> Stretch:
        size = sp.S.Zero, sp.oo
        return cls(run, regime, Verdict.undecided(reason), (-sp.oo, sp.oo), size, size, None, reason)


def has_plain_formulas(bounds: RegimeBounds) -> bool:
    constants = (bounds.beta, bounds.drift_lipschitz, bounds.lipschitz)
    return all(_is_plain(q) or not q.is_formula for q in constants)


def _is_plain(value: Quantity) -> bool:
    return (
        value.exact is not None and not value.exact.has(sp.CRootOf, largest_root) and value.condition is None
    )


def short_ends(value: Quantity, digits: int) -> Span:
    if _is_plain(value):
        return value.exact, value.exact
    if value.is_formula:
        return (value.exact,) * 2 if value.condition is None else (-sp.oo, sp.oo)
    places = digits + 5 if value.is_within(sp.Rational(1, 10**15)) else 15
    low, high = value.lower, value.upper
    return (
        sp.Rational(round_down(low, places)) if low.is_finite else low,
        sp.Rational(round_up(high, places)) if high.is_finite else high,
    )


def in_every_stretch(stretches: list[Stretch]) -> Verdict:
    """That the coefficients are locally Lipschitz."""
    verdicts = ((s.run, s.locally_lipschitz) for s in stretches)
    return all_of(
        v if v.is_proved else replace(v, reason=f"in regime {run}, {v.reason}") for run, v in verdicts
    )
