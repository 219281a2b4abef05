"""From the radial rates to a function ξ_i V^(p/2) whose mean decays. Every constant must be a number."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from rsdp_verify.criteria.constants import Constants
from rsdp_verify.criteria.criterion import Criterion
from rsdp_verify.criteria.recurrence.inequality import Inequality, proof_details
from rsdp_verify.criteria.stability.quotients import ByRegime
from rsdp_verify.criteria.stability.rates import finite_order, highest, quotients
from rsdp_verify.exact.quantity import Quantity
from rsdp_verify.exact.text.decimals import round_down, round_up


class Decay(NamedTuple):
    """𝒜V ≤ −cV, where V is at least a multiple of |x|^p."""

    p: sp.Expr
    inequality: Inequality


def with_witness(
    c: Constants, criterion: Criterion, V: ByRegime, find: Callable[[], Decay | None]
) -> Criterion:
    """With the function that a certificate needs, if there is one."""
    if not (criterion.verdict.is_proved and not c.request.is_free and len(set(V)) == 1 and (decay := find())):
        return criterion
    details = (*criterion.details, *proof_details([decay.inequality]))
    evidence = {"inequalities": ({**decay.inequality.evidence(), "p": decay.p},)}
    return replace(criterion, details=details, evidence=evidence)


def decay_at(c: Constants, p: sp.Expr, rates: Sequence[sp.Expr], V: sp.Expr) -> Decay | None:
    """From rational bounds on the r_i(p), with a short ξ that keeps most of the rate."""
    pair = c.switching.eigenpair([Quantity.of(rate) for rate in rates], p)
    if pair is None or not pair.eta.lower > 0:
        return None
    for digits in (1, 2, 3, 5, 10, 20):
        xi = [sp.Rational(round_up(entry.upper, digits)) for entry in pair.xi]
        rows = zip(rates, c.chain.rates, xi, strict=True)
        drifts = (
            p * r + sp.Add(*(q * x for q, x in zip(row, xi, strict=True))) / own for r, row, own in rows
        )
        if (speed := -max(Quantity.of(drift).upper for drift in drifts)) >= pair.eta.lower * 9 / 10:
            W, domain = tuple(own * V ** (p / 2) for own in xi), c.model.domain
            return Decay(p, Inequality(domain, W, sp.Rational(round_down(speed, 2)), sp.S.Zero, (domain,)))
    return None


def best_decay(c: Constants, V: ByRegime) -> Decay | None:
    """The fastest among a few orders. V must be the same in all regimes."""
    best = None
    for p, rates in _chords(c, V):
        found = decay_at(c, p, rates, V[0])
        if best is not None and (found is None or found.inequality.c <= best.inequality.c):
            break
        best = found
    return best


def _chords(c: Constants, V: ByRegime) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """r_i is convex in p, so its chord bounds it between 0 and an order at which it is finite."""
    top, _ = finite_order(c, V)
    first, last = ([r.upper for r in highest(c, quotients(c).radial(p, V))] for p in (sp.S.Zero, top))
    for k in (*range(8), 10, 14, 20, 30) if all(r.is_Rational for r in (*first, *last)) else ():
        yield top / 2**k, [a + (b - a) / 2**k for a, b in zip(first, last, strict=True)]
