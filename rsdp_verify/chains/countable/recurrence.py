"""Transience, positive recurrence and exponential ergodicity of an irreducible countable chain."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import log

import sympy as sp

from rsdp_verify.chains.countable.periodic_guesses import FoldedGenerator, perron_root, subinvariant
from rsdp_verify.chains.countable.product_form import product_form
from rsdp_verify.chains.countable.rates import DOWN, UP, Rates
from rsdp_verify.exact.sequences.failures import Undecided
from rsdp_verify.exact.sequences.runs import Run
from rsdp_verify.exact.sequences.sequence import Sequence
from rsdp_verify.exact.sequences.sums import converges, over_a_period
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict

GROWTH_FACTORS = [1 + sp.Rational(1, 2**k) for k in range(40)]
LONGEST_FOLD = 120
MOST_FACTORS = 6
# Means are enclosed on a window beyond which V must fall, so a V that falls from here on is preferred.
EARLY = 256


@dataclass(frozen=True)
class DriftFunction:
    """V > 0 tends to ∞, and `descent` = −QV has a positive lim inf."""

    V: Sequence
    descent: Sequence
    is_geometric: bool
    """Whether −QV/V has a positive lim inf too."""


@dataclass(frozen=True)
class Recurrence:
    positive: Verdict
    exponential: Verdict
    drift: DriftFunction | None = None


def classify(rates: Rates) -> Recurrence:
    drift = _drift_function(rates)
    if drift is not None and drift.is_geometric:
        proved = Verdict.proved(say("$QV ≤ −cV$ outside a finite set for {}", _named(drift.V)))
        return Recurrence(proved, proved, drift)
    if drift is not None:
        positive = Verdict.proved(say("$QV ≤ −c$ outside a finite set for {}", _named(drift.V)))
    else:
        exact = _by_series(rates)
        positive = _by_outward_drift(rates) if exact is None else exact
    return Recurrence(positive, positive if positive.is_refuted else _not_exponential(rates), drift)


def _named(V: Sequence) -> str:
    return (
        say("$V = {}$", V.formula()) if len(V.pieces) == 1 else say("a geometric $V$ with periodic weights")
    )


def _geometric_guesses(rates: Rates, factors: list[sp.Rational]) -> Iterator[Sequence]:
    """zⁱ with periodic weights, for the z far from 1 at which the rates far out make it fall fast."""
    if rates.period > LONGEST_FOLD:
        return
    folded = FoldedGenerator.far_out(rates)
    roots = {z: perron_root(folded.matrix(float(z))) for z in factors}
    falling = sorted((z for z in factors if roots[z] < 0), key=lambda z: roots[z] * abs(log(z)))
    for z in falling[:MOST_FACTORS]:
        if (h := subinvariant(folded.matrix(float(z)), roots[z] / 2)) is not None:
            yield folded.function(h, z, digits=2)
            if rates.period > 1:
                yield folded.function(h, z, digits=14)


def _drift_function(rates: Rates) -> DriftFunction | None:
    i, late, slow = rates.index, None, None
    plain = (Sequence.of(V, i) for V in ((1 + sp.Rational(1, 2**64)) ** i, i**2, i, i**3, sp.log(i + 1)))
    for V in (*_geometric_guesses(rates, GROWTH_FACTORS), *plain):
        decay = -rates.relative_change(V)
        if sign(decay.limit_points()[0]) == 1:
            if rates.settled <= EARLY or decay.span_from(EARLY)[0] > 0:
                return DriftFunction(V, decay * V, True)
            late = late or DriftFunction(V, decay * V, True)
        elif slow is None and sign((decay * V).limit_points()[0]) == 1:
            slow = DriftFunction(V, decay * V, False)
    return late or slow


def _by_series(rates: Rates) -> Verdict | None:
    """Exact for a chain that is birth–death far out. With resets it can only refute."""
    form = product_form(rates)
    if form is None:
        return None
    is_summable = converges(form.ratio)
    escapes = None
    if DOWN in rates.lasting:
        escapes = converges(rates[DOWN].on([Run(form.start + 1)]) / rates[UP])
    if escapes:
        return Verdict.refuted(
            say("the chain is transient: $Σ 1/(μ_i q_(i,i+1)) < ∞$ for its invariant measure $μ$")
        )
    if is_summable is False:
        kind = "null recurrent" if escapes is False else "not positive recurrent"
        return Verdict.refuted(f"the chain is {kind}: its invariant measure has infinite mass")
    if is_summable and escapes is False:
        return Verdict.proved(say("$Σ μ_i < ∞$ and $Σ 1/(μ_i q_(i,i+1)) = ∞$"))
    return None


def _by_outward_drift(rates: Rates) -> Verdict:
    i = rates.index
    vanishing = [*_geometric_guesses(rates, [1 / z for z in GROWTH_FACTORS]), Sequence.of(1 / sp.sqrt(i), i)]
    for V in vanishing:
        with suppress(Undecided):
            if rates.relative_change(V).final_signs() <= {-1, 0}:
                return Verdict.refuted(
                    say("the chain is transient: $QV ≤ 0$ outside a finite set for {}", _named(V))
                )
    if not any(move.is_reset for move in rates.lasting):
        with suppress(Undecided):
            if rates.total.limit_points()[1] is not sp.oo and _mean_step(rates).final_signs() <= {0, 1}:
                return Verdict.refuted(
                    say("the chain is not positive recurrent: far out its mean step is $≥ 0$")
                )
    return Verdict.undecided("no drift function was found, inwards or outwards")


def _mean_step(rates: Rates) -> Sequence:
    return sum((rates[move] * move.length for move in rates.lasting), Sequence.of(0, rates.index))


def _not_exponential(rates: Rates) -> Verdict:
    if any(Sequence(rates.index, (tail,)).limit_points() == (0, 0) for tail in rates.total.tails):
        return Verdict.refuted("the mean holding times are unbounded")
    form = product_form(rates)
    has_bounded_rates = rates.total.limit_points()[1] is not sp.oo
    if form is not None and has_bounded_rates and over_a_period(form.ratio).limit_points() == (1, 1):
        return Verdict.refuted("the rates are bounded, and the stationary law has no geometric tail")
    return Verdict.undecided("no geometric drift function was found")
