"""Conditions on the free parameters under which the functions of `inwards` and `outwards` exist."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import sympy as sp

from rsdp_verify.bounds.ends import End, ends_of
from rsdp_verify.bounds.generator import ByRegime, Generator
from rsdp_verify.bounds.limsup import upper_bound
from rsdp_verify.criteria.recurrence.functions.limits import Limit, has_sign, limit_at
from rsdp_verify.criteria.recurrence.functions.proper import is_proper, plainest, unbounded_coordinates
from rsdp_verify.errors import InputError
from rsdp_verify.exact.budget import Budget
from rsdp_verify.model.model import Model

_GROWTH = sp.Integer(2) ** 10
_ROOT = sp.Rational(1, 2**10)


def _scales(end: End) -> tuple[sp.Expr, ...]:
    return end.log_size, sp.log(end.log_size), end.size, end.size**2


def _negative_mean(A: Generator, limits: Sequence[Limit]) -> sp.Basic:
    is_negative = has_sign(sp.factor(A.mean([limit.value for limit in limits])), sp.Lt)
    return sp.And(
        *(limit.falls | limit.settles for limit in limits),
        sp.Or(is_negative, *(limit.falls for limit in limits)),
    )


def _for_some_scale(end: End, condition: Callable[[sp.Expr], sp.Basic]) -> sp.Basic:
    found = sp.false
    for F in _scales(end):
        found = found if found is sp.true else found | condition(F)
    return found


def repels(A: Generator, end: End) -> sp.Basic:
    return _for_some_scale(
        end, lambda F: _negative_mean(A, [limit_at(A.within(i, F), end) for i in A.regimes])
    )


def _is_outweighed(A: Generator, i: int, F: sp.Expr, end: End) -> sp.Basic:
    """That Γ_i F is at most a multiple of |L_i F| near the end."""
    drift = A.within(i, F)
    return sp.false if drift == 0 else limit_at(A.variation(i, F) / drift, end).settles


def attracts(A: Generator, end: End) -> sp.Basic:
    def with_scale(F: sp.Expr) -> sp.Basic:
        limits = [limit_at(-A.within(i, F), end) for i in A.regimes]
        tame = (
            limit_at(A.variation(i, F), end).settles | (limits[i].falls & _is_outweighed(A, i, F, end))
            for i in A.regimes
        )
        return sp.And(_negative_mean(A, limits), *tame)

    return _for_some_scale(end, with_scale)


def _lingers(A: Generator, end: End) -> sp.Basic:
    def with_scale(F: sp.Expr) -> sp.Basic:
        drifts = [A.within(i, F) for i in A.regimes]
        limits = [limit_at(-drift, end) for drift in drifts]
        exceeds = (
            limit_at(f + limit.value, end).ends_nonnegative for f, limit in zip(drifts, limits, strict=True)
        )
        is_level = has_sign(sp.factor(A.mean([limit.value for limit in limits])), sp.Eq)
        tame = (limit_at(A.variation(i, F) / F, end).settles for i in A.regimes)
        is_close = _is_driftless(A, end, limits) if end.log_size == F else sp.false
        return sp.And(*tame, _negative_mean(A, limits) | (is_level & (is_close | sp.And(*exceeds))))

    return _for_some_scale(end, with_scale)


def lingers_somewhere(A: Generator, budget: Budget) -> sp.Basic:
    """In one dimension. It needs no free parameter, and so also settles a model that is just critical."""
    return sp.Or(*(_lingers(A, end) for end in ends_of(A.domain)))


def _is_driftless(A: Generator, end: End, limits: Sequence[Limit]) -> sp.Basic:
    """For F = log(size), −L_i F nears its limit at a power rate, and some Γ_i F has a limit above 0."""
    F = end.log_size
    errors = (limit_at((A.within(i, F) + limits[i].value) * end.size**_ROOT, end) for i in A.regimes)
    noises = [limit_at(A.variation(i, F), end) for i in A.regimes]
    return sp.And(
        *(limit.settles for limit in (*errors, *noises)), sp.Or(*(has_sign(n.value, sp.Ne) for n in noises))
    )


def reaches(A: Generator, end: End) -> sp.Basic:
    """Then L_i e^(−pF) tends to −∞ for a small p, where F is the logarithm of the size."""
    F = end.log_size
    return sp.Or(
        *(
            limit_at(A.within(i, F) / end.size**_ROOT, end).rises & _is_outweighed(A, i, F, end)
            for i in A.regimes
        )
    )


def at_each_end(model: Model, condition: Callable[[Generator, End], sp.Basic]) -> dict[End, sp.Basic]:
    """In one dimension only."""
    A = Generator.of(model)
    return {end: condition(A, end) for end in ends_of(A.domain) if model.dimension == 1}


def confined(model: Model, budget: Budget) -> sp.Basic:
    A = Generator.of(model)
    if model.dimension == 1:
        limits = (
            limit_at(A.within(i, sp.log(end.log_size)), end) for end in ends_of(A.domain) for i in A.regimes
        )
        return sp.And(*(limit.falls | limit.settles for limit in limits))

    def condition(V: ByRegime) -> sp.Basic:
        """𝒜V is at most a multiple of a polynomial that V outgrows."""
        gauge = 1 + sp.Add(*(u ** _degree(V, u, A) for u in far))
        outgrows = plain == V or all(
            upper_bound(gauge / 2**30 - v, A.domain, budget, False) is not sp.oo for v in V
        )
        return in_every_regime(A, [f / gauge for f in A(V)], budget, False) if outgrows else sp.false

    far, plain = unbounded_coordinates(A.domain), (plainest(A.domain),) * len(A.regimes)
    return _for_some_function(model, condition, budget, growth=_GROWTH)


def returns(model: Model, budget: Budget) -> sp.Basic:
    A = Generator.of(model)
    if model.dimension == 1:
        return sp.And(*(repels(A, end) for end in ends_of(A.domain)))
    return _for_some_function(
        model, lambda V: in_every_regime(A, A(V), budget, True), budget, growth=sp.S.Zero
    )


def _degree(V: ByRegime, u: sp.Expr, A: Generator) -> sp.Expr:
    """Of V in the coordinate's variable, rounded down to an even number if that may be negative."""
    (x,) = u.free_symbols & set(A.state)
    top = int(max(term.as_coeff_exponent(x)[1] for value in V for term in sp.Add.make_args(value)))
    return sp.Integer(max(0, top if u in A.domain.constraints else top - top % 2))


