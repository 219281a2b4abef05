"""Proper functions whose drift keeps the path inside the domain, or brings it back."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.limsup import Neighbourhood, short_above, upper_bound
from rsdp_verify.criteria.recurrence.functions.averaging import decaying, falling
from rsdp_verify.criteria.recurrence.functions.proper import end_scales, is_proper, plainest, proper_scales
from rsdp_verify.criteria.recurrence.inequality import Inequality, Proof
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import multiplied_out
from rsdp_verify.model.domain import Box

GROWTHS = tuple(-(sp.Integer(2) ** k) for k in (0, 4, 10, 24))
DECAYS = tuple(sp.Rational(1, k) for k in (1, 2, 4, 10, 100, 10**4))


def confining(A: Generator, budget: Budget) -> Proof:
    """A proper V with 𝒜V ≤ d − cV, where c may be negative."""
    V = (plainest(A.domain),) * len(A.regimes)
    if found := everywhere(A, V, GROWTHS, budget.share(0.3), thorough=len(A.state) == 1):
        return (found,)
    if len(A.state) == 1:
        return _at_both(
            [
                _bounded(A, sp.log(end.log_size), Neighbourhood(A.domain, [end], budget))
                for end in ends_of(A.domain)
            ]
        )
    from rsdp_verify.criteria.recurrence.functions.polynomials import candidates

    for other, _ in candidates(A, budget.share(0.5), growth=-GROWTHS[2]):
        if (found := everywhere(A, other, GROWTHS, budget, False)) and _are_proper(other, A.domain, budget):
            return (found,)
    found = everywhere(A, V, GROWTHS[2:3], budget.share(0.5))
    found = found or _bounded(A, next(proper_scales(A.domain)), Neighbourhood.all_around(A.domain, budget))
    return (found,) if found else ()


def returning(A: Generator, budget: Budget) -> Proof:
    """A proper V with 𝒜V ≤ d − cV and c > 0 if one is found, and else one with 𝒜V ≤ d < 0 far out."""
    if len(A.state) == 1:
        found = _averaged(A, budget.share(0.4))
        return (found,) if found else _at_both([repelling(A, end, budget) for end in ends_of(A.domain)])
    plain = (plainest(A.domain),) * len(A.regimes)
    found = (
        everywhere(A, plain, DECAYS, budget, thorough=False)
        or _polynomial(A, (1, 2), budget.share(0.4))
        or _averaged(A, budget.share(0.3))
        or _polynomial(A, (4, 6, 8) if A.domain.is_whole_space else (4,), budget.share(0.6))
        or _from_energy(A, budget.share(0.7))
        or everywhere(A, plain, DECAYS[-2:-1], budget)
    )
    return (found,) if found else ()


def repelling(A: Generator, end: End, budget: Budget) -> Inequality | None:
    """In one dimension: a V that tends to ∞ at this end, and falls near it."""
    near, scales = Neighbourhood(A.domain, [end], budget), list(end_scales(A, end))
    return next(filter(None, (method(A, F, near) for method in (decaying, falling) for F in scales)), None)


def everywhere(
    A: Generator, V: ByRegime, rates: Sequence[sp.Expr], budget: Budget, thorough: bool = True
) -> Inequality | None:
    """𝒜V ≤ d − cV on the whole domain, for the first of these falling rates c that serves."""
    drifts = A(V)

    def bound(c: sp.Expr, searching: bool) -> sp.Expr:
        worst = sp.S.Zero
        for f in dict.fromkeys(drift + c * value for drift, value in zip(drifts, V, strict=True)):
            worst = (
                worst
                if worst is sp.oo
                else max(worst, upper_bound(f, A.domain, budget.share(0.4), searching))
            )
        return worst

    for c in rates if 1 in (len(rates), len(A.state)) or bound(rates[-1], thorough) is not sp.oo else ():
        if (d := bound(c, thorough)) is not sp.oo:
            return Inequality(A.domain, V, c, d if thorough or c < 0 else min(d, bound(c, True)), (A.domain,))
    return None


def _polynomial(
    A: Generator, degrees: Sequence[int], budget: Budget, extras: Sequence[sp.Expr] = ()
) -> Inequality | None:
    from rsdp_verify.criteria.recurrence.functions.polynomials import candidates

    for V, margin in candidates(A, budget, far_out=True, degrees=degrees, extras=extras):
        found = everywhere(A, V, DECAYS, budget, False) or falling_far_out(A, V, margin / 4, budget)
        if found and _are_proper(V, A.domain, budget):
            return found if found.c else _exponentiated(A, found, budget) or found
    return None


def _from_energy(A: Generator, budget: Budget) -> Inequality | None:
    """An energy H may fall through one variable alone. H² falls enough to pay for passing that on."""
    from rsdp_verify.criteria.recurrence.functions.polynomials import candidates

    for (H, *_), _ in islice(candidates(A, budget.share(0.5), costs=(sp.S.Zero,), degrees=(2, 4, 6)), 1):
        return _polynomial(A, (2,), budget, (multiplied_out(H**2), H))
    return None


def falling_far_out(A: Generator, V: ByRegime, rate: sp.Expr, budget: Budget) -> Inequality | None:
    """In several variables: 𝒜V ≤ −rate outside a compact box."""
    boxes = Neighbourhood.all_around(A.domain, budget).by_young([f + rate for f in A(V)], rate)
    return Inequality(A.domain, V, sp.S.Zero, -rate, boxes) if boxes else None


def _exponentiated(A: Generator, found: Inequality, budget: Budget) -> Inequality | None:
    """From V = F + w to (1 + pw) e^(pF), for a small p."""
    F, rate = found.V[0], -found.d
    w = [value - F for value in found.V]
    if not all(shift.is_Rational for shift in w):
        return None
    for k in (1, 3, 6):
        p = sp.Rational(1, 10 ** (k + len(str(int(max(map(abs, w)))))))
        xi = [1 + p * shift for shift in w]
        ratios = [A.within(i, F) + p * A.variation(i, F) / 2 + A.jumps(i, w) / xi[i] for i in A.regimes]
        if boxes := Neighbourhood.all_around(A.domain, budget).by_young([f + rate for f in ratios], rate):
            return Inequality(
                A.domain, tuple(weight * sp.exp(p * F) for weight in xi), p * rate, sp.S.Zero, boxes
            )
    return None


def _averaged(A: Generator, budget: Budget) -> Inequality | None:
    near = Neighbourhood.all_around(A.domain, budget)
    found = next(filter(None, (decaying(A, F, near) for F in proper_scales(A.domain))), None)
    if found is None or len(A.state) > 1:
        return found
    return everywhere(A, found.V, [found.c], budget.share(0.2)) or found


def _bounded(A: Generator, F: sp.Expr, near: Neighbourhood) -> Inequality | None:
    """𝒜F ≤ d near the ends."""
    drifts = [A.within(i, F) for i in A.regimes]
    d = max(short_above(near.limit(f) + 1) for f in (*drifts, sp.S.Zero))
    boxes = None if d is sp.oo else near.where([(f, d) for f in drifts])
    return None if boxes is None else Inequality(A.domain, (F,) * len(drifts), sp.S.Zero, d, boxes)


def _at_both(parts: Sequence[Inequality | None]) -> Proof:
    return tuple(filter(None, parts)) if all(parts) else ()


def _are_proper(V: ByRegime, domain: Box, budget: Budget) -> bool:
    return all(is_proper(value, domain, budget, thorough=False) for value in set(V))
