"""Functions that tend to infinity at the ends of a domain. One that does so at all of them is proper."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import Generator
from rsdp_verify.bounds.limsup import Neighbourhood, upper_bound
from rsdp_verify.exact.asymptotics.expansion import limit
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import FAR, standard
from rsdp_verify.exact.evaluation import OutOfReach
from rsdp_verify.exact.signs import sign
from rsdp_verify.model.domain import Box

_LITTLE = sp.Rational(1, 2**30)


def unbounded_coordinates(domain: Box) -> list[sp.Expr]:
    """Each variable that has an infinite end, measured from its finite end if it has one."""
    return [
        x if low.is_infinite and high.is_infinite else x - low if high.is_infinite else high - x
        for x, (low, high) in domain.items()
        if low.is_infinite or high.is_infinite
    ]


def barrier(domain: Box) -> sp.Expr:
    """−Σ log(distance), over the finite ends."""
    return -sp.Add(*map(sp.log, domain.constraints))


def plainest(domain: Box) -> sp.Expr:
    """x² on the line, x − log x on a half-line, and the barrier in an interval."""
    return sp.Add(
        *(u if u in domain.constraints else u**2 for u in unbounded_coordinates(domain)), barrier(domain)
    )


def log_radius(domain: Box) -> sp.Expr:
    """It tends to ∞ at the infinite ends."""
    return sp.log(1 + sp.Add(*(u**2 for u in unbounded_coordinates(domain)))) / 2


def proper_scales(domain: Box) -> Iterator[sp.Expr]:
    """Smooth proper functions F for the chain to average: logarithms, and then those for a weak drift."""
    far = unbounded_coordinates(domain)
    if not far:
        yield barrier(domain)
    elif domain.is_whole_space:
        yield from (log_radius(domain), sp.exp(log_radius(domain)))
    elif len(domain) == 1:
        yield sp.log(far[0] + 1 / far[0])
    else:
        yield log_radius(domain) + barrier(domain) / (16 * len(domain))


def end_scales(A: Generator, end: End) -> Iterator[sp.Expr]:
    """Functions of one variable that are smooth near the end, and tend to ∞ there.

    In one dimension these include each power of the size whose drift has a limit other than 0.
    """
    yield from (end.log_size, end.size)
    if len(A.state) > 1:
        return
    yield from (sp.log(end.log_size), end.size**2)
    powers = set[sp.Expr | None]()
    for i in A.regimes:
        for rate in (A.within(i, end.log_size), A.variation(i, end.log_size)):
            with suppress(OutOfReach):
                powers.add(None if rate == 0 else limit(-sp.log(end.along(rate) ** 2) / (2 * sp.log(FAR))))
    yield from (end.size**p for p in sorted(p for p in powers - {1, 2} if p and p.is_Rational and p > 0))


def slowest(domain: Box) -> sp.Expr:
    """A slow proper function. V is proper if V minus a small multiple of this is bounded below."""
    return roots_of_sizes(domain) + barrier(domain)


def roots_of_sizes(domain: Box) -> sp.Expr:
    """It tends to ∞ at the infinite ends, slowly, but faster than any logarithm."""
    sizes = (u if u in domain.constraints else standard(sp.Abs(u)) for u in unbounded_coordinates(domain))
    return sp.Add(*(u ** sp.Rational(1, 8) for u in sizes))


def is_proper(V: sp.Expr, domain: Box, budget: Budget, thorough: bool = True) -> bool:
    """For a continuous V, which is then bounded below too."""
    if len(domain) == 1:
        return all(Neighbourhood(domain, [end], budget).limit(-V) is -sp.oo for end in ends_of(domain))
    inner = _under_increasing(V, domain)
    if inner is not None and is_proper(inner, domain, budget.share(0.5), thorough):
        return True
    return any(
        upper_bound(_LITTLE * slowest(domain) - V, domain, budget, search) is not sp.oo
        for search in sorted({False, thorough})
    )


def _under_increasing(V: sp.Expr, domain: Box) -> sp.Expr | None:
    """u, if V = h(u) for an h that tends to ∞ with its argument."""
    varying = V.as_independent(*domain.state, as_Add=True)[1]
    factor, core = varying.as_independent(*domain.state, as_Add=False)
    is_rising = core.func in (sp.log, sp.exp) or (core.is_Pow and sign(core.exp) == 1)
    return core.args[0] if is_rising and sign(factor) == 1 else None