def in_every_regime(A: Generator, drifts: Sequence[sp.Expr], budget: Budget, far_out: bool) -> sp.Basic:
    """Where each is bounded above; or with `far_out`, negative outside a compact set."""
    from rsdp_verify.exact.suprema.monomials.conditions import young_condition

    return sp.And(*(young_condition(f, dict(A.domain.items()), budget, far_out) for f in set(drifts)))


def _for_some_function(
    model: Model, condition: Callable[[ByRegime], sp.Basic], budget: Budget, growth: sp.Expr
) -> sp.Basic:
    """Tries the plainest proper function, and then those that serve at a few values of the parameters."""
    from rsdp_verify.criteria.recurrence.functions.polynomials import candidates

    found = condition((plainest(model.domain),) * len(model.regimes))
    for sample in _samples(model):
        proposed = candidates(
            Generator.of(sample), budget.share(0.3), growth, far_out=not growth, degrees=(1, 2, 4)
        )
        for V, _ in islice(proposed, 3) if found is not sp.true else ():
            if all(is_proper(value, model.domain, budget, thorough=False) for value in set(V)):
                found |= condition(V)
    return found


def _samples(model: Model) -> Iterator[Model]:
    for value in (sp.Rational(9, 8), sp.Rational(1, 8)):
        with suppress(InputError):
            sample = model.subs(dict.fromkeys(model.free_symbols, value))
            if sample.domain == model.domain:
                yield sample
