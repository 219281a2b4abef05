"""Whether the noise spreads the path over the whole domain. These statements are about every point."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp

from rsdp_verify.bounds.ends import End, coordinate
from rsdp_verify.bounds.generator import Generator, Matrix
from rsdp_verify.bounds.interior import has_numeric_ends, point_inside
from rsdp_verify.bounds.poisson.identities import terms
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
    parts = terms(top, (*positive, *positive.values()))
    if f.free_symbols - set(domain.state) and parts and all(map(is_positive, parts)):
        weak, strict = (
            [[build(r, k * c, sp.S.Zero) for c in parts.values()] for k in (1, -1)] for r in (sp.Ge, sp.Gt)
        )
        return sp.Or(*(sp.And(*each) & sp.Or(*one) for each, one in zip(weak, strict, strict=True)))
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
    """In some regime the noise is elliptic, or the drift passes it on to the other variables."""
    verdict = is_elliptic(A, budget)
    found = verdict.proved_when
    for i in () if verdict.is_proved else A.regimes:
        rows = {x: row for x, row in zip(A.state, A.noises[i], strict=True) if any(h != 0 for h in row)}
        quiet = {x: b for x, b in zip(A.state, A.drifts[i], strict=True) if x not in rows}
        if not (rows and quiet):
            continue
        passed = _by_kalman(A, i, quiet)
        passed = passed if passed is sp.true else passed | _along_chains(A, i, quiet, budget)
        if passed is not sp.false:
            found |= passed & _has_full_rank(tuple(rows.values()), A.domain, budget)
        if found is sp.true:
            return Verdict.proved(say("in regime {} the drift passes the noise on to every variable", i + 1))
    return verdict if verdict.is_proved or found is sp.false else between(found, sp.true, verdict.reason)


def _by_kalman(A: Generator, i: int, quiet: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """The rank condition, for linear drifts of the quiet variables. Unless σ is constant, all is smooth."""
    entries = [entry for row in A.noises[i] for entry in row]
    is_regular = not sp.Tuple(*entries).has(*A.state) or not singularities([*A.drifts[i], *entries])
    slopes = sp.Matrix([A.gradient(quiet.get(x, sp.S.Zero)) for x in A.state])
    is_linear = not slopes.has(*A.state) and not any(b.has(Branch) for b in quiet.values())
    if not (A.domain.is_whole_space and is_regular and is_linear):
        return sp.false
    noisy = [k for k, x in enumerate(A.state) if x not in quiet]
    reached = sp.Matrix.hstack(*((slopes**k)[:, noisy] for k in range(len(quiet) + 1)))
    return build(sp.Ne, sp.factor(determinant((reached * reached.T).tolist())), sp.S.Zero)


def _along_chains(A: Generator, i: int, quiet: Mapping[sp.Symbol, sp.Expr], budget: Budget) -> sp.Basic:
    """Each quiet variable is steered by one of its own, which lies a step nearer to the noise.

    That one ranges over the line, and enters the drift linearly. The coefficients must be smooth.
    """
    lines = {x for x, ends in A.domain.items() if ends == (-sp.oo, sp.oo)}
    reached, slopes = set(A.state) - set(quiet), []
    while fed := {x: own for x, b in quiet.items() if x not in reached and (own := b.free_symbols & reached)}:
        steering = [y for own in fed.values() for y in own]
        if not len(fed) == len(steering) == len(lines.intersection(steering)):
            return sp.false
        slopes += (own := [derivative(quiet[x], y) for x, y in zip(fed, steering, strict=True)])
        if sp.Tuple(*own).has(*reached):
            return sp.false
        reached.update(fed)
    if len(reached) < len(A.state):
        return sp.false
    kinks = singularities([*A.drifts[i], *(entry for row in A.noises[i] for entry in row)])
    return sp.And(*(nowhere_zero(f, A.domain, budget) for f in (*slopes, *kinks)))


def can_approach(A: Generator, ends: Sequence[End | None], budget: Budget) -> Verdict:
    """From every start, the path may come as near to one of these ends as one likes."""
    verdict = spreads(A, budget)
    for end in filter(None, ends) if len(A.state) == 1 and verdict.proved_when is sp.false else ():
        pushes = (Branch(end.side * b, 0, 0, end.side * b) for (b,) in A.drifts)
        if nowhere_zero(sp.Add(*pushes, *(a for ((a,),) in A.covariances)), A.domain, budget) is sp.true:
            return Verdict.proved("at each point some regime has noise, or a drift towards that end")
    return verdict
