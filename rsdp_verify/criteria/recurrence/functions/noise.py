"""Whether the noise spreads the path over the whole domain. These statements are about every point."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

import sympy as sp

from rsdp_verify.bounds.ends import End, coordinate
from rsdp_verify.bounds.generator import Generator, Matrix
from rsdp_verify.bounds.interior import has_numeric_ends, point_inside
from rsdp_verify.exact.budget import Budget
from rsdp_verify.exact.enclose.expressions import derivative, multiplied_out, standard
from rsdp_verify.exact.enclose.intervals import is_positive
from rsdp_verify.exact.evaluation import OutOfReach, build, value_at
from rsdp_verify.exact.functions import Branch
from rsdp_verify.exact.matrices import determinant
from rsdp_verify.exact.signs import sign
from rsdp_verify.exact.suprema.cells import singularities
from rsdp_verify.exact.suprema.inequalities import decide
from rsdp_verify.exact.text.reasons import say
from rsdp_verify.exact.verdict import Verdict, between
from rsdp_verify.model.domain import Box

_SECONDS = 1.0


def nowhere_zero(f: sp.Expr, domain: Box, budget: Budget) -> sp.Basic:
    """A condition on the free parameters under which a continuous f has no zero in the domain."""
    if not f.has(*domain.state):
        return build(sp.Ne, f, sp.S.Zero)
    if f.is_Mul or f.is_Pow:
        return sp.And(*(nowhere_zero(part, domain, budget) for part in (f.args if f.is_Mul else [f.base])))
    if f.func is sp.exp:
        return sp.true
    positive = {x: sp.Dummy(positive=True) for x in domain.state}
    inside = f.xreplace(
        {x: coordinate(positive[x], *ends) for x, ends in domain.items() if ends != (-sp.oo, sp.oo)}
    )
    top = sp.factor_terms(multiplied_out(standard(sp.together(inside).as_numer_denom()[0])))
    constant, shape = top.as_independent(*positive, *positive.values(), as_Add=False)
    if is_positive(shape) or is_positive(-shape):
        return build(sp.Ne, constant, sp.S.Zero)
    if not f.free_symbols <= set(domain.state) or not has_numeric_ends(domain):
        return sp.false
    from rsdp_verify.exact.suprema.solver import solve

    budget = Budget.of(min(_SECONDS, budget.remaining))
    if solve([(f, "=="), *((g, ">") for g in domain.constraints)], budget.share(0.5)).is_impossible:
        return sp.true
    return sp.S(decide(-(f**2), dict(domain.items()), 0, budget, strict=True).is_proved)


def _has_full_rank(rows: Matrix, domain: Box, budget: Budget) -> sp.Basic:
    """Columns with one entry may span the rows by themselves. Otherwise the determinant decides."""
    if len(rows[0]) < len(rows):
        return sp.false
    alone = [
        k for k, column in enumerate(zip(*rows, strict=True)) if sum(entry != 0 for entry in column) == 1
    ]
    found = sp.And(*(sp.Or(*(nowhere_zero(row[k], domain, budget) for k in alone)) for row in rows))
    if found is sp.true or len(alone) == len(rows[0]) == len(rows):
        return found
    matrix = sp.Matrix(rows)
    square = matrix if matrix.is_square else matrix * matrix.T
    return found | nowhere_zero(
        standard(sp.factor_terms(multiplied_out(square.det("berkowitz")))), domain, budget
    )


def is_elliptic(A: Generator, budget: Budget) -> Verdict:
    """σσᵀ ≻ 0 on the whole domain, in some regime."""
    found = sp.false
    for i, sigma in enumerate(A.noises, start=1):
        found |= _has_full_rank(sigma, A.domain, budget)
        if found is sp.true:
            return Verdict.proved(say("$σσᵀ ≻ 0$ everywhere in regime {}", i))
    if found is sp.false and all(_is_singular_somewhere(a, A.domain) for a in A.covariances):
        return Verdict.refuted(say("in every regime $σσᵀ$ is singular at some point"))
    return between(found, sp.true, say("$σσᵀ ≻ 0$ everywhere is not shown for any regime"))


def _is_singular_somewhere(covariance: Matrix, domain: Box) -> bool:
    for t in (0, 1) if has_numeric_ends(domain) else ():
        point = point_inside(domain, [t] * len(domain))
        with suppress(OutOfReach, KeyError):
            if sign(determinant([[value_at(entry, point) for entry in row] for row in covariance])) == 0:
                return True
    return False


def spreads(A: Generator, budget: Budget) -> Verdict:
    """In some regime the noise is elliptic, or it is passed on to the other variables by a linear drift."""
    verdict = is_elliptic(A, budget)
    found = verdict.proved_when
    for i in A.regimes if A.domain.is_whole_space and not verdict.is_proved else ():
        found |= _is_passed_on(A, i, budget)
        if found is sp.true:
            return Verdict.proved(
                say("in regime {} a linear drift passes the noise on to every variable", i + 1)
            )
    return verdict if verdict.is_proved or found is sp.false else between(found, sp.true, verdict.reason)


def _is_passed_on(A: Generator, i: int, budget: Budget) -> sp.Basic:
    """Kalman's rank condition for the variables without noise, with constant noise or smooth coefficients."""
    noisy = [k for k, row in enumerate(A.noises[i]) if any(entry != 0 for entry in row)]
    entries = [entry for row in A.noises[i] for entry in row]
    is_regular = not any(entry.has(*A.state) for entry in entries) or not singularities(
        [*A.drifts[i], *entries]
    )
    slopes = sp.Matrix(
        [[0 if k in noisy else derivative(b, x) for x in A.state] for k, b in enumerate(A.drifts[i])]
    )
    is_linear = not slopes.has(*A.state) and not any(
        b.has(Branch) for k, b in enumerate(A.drifts[i]) if k not in noisy
    )
    if not (noisy and is_regular and is_linear):
        return sp.false
    reached = sp.Matrix.hstack(*((slopes**k)[:, noisy] for k in range(len(A.state) - len(noisy) + 1)))
    spans = build(sp.Ne, sp.factor(determinant((reached * reached.T).tolist())), sp.S.Zero)
    return spans & _has_full_rank(tuple(A.noises[i][k] for k in noisy), A.domain, budget)


def can_approach(A: Generator, ends: Sequence[End | None], budget: Budget) -> Verdict:
    """From every start, the path may come as near to one of these ends as one likes."""
    verdict = spreads(A, budget)
    for end in filter(None, ends) if len(A.state) == 1 and verdict.proved_when is sp.false else ():
        pushes = (Branch(end.side * b, 0, 0, end.side * b) for (b,) in A.drifts)
        if nowhere_zero(sp.Add(*pushes, *(a for ((a,),) in A.covariances)), A.domain, budget) is sp.true:
            return Verdict.proved("at each point some regime has noise, or a drift towards that end")
    return verdict
