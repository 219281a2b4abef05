"""β, ℓ and L on a run of regimes that share one formula, each between two formulas in the index."""

from __future__ import annotations

from dataclasses import dataclass, replace

import sympy as sp

from rsdp_verify.bounds.affine import as_affine
from rsdp_verify.bounds.result import RegimeBounds
from rsdp_verify.exact.largest_root import largest_root
from rsdp_verify.exact.quantity import Mark, Quantity
from rsdp_verify.exact.sequences.asymptotics import Span
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.suprema import infimum, supremum
from rsdp_verify.exact.text.decimals import round_down, round_up
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, all_of
from rsdp_verify.model.regime import Regime


@dataclass(frozen=True)
class RunBounds:
    run: Run
    regime: Regime
    locally_lipschitz: Verdict
    beta: Span
    ell: Span
    lipschitz: Span
    beta_attained: bool | None = None
    method: str = ""
    noise_slope: sp.Expr = sp.S.Zero
    """A bound on the slopes of noise that is not affine, where c₀ is not known to be uniform without it."""

    @classmethod
    def of(cls, run: Run, regime: Regime, bounds: RegimeBounds, digits: int) -> RunBounds:
        beta, ell, L = (
            short_ends(q, digits) for q in (bounds.beta, bounds.drift_lipschitz, bounds.lipschitz)
        )
        # The lower end of a constant that is only bounded from above.
        ell = sp.S.Zero if ell[0] is -sp.oo else ell[0], ell[1]
        L = ell[0] if L[0] is -sp.oo else L[0], L[1]
        return cls(run, regime, bounds.locally_lipschitz, beta, ell, L, bounds.beta_attained, bounds.method)

    @classmethod
    def unknown(cls, run: Run, regime: Regime, reason: str) -> RunBounds:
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
    if value.condition is not None or value.mark in (Mark.LOWER, Mark.DERIVED):
        return -sp.oo, sp.oo
    if value.mark is Mark.UPPER:
        return -sp.oo, short_ends(value.marked(Mark.SHARP), digits)[1]
    if _is_plain(value) or value.is_formula:
        return value.exact, value.exact
    places = digits + 5 if value.is_within(sp.Rational(1, 10**15)) else 15
    low, high = value.lower, value.upper
    return (
        sp.Rational(round_down(low, places)) if low.is_finite else low,
        sp.Rational(round_up(high, places)) if high.is_finite else high,
    )


def constant_slopes(entry: sp.Expr, state: tuple[sp.Symbol, ...]) -> list[sp.Expr] | None:
    """The gradient, if the entry is affine in the state."""
    affine = as_affine(Regime((entry,), ((sp.S.Zero,),)), state)
    return None if affine is None else list(affine.A)


def regular_on_all(by_run: list[RunBounds]) -> Verdict:
    """That the coefficients are locally Lipschitz."""
    verdicts = ((s.run, s.locally_lipschitz) for s in by_run)
    return all_of(
        v if v.is_proved else replace(v, reason=say("in regime {}, {}", run, v.reason)) for run, v in verdicts
    )


def range_of(values: Sequence, digits: int) -> Span:
    return short_ends(infimum(values, digits), digits)[0], short_ends(supremum(values, digits), digits)[1]
